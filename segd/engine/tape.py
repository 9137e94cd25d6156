"""A recorded stream, and when each of its points would have reached a daemon."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from segd.arrays import Bools, Floats, Ints
from segd.engine.history.buffer import FURTHEST_AHEAD, MOST_STRAYS, all_in_seconds
from segd.engine.track import pace
from segd.model.batch import Batch, Column
from segd.model.missing import LARGEST_VALUE

_STRAY = 3600.0


class Tape:
    def __init__(self, batch: Batch, now: float) -> None:
        self.batch = batch
        self._given = np.arange(len(batch), dtype=np.float64) if batch.t is None else batch.t
        t = all_in_seconds(np.array(self._given, dtype=np.float64))
        possible = (t > -1e11) & (t <= now + FURTHEST_AHEAD)
        usable = possible & np.any([_has_value(column) for column in batch.columns.values()], axis=0)
        clock = _clock(t, possible)
        self._rows = np.flatnonzero(usable)
        self._late = np.flatnonzero(usable & (t < clock))
        # A row of no use ends no gap, so it waits for the next point that does.
        self.clock: Floats = np.minimum.accumulate(np.where(usable, clock, clock[-1])[::-1])[::-1].copy()

    def part(self, start: int, stop: int) -> Batch:
        columns = {name: column[start:stop] for name, column in self.batch.columns.items()}
        return replace(self.batch, t=self._given[start:stop], columns=columns)

    def breaks(self, gaps: bool) -> Ints:
        """The rows that must not be added together with those before them, and the end."""
        rows = self._rows
        found = [self._late, rows[-1:] + 1, np.array([len(self.batch)])]
        if gaps and len(rows) > pace.RECENT:
            arrivals = self.clock[rows]
            # With room to spare, since the engine may drop a point that is counted here.
            long = np.diff(arrivals[pace.RECENT - 1 :]) > 0.9 * pace.earliest(arrivals[:-1])
            found += [rows[pace.RECENT - 1 : -1][long] + 1, rows[pace.RECENT :][long] + 1]
        return np.unique(np.concatenate(found))


def _has_value(column: Column) -> Bools:
    if isinstance(column, np.ndarray):
        return np.abs(column) <= LARGEST_VALUE
    return np.array([category is not None for category in column], dtype=bool)


def _clock(t: Floats, possible: Bools) -> Floats:
    """It never goes back, and a time that the next few points disown does not put it forward."""
    trusted = possible.copy()
    for ahead in range(1, MOST_STRAYS + 1):
        trusted[:-ahead] &= ~(possible[ahead:] & (t[:-ahead] > t[ahead:] + _STRAY))
    first = t[trusted][0] if trusted.any() else 0.0
    clock = np.where(trusted, t, first)
    rows = np.flatnonzero(trusted)
    for start, stop in _excursions(t[rows]):
        clock[rows[start - 1 : stop + 1]] = np.linspace(t[rows[start - 1]], t[rows[stop]], stop - start + 2)
    return np.maximum.accumulate(clock)


def _excursions(t: Floats) -> Iterator[tuple[int, int]]:
    """The stretches that leap ahead, and after which time goes on from where it was."""
    returns = np.flatnonzero(np.diff(t) < -_STRAY) + 1
    for since, stop in pairwise([0, *returns.tolist()]):
        start = since + int(np.argmax(t[since:stop] > t[stop] + _STRAY))
        if start > since and t[start - 1] <= t[stop] and t[start] - t[start - 1] > _STRAY:
            yield start, stop
