"""Which streams there are, the rule that each follows, and the memory that their windows may take."""

from collections import Counter, deque
from collections.abc import Iterable, Sequence
from sys import intern
from typing import Any

from segd.config.streams import Limits, StreamRule
from segd.engine.admission import first_window, window_bytes
from segd.engine.agenda import Agenda
from segd.engine.history import Archive, MemoryArchive
from segd.engine.history.framer import Transforms
from segd.engine.history.losses import ALWAYS_LISTED
from segd.engine.stream import Stream
from segd.engine.track.feedback import Lesson
from segd.engine.watch import Watch
from segd.model.cut import Event
from segd.model.labels import Labels, Selector

DEFAULT_RULE = StreamRule()
_SPIKES_KEPT = 100_000  # For a caller that never asks for them.


class Roster:
    """The state of an `Engine`."""

    def __init__(
        self,
        rules: Sequence[StreamRule],
        limits: Limits,
        origin: str,
        seq: int = 0,
        archive: Archive | None = None,
        punctual: bool = False,
        plugin_dirs: Iterable[Any] = (),
    ) -> None:
        """`punctual` is for a recording: each row arrives at its own time and takes an index."""
        self.rules, self.limits, self.origin, self.seq = rules, limits, origin, seq
        self.archive = archive or MemoryArchive()
        self._streams: dict[str, Stream] = {}
        self._touched: set[Stream] = set()
        """Streams that may have become due."""
        self._fed: deque[Stream] = deque()
        """Streams with points in `pending`, the longest waiting first."""
        arrival = _own_time if punctual else _latest_arrival
        self._agenda = Agenda(arrival)
        self._watch = Watch(self._streams, arrival, self._touched)
        self._spikes: deque[Event] = deque(maxlen=_SPIKES_KEPT)
        self._reserved = 0
        self._transforms = Transforms(plugin_dirs)
        self._punctual = punctual
        self.dropped = Counter(dict.fromkeys(ALWAYS_LISTED, 0))
        """Points that were accepted but could not be used, by reason."""
        self.lessons: dict[str, dict[str, Lesson]] = {}
        """By stream and id: people's feedback, which outlives an idle stream."""

    def __len__(self) -> int:
        return len(self._streams)

    def __contains__(self, name: str) -> bool:
        return name in self._streams

    def names(self, selector: Selector | None = None) -> list[str]:
        if selector is None:
            return list(self._streams)
        return [name for name, stream in self._streams.items() if selector.selects(name, stream.labels)]

    def labels_of(self, name: str) -> Labels:
        return self._streams[name].labels

    def rule_for(self, name: str, labels: Labels) -> StreamRule:
        return next((rule for rule in self.rules if rule.matches(name, labels)), DEFAULT_RULE)

    def _create(self, name: str, labels: Labels, now: float) -> Stream:
        rule = self.rule_for(name, labels)
        longest = first_window(rule, self.limits)
        self._streams[name] = stream = Stream(name, rule, longest, now, self.dropped, self.archive)
        stream.labels = _interned(labels)
        stream.inflow.indexes_repeats = self._punctual
        self._reserved += window_bytes(stream.longest, 0)
        return stream

    def _relabel(self, stream: Stream, labels: Labels) -> None:
        stream.settle()
        stream.labels = _interned(labels)
        self._choose_rule(stream)

    def _choose_rule(self, stream: Stream) -> None:
        rule = self.rule_for(stream.name, stream.labels)
        if rule.window != stream.rule.window or stream.longest > self.limits.window_points:
            self._resize(stream, first_window(rule, self.limits))
        if rule != stream.rule:
            stream.settle()
            self._agenda.unqueue(stream)
            self._touched.add(stream)
            stream.rule = rule
            stream.reread()
            stream.schedule.look_soon()
            self._watch.reconsider(stream)

    def _grow_window(self, stream: Stream, stop: int) -> None:
        """A window measured in time takes more points as it needs them, while the limits allow."""
        if stream.rule.window.seconds and 2 * (stop - stream.window_start(stop)) > stream.longest:
            more = min(stream.longest, self.limits.window_points - stream.longest)
            if self._reserved + window_bytes(more, len(stream.fields)) <= self.limits.memory_bytes:
                self._resize(stream, stream.longest + more)

    def _resize(self, stream: Stream, longest: int) -> None:
        self._reserved += window_bytes(longest - stream.longest, len(stream.fields))
        stream.longest = longest

    def _remove(self, stream: Stream) -> None:
        del self._streams[stream.name]
        self._reserved -= window_bytes(stream.longest, len(stream.fields))

    def _settled(self, name: str) -> Stream:
        stream = self._streams[name]
        stream.settle()
        return stream


def _latest_arrival(stream: Stream, position: int) -> float:
    return stream.arrived


def _own_time(stream: Stream, position: int) -> float:
    return min(stream.buffer.time_at(max(position, stream.buffer.first)), stream.arrived)


def _interned(labels: Labels) -> Labels:
    """Thousands of streams have the same few names and values."""
    return {intern(key): intern(value) for key, value in labels.items()}
