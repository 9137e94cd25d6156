"""One stream: its points, and how far they have been examined."""

import math
from array import array
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from segd.arrays import Floats
from segd.config.streams import SMALLEST_WINDOW, StreamRule
from segd.engine.detect.job import Event, Job, Outcome
from segd.engine.detect.season import Profile
from segd.engine.history import Archive, History, zeros
from segd.engine.history.buffer import CELLS, DROP_REASONS, INDEX, MOST_STRAYS, Buffer
from segd.engine.history.counter import to_rates
from segd.engine.history.fields import Fields
from segd.engine.schedule.plan import Schedule
from segd.engine.track.silence import Pulse
from segd.engine.track.tracker import Tracker
from segd.model.batch import DEFAULT_FIELD, Batch
from segd.model.labels import Labels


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
        self.pulse = Pulse()
        self.frozen: tuple[int, ...] = ()
        """The fields, by number, that were frozen at the last look."""
        self.dropped = dict.fromkeys(DROP_REASONS, 0)
        self._all_dropped = all_dropped

        self.plain = False
        """True while the stream is one unnamed number, whose points can wait in `pending`."""
        self.pending = array("d")
        """Times and values, alternating."""
        self.timed = True
        self.arrived = now
        self.unheard_until = -math.inf
        """Before this time of the stream's, segd was not listening, so `zero_fill` adds nothing."""
        self.totals = np.empty((0, 2))
        """For a counter: each field's last time and total."""
        self.profiles: dict[str, Profile] = {}

        self.job: Job | None = None
        self.looks = 0
        self.wanted = 0
        """Points up to here are examined without waiting for more: a flush or `every.seconds` asked."""
        self.result: tuple[list[int], dict[str, list[int]]] | None = None
        """The latest segmentation and each member's, as indexes."""
        self.cyclic = False
        self.error: str | None = None

    # Input

    def differs_from(self, labels: Labels | None) -> bool:
        """Points that come without labels leave the stream's as they are."""
        return bool(labels) and labels != self.labels

    def settle(self) -> None:
        """Move the pending points into the buffer."""
        if self.pending:
            points, self.pending = np.ndarray((len(self.pending) // 2, 2), buffer=self.pending), array("d")
            self._append(points)

    def adopt(self, fields: Fields) -> None:
        """`fields` has all the present fields, in their order, and perhaps more."""
        self.settle()
        for _ in range(len(fields) - len(self.fields)):
            self.buffer.add_field()
        self.fields = fields
        self.plain = fields.codes == {DEFAULT_FIELD: None}

    def add(self, batch: Batch, now: float) -> None:
        """The stream's fields have admitted the batch's columns."""
        self.settle()
        self.timed, self.arrived = batch.t is not None, max(now, self.arrived)
        t = np.full(len(batch), self.arrived) if batch.t is None else batch.t
        self._append(self.fields.encode(t, batch.columns))

    def _append(self, points: Floats) -> None:
        if self.rule.counter:
            if missing := len(self.fields) - len(self.totals):
                self.totals = np.vstack([self.totals, np.full((missing, 2), np.nan)])
            numeric = np.array([codes is None for codes in self.fields.codes.values()], dtype=bool)
            to_rates(points, numeric, self.totals, self.timed, self.arrived)
        if not self.buffer.has_room(len(points)):
            self._trim(extra=len(points))
        start = self.buffer.stop
        if any(dropped := self.buffer.append(points, self.rule.lateness, self.arrived)):
            for reason, count in zip(DROP_REASONS, dropped, strict=True):
                self.dropped[reason] += count
                self._all_dropped[reason] += count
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
        self.buffer.resize(start, extra, self.longest)

    # Examination

    def window_start(self, stop: int) -> int:
        start = stop - self.longest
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

    def is_urgent(self) -> bool:
        """Whether the look that is due may decide a change. History that is being worked through is not."""
        behind = self.buffer.stop - self.schedule.examined
        return behind <= self.longest and self.schedule.suspects(self.buffer)

    def start_job(self, stop: int) -> Job:
        self.history.take(self.buffer, stop, self.fields, self.arrived)
        start = self.window_start(stop)
        confirmed = tuple(at - start for at in self.tracker.positions("confirmed") if start < at < stop)
        rows = self.buffer.between(start, stop).copy()
        self.job = Job(
            self.name, self.rule, start, rows, self.fields.categories, self.timed, confirmed, self.profiles
        )
        return self.job

    def finish_job(self, job: Job, outcome: Outcome, next_seq: Callable[[], int], origin: str) -> list[Event]:
        self.job, self.error, self.looks = None, outcome.error, self.looks + 1
        events = []
        if outcome.error is None:
            self.profiles, self.cyclic = outcome.profiles, outcome.cyclic
            events = self.tracker.update(job, outcome.findings, next_seq, origin)
            events += self._segmentation(job, outcome)
        for event in events:
            event["labels"] = self.labels
        self.schedule.looked(
            outcome.stop,
            outcome.forecast,
            step=min(self.rule.every.points, self.longest // 4),
            settled=max(self.tracker.positions("confirmed"), default=0),
            pending=max(self.tracker.positions("provisional"), default=None),
        )
        if any(event["type"] == "confirmed" for event in events):
            self.schedule.start_afresh()
        if self.buffer.size > self.longest and job.start - self.buffer.first > self.buffer.size // 2:
            self._trim(extra=0)
        elif self.buffer.stop == outcome.stop and self.buffer.has_room(self.longest // 4 + 256):
            self._trim(extra=0)  # Gives back the memory of a burst.
        return events

    def _segmentation(self, job: Job, outcome: Outcome) -> list[Event]:
        def indexes(rows: list[int]) -> list[int]:
            return [int(job.rows[row, INDEX]) for row in rows]

        result = indexes(outcome.cuts), {name: indexes(rows) for name, rows in outcome.members.items()}
        if result == self.result:
            return []
        self.result = result
        (start_t, start_index), (seen_t, seen_index) = job.rows[[0, -1], :CELLS].tolist()
        event = {"v": 1, "type": "segmentation", "stream": self.name, "cuts": result[0], "members": result[1]}
        event |= {
            "times": job.rows[outcome.cuts, 0].tolist(),
            "start_t": start_t,
            "start_index": int(start_index),
        }
        return [event | {"seen_t": seen_t, "seen_index": int(seen_index)}]

    # Persistence. These keys are part of the store's format.

    def progress(self) -> dict[str, Any]:
        return {
            "looks": self.looks,
            "examined": self.schedule.examined,
            "cuts": self.tracker.saved(),
            "history": self.history.saved(),
            "pulse": self.pulse.saved(),
            "frozen": self.frozen,
        }

    def resume(self, progress: dict[str, Any]) -> None:
        if progress["looks"] >= self.looks:
            self.looks, self.tracker = progress["looks"], Tracker(progress["cuts"])
            self.schedule = Schedule(min(max(progress["examined"], self.buffer.first), self.buffer.stop))
            if "history" in progress:  # A store of version 1 has none.
                self.history.load(progress["history"], self.fields)
                self.pulse, self.frozen = Pulse.load(progress["pulse"]), tuple(progress["frozen"])

    def snapshot(self) -> dict[str, Any]:
        self.settle()
        start = self.window_start(self.schedule.scanned)
        return {
            "labels": self.fields.categories,
            "rows": self.buffer.between(start, self.buffer.stop).astype("<f8").tobytes(),
            "stream_labels": self.labels,
            "first": start,
            "given": self.buffer.given,
            "dropped": list(self.dropped.values()),
            "timed": self.timed,
            "arrived": self.arrived,
            "unheard_until": self.unheard_until,
            "totals": self.totals.astype("<f8").tobytes(),
            "profiles": {name: profile.saved() for name, profile in self.profiles.items()},
            "progress": self.progress(),
        }

    def restore(self, snapshot: dict[str, Any]) -> None:
        self.fields = Fields(snapshot["labels"])
        self.plain = self.fields.codes == {DEFAULT_FIELD: None}
        rows = np.frombuffer(snapshot["rows"], "<f8").reshape(-1, CELLS + len(self.fields))
        self.buffer = Buffer(rows, snapshot["first"], snapshot["given"])
        self.dropped = dict(zip(DROP_REASONS, snapshot["dropped"], strict=True))
        self.timed, self.arrived = snapshot["timed"], snapshot["arrived"]
        self.unheard_until = snapshot.get("unheard_until", -math.inf)
        self.totals = np.frombuffer(snapshot["totals"], "<f8").reshape(-1, 2).copy()
        self.profiles = {name: Profile.load(saved) for name, saved in snapshot["profiles"].items()}
        self.resume(snapshot["progress"])
