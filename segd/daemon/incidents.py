"""Runs the correlator beside the engine, on the main loop, by the real clock.

Live events are filed at once. History reaches us a stream at a time, so its events are first gathered for a
moment and put in the order of their own times, which is how a replay would see them.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from time import monotonic, time

from segd.config.incidents import IncidentSettings
from segd.engine import Engine
from segd.incidents import Correlator, Row, moments
from segd.wire import Event

_HISTORY = 60.0  # Seconds. An event that is older may be of history.
_LULL = 0.5  # With no event for so long, no more are on their way.
_LONGEST_WAIT = 5.0  # For such a lull.
_LONGEST_GATHERING = 60.0
_EVENTS_A_TURN = 500
_STREAMS_ASKED = 200
_REST = 10  # A tick is followed by this many times its own length, so a huge incident cannot starve ingest.
_GATHERED = "gathered"


class LiveIncidents:
    def __init__(self, engine: Engine, settings: IncidentSettings, rows: Iterable[Row]) -> None:
        rows = list(rows)
        self.correlator = Correlator(
            settings, engine.origin, engine.next_seq, (row for row in rows if row[0] != _GATHERED)
        )
        self._engine, self._started = engine, time()
        self._gathered: dict[str, Event] = {key: event for kind, key, event in rows if kind == _GATHERED}
        self._gathered_of = Counter(event["stream"] for event in self._gathered.values())
        self._unsaved: set[str] = set()
        self._due: list[str] = []
        """The gathered events that are being filed, the oldest last."""
        self._last_event = self._last_tick = self._rest_until = monotonic()
        self._gathering_since = self._last_gathered = monotonic()
        self._has_news = False
        self._filed_t = math.nan
        for stream in engine.names():
            self.correlator.meet(stream, engine.labels_of(stream))
        for stream in self.correlator.memory.pool.streams():
            if stream not in engine:
                self.correlator.forget(stream)

    def observe(self, stream: str, events: list[Event]) -> None:
        """Call this each time that a stream has been examined."""
        if stream in self._engine:
            self.correlator.meet(stream, self._engine.labels_of(stream))
        for event in filter(self.correlator.reads, events):
            self._last_event = monotonic()
            self._take(event)

    def decide(self) -> list[Event]:
        """The incident events that are due. Call it on every turn, before the commit."""
        self._take_spikes()
        events = self.correlator.advance() if self._has_news else []
        self._has_news, began = False, monotonic()
        if not self._due and began >= self._rest_until and self._is_time_to_tick(began):
            self._due = self._in_order() if self._has_gathered_enough(began) else []
        elif not self._due:
            return events
        events += self._catch_up(_EVENTS_A_TURN)
        self._last_tick = monotonic()
        self._rest_until = self._last_tick + max(_LULL, _REST * (self._last_tick - began))
        return events

    def settle(self) -> list[Event]:
        """All that follows from the events so far, without waiting for more."""
        self._take_spikes()
        self._due = self._in_order()
        return self._catch_up(len(self._due))

    def unsaved(self) -> Iterator[Row]:
        yield from ((_GATHERED, key, self._gathered.get(key)) for key in self._unsaved)
        yield from self.correlator.memory.unsaved()

    def saved(self) -> None:
        self._unsaved.clear()
        self.correlator.memory.saved()

    def _take_spikes(self) -> None:
        for spike in self._engine.spikes():
            self._take(spike)

    def _take(self, event: Event) -> None:
        stream, seen_t = event["stream"], event["seen_t"]
        is_live = seen_t >= time() - _HISTORY or self._engine.came_live(stream, seen_t)
        if is_live and not self._gathered_of[stream]:
            self.correlator.observe(event)
            self._has_news = True
        elif (key := str(event.get("seq", event["id"]))) not in self._gathered:
            if not self._gathered:
                self._gathering_since = monotonic()
            self._gathered[key], self._last_gathered = event, monotonic()
            self._gathered_of[stream] += 1
            self._unsaved.add(key)

    def _is_time_to_tick(self, now: float) -> bool:
        return now - self._last_event > _LULL or now - self._last_tick > _LONGEST_WAIT

    def _has_gathered_enough(self, now: float) -> bool:
        if now - self._gathering_since > _LONGEST_GATHERING:
            return True
        is_behind = map(self._engine.backlog_of, islice(self._gathered_of, _STREAMS_ASKED))
        return now - self._last_gathered > 2 * _LULL and not any(is_behind)

    def _in_order(self) -> list[str]:
        self._gathering_since = monotonic()
        order = {key: (event["seen_t"], event.get("seq", 0)) for key, event in self._gathered.items()}
        return sorted(order, key=order.__getitem__, reverse=True)

    def _catch_up(self, most: int) -> list[Event]:
        keys = [self._due.pop() for _ in range(min(most, len(self._due)))]
        self._unsaved.update(keys)
        events = []
        for moment in moments(map(self._gathered.pop, keys)):
            events += self._tick(until=moment[0]["seen_t"]) if moment[0]["seen_t"] != self._filed_t else []
            for event in moment:
                self.correlator.observe(event)
                self._gathered_of[event["stream"]] -= 1
            events += self.correlator.advance()
            self._filed_t = moment[0]["seen_t"]
        self._gathered_of = +self._gathered_of
        return events if self._due else events + self._tick()

    def _tick(self, until: float = math.inf) -> list[Event]:
        now = time()

        def clock(stream: str) -> float | None:
            # The time that the daemon was down says nothing of whether a trouble went on.
            reached = self._engine.clock(stream, now, listening_since=self._started)
            if until == math.inf and self._gathered_of[stream]:
                return -math.inf  # What it has done since is still to be filed.
            return None if reached is None else min(reached, until)

        return self.correlator.tick(clock)
