"""Judges a run of points that are off a stream's clock: strays, old points sent again, or a new clock.

A stream's times must go forward. So when its sender's clock moves, the difference is added to all that
follows, and the stream carries on from where it was.
"""

import math
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Any, Self

import numpy as np

from segd.arrays import Floats
from segd.engine.history.buffer import ALWAYS_REORDERED, CELLS, TIME, Buffer
from segd.engine.history.placing import CLOCK_SLACK, ERA, LONG_RUN, MOST_REORDERED
from segd.model.missing import LARGEST_VALUE

_MARK_EVERY = 32
_MOST_MARKS = 128
_NO_MARKS = np.empty((0, 2))
_YEAR_2001 = 978_307_200.0
"""A clock that has lost power starts from 1970, 1980 or 2000."""
_ZONES_APART = 26 * 3600.0
_ZONE = 1800.0


@dataclass(slots=True)
class Run:
    """Points in a row that are all behind the stream's clock, or all ahead of it."""

    ahead: bool
    t: float
    """The time of the first."""
    arrived: float
    """When that came."""
    points: Floats
    """The latest of them."""
    reached: float = -math.inf
    """The time up to which it has been compared with the stream."""
    count: int = 0
    reason: str = "late"
    """What they have been counted as."""
    hits: int = 0
    misses: int = 0
    """Of the stream's own points over the run's span, how many it has repeated and how many not."""

    @property
    def latest(self) -> float:
        return float(self.points[-1, 0]) if len(self.points) else self.t

    @property
    def repeats(self) -> bool:
        return self.hits > 2 * self.misses

    def extend(self, points: Floats) -> None:
        self.points = np.concatenate([self.points, points])[-MOST_REORDERED:]
        self.count += len(points)

    def keeps_time(self, now: float) -> bool:
        """Whether it has been coming as its points were taken, which no recording does."""
        passed, waited = self.latest - self.t, now - self.arrived
        long_enough = (self.count >= 4 and waited >= 60) or (self.count >= LONG_RUN and waited >= 2)
        return long_enough and abs(passed - waited) <= waited / 5

    def saved(self) -> dict[str, Any]:
        return asdict(self) | {"points": [self.points.shape[1], self.points.astype("<f8").tobytes()]}

    @classmethod
    def load(cls, saved: dict[str, Any]) -> Self:
        width, data = saved["points"]
        return replace(cls(**saved), points=np.frombuffer(data, "<f8").reshape(-1, width).copy())


