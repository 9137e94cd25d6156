"""Moves a young cut to a better place, once the segmenter has seen more of what followed."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from segd.arrays import Floats
from segd.engine.detect.accounts import account, neighbours
from segd.engine.detect.job import Job
from segd.engine.detect.reading import Reading
from segd.engine.history.buffer import TIME
from segd.model.finding import Finding, Mark
from segd.model.segmentation import Segmentation
from segd.numerics.medians import median

_FURTHEST_MOVE = 64
_YOUNG = 1280
"""For this many points a cut can still move, which is long enough for a routine look to see it settled."""
_GAIN_TO_MOVE = 3.0
"""In absolute errors of the noise: how much better the new place must fit."""


def better_places(
    job: Job, readings: Sequence[Reading], marks: Sequence[Mark], result: Segmentation
) -> Iterator[Finding]:
    """Accounts of the young steps that fit better at one of the segmenter's cuts."""
    by_name = {reading.channel.name: reading for reading in readings}
    for mark in marks:
        row, (field, move) = mark.position - job.start, next(iter(mark.moves.items()))
        sudden = move.kind == "level" and move.rest == mark.position and not move.follows
        if not (sudden and field in by_name and 0 < row > len(job.rows) - _YOUNG):
            continue
        reading = by_name[field]
        first, last = neighbours(reading.window, marks, mark)
        near = [
            cut for cut in result.cuts if first + 3 < cut < last - 3 and 0 < abs(cut - row) <= _FURTHEST_MOVE
        ]
        if not near or any(
            other is not mark and abs(other.position - mark.position) <= _FURTHEST_MOVE for other in marks
        ):
            continue
        new = min(near, key=lambda cut: abs(cut - row))
        start, stop = reading.point(max(first, row - 128)), reading.point(min(last, row + 128))
        r = reading.residuals[start:stop]
        old_error, new_error = (_error(r, reading.point(cut) - start) for cut in (row, new))
        if new_error < old_error - _GAIN_TO_MOVE * old_error / len(r):
            position, t = job.start + new, float(job.rows[new, TIME])
            moves = {name: each._replace(rest=position, rest_t=t) for name, each in mark.moves.items()}
            others = [other for other in marks if other is not mark]
            if found := account(job, readings, others, Mark(position, t, moves, 0)):
                yield replace(found, revises=mark.position)


def _error(r: Floats, cut: int) -> float:
    return sum(float(np.abs(side - median(side)).sum()) for side in (r[:cut], r[cut:]))
