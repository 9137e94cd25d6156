"""One stream: its points, and how far they have been examined."""

import math
from array import array
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from segd.arrays import Floats
from segd.config.streams import SMALLEST_WINDOW, Limits, StreamRule
from segd.engine.coasting import Course
from segd.engine.detect.job import Job, Outcome
from segd.engine.detect.knowledge import Knowledge
from segd.engine.history import Archive, History, zeros
from segd.engine.history.buffer import CELLS, INDEX, MOST_STRAYS, TIME, Buffer
from segd.engine.history.counter import GAP
from segd.engine.history.fields import Fields
from segd.engine.history.framer import Framer
from segd.engine.history.inflow import Inflow
from segd.engine.history.meanings import RATE_FIELD, Meanings, Restart
from segd.engine.history.misfits import Misfits
from segd.engine.schedule.past import next_survey, past_for
from segd.engine.schedule.plan import Schedule
from segd.engine.track.drafts import Look
from segd.engine.track.feedback import Lesson
from segd.engine.track.restart import restart_event
from segd.engine.track.silence import Pulse
from segd.engine.track.spikes import Spikes
from segd.engine.track.tracker import Tracker
from segd.model.batch import DEFAULT_FIELD, Batch, Hint
from segd.model.cut import Event
from segd.model.labels import Labels

_UNEXAMINED_WINDOW = 256
"""Enough for a chart. The rollups have the rest."""


