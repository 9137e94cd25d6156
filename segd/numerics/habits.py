"""Finds the hours at which a day has a new habit, such as a job that has started, stopped or moved.

A median of the days would keep the old habit for a week, and then waver between the two.
"""

import math

import numpy as np

from segd.arrays import Bools, Floats
from segd.numerics.medians import median, rank_columns
from segd.numerics.profiles import folded, levelled, unfolded

_HABIT = 4
"""So many days in a row make a habit. Three may be a long weekend."""
_ODD = 6
"""One day in so many may break it."""
_SUDDEN = 2.0
"""The first day of one differs from the day before by so many times the usual squares. A drift has none."""


def old_habits(x: Floats, day: float) -> Floats | None:
    """Where a point of this even grid has a habit that has ended, what that added to the new one. Else 0."""
    if len(x) < 2 * _HABIT * day:
        return None
    starts = len(x) - np.rint(np.arange(1, 1 + math.ceil(len(x) / day)) * day).astype(np.int64)
    days = levelled(folded(x, starts, math.ceil(day), math.nan))
    changes, added = np.nansum((days[1:] - days[:-1]) ** 2, axis=1), np.zeros(days.shape)
    for age in (1 + np.flatnonzero(changes > _SUDDEN * median(changes))).tolist():
        new, old = days[:age], days[age:]
        if min(len(new), len(old)) >= _HABIT and (apart := _are_apart(new, old)).any():
            added[age:, apart] = np.nanmedian(old[:, apart], axis=0) - np.nanmedian(new[:, apart], axis=0)
    return unfolded(added, starts, len(x), 0.0) if added.any() else None


def _are_apart(new: Floats, old: Floats) -> Bools:
    """By phase: whether two sets of days lie further from each other than either does from itself."""
    (low, high), (old_low, old_high) = _ranges(new), _ranges(old)
    return np.maximum(low - old_high, old_low - high) > np.maximum(high - low, old_high - old_low)


def _ranges(days: Floats) -> tuple[Floats, Floats]:
    """By phase, without the odd days. NaN where too few are known."""
    rising, known = rank_columns(days)
    odd, phases = known // _ODD, np.arange(days.shape[1])
    rising[:, known < _HABIT] = math.nan
    return rising[odd, phases], rising[known - 1 - odd, phases]
