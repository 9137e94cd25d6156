"""Acts on the points that do not come: examines a stream that pauses, and says when it is silent."""

import heapq
import math
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from segd.arrays import Floats
from segd.engine.agenda import Arrival
from segd.engine.history.buffer import TIME
from segd.engine.stream import Stream
from segd.engine.track import pace
from segd.engine.track.silence import Silence, SilenceEvent

_LONGEST_HABIT = 35 * 86400.0


class Watch:
    """Each stream has one timer. Most run out to find that the stream has been heard from meanwhile."""

    def __init__(self, streams: Mapping[str, Stream], arrival: Arrival, touched: set[Stream]) -> None:
        self._listening = -math.inf
        """Before this, points may have been sent without our hearing them."""
        self._streams, self._arrival, self._touched = streams, arrival, touched
        self._timers: list[tuple[float, str]] = []
        self._deadlines: dict[str, float] = {}
        self._awaited: set[str] = set()
        """Streams that are silent as soon as their last points are examined."""

    @property
    def next_timer(self) -> float:
        return self._timers[0][0] if self._timers else math.inf

    def review(self, stream: Stream) -> None:
        """Take in whatever has happened to a stream."""
        buffer, pulse = stream.buffer, stream.pulse
        if (stop := buffer.stop) > pulse.stop:
            now = self._arrival(stream, stop - 1)
            oldest_lag = lag = now - buffer.time_at(stop - 1)
            if pulse.stop < stop - 1:
                oldest = max(pulse.stop, buffer.first)
                oldest_lag = self._arrival(stream, oldest) - buffer.time_at(oldest)
            # The rest of a longer wait was our doing.
            pulse.hear(stop, now, min(oldest_lag, pulse.lag + now - self._listening), lag)
            at_once = pulse.silence or stream.rule.zero_fill
            self._set_timer(stream.name, now if at_once else now + pace.SHORTEST_SILENCE)
        elif stream.name in self._awaited:
            self._awaited.discard(stream.name)
            self._set_timer(stream.name, pulse.heard)

    def listen(self, now: float) -> None:
        """Nothing could be heard for a while. That is no stream's fault, so each starts afresh."""
        self._listening = now
        for stream in self._streams.values():
            stream.settle()
            buffer, pulse = stream.buffer, stream.pulse
            pulse.overdue = math.inf
            if buffer.size and buffer.stop != pulse.stop:
                pulse.hear(
                    buffer.stop, stream.arrived, pulse.lag, stream.arrived - buffer.time_at(buffer.stop - 1)
                )
            if stream.rule.zero_fill and self._fills_live(stream):
                stream.unheard_until = now - pulse.lag
            self.reconsider(stream)

    def reconsider(self, stream: Stream) -> None:
        self._set_timer(stream.name, stream.arrived + (0 if stream.pulse.silence else pace.SHORTEST_SILENCE))

    def events(self, now: float, new_id: Callable[[], str]) -> Iterator[SilenceEvent]:
        while self._timers and self._timers[0][0] <= now:
            deadline, name = heapq.heappop(self._timers)
            if self._deadlines.get(name) == deadline:
                del self._deadlines[name]
                if (stream := self._streams.get(name)) and stream.buffer.size:
                    yield from self._check(stream, now, new_id)

    def _check(self, stream: Stream, now: float, new_id: Callable[[], str]) -> Iterator[SilenceEvent]:
        buffer, pulse = stream.buffer, stream.pulse
        t, index = buffer.time_at(buffer.stop - 1), buffer.index_at(buffer.stop - 1) * stream.stride
        if pulse.silence and pulse.stop > pulse.silence.stop:
            silence, pulse.silence = pulse.silence, None
            yield SilenceEvent("resumed", silence, stream.name, t, index, now)
            self.reconsider(stream)
            return
        if pulse.silence:
            return
        due = self._fill(stream, now) if stream.rule.zero_fill else self._silent_at(stream, now)
        if now < due:
            self._set_timer(stream.name, due)
        elif stream.schedule.examined < buffer.stop:
            self._awaited.add(stream.name)
        else:
            pulse.silence = Silence(new_id(), t, buffer.stop)
            yield SilenceEvent("silent", pulse.silence, stream.name, t, index, now)

    def _silent_at(self, stream: Stream, now: float) -> float:
        """When a stream is silent, or when to ask again. Each step is dearer and rarer than the last."""
        pulse, times = stream.pulse, stream.buffer.rows[-stream.longest :, TIME]
        if len(times) < pace.RECENT:
            return math.inf
        start = max(pulse.heard, self._listening) + 2 * pulse.held
        shortest = float(pace.earliest(times[-pace.RECENT :])[0])
        live = pulse.is_live(shortest + 2 * pulse.held)
        if live and now < start + shortest:
            return start + shortest

        gaps = pace.gaps_of(times)
        if len(gaps) < pace.FEWEST_GAPS:  # Batches without times: a window of them has only a few.
            times = stream.history.series(stream.history.resolutions[0]).t
            gaps = pace.gaps_of(times)
        if not live or len(gaps) < pace.FEWEST_GAPS:
            self._look(stream)
            return math.inf
        if now < (paused := start + pace.allowance(gaps[gaps <= pace.shortest_sleep(gaps)])):
            return paused

        self._look(stream)
        # Its habits are in its own clock.
        pulse.overdue = pace.deadline(times, _weeks(stream, times), start - pulse.lag) + pulse.lag
        is_missed = stream.rule.silence and stream.meanings.is_examined
        return max(pulse.overdue, start + 2 * pulse.usual_pause()) if is_missed else math.inf

    def _fill(self, stream: Stream, now: float) -> float:
        """Add the zeros that are certain by now, and say when the next one will be."""
        pulse, step = stream.pulse, stream.rule.zero_fill or math.inf
        if not self._fills_live(stream):
            self._look(stream)
            return math.inf
        behind = pulse.lag + 2 * pulse.held + stream.rule.lateness
        stream.fill_zeros(stream.buffer.stop, now - behind)
        pulse.stop = stream.buffer.stop
        self._touched.add(stream)
        return max(stream.buffer.time_at(pulse.stop - 1), stream.unheard_until) + behind + 2 * step

    def _fills_live(self, stream: Stream) -> bool:
        return stream.pulse.is_live(pace.STEPS * (stream.rule.zero_fill or 0) + stream.rule.lateness)

    def _look(self, stream: Stream) -> None:
        stream.wanted = stream.buffer.stop
        self._touched.add(stream)

    def _set_timer(self, name: str, deadline: float) -> None:
        if deadline < self._deadlines.get(name, math.inf):
            self._deadlines[name] = deadline
            heapq.heappush(self._timers, (deadline, name))


def _weeks(stream: Stream, recent: Floats) -> Floats:
    """The times at which a stream has spoken, from the finest rollup that is kept for weeks."""
    older = stream.history.series(stream.history.finest_kept_for(_LONGEST_HABIT), _LONGEST_HABIT).t
    times = np.concatenate([older[older < recent[0]], recent])
    return times[int(np.searchsorted(times, times[-1] - _LONGEST_HABIT)) :]