class Stream:
    def __init__(
        self,
        name: str,
        rule: StreamRule,
        longest: int,
        now: float,
        all_dropped: Counter[str],
        archive: Archive,
    ) -> None:
        self.name = name
        self.labels: Labels = {}
        self.rule = rule
        self.longest = longest
        """The most points that a window may hold."""
        self.buffer = Buffer()
        self.fields = Fields()
        self.history = History(name, archive, self.fields)
        self.schedule = Schedule()
        self.tracker = Tracker()
        self.spikes = Spikes()
        self.pulse = Pulse()
        self.frozen: tuple[int, ...] = ()
        """The fields, by number, that were frozen at the last look."""
        self.inflow = Inflow(self.buffer, all_dropped)
        self.meanings = Meanings(name, self.inflow)
        self.framer: Framer | None = None
        self.misfits = Misfits(self.inflow)
        self.rewritten = False
        """Whether held points have been read anew since the last snapshot."""
        self._restarts: list[Restart] = []
        """Those among the points of the job that is out."""

        self.plain = False
        """True while the stream is one unnamed number, whose points can wait in `pending`."""
        self.pending = array("d")
        """Times and values, alternating."""
        self.course: Course | None = None
        self._hints: tuple[Hint, bool | None] = None, None
        """What the last batch said of its numbers."""
        self.timed = True
        self.arrived = now
        self.unheard_until = -math.inf
        """Before this time of the stream's, segd was not listening, so `zero_fill` adds nothing."""
        self.knowledge = Knowledge()
        self.inherited: Floats | None = None
        """Rows of a past that an older store knew, until the next job takes them into the rollups."""

        self.job: Job | None = None
        self._job_is_outdated = False
        """Whether a field has been read anew since it went out."""
        self.looks = 0
        self.wanted = 0
        """Points up to here are examined without waiting for more: a flush or `every.seconds` asked."""
        self.result: tuple[list[int], dict[str, list[int]]] | None = None
        """The latest segmentation and each member's, as indexes."""
        self.error: str | None = None

    @property
    def stride(self) -> int:
        """The samples in each point. Indexes count points in here, and samples wherever they are shown."""
        return self.framer.size if self.framer else 1

    # Input

    def differs_from(self, labels: Labels | None) -> bool:
        """Points that come without labels leave the stream's as they are."""
        return bool(labels) and labels != self.labels

    def as_pending(self, batch: Batch) -> tuple[float, float] | None:
        """The time and the value, if it is one number like the last batch's, as each scrape brings."""
        column = batch.columns.get(DEFAULT_FIELD)
        if not (isinstance(column, np.ndarray) and len(column) == len(batch.columns) == 1):
            return None
        if batch.t is None or not self.timed or self.differs_from(batch.labels):
            return None
        if (batch.counter, batch.examine) != self._hints or math.isnan(value := column.item()):
            return None
        is_rate = batch.counter and self.rule.transform is None and self.fields.codes == {RATE_FIELD: None}
        return (batch.t.item(), value) if self.plain or is_rate else None

    def settle(self) -> None:
        """Move the pending points into the buffer."""
        if self.pending:
            points, self.pending = np.ndarray((len(self.pending) // 2, 2), buffer=self.pending), array("d")
            self._append(points)

    def adopt(self, fields: Fields) -> None:
        """`fields` has all the present fields, in their order, and perhaps more."""
        self.settle()
        added, self.fields = len(fields) - len(self.fields), fields
        for _ in range(added):
            self.inflow.add_field()
        if added:
            self.reread()

    def aliased(self, batch: Batch) -> Batch:
        """A counter's bare values go to the field that has its rates."""
        is_counter = batch.counter or self.meanings.is_declared_counter
        if (
            is_counter
            and batch.columns.keys() == {DEFAULT_FIELD}
            and self.fields.codes.keys() == {RATE_FIELD}
        ):
            columns = {RATE_FIELD: batch.columns[DEFAULT_FIELD]}
            return Batch(batch.stream, batch.t, columns, batch.labels, batch.counter, batch.examine)
        return batch

    def sort_out(self, batch: Batch, limits: Limits) -> Batch:
        """The batch without the values that are of the wrong type for their fields."""
        batch, retyped = self.misfits.sort_out(batch, self.fields, limits)
        if retyped:
            self.meanings.changed += retyped
            self.reread()
        return batch

    def add(self, batch: Batch, now: float) -> None:
        """The stream's fields have admitted the batch's columns."""
        self.settle()
        self._hints = batch.counter, batch.examine
        self.timed, self.arrived = batch.t is not None, max(now, self.arrived)
        t = np.full(len(batch), self.arrived) if batch.t is None else batch.t
        points = self.fields.encode(t, batch.columns)
        if (batch.counter is not None or batch.examine is not None) and self.meanings.hears_news(batch):
            self.reread()
        if batch.counter and self.inflow.totals and points.shape[1] == 2:
            points[np.isnan(points[:, 1]), 1] = GAP
        self._append(points)

    def reread(self) -> None:
        """Act on news of what the fields are. What has been learnt of one that has changed is forgotten."""
        meanings, unexamined, self.course = self.meanings, self.meanings.unexamined, None
        self.fields = meanings.apply(self.rule, self.fields)
        self.plain = self.rule.transform is None and self.fields.codes == {DEFAULT_FIELD: None}
        self.framer = None if self.rule.transform is None else self.framer
        for field in meanings.changed:
            self.history.disown(field)
            self.rewritten = self.rewritten or self.buffer.size > 0
        if self.looks and (meanings.changed or (unexamined and meanings.unexamined != unexamined)):
            self.knowledge, self.schedule = Knowledge(), Schedule(self.schedule.examined)
            self.spikes = Spikes([self.schedule.examined, []])
        self._job_is_outdated |= self.job is not None and bool(meanings.changed)
        meanings.changed.clear()

    def _append(self, points: Floats) -> None:
        self.course = None
        if not self.buffer.has_room(len(points)):
            self._trim(extra=len(points))
        start, inflow = self.buffer.stop, self.inflow
        inflow.add(points, self.rule.lateness, self.arrived, self.timed)
        if inflow.fell and self.meanings.doubt():
            self.reread()
        if self.meanings.signalling and self.meanings.has_news(start):
            self.wanted = self.buffer.stop
        if self.rule.zero_fill and self.buffer.size:
            self.fill_zeros(start, min(self.buffer.time_at(self.buffer.stop - 1), self.arrived))

    def fill_zeros(self, start: int, until: float) -> None:
        zeros.fill(
            self.buffer, start, self.unheard_until, until, self.rule.zero_fill or math.inf, self.fields
        )

    def _trim(self, extra: int) -> None:
        # No window will end before `scanned`, so no point is forgotten until it has been examined.
        start = self.window_start(self.schedule.scanned)
        self.history.take(
            self.buffer, start, self.fields, self.arrived
        )  # A window from a store of version 1.
        self.inflow.forget(start)
        self.buffer.resize(start, extra, self.longest)

    # Examination

    def window_start(self, stop: int) -> int:
        start = stop - self.longest
        if not self.meanings.is_examined:
            start = max(start, min(stop, self.schedule.examined) - _UNEXAMINED_WINDOW)
        if (seconds := self.rule.window.seconds) and stop - self.buffer.first > SMALLEST_WINDOW:
            newest = self.buffer.time_at(stop - 1 - MOST_STRAYS)
            start = max(start, min(self.buffer.position_after(newest - seconds), stop - SMALLEST_WINDOW))
        return max(start, self.buffer.first)

    def next_look(self) -> int | None:
        """Where the next window ends, if one is due."""
        examined, buffer = self.schedule.examined, self.buffer
        if examined == buffer.stop:
            return None
        latest = self.wanted if self.wanted > examined else buffer.stop + 1
        if seconds := self.rule.window.seconds:
            # Windows overlap by three quarters at least, also when they are measured in time.
            quarter = buffer.position_after(buffer.time_at(max(examined, buffer.first)) + seconds / 4)
            if quarter < buffer.stop:
                latest = min(latest, max(quarter, examined + SMALLEST_WINDOW // 4))
        return self.schedule.next_look(buffer, max(latest, self.schedule.scanned))

    def new_spikes(self) -> list[Event]:
        """They keep pace with the sentinel, so that they come in order with the cuts."""
        if not (spikes := self.spikes.scan(self.buffer, self.schedule.scanned)):
            return []
        fields = list(self.fields.codes.items())
        return [
            spike.as_map(self.name, fields[spike.column][0]) | {"labels": self.labels}
            for spike in spikes
            if fields[spike.column][1] is None and spike.column not in self.meanings.unexamined
        ]

    def is_urgent(self) -> bool:
        """Whether the look that is due may decide a change. History that is being worked through is not."""
        behind = self.buffer.stop - self.schedule.examined
        return behind <= self.longest and self.schedule.suspects(self.buffer)

    def start_job(self, stop: int) -> Job:
        self.course = None
        if self.meanings.review(self.fields):
            self.reread()
        self._restarts = self.meanings.restarts(self.schedule.examined, stop)
        if self.inherited is not None:
            self._take_inherited(self.inherited)
        self.history.take(self.buffer, stop, self.fields, self.arrived)
        start = self.window_start(stop)
        rows, schedule = self.buffer.between(start, stop).copy(), self.schedule
        if self.framer:
            rows[:, INDEX] *= self.stride
        for field in self.meanings.unexamined:
            rows[:, CELLS + field] = np.nan
        periodic = schedule.is_periodic(stop) or stop == self.wanted
        known = self.fields.categories, self.timed, self.tracker.marks, self.knowledge
        job = Job(self.name, self.rule, start, rows, *known, periodic, schedule.unwatched(stop))
        past = past_for(job, self.history) if self.meanings.is_examined else job.past
        for rollup in filter(None, (past.seasonal, *past.coarse)):
            rollup.mean[:, self.meanings.unexamined] = np.nan
            rollup.index[:] *= self.stride
        self.job = replace(job, past=past) if any(past) else job
        return self.job

    def _take_inherited(self, rows: Floats) -> None:
        self.inherited = None
        rows = rows[rows[:, TIME] < min(self.history.began, self.buffer.rows[0, TIME])]
        if len(rows):
            padding = ((0, 0), (0, self.buffer.rows.shape[1] - rows.shape[1]))
            self.history.take_earlier(
                np.pad(rows, padding, constant_values=np.nan), self.fields, self.arrived
            )

    def finish_job(
        self,
        job: Job,
        outcome: Outcome,
        next_seq: Callable[[], int],
        origin: str,
        lessons: Collection[Lesson],
    ) -> list[Event]:
        if self._job_is_outdated:
            outcome = Outcome(outcome.stream, outcome.stop, outcome.report)
        self.job, self._job_is_outdated, self.looks = None, False, self.looks + 1
        # A job that only follows a young cut need not have asked the segmenter, so it proves nothing.
        self.error = outcome.error or (None if job.periodic else self.error)
        self.knowledge = outcome.knowledge or self.knowledge
        seen = float(job.rows[-1, TIME]), int(job.rows[:, INDEX].max()) + self.stride - 1
        born, routine = self.history.learnt_since, self.rule.routine
        look = Look(self.name, job.start, job.stop, *seen, born, routine, lessons, outcome.places)
        events = [event.as_map() for event in self.tracker.update(look, outcome.findings, next_seq, origin)]
        if outcome.cuts is not None:
            events += self._segmentation(job, outcome.cuts, outcome.members)
        events += [restart_event(self.name, *restart, next_seq(), origin) for restart in self._restarts]
        for event in events:
            event["labels"] = self.labels
        self.schedule.looked(
            outcome.stop,
            outcome.watches,
            step=self.rule.every.step(self.longest),
            revisit=min(
                filter(None, (self.tracker.revisit(job.stop), next_survey(job, self.history))), default=None
            ),
            pending=self.tracker.pending,
            found=any(finding.certain and finding.strength for finding in outcome.findings),
        )
        if self.buffer.size > self.longest and job.start - self.buffer.first > self.buffer.size // 2:
            self._trim(extra=0)
        elif self.buffer.stop == outcome.stop and self.buffer.has_room(self.longest // 4 + 256):
            self._trim(extra=0)  # Gives back the memory of a burst.
        return events

    def _segmentation(self, job: Job, cuts: list[int], members: dict[str, list[int]]) -> list[Event]:
        def indexes(rows: list[int]) -> list[int]:
            return [int(job.rows[row, INDEX]) for row in rows]

        result = indexes(cuts), {name: indexes(rows) for name, rows in members.items()}
        if result == self.result:
            return []
        self.result = result
        (start_t, start_index), (seen_t, seen_index) = job.rows[[0, -1], :CELLS].tolist()
        event = {"v": 1, "type": "segmentation", "stream": self.name, "cuts": result[0], "members": result[1]}
        event |= {
            "times": job.rows[cuts, TIME].tolist(),
            "start_t": start_t,
            "start_index": int(start_index),
        }
        return [event | {"seen_t": seen_t, "seen_index": int(seen_index)}]
