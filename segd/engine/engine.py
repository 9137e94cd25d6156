"""All the streams: points in, jobs out, outcomes in, events out."""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from segd.config.streams import Limits, StreamRule
from segd.engine import saving, views
from segd.engine.afresh import carry_over
from segd.engine.coasting import coast, course_of, load_coasting
from segd.engine.detect.frozen import frozen_fields
from segd.engine.detect.job import Job, Outcome
from segd.engine.history import MemoryArchive
from segd.engine.history.buffer import CELLS
from segd.engine.history.fields import Fields
from segd.engine.history.query import Query, ReadExcerpts, answer
from segd.engine.history.span import Excerpt, around
from segd.engine.intake import Intake, one_point
from segd.engine.roster import DEFAULT_RULE
from segd.engine.schedule.plan import FIRST_LOOK, Schedule
from segd.engine.schedule.sentinel import load_sentinel
from segd.engine.stream import Stream
from segd.model.batch import DEFAULT_FIELD
from segd.model.cut import Event
from segd.numerics.jit import compiling

Barrier = list[tuple[Stream, int]]
"""The streams that a flush still waits for, and how far each must be examined."""

_HURRIED_SHARE = 96  # Streams. Checking one costs about as much as reading ten messages.


class Engine(Intake):
    """`now` is always the caller's clock, in Unix seconds. `origin` makes this engine's cut ids unique."""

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

    @property
    def streams_due(self) -> int:
        return len(self._agenda)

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
            stream = self._fed.popleft()
            if stream.course and stream not in self._touched and coast(stream, stream.course):
                self._watch.review(stream)
            else:
                self._touched.add(stream)
        for stream in self._touched:
            self._agenda.review(stream)
            self._watch.review(stream)
            self._spikes += stream.new_spikes()
            stream.course = None if self._punctual else course_of(stream)
        self._touched.clear()

    # Upkeep

    @compiling()
    def load_kernels(self) -> None:
        """Compile, or load from the cache, the code that `add` and `jobs` would otherwise wait for."""
        for counter in (False, True):
            stream = Stream("", StreamRule(counter=counter), FIRST_LOOK, 0.0, Counter(), MemoryArchive())
            stream.adopt(Fields({DEFAULT_FIELD: None}))
            stream.add(one_point("", 0.0, 0.0), 0.0)
            for t in (*range(1, 2 * FIRST_LOOK), -1e9):  # The last is off its clock.
                stream.add(one_point("", t, t), 0.0)
            stream.history.take(stream.buffer, 1, stream.fields, 0.0)
            stream.history.series(stream.history.resolutions[0])
            stream.spikes.scan(stream.buffer, stream.buffer.stop)
            frozen_fields(np.zeros((2, 3))[:, CELLS:], ())
        load_sentinel()
        load_coasting()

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
            stream = Stream(name, DEFAULT_RULE, 0, 0.0, Counter(), MemoryArchive())
        return answer(query, stream.history, stream.buffer, stream.fields, excerpts)

    # Persistence

    def snapshot(self, name: str) -> dict[str, Any]:
        """The whole of a stream's state."""
        return saving.snapshot(self._streams[name])

    def progress(self, name: str) -> dict[str, Any]:
        """The small part of a stream's state that must be stored together with its cut events."""
        return saving.progress(self._streams[name])

    def needs_snapshot(self, name: str) -> bool:
        """Whether a stream holds points that the journal would not give back. Its progress counts on them."""
        stream = self._streams.get(name)
        return stream is not None and (bool(stream.rule.zero_fill) or stream.rewritten)

    def restore(self, name: str, snapshot: dict[str, Any]) -> None:
        stream = self._create(name, snapshot.get("stream_labels", {}), snapshot["arrived"])
        saving.restore(stream, snapshot)
        self._reserved += 8 * stream.longest * len(stream.fields)
        if stream.rule.window.seconds:
            self._resize(stream, min(max(stream.longest, stream.buffer.size), self.limits.window_points))
        self._touched.add(stream)

    def resume(self, name: str, progress: dict[str, Any], now: float) -> None:
        """Call this once the stream has all its points back. Progress older than its snapshot is ignored."""
        if name in self._streams:
            stream = self._settled(name)
            saving.resume(stream, progress)
            self._touched.add(stream)
