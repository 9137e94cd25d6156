"""Moves a young cut to a better place, once the segmenter has seen more of what followed."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from segd.arrays import Bools, Floats, Ints
from segd.engine.detect.accounts import account, neighbours
from segd.engine.detect.features import CEILING, FLOOR, HIGH_UNIT, LOW_UNIT, drift
from segd.engine.detect.horizon import DELAYS
from segd.engine.detect.job import Job
from segd.engine.detect.proposals import as_series, envelope
from segd.engine.detect.reading import Reading
from segd.engine.history.buffer import TIME
from segd.model.finding import Finding, Mark
from segd.numerics.jit import kernel
from segd.numerics.medians import median
from segd.plugin.segmenter import Segmenter

_FURTHEST_MOVE = 64
_SETTLING = 32
_AROUND = 2 * _FURTHEST_MOVE
"""The most points on each side that show where a step lies."""
_YOUNG = 1280
"""For this many points a cut can still move, which is long enough for a routine look to see it settled."""
_GAIN_TO_MOVE = 3.0
"""In absolute errors of the noise: how much better the new place must fit."""


class Misplaced(NamedTuple):
    """A young step that would fit better somewhere nearby."""

    mark: Mark
    nearby: range
    better: list[int]


def misplaced_steps(job: Job, readings: Sequence[Reading], marks: Sequence[Mark]) -> Iterator[Misplaced]:
    by_name = {reading.channel.name: reading for reading in readings}
    for mark in marks:
        row, (field, move) = mark.position - job.start, next(iter(mark.moves.items()))
        sudden = move.kind == "level" and move.rest == mark.position and not move.follows
        if not (sudden and field in by_name and row > 0 and _SETTLING < len(job.rows) - row < _YOUNG):
            continue
        if any(
            other is not mark and abs(other.position - mark.position) <= _FURTHEST_MOVE for other in marks
        ):
            continue
        reading = by_name[field]
        first, last = neighbours(reading.window, marks, mark)
        around = min(_AROUND, DELAYS * (mark.seen - mark.position))
        latest = min(last - 3, row + around // 2 + 1, mark.seen - job.start)
        nearby = range(max(first + 4, row - around // 2), latest)
        start, stop = reading.point(max(first, row - around)), reading.point(min(last, row + around))
        if not start < (cut := reading.point(row)) < stop:  # The field has no points on one side.
            continue
        # One step would fit best in the middle of a ramp.
        if move.sign * drift(reading.residuals[cut:stop], reading.clock[cut:stop], 0.0) > 0:
            continue
        rows = np.arange(nearby.start, nearby.stop)
        cuts = reading.rows.searchsorted(rows) - start
        views = (move.sign * each for each in _views(reading, slice(start, stop)))
        better = rows[np.all([_fit_better(each, cut - start, cuts) for each in views], axis=0)]
        if len(better):
            yield Misplaced(mark, nearby, better.tolist())


def _views(reading: Reading, points: slice) -> list[Floats]:
    """The points, and each edge at which they crowd. Among two humps, a median follows mere runs of one."""
    r, units = reading.residuals[points], {FLOOR: reading.gauge[LOW_UNIT], CEILING: reading.gauge[HIGH_UNIT]}
    return [r, *(envelope(r, edge) for edge, unit in units.items() if np.isfinite(unit))]


def moved(
    job: Job, readings: Sequence[Reading], marks: Sequence[Mark], step: Misplaced, segmenter: Segmenter
) -> Finding | None:
    """An account of the step at the segmenter's nearest other cut, if that is one of its better places."""
    mark, row = step.mark, step.mark.position - job.start
    plain = [reading for reading in readings if not reading.channel.follows]
    first = max(0, row - _AROUND)
    cuts = segmenter.run(as_series(plain[0].window, plain, job.categories, first, row + _AROUND)).cuts
    near = (first + cut for cut in cuts if first + cut in step.nearby and first + cut != row)
    if (new := min(near, key=lambda cut: abs(cut - row), default=row)) not in step.better:
        return None
    position, t = job.start + new, float(job.rows[new, TIME])
    moves = {name: each._replace(rest=position, rest_t=t) for name, each in mark.moves.items()}
    others = [other for other in marks if other is not mark]
    found = account(job, readings, others, mark._replace(position=position, t=t, moves=moves, described=0))
    return found and replace(found, revises=mark.position)


def load_hindsight() -> None:
    _fit_better(np.zeros(2), 1, np.ones(1, np.int64))


@kernel
def _fit_better(r: Floats, old: int, cuts: Ints) -> Bools:
    enough, better = _error(r, old) * (1 - _GAIN_TO_MOVE / len(r)), np.empty(len(cuts), np.bool_)
    for k in range(len(cuts)):
        better[k] = _error(r, cuts[k]) < enough
    return better


@kernel
def _error(r: Floats, cut: int) -> float:
    """Of a rise at this point. A fall fits no better than a level does."""
    before, after, error = median(r[:cut]), median(r[cut:]), 0.0
    if after < before:
        before = after = median(r)
    for i in range(len(r)):
        error += abs(r[i] - (before if i < cut else after))
    return error
