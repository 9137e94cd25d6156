"""Finds the hours at which a day has a new habit, such as a job that has started, stopped or moved.

A median of the days would keep the old habit for a week, and then waver between the two.
"""

import math

import numpy as np

from segd.arrays import Floats
from segd.numerics.jit import kernel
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
    added = _added(levelled(folded(x, starts, math.ceil(day), math.nan)))
    return unfolded(added, starts, len(x), 0.0) if added.any() else None


@kernel
def _added(days: Floats) -> Floats:
    """The same, in a table with the newest day first."""
    changes, added = np.zeros(len(days) - 1), np.zeros(days.shape)
    for age in range(len(changes)):
        for phase in range(days.shape[1]):
            changes[age] += np.fmax(0.0, (days[age + 1, phase] - days[age, phase]) ** 2)
    usual = median(changes)
    for age in range(_HABIT, len(days) - _HABIT + 1):
        if changes[age - 1] <= _SUDDEN * usual:
            continue
        new, old = _ranges(days[:age]), _ranges(days[age:])
        moved = np.zeros(days.shape[1])
        for phase in range(days.shape[1]):
            (low, middle, high), (old_low, old_middle, old_high) = new[phase], old[phase]
            # Two habits lie further from each other than either does from itself.
            if max(low - old_high, old_low - high) > max(high - low, old_high - old_low):
                moved[phase] = old_middle - middle
        # An edge that keeps poor time may be late on some days in a row, but by less than it always varies.
        for phase in range(days.shape[1] if (moved**2).sum() > usual else 0):
            if moved[phase]:
                added[age:, phase] = moved[phase]
    return added


@kernel
def _ranges(days: Floats) -> Floats:
    """For each phase: its least, median and most, without the odd days. NaN where too few are known."""
    (rising, known), ranges = rank_columns(days), np.full((days.shape[1], 3), math.nan)
    for phase, count in enumerate(known):
        if count >= _HABIT:
            own, odd = rising[:, phase], count // _ODD
            ranges[phase] = own[odd], (own[(count - 1) // 2] + own[count // 2]) / 2, own[count - 1 - odd]
    return ranges
