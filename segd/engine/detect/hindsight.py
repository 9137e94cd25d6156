"""What the segmenter's view of the whole window adds: a better place for a cut, and a missed step."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from segd.arrays import Floats
from segd.engine.detect.accounts import account, neighbours
from segd.engine.detect.calibration import PEAKS
from segd.engine.detect.job import Job
from segd.engine.detect.proposals import votes_for
from segd.engine.detect.reading import Reading
from segd.engine.history.buffer import TIME
from segd.model.finding import Finding, Mark, Move
from segd.model.segmentation import Segmentation
from segd.numerics.jit import kernel
from segd.numerics.medians import median

_FURTHEST_MOVE = 64
_YOUNG = 768
"""For this many points a cut can still move, which is long enough for a routine look to see it settled."""
_GAIN_TO_MOVE = 3.0
"""In absolute errors of the noise: how much better the new place must fit."""
_SIDE = 32
_PLAIN = 10.0
"""A step between two flat sides, of this many times their typical error, is plain to the eye."""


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


def missed_step(
    job: Job, readings: Sequence[Reading], marks: Sequence[Mark], result: Segmentation, name: str
) -> Finding | None:
    """A plain, lasting step that is no cut yet. Left alone, it would be learnt as noise and hide the next."""
    side = min(_SIDE, len(job.rows) // 4)
    for reading in readings:
        if reading.channel.categorical or reading.channel.follows:
            continue
        steps = {
            row: step
            for row in result.cuts
            if abs(
                step := _plain_step(reading.residuals, reading.trust, reading.point(row), side, reading.usual)
            )
            > reading.least
        }
        for row, step in steps.items():
            position, t = job.start + row, float(job.rows[row, TIME])
            if row < len(job.rows) - _YOUNG or any(abs(mark.position - position) < _SIDE for mark in marks):
                continue
            move = Move("level", 1 if step > 0 else -1, position, t)
            if found := account(job, readings, marks, Mark(position, t, {reading.channel.field: move}, 0)):
                # It was missed because the stream had made enough such steps to calibrate on.
                habitual = len(steps) >= PEAKS
                return replace(found, strength=1.0, habitual=habitual, votes=votes_for(row, result, name))
    return None


def _error(r: Floats, cut: int) -> float:
    return sum(float(np.abs(side - median(side)).sum()) for side in (r[:cut], r[cut:]))


@kernel
def _plain_step(r: Floats, trust: Floats, cut: int, side: int, noise: float) -> float:
    """The size of the step at a point if it is plain, or else 0."""
    if not side <= cut <= len(r) - side:
        return 0.0
    before, after = median(r[cut - side : cut]), median(r[cut : cut + side])
    error, least_trust = 0.0, 1.0
    for i in range(cut - side, cut + side):
        error += min(abs(r[i] - (before if i < cut else after)), abs(after - before) / 2) / (2 * side)
        least_trust = min(least_trust, trust[i])
    return after - before if abs(after - before) * least_trust > _PLAIN * max(error, noise) else 0.0
