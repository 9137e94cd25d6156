"""Looks past the teeth of an irregular sawtooth, such as a heap that is collected.

Each tooth is a routine cut, which leaves no segment long enough to show a leak beneath them.
"""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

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
    teeth, lengths = _teeth(marks), np.diff([*(mark.t for mark in marks), rollup.t[-1]]) / rollup.seconds
    return [
        mark for mark, own in zip(marks, lengths, strict=True) if mark.position not in teeth or own >= _SHORT
    ]


def smoothed_if_due(job: Job) -> Rollup | None:
    """A rollup of a window that is full of teeth, whose buckets overlap and are each a tooth long."""
    since = job.rows[-1, TIME] - job.knowledge.surveyed.get(SMOOTHED, -math.inf)
    inside = [mark for mark in job.marks if mark.position > job.start]
    if not (
        len(inside) >= _FEWEST and since >= _FRESH * _STRIDE * job.pace > 0 and (teeth := _teeth(inside))
    ):
        return None
    length = (max(teeth) - min(teeth)) // (len(teeth) - 1)
    buckets = sliding_window_view(job.rows, length, axis=0)[(len(job.rows) - length) % _STRIDE :: _STRIDE]
    cells = np.ma.masked_invalid(buckets[:, CELLS:])
    cells[:, [each is not None for each in job.categories.values()]] = np.ma.masked
    mean, least, most, sd = (of(2).filled(math.nan) for of in (cells.mean, cells.min, cells.max, cells.std))
    t, index = buckets[:, TIME].mean(axis=1), buckets[:, INDEX, length // 2].astype(np.int64)
    return Rollup(_STRIDE * job.pace, t, index, cells.count(2).astype(np.float64), mean, least, most, sd, {})


def _teeth(marks: Sequence[Mark]) -> set[int]:
    """The positions of the routine cuts in fields with teeth. A step may pass for one's undoing."""
    routine = [mark for mark in marks if mark.routine]
    ways = Counter((field, move.sign) for mark in routine for field, move in mark.moves.items())
    toothed = {
        field for field, way in ways if ways[field, way] >= max(_FEWEST, _LOPSIDED * ways[field, -way])
    }
    return {mark.position for mark in routine if not toothed.isdisjoint(mark.moves)}
