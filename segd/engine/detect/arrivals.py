"""Puts a season's unpunctual edges where the stream has made them, so that little doubt is left around them.

What has not yet come is expected at the last moment that is known to be free of it. So the sentinel asks
for another look if it comes, and also if it does not.
"""

import math

import numpy as np

from segd.arrays import Floats, Ints
from segd.engine.detect.channels import (
    BASE,
    EDGE_STEPS,
    FULL,
    HEIGHT,
    LATENESS,
    MOST_TRUST,
    ORIGIN,
    STEP,
    Curve,
    Table,
)
from segd.engine.detect.features import AT_AN_EDGE
from segd.model.finding import SETTLED
from segd.numerics.jit import kernel
from segd.numerics.medians import median

_MAJOR = 0.25
"""Of a season's height. A lower edge may be hidden in the noise."""
_BEFORE = 8
"""The points that show where the stream was as the doubt began."""
_SLIGHT = 0.05
"""Of an edge: how near the baseline is to its levels outside it."""
_MADE = 0.25
"""Of an edge: a stream that stays this far has made it, even if it has been halved of late."""
_LATEST, _BLUR = 4, 2
"""A job may be so many times as late as it mostly is, and these steps more if a step has several points."""
_BEGUN = 1 / 3
"""Of a job's height: one point as high as this shows that it has run."""


def with_arrivals(season: Curve, t: Floats, x: Floats) -> Curve:
    return Curve(_settled(*season, t, x), season.axis)


@kernel
def _settled(table: Table, axis: Floats, t: Floats, x: Floats) -> Table:
    settled, first, trust = table.copy(), 0, table[1]
    for last in range(len(trust)):
        if trust[last] >= AT_AN_EDGE / MOST_TRUST * FULL:
            if last > first + 1:
                # The steps that border on it may have a part of its doubt.
                beside = trust[max(0, first - 1) : last].max(), trust[last : last + 2].max()
                _settle(settled[:, first : last + 1], beside, axis, axis[ORIGIN] + first * axis[STEP], t, x)
            first = last
    return settled


@kernel
def _settle(part: Table, beside: tuple[int, int], axis: Floats, since: float, t: Floats, x: Floats) -> None:
    """`part` is in doubt from the time `since`, but for a step at each end. It has this trust `beside` it."""
    way = part[0] - float(part[0, 0])
    move, start = way[np.abs(way).argmax()], np.searchsorted(t, since)
    if abs(move) < _MAJOR * FULL or since + len(way) * axis[STEP] < t[0]:
        return
    way /= move
    stop = np.searchsorted(t, since + len(way) * axis[STEP])
    unit, is_whole = axis[HEIGHT] / FULL, start >= _BEFORE
    was = median(x[start - _BEFORE : start]) if is_whole else axis[BASE] + part[0, 0] * unit
    seen = (x[start:stop] - was) / (move * unit)
    if way[-1] > 1 - _SLIGHT and axis[LATENESS] >= 1:
        steps, known = (t[start:stop] - since) / axis[STEP], ~np.isnan(seen)
        _move_edge(part, beside, way, _arrival(seen[known], steps[known]), (t[-1] - since) / axis[STEP])
    # An older run was judged by the season of its day. Its absence would now be learnt as noise.
    elif way[-1] < _BEGUN and is_whole and stop > len(t) - SETTLED and not (seen > _BEGUN).any():
        is_bucketed = (t[-1] - t[0]) / len(t) < axis[STEP] / 2
        _delay_job(part, np.flatnonzero(way > 0.5), axis[LATENESS], _BLUR * is_bucketed)


@kernel(_nrt=False)
def _arrival(seen: Floats, steps: Floats) -> float:
    """The step since which the stream has best kept up an edge, or infinity. `seen` is in shares of it."""
    arrival, total, most = math.inf, 0.0, 0.0
    for i in range(len(seen) - 1, -1, -1):
        total += min(1.0, max(-1.0, seen[i])) - _MADE
        if total > most:
            arrival, most = steps[i], total
    return arrival


@kernel
def _move_edge(part: Table, beside: tuple[int, int], way: Floats, arrival: float, now: float) -> None:
    """`way` is how much of the edge the baseline has made at each step."""
    due, last = np.argmax(way > 0.5), len(way) - 1
    blur = 1 + np.argmax(way > 1 - _SLIGHT) - np.flatnonzero(way[:due] < _SLIGHT)[-1]
    if blur > 2 * EDGE_STEPS + 1:  # A ramp.
        return
    arrival = min(arrival, max(float(due), now))
    at = min(last, max(1, round(arrival)))
    part[0, :at], part[0, at:] = part[0, 0], part[0, last]
    sure_until = last if arrival >= last else max(0, int(min(now, arrival)) - blur)
    part[1, :sure_until], part[1, at + blur :] = beside


@kernel
def _delay_job(part: Table, running: Ints, lateness: float, blur: int) -> None:
    """Expect it as late as it can come. One that is no longer than its lateness has no sure place."""
    if len(running) <= max(2, lateness):
        return
    late = min(int(_LATEST * lateness) + blur, part.shape[1] - 2 - running[-1])
    job = part[0][running]
    part[0, 1:-1] = part[0, 0]
    part[0][running + late], part[1][running + late] = job, part[1, -1] // 2