class Clock:
    __slots__ = ("_began", "_marks", "note", "offset", "run")

    def __init__(self) -> None:
        self.offset = 0.0
        """Seconds that are added to the sender's times."""
        self.run: Run | None = None
        self.note: str | None = None
        """The last thing that happened to it, for a person."""
        self._began = math.inf
        self._marks = _NO_MARKS
        """The time and the sum of a few points that have left the buffer, to know them if they come again."""

    def remember(self, buffer: Buffer, stop: int) -> None:
        """The points before `stop` are about to leave the buffer."""
        self._began, self._marks = self._with(buffer, stop)

    def _with(self, buffer: Buffer, stop: int) -> tuple[float, Floats]:
        if stop <= buffer.first:
            return self._began, self._marks
        marks = np.concatenate([self._marks, _marks_of(buffer, buffer.first, stop)])
        if len(marks) > _MOST_MARKS:  # The very first stays, since a file is sent again from its start.
            marks = np.concatenate([marks[:1], marks[1 - _MOST_MARKS :]])
        return min(self._began, buffer.time_at(buffer.first)), marks

    def compare(self, run: Run, points: Floats, buffer: Buffer) -> None:
        """Count how far the run's next points repeat the stream's own."""
        t, sums = points[:, 0], np.nansum(points[:, 1:].clip(-LARGEST_VALUE, LARGEST_VALUE), axis=1)
        start = np.nextafter(run.reached, math.inf) if run.reached > -math.inf else t.min()
        run.reached = max(run.reached, float(t.max()))
        for offset in {0.0, self.offset}:  # A recording from before the clock moved has none.
            span = buffer.position_after(start - offset - 1), buffer.position_after(t.max() - offset)
            known = np.concatenate([self._marks, _marks_of(buffer, *span)])
            near = known[(known[:, 0] >= start - offset) & (known[:, 0] <= t.max() - offset)]
            found = (np.isclose(near[:, :1], t - offset, 0, 1e-6) & (near[:, 1:] == sums)).any(axis=1)
            run.hits += int(found.sum())
            run.misses += 0 if offset else int((~found).sum())

    def has_moved(self, run: Run, buffer: Buffer, now: float) -> bool:
        first, last = buffer.time_at(buffer.first), buffer.time_at(buffer.stop - 1)
        if run.keeps_time(now) or _is_first_set(run, last, now):
            return True
        if run.count < LONG_RUN or run.repeats:
            return False
        if run.ahead or run.t - self.offset < _YEAR_2001 < first or _is_put_right(run, last, now):
            return True
        # What is left may as well be a recording, so it must look like nothing but a clock that was set back.
        step, back = _step(buffer), last - run.t
        if run.latest < min(first, self._began):
            return back <= _ZONES_APART and abs(math.remainder(back, _ZONE)) <= 2 * step < _ZONE / 4
        fills_a_gap = run.t >= first and buffer.position_after(run.t) == buffer.position_after(run.latest)
        if fills_a_gap:
            return abs(last - now) > CLOCK_SLACK and last - run.latest > _ZONES_APART
        return back <= _ZONES_APART and run.misses > 0

    def follow(self, run: Run, buffer: Buffer, now: float) -> tuple[float, float]:
        """Take up the run's clock. Returns what to add to the times that are held, and to the run's."""
        start, last = float(run.points[0, 0]), buffer.time_at(buffer.stop - 1)
        resumed = last + _step(buffer)
        if run.keeps_time(now):
            resumed = max(resumed, now - (run.latest - start))
        moved = f"its clock went {'forward' if run.ahead else 'back'} from {_date(last - self.offset)}"
        moved += f" to {_date(run.t - self.offset)}"
        if (is_first := _is_first_set(run, last, now)) or _is_put_right(run, last, now, self.offset):
            held, shift = start - self.offset - last - _step(buffer), -self.offset
            held = held if is_first else min(held, 0.0)
            self.note = f"{moved}, which is right; earlier points were moved to fit"
        else:
            held, shift = 0.0, resumed - start
            self.note = f"{moved}, and is followed: its times are read as going on from {_date(resumed)}"
        self.offset, self.run = self.offset + shift, None
        self._marks, self._began = self._marks + np.array([held, 0.0]), self._began + held
        return held, shift

    def set_aside(self, count: int, t: float | None = None) -> None:
        dated = "far ahead" if t is None else _date(t - self.offset)
        self.note = (
            f"{count} stray point{'s' * (count > 1)} dated {dated} {'were' if count > 1 else 'was'} set aside"
        )

    # Persistence. These keys are part of the store's format.

    def saved(self, buffer: Buffer, start: int) -> dict[str, Any]:
        """As it will be once the points before `start` have left."""
        began, marks = self._with(buffer, start)
        return {
            "offset": self.offset,
            "run": self.run and self.run.saved(),
            "note": self.note,
            "began": began,
            "marks": marks.astype("<f8").tobytes(),
        }

    def load(self, saved: dict[str, Any]) -> None:
        self.offset, self.note, self._began = saved["offset"], saved["note"], saved["began"]
        self.run = saved["run"] and Run.load(saved["run"])
        self._marks = np.frombuffer(saved["marks"], "<f8").reshape(-1, 2) if saved["marks"] else _NO_MARKS


def _marks_of(buffer: Buffer, start: int, stop: int) -> Floats:
    rows = buffer.between(start + -start % _MARK_EVERY, stop)[::_MARK_EVERY]
    return np.column_stack([rows[:, TIME], np.nansum(rows[:, CELLS:], axis=1)])


def _is_put_right(run: Run, last: float, now: float, offset: float = 0.0) -> bool:
    """Whether the run agrees with our clock, and the stream was ahead of it."""
    return abs(run.latest - offset - now) < min((last - now) / 2, _ZONES_APART)


def _is_first_set(run: Run, last: float, now: float) -> bool:
    """As when a device that has counted from 1970 gets the time from the network."""
    return last + ERA <= run.t <= now + CLOCK_SLACK


def _step(buffer: Buffer) -> float:
    steps = np.diff(buffer.rows[-ALWAYS_REORDERED:, TIME])
    return float(np.median(steps[steps > 0])) if steps.any() else 1.0


def _date(t: float) -> str:
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=max(t, -6e10))
    return f"{moment:%Y-%m-%d %H:%M:%S} UTC"
