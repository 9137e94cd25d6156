"""All the streams: points in, jobs out, outcomes in, events out."""

from collections import Counter, deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from math import isnan
from sys import intern
from typing import Any

import numpy as np

from segd.config.streams import Limits, StreamRule
from segd.engine import views
from segd.engine.admission import admit, first_window, needs_nothing, window_bytes
from segd.engine.afresh import carry_over
from segd.engine.agenda import Agenda
from segd.engine.backfill import backfill
from segd.engine.detect.job import Job, Outcome
from segd.engine.history import Archive, MemoryArchive
from segd.engine.history.buffer import CELLS
from segd.engine.history.fields import Fields
from segd.engine.history.framer import Framer, Transforms
from segd.engine.history.losses import ALWAYS_LISTED
from segd.engine.history.query import Query, ReadExcerpts, answer
from segd.engine.history.span import Excerpt, around
from segd.engine.schedule.plan import FIRST_LOOK, Schedule
from segd.engine.schedule.sentinel import load_sentinel
from segd.engine.stream import Stream
from segd.engine.track.feedback import Lesson
from segd.engine.track.frozen import frozen_fields
from segd.engine.watch import Watch
from segd.model.batch import DEFAULT_FIELD, Batch, Point
from segd.model.cut import Event
from segd.model.errors import PluginError, Refused
from segd.model.labels import Labels, Selector
from segd.plugin.transform import Transform

Barrier = list[tuple[Stream, int]]
"""The streams that a flush still waits for, and how far each must be examined."""

_DEFAULT_RULE = StreamRule()
_SPIKES_KEPT = 100_000  # For a caller that never asks for them.
_HURRIED_SHARE = 96  # Streams. Checking one costs about as much as reading ten messages.


