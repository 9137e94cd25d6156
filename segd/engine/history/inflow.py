"""A point's way into a stream's buffer: past its clock, into its place, and for a counter, into a rate."""

from collections import Counter
from typing import Any

import numpy as np

from segd.arrays import Bools, Floats
from segd.engine.history import placing
from segd.engine.history.buffer import CELLS, TIME, Buffer, all_in_seconds
from segd.engine.history.clock import Clock, Run
from segd.engine.history.counter import Totals
from segd.engine.history.fields import Fields
from segd.engine.history.losses import Losses
from segd.engine.history.placing import AHEAD, CLOCK_SLACK, LATE, LONG_RUN, MOST_REORDERED, REPEAT, RETIMED

_REASONS = {
    placing.MISSING: "missing",
    LATE: "late",
    AHEAD: "bad_time",
    placing.IMPOSSIBLE: "bad_time",
    placing.OUT_OF_RANGE: "out_of_range",
    REPEAT: "repeat",
}
_NO_COUNTERS = np.zeros(0, dtype=bool)


class Inflow:
    __slots__ = (
        "_lateness",
        "_tally",
        "_timed",
        "buffer",
        "clock",
        "counters",
        "fell",
        "indexes_repeats",
        "losses",
        "totals",
    )

    def __init__(self, buffer: Buffer, all_dropped: Counter[str]) -> None:
        self.buffer = buffer
        self.clock = Clock()
        self.losses = Losses(all_dropped)
        self.counters: Bools = _NO_COUNTERS
        """For each field, whether it is read as a rate."""
        self.totals: Totals | None = None
        self.fell = False
        """Set when a counter's total falls, for whoever wants to doubt that it is one."""
        self.indexes_repeats = False
        """A point that is sent again takes no index. A row that a file holds twice is still a row."""
        self._lateness, self._timed = 0.0, True
        self._tally = np.zeros(placing.FATES, np.int64)

    @property
    def _raw(self) -> Buffer:
        """Where points are as they came."""
        return self.totals.buffer if self.totals else self.buffer

    def add(self, points: Floats, lateness: float, now: float, timed: bool) -> None:
        """Take rows of a time and the cells. The buffer must have room for them."""
        self._lateness, self._timed, clock = lateness, timed, self.clock
        if timed and (clock.run or clock.offset):
            self._add_warily(points, now)
        elif (done := self._place(points, now)) < len(points):
            self._add_warily(points[done:], now)

    def skip(self, count: int) -> None:
        """Points that are not used keep their indexes."""
        self.buffer.given = self._raw.given = self._raw.given + count

    def forget(self, stop: int) -> None:
        """The points before a position are about to leave the buffer."""
        if not self.totals:
            self.clock.remember(self.buffer, stop)

    def _place(self, points: Floats, now: float) -> int:
        """Returns how many were dealt with. The next is off the stream's clock."""
        totals = self.totals
        raw = totals.buffer if totals else self.buffer
        if totals and not raw.has_room(len(points)):
            self.clock.remember(raw, keep_from := totals.expendable(self._lateness))
            totals.trim(keep_from, len(points))
        raw.size, done, lowest, tallied = placing.place(
            raw.table,
            raw.size,
            points,
            raw.given,
            self._lateness,
            now,
            self._timed,
            self.indexes_repeats,
            self._tally,
        )
        raw.given += done
        if tallied:
            self._count(done)
        if totals:
            self._write_rates(totals, lowest)
        return done

    def _count(self, among: int) -> None:
        tally = self._tally.tolist()
        self._tally[:] = 0
        self._raw.given -= 0 if self.indexes_repeats else tally[~REPEAT]
        for fate, reason in _REASONS.items():
            if lost := tally[~fate]:
                self.losses.count(reason, lost)
                self.losses.suffer(reason, lost, among, self._raw.given)
        if strays := tally[~AHEAD] + tally[~placing.IMPOSSIBLE]:
            self.clock.set_aside(strays)
        elif tally[~RETIMED]:
            self.clock.note = "stray points dated far ahead were given the time of the next one"

    # Points that are off the clock

    def _add_warily(self, points: Floats, now: float) -> None:
        clock, times = self.clock, all_in_seconds(points[:, 0].copy())
        start = 0
        while start < len(points):
            stop = start + (LONG_RUN if clock.run or clock.offset else MOST_REORDERED)
            if clock.offset and self._raw.size:
                last = self._raw.time_at(self._raw.stop - 1)
                own = times[start:stop]
                if (is_right := (last - self._lateness <= own) & (own <= now + CLOCK_SLACK))[0]:
                    clock.offset, clock.note = 0.0, "its clock was wrong for a while, and is right again"
                elif is_right.any():
                    stop = start + int(is_right.argmax())
            part = points[start:stop]
            t = times[start:stop] + clock.offset
            part[:, 0] = np.where(abs(t) < 1e11, t, np.inf)  # Or it would be taken for milliseconds.
            self.buffer.make_room(len(part))
            start += self._extend_run(part, now) or self._place(part, now) or self._begin_run(part, now)

    def _begin_run(self, points: Floats, now: float) -> int:
        t = float(points[0, 0])
        self.clock.run = Run(t > self._raw.time_at(self._raw.stop - 1), t, now, points[:0])
        return self._extend_run(points[:LONG_RUN], now)

    def _extend_run(self, points: Floats, now: float) -> int:
        """Returns how many of the first points belong to the open run. If none does, it is over."""
        clock, raw = self.clock, self._raw
        if (run := clock.run) is None:
            return 0
        points = points[: LONG_RUN - run.count % LONG_RUN]  # So that a burst is judged where a trickle is.
        points = points[: placing.run_length(raw.table, raw.size, points, self._lateness, now)]
        fates = placing.fates(raw.table, raw.size, points, self._lateness, now)
        if len(strange := np.flatnonzero(fates == (LATE if run.ahead else AHEAD))):
            points, fates = points[: strange[0]], fates[: strange[0]]
        if not len(points) or points[0, 0] < run.latest - self._lateness:
            clock.run = None
            return 0
        for fate, reason in _REASONS.items():
            if fate not in (LATE, AHEAD) and (lost := int((fates == fate).sum())):
                self._book(reason, lost)
        if len(dated := points[np.isfinite(points[:, 0])]):
            clock.compare(run, dated, raw)
        self._book(run.reason, -run.count)
        run.extend(off := points[(fates == LATE) | (fates == AHEAD)])
        run.reason = "repeat" if run.repeats else "bad_time" if run.ahead else "late"
        self._book(run.reason, run.count)
        if clock.has_moved(run, raw, now):
            self._follow(run, now)
        elif run.repeats:
            self.losses.recover()
        else:
            self.losses.suffer(run.reason, len(off), len(points), raw.given)
            if run.ahead:
                clock.set_aside(run.count, run.t)
        return len(points)

    def _book(self, reason: str, lost: int) -> None:
        """A run is counted as lost until it turns out otherwise."""
        self.losses.count(reason, lost)
        self.skip(0 if reason == "repeat" and not self.indexes_repeats else lost)

    def _follow(self, run: Run, now: float) -> None:
        self._book(run.reason, -len(run.points))
        self.losses.recover()
        held, shift = self.clock.follow(run, self._raw, now)
        self.buffer.rows[:, TIME] += held
        if self.totals:
            self.totals.shift(held)
        run.points[:, 0] += shift
        self.buffer.make_room(len(run.points))
        if lost := len(run.points) - self._place(run.points, now):
            self._book("late", lost)

    # Fields

    def add_field(self) -> None:
        self.buffer.add_field()
        self.counters = np.append(self.counters, False)
        if run := self.clock.run:
            run.points = np.column_stack([run.points, np.full(len(run.points), np.nan)])
        if self.totals:
            self.totals.add_field()

    def forget_unused(self, fields: Fields) -> None:
        """Categories are numbered anew, wherever they are held."""
        held = [self.buffer.rows, *([self.totals.buffer.rows] if self.totals else [])]
        fields.forget_unused((rows := np.concatenate(held))[:, CELLS:])
        for old, new in zip(held, np.split(rows, [self.buffer.size]), strict=False):
            old[:] = new

    def blank(self, field: int) -> None:
        self.buffer.rows[:, CELLS + field] = np.nan
        if run := self.clock.run:
            run.points[:, 1 + field] = np.nan
        if self.totals:
            self.totals.buffer.rows[:, CELLS + field] = self.totals.earlier[field] = np.nan

    def read_as_rates(self, field: int, holds_rates: bool = False) -> None:
        """From now on, and also for the points that are held, unless those are rates already."""
        if not self.totals:
            rows = self.buffer.rows[: 0 if holds_rates else None]
            self.totals = Totals(Buffer(rows, self.buffer.stop - len(rows), self.buffer.given))
            self.clock.remember(self.totals.buffer, keep_from := self.totals.expendable(self._lateness))
            self.totals.trim(keep_from, extra=0)
        self.counters[field] = True
        if not holds_rates:
            Totals.convert(self.buffer.rows, field, self._timed)

    def read_as_levels(self, field: int) -> None:
        """Of the points that are held, only the latest still have their totals."""
        assert self.totals
        self.counters[field] = False
        self.buffer.rows[:, CELLS + field] = np.nan
        self._write_rates(self.totals, 0)
        self.totals = self.totals if self.counters.any() else None

    def _write_rates(self, totals: Totals, start: int) -> None:
        self.buffer.make_room(totals.buffer.size - start)
        missing, fell = totals.write(self.buffer, start, self.counters, self._timed)
        self.fell |= fell
        if missing:
            self.losses.count("missing", missing)
            self.losses.suffer("missing", missing, totals.buffer.size - start, self.buffer.given)

    # Persistence. These keys are part of the store's format.

    def saved(self, start: int) -> dict[str, Any]:
        """`start` is the position of the first point that is saved with it."""
        return {
            "clock": self.clock.saved(
                self._raw, self.totals.expendable(self._lateness) if self.totals else start
            ),
            "losses": self.losses.saved(),
            "counters": self.counters.tolist(),
            "totals": self.totals and self.totals.saved(self._lateness),
        }

    def load(self, saved: dict[str, Any]) -> None:
        self.clock.load(saved["clock"])
        self.losses.load(saved["losses"])
        self.counters = np.array(saved["counters"], dtype=bool)
        self.totals = saved["totals"] and Totals.load(saved["totals"], self.buffer.given)

    def load_version_1(self, snapshot: dict[str, Any]) -> None:
        """It has three counts, and under `counter: true` each field's last time and total."""
        self.losses.counts = dict(zip(self.losses.counts, snapshot["dropped"], strict=True))
        last = np.frombuffer(snapshot["totals"], "<f8").reshape(-1, 2).copy()
        numeric = [categories is None for categories in snapshot["labels"].values()]
        self.counters = np.array(numeric, dtype=bool) & bool(len(last))
        if self.counters.any():
            self.totals = Totals(Buffer(self.buffer.rows[:0], self.buffer.stop, self.buffer.given), last)
