"""Looks for changes that are too slow for the window, in the stream's rollups."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from segd.engine.detect.band import Band
from segd.engine.detect.baseline import REFIT, periods_of, season_of
from segd.engine.detect.calibration import new_tally
from segd.engine.detect.channels import FLAT, ORIGIN, Channel, Curve
from segd.engine.detect.clocks import on_local_time
from segd.engine.detect.contrasts import AFTER, EARLIEST_STOPS, FEATURE, LEAST, RUNGS
from segd.engine.detect.features import LEVEL
from segd.engine.detect.job import Job
from segd.engine.detect.memory import Memory
from segd.engine.detect.reading import Reading, read
from segd.engine.detect.window import Window
from segd.engine.history import Rollup
from segd.engine.history.buffer import CELLS, TIME
from segd.model.finding import Mark
from segd.numerics.durations import HOUR

_WIDEST = int(RUNGS[:, AFTER].max())


def read_rollup(
    job: Job,
    rollup: Rollup,
    marks: Sequence[Mark],
    depth: float,
    extents: Mapping[str, Band],
    seasons: dict[str, Curve],
) -> list[Reading]:
    """The numeric fields' means, with only those contrasts that are wider than any in the window.

    `extents` has the range of each field's points, which says what matters. Its means span less.
    `seasons` has those of the means, by field, and gains any that it lacks.
    """
    narrow = (RUNGS[:, FEATURE] != LEVEL) | (RUNGS[:, AFTER] * rollup.seconds <= _WIDEST * job.pace)
    if (narrow | (_longest_rest(job, rollup, marks) <= EARLIEST_STOPS)).all():
        return []
    window = Window(np.column_stack([rollup.t, rollup.index, rollup.mean]), None)
    readings = []
    for column, name in enumerate(job.categories):
        if name not in seasons:
            seasons[name] = _season(job, rollup, marks, name, column)
        curve = on_local_time(seasons[name], rollup.t, rollup.mean[:, column].copy())
        if not curve.table.size and job.knowledge.period_of(name):
            continue  # Its season is known from older points than these, and would pass for a change.
        recipe, ratio = np.array([CELLS + column, -1, 0, -1, 1.0]), job.knowledge.ratios.get(name, 1.0)
        channel = Channel(name, name, recipe, season=curve, ratio=ratio)
        first = rollup.t.searchsorted(curve.axis[ORIGIN]) if curve.table.size else 0
        memory = Memory.of(new_tally(), extents[name], Band()) if name in extents else None
        if reading := read(Window(window.rows[first:], None), channel, marks, depth, memory):
            reading.limits[narrow, LEAST] = math.inf
            readings.append(reading)
    return readings


def _season(job: Job, rollup: Rollup, marks: Sequence[Mark], name: str, column: int) -> Curve:
    clues, periods = job.knowledge.clues_to(name, marks), periods_of(job.rule)
    if not clues.period and name in job.knowledge.cycles:
        return FLAT  # It would only be the points' cycle over again, and drift from it.
    until = job.rows[-1, TIME] + REFIT * periods[0] + 2 * HOUR
    season = season_of(rollup, column, periods, clues, until, for_points=False)
    return Curve.of(season, season.origin) if season else FLAT


def _longest_rest(job: Job, rollup: Rollup, marks: Sequence[Mark]) -> int:
    """The most buckets that any field has had since its last cut."""
    rested = {field: move.rest_t for mark in marks for field, move in mark.moves.items()}
    return len(rollup) - int(
        rollup.t.searchsorted(min(rested.get(name, -math.inf) for name in job.categories))
    )