class Engine:
    """`now` is always the caller's clock, in Unix seconds. `origin` makes this engine's cut ids unique."""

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
        return next((rule for rule in self.rules if rule.matches(name, labels)), _DEFAULT_RULE)

    # Points in

    def add_point(
        self, name: str, t: float | None, value: float, now: float, labels: Labels | None = None
    ) -> None:
        """The fast way to add one number. Raises Refused."""
        stream = self._streams.get(name)
        if (
            stream is not None
            and stream.plain
            and stream.timed is (t is not None)
            and (not labels or labels == stream.labels)
        ):
            if now > stream.arrived:
                stream.arrived = now
            if not (pending := stream.pending):
                self._fed.append(stream)
            pending.append(stream.arrived if t is None else t)
            pending.append(value)
        else:
            self.add(_as_batch(name, t, value, labels), now)

    def add(self, batch: Batch, now: float) -> None:
        """Add all of a batch, or raise Refused and add none of it."""
        stream = self._streams.get(batch.stream)
        is_settled = stream and not stream.differs_from(batch.labels)
        rule = stream.rule if stream and is_settled else self.rule_for(batch.stream, batch.labels)
        if rule.transform is None:
            self._add_points(stream, batch, now)
        else:
            stream = (
                stream if stream and is_settled else self._ready_for(replace(batch, t=None, columns={}), now)
            )
            self._add_samples(stream, batch, self._transforms[rule.transform], now)

    def _add_samples(self, stream: Stream, samples: Batch, transform: Transform, now: float) -> None:
        """They have been accepted, so what goes wrong with their features is shown and not refused."""
        if stream.framer is None or stream.framer.size != transform.frame:
            stream.framer = Framer(transform.frame)
        framer, stream.arrived = stream.framer, max(now, stream.arrived)
        frames = (len(framer.waiting) + len(samples)) // framer.size
        try:
            if len(points := framer.points(samples, transform)):
                self._add_points(stream, points, now)
                framer.fault = None
        except (PluginError, Refused) as error:
            framer.fault = f"its samples are lost: {error}"
            stream.inflow.losses.count("missing", frames)
            stream.buffer.given += frames

    def _add_points(self, stream: Stream | None, batch: Batch, now: float) -> None:
        batch = stream.aliased(batch) if stream else batch
        if stream is not None and needs_nothing(batch, stream):
            stream.add(batch, now)
        else:
            stream = self._ready_for(batch, now)
            stream.add(stream.sort_out(batch, self.limits), now)
            if stream.fields.crowded(self.limits):
                stream.inflow.forget_unused(stream.fields)
        self._touched.add(stream)

    def backfill(self, batch: Batch, now: float) -> int:
        """Add points from before a stream began to its history, and say how many. Raises Refused."""
        if batch.t is None or any(isinstance(column, list) for column in batch.columns.values()):
            raise Refused("format", f"stream {batch.stream!r}: the past must be numbers, with times")
        if self.rule_for(batch.stream, batch.labels).transform is not None:
            raise Refused("format", f"stream {batch.stream!r} has a transform, and takes no past")
        if stream := self._streams.get(batch.stream):
            batch = stream.aliased(batch)
        stream = self._ready_for(batch, now)
        return backfill(stream, stream.sort_out(batch, self.limits), now)

    def _ready_for(self, batch: Batch, now: float) -> Stream:
        """The batch's stream, with its fields and labels."""
        fields = self._admit([batch])[batch.stream]
        stream = self._streams.get(batch.stream) or self._create(batch.stream, batch.labels, now)
        if stream.differs_from(batch.labels):
            stream.settle()
            stream.labels = _interned(batch.labels)
            self._choose_rule(stream)
        self._reserved += 8 * stream.longest * (len(fields) - len(stream.fields))
        stream.adopt(fields)
        return stream

    def add_all(self, points: Sequence[Point], batches: Sequence[Batch], now: float) -> None:
        """Add all of these, or raise Refused and add none. No stream may be among both."""
        if points or len(batches) > 1:
            self._admit([*self._doubtful(points), *batches])
        elif batches and list in map(type, batches[0].columns.values()) and batches[0].stream in self:
            stream = self._settled(batches[0].stream)
            if refusal := stream.misfits.refusal(batches[0], stream.fields):
                raise refusal
        for name, t, value, labels in points:
            self.add_point(name, t, value, now, labels)
        for batch in batches:
            self.add(batch, now)

    def _doubtful(self, points: Sequence[Point]) -> Iterator[Batch]:
        """The points that might be refused. Only their labels matter, and whether their number is missing."""
        last: dict[tuple[str, bool], Labels | None] = {}
        for name, _, value, labels in points:
            stream = self._streams.get(name)
            if stream is not None and stream.plain and (not labels or labels == stream.labels):
                continue
            if (key := (name, isnan(value))) not in last or last[key] != labels:
                last[key] = labels
                yield _as_batch(name, None, value, labels)

    def _admit(self, batches: Iterable[Batch]) -> dict[str, Fields]:
        return admit(batches, self._streams, self.rule_for, self.limits, self._reserved)

    def _create(self, name: str, labels: Labels, now: float) -> Stream:
        rule = self.rule_for(name, labels)
        longest = first_window(rule, self.limits)
        self._streams[name] = stream = Stream(name, rule, longest, now, self.dropped, self.archive)
        stream.labels = _interned(labels)
        stream.inflow.indexes_repeats = self._punctual
        self._reserved += window_bytes(stream.longest, 0)
        return stream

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

    # Jobs out, events out

    def jobs(self, now: float, limit: int, hurried: bool = False, lane: Hashable = None) -> list[Job]:
        """The jobs that are due. Streams take turns, and each has one job out at most.

        Checking a stream costs the same for one new point as for ten. So while input is queueing up, say
        `hurried`: only some streams are checked in each call, and the others gather more points meanwhile.
        """
        self._review(_HURRIED_SHARE if hurried else None)
        for name in self._agenda.timed_out(now):
            if name in self._streams:
                self._demand(self._streams[name])
        self._review(0)
        jobs: list[Job] = []
        while len(jobs) < limit and (stream := self._agenda.next(lane)):
            if stream.wanted > stream.schedule.examined:
                stream.wanted = stream.buffer.stop  # Take in what has come while it waited.
            if (stop := stream.next_look()) is None:
                self._touched.add(stream)
            else:
                self._spikes += stream.new_spikes()
                self._grow_window(stream, stop)
                jobs.append(job := stream.start_job(stop))
                stream.frozen = frozen_fields(
                    stream.buffer.between(job.start, stop)[:, CELLS:], stream.frozen
                )
        return jobs

    def sort_into_lanes(self, lane_of: Callable[[StreamRule], Hashable]) -> None:
        """From now on, `jobs` gives a stream's job only when asked for the lane of its rule."""
        self._agenda.lane_of = lane_of
        for stream in self._streams.values():
            self._agenda.unqueue(stream)
        self._touched.update(self._streams.values())

    def finish(self, outcome: Outcome, now: float) -> list[Event]:
        """Take a job's outcome, and return the events to publish."""
        stream = self._streams.get(outcome.stream)
        if stream is None or stream.job is None or stream.job.stop != outcome.stop:
            return []
        self._touched.add(stream)
        lessons = self.lessons.get(stream.name, {}).values()
        return stream.finish_job(stream.job, outcome, self.next_seq, self.origin, lessons)

    def silences(self, now: float) -> list[Event]:
        """The `silent` and `resumed` events that are due. Streams that have paused are put up for a look."""
        self._review()
        return [
            event.as_map(self.next_seq()) | {"labels": self.labels_of(event.stream)}
            for event in self._watch.events(now, new_id=lambda: f"{self.origin}-{self.seq + 1}")
        ]

    def spikes(self) -> list[Event]:
        """Those found since the last call. They are for the incidents alone, and have no `seq`."""
        return [self._spikes.popleft() for _ in range(len(self._spikes))]

    def listen(self, now: float) -> list[str]:
        """Say that points could not be heard until now. Names the streams whose snapshots this outdates."""
        self._watch.listen(now)
        return [name for name, stream in self._streams.items() if stream.rule.zero_fill]

    @property
    def next_timer(self) -> float:
        """Until then, `jobs` and `silences` have nothing new unless points come."""
        return min(self._agenda.next_timer, self._watch.next_timer)

    @property
    def next_routine_timer(self) -> float:
        """Until then, no `every.seconds` runs out."""
        return self._agenda.next_timer

    def abandon(self, job: Job) -> None:
        """The job was lost, and is to be handed out again."""
        if stream := self._streams.get(job.stream):
            stream.job = None
            self._touched.add(stream)

    def flush(self) -> Barrier:
        """Ask for every point so far to be examined."""
        self._review()
        behind = [
            stream for stream in self._streams.values() if stream.schedule.examined < stream.buffer.stop
        ]
        for stream in behind:
            self._demand(stream)
        return [(stream, stream.wanted) for stream in behind]

    def reached(self, barrier: Barrier) -> bool:
        while barrier and barrier[-1][0].schedule.examined >= barrier[-1][1]:
            barrier.pop()
        return not barrier

    @property
    def backlog(self) -> int:
        """The unexamined values of the streams that are due. Single points count from the next `jobs`."""
        self._review(0)
        return self._agenda.backlog

    def backlog_of(self, name: str) -> int:
        self._review(0)
        return self._agenda.owed(self._streams[name]) if name in self._streams else 0

    def came_live(self, name: str, t: float) -> bool:
        """Whether a stream's point of that time came as it happened, however long it then waited here."""
        stream = self._streams.get(name)
        return stream is not None and t + stream.pulse.lag > stream.pulse.in_step_since

    def clock(self, name: str, now: float, listening_since: float) -> float | None:
        """The time, by a stream's own clock, up to which its changes are known. None if it has no points."""
        self._review()
        if (stream := self._streams.get(name)) is None or not (buffer := stream.buffer).size:
            return None
        if self._agenda.owed(stream):
            return buffer.time_at(min(max(stream.schedule.examined, buffer.first), buffer.stop - 1))
        return buffer.time_at(buffer.stop - 1) + now - max(stream.arrived, listening_since)

    def next_seq(self) -> int:
        self.seq += 1
        return self.seq

    def _demand(self, stream: Stream) -> None:
        stream.wanted = stream.buffer.stop
        self._touched.add(stream)

    def _review(self, most_fed: int | None = None) -> None:
        for _ in range(len(self._fed) if most_fed is None else min(most_fed, len(self._fed))):
            self._touched.add(self._fed.popleft())
        for stream in self._touched:
            self._agenda.review(stream)
            self._watch.review(stream)
            self._spikes += stream.new_spikes()
        self._touched.clear()

    def _grow_window(self, stream: Stream, stop: int) -> None:
        """A window measured in time takes more points as it needs them, while the limits allow."""
        if stream.rule.window.seconds and 2 * (stop - stream.window_start(stop)) > stream.longest:
            more = min(stream.longest, self.limits.window_points - stream.longest)
            if self._reserved + window_bytes(more, len(stream.fields)) <= self.limits.memory_bytes:
                self._resize(stream, stream.longest + more)

    def _resize(self, stream: Stream, longest: int) -> None:
        self._reserved += window_bytes(longest - stream.longest, len(stream.fields))
        stream.longest = longest

    # Upkeep

    def load_kernels(self) -> None:
        """Compile, or load from the cache, the code that `add` and `jobs` would otherwise wait for."""
        for counter in (False, True):
            stream = Stream("", StreamRule(counter=counter), FIRST_LOOK, 0.0, Counter(), MemoryArchive())
            stream.adopt(Fields({DEFAULT_FIELD: None}))
            stream.add(_as_batch("", 0.0, 0.0), 0.0)
            for t in (*range(1, 2 * FIRST_LOOK), -1e9):  # The last is off its clock.
                stream.add(_as_batch("", t, t), 0.0)
            stream.history.take(stream.buffer, 1, stream.fields, 0.0)
            stream.history.series(stream.history.resolutions[0])
            stream.spikes.scan(stream.buffer, stream.buffer.stop)
            frozen_fields(np.zeros((2, 3))[:, CELLS:], ())
        load_sentinel()

    def expire(self, now: float) -> list[str]:
        """Forget the streams that have been idle for their rule's `expire`, and name them."""
        idle = [
            stream
            for stream in self._streams.values()
            if now - stream.arrived > stream.rule.expire and stream.job is None and not stream.pending
        ]
        for stream in idle:
            if stream.schedule.examined < stream.buffer.stop:
                self._demand(stream)
            else:
                self._remove(stream)
                self.archive.forget(stream.name)
        return [stream.name for stream in idle if stream.name not in self._streams]

    def forget(self, name: str, now: float) -> list[Event]:
        """Delete a stream and its history. Returns the events that end its provisional cuts."""
        self.archive.forget(name)
        return self._retire(self._streams[name])

    def relearn(self, name: str, now: float) -> list[Event]:
        """Like `forget`, but the stream stays, with its history for charts alone."""
        events = self._retire(old := self._streams[name])
        carry_over(old, self._create(name, old.labels, now))
        self._reserved += 8 * self._streams[name].longest * len(old.fields)
        return events

    def name_mode(self, name: str, mode: int, words: str) -> None:
        """Raises Refused if the stream has no such mode."""
        self._streams[name].tracker.modes.stays.name(mode, words)

    def _retire(self, stream: Stream) -> list[Event]:
        """Remove a stream that may have a job out, or be waiting for one."""
        self._review()
        stream.job, stream.schedule = None, Schedule(stream.buffer.stop)
        self._agenda.review(stream)
        self._remove(stream)
        return [event.as_map() | {"labels": stream.labels} for event in stream.tracker.abandon(self.next_seq)]

    def _remove(self, stream: Stream) -> None:
        del self._streams[stream.name]
        self._reserved -= window_bytes(stream.longest, len(stream.fields))

    def reconfigure(self, rules: Sequence[StreamRule], limits: Limits) -> None:
        self._review()
        self.rules, self.limits = rules, limits
        for stream in self._streams.values():
            self._choose_rule(stream)
        self._agenda.clear_timers()
        self._touched.update(self._streams.values())

    # Inspection. An unknown name is a KeyError.

    def describe(self, name: str, now: float) -> dict[str, Any]:
        return views.describe(self._settled(name), now)

    def cuts(self, name: str) -> list[Event]:
        return views.cuts(self._streams[name])

    def brief(self, name: str, now: float) -> tuple[str, float | None]:
        return views.brief(self._settled(name), now)

    def seasonal(self, name: str) -> views.Seasonal:
        return views.seasonal(self._streams[name])

    def view(self, name: str) -> dict[str, Any]:
        return views.chart(self._settled(name))

    def excerpt(self, name: str, t: float, before: int, after: int) -> tuple[Excerpt, int]:
        """Raw points on both sides of a time, and how many of them are later."""
        stream = self._settled(name)
        return around(stream.buffer, stream.fields, t, before, after)

    def history(self, name: str, query: Query, excerpts: ReadExcerpts) -> dict[str, Any]:
        """Of a stream that has expired, only the excerpts are left."""
        if name in self._streams:
            stream = self._settled(name)
        else:
            stream = Stream(name, _DEFAULT_RULE, 0, 0.0, Counter(), MemoryArchive())
        return answer(query, stream.history, stream.buffer, stream.fields, excerpts)

    # Persistence

    def snapshot(self, name: str) -> dict[str, Any]:
        """The whole of a stream's state."""
        return self._streams[name].snapshot()

    def progress(self, name: str) -> dict[str, Any]:
        """The small part of a stream's state that must be stored together with its cut events."""
        return self._streams[name].progress()

    def needs_snapshot(self, name: str) -> bool:
        """Whether a stream holds points that the journal would not give back. Its progress counts on them."""
        stream = self._streams.get(name)
        return stream is not None and (bool(stream.rule.zero_fill) or stream.rewritten)

    def restore(self, name: str, snapshot: dict[str, Any]) -> None:
        stream = self._create(name, snapshot.get("stream_labels", {}), snapshot["arrived"])
        stream.restore(snapshot)
        self._reserved += 8 * stream.longest * len(stream.fields)
        if stream.rule.window.seconds:
            self._resize(stream, min(max(stream.longest, stream.buffer.size), self.limits.window_points))
        self._touched.add(stream)

    def resume(self, name: str, progress: dict[str, Any], now: float) -> None:
        """Call this once the stream has all its points back. Progress older than its snapshot is ignored."""
        if name in self._streams:
            stream = self._settled(name)
            stream.resume(progress)
            self._touched.add(stream)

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


def _as_batch(name: str, t: float | None, value: float, labels: Labels | None = None) -> Batch:
    times = None if t is None else np.array([t], dtype=np.float64)
    return Batch(name, times, {DEFAULT_FIELD: np.array([value], dtype=np.float64)}, labels or {})
