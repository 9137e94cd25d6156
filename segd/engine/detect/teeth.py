"""Looks past the teeth of an irregular sawtooth, such as a heap that is collected.

Each tooth is a routine cut, which leaves no segment long enough to show a leak beneath them.
"""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from segd.arrays import Floats, Ints
from segd.engine.detect.job import Job
from segd.engine.history import Rollup
from segd.engine.history.buffer import CELLS, INDEX, TIME
from segd.model.finding import Mark

SMOOTHED = 0.0
"""Stands for the resolution of a window's own rollup, which follows the stream's pace."""
_STRIDE, _FRESH = 16, 4
"""The points from one of its buckets to the next, and how many new buckets are worth another look."""
_FEWEST, _LOPSIDED = 7, 4
"""So many routine moves are teeth if they are so many times those the other way. Visits go both ways."""
_SHORT = 16
"""In buckets. A longer tooth would be a change in the rollup too."""


def without_teeth(marks: Sequence[Mark], rollup: Rollup) -> list[Mark]:
    """The cuts that divide a rollup. The others are part of its noise."""
    if not (teeth := _teeth(marks)):
        return list(marks)
    are_long = np.diff([*(m.t for m in marks), rollup.t[-1]]) >= _SHORT * rollup.seconds
    return [m for m, is_long in zip(marks, are_long, strict=True) if is_long or m.position not in teeth]


def smoothed_if_due(job: Job) -> Rollup | None:
    """A rollup of a window that is full of teeth. It has only means, which overlap: each is a tooth long."""
    since = job.rows[-1, TIME] - job.knowledge.surveyed.get(SMOOTHED, -math.inf)
    inside = [mark for mark in job.marks if mark.position > job.start]
    is_due = len(inside) >= _FEWEST and since >= _FRESH * _STRIDE * job.pace > 0
    if not (is_due and (teeth := _teeth(inside))):
        return None
    length = (max(teeth) - min(teeth)) // (len(teeth) - 1)
    stops = np.arange(len(job.rows), length, -_STRIDE)[::-1]
    means, counts = _means(job.rows, stops - length, stops)
    mean, unknown = means[:, CELLS:], np.full_like(means[:, CELLS:], math.nan)
    mean[:, [each is not None for each in job.categories.values()]] = math.nan
    t, index = means[:, TIME].copy(), means[:, INDEX].astype(np.int64)
    return Rollup(_STRIDE * job.pace, t, index, counts[:, CELLS:], mean, unknown, unknown, unknown, {})


def _means(rows: Floats, starts: Ints, stops: Ints) -> tuple[Floats, Floats]:
    """Each column's mean and count in these stretches, none of which begins at the first row."""
    origin = np.fmin.reduce(rows)  # Sums of large values would lose their last digits.
    sums, counts = np.nancumsum(rows - origin, axis=0), np.cumsum(~np.isnan(rows), axis=0, dtype=np.float64)
    total, count = sums[stops - 1] - sums[starts - 1], counts[stops - 1] - counts[starts - 1]
    return origin + total / np.where(count, count, math.nan), count


def _teeth(marks: Sequence[Mark]) -> set[int]:
    """The positions of the routine cuts in fields with teeth. A step may pass for one's undoing."""
    if len(routine := [mark for mark in marks if mark.routine]) < _FEWEST:
        return set()
    ways = Counter((field, move.sign) for mark in routine for field, move in mark.moves.items())
    toothed = {field for (field, way), n in ways.items() if n >= max(_FEWEST, _LOPSIDED * ways[field, -way])}
    return {mark.position for mark in routine if not toothed.isdisjoint(mark.moves)}
