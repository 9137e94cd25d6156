"""Fits a baseline's swing to each segment. A change may add to a stream, multiply it, or still it."""

import math

import numpy as np

from segd.arrays import Floats, Ints
from segd.engine.detect.channels import DOUBTFUL, LEVEL, Channel
from segd.numerics.jit import kernel
from segd.numerics.medians import median

_FEWEST, _NEWEST = 8, 512
"""The points of a segment that show how it follows the baseline."""
_STILLER = 2.0
"""A stream has left its baseline if it varies so many times less without it."""


def with_swings(channel: Channel, t: Floats, rows: Ints, points: Floats, segments: Ints) -> Channel:
    """`rows` and `points` are the channel's, as in `points_of`. `t` has the times of all rows."""
    season, cycle = channel.season, channel.cycle
    if not (season.table.size or cycle.table.size):
        return channel
    level = float((season if season.table.size else cycle).axis[LEVEL])
    # The first segment follows no cut.
    for start, stop in segments[1:].tolist():
        if stop - start >= _FEWEST and (gain := _gain(points, max(start, stop - _NEWEST), stop, level)) != 1:
            until = (t[rows[stop]], points[3, stop]) if stop < len(rows) else (math.inf, math.inf)
            channel = channel._replace(
                season=channel.season.scaled(t[rows[start]], until[0], gain),
                cycle=channel.cycle.scaled(points[3, start], until[1], gain),
            )
    return channel


@kernel
def _gain(points: Floats, start: int, stop: int, level: float) -> float:
    """What the swing is multiplied by: 1, or the ratio of the stream to the baseline's `level`, or 0."""
    x, trust = points[0, start:stop], points[2, start:stop]
    swing, least_trust = np.empty(len(x)), math.inf
    for i in range(len(x)):
        swing[i], least_trust = x[i] - points[1, start + i], min(least_trust, trust[i])
    plain = _misfit(x, swing, trust, 1.0)
    # Near a doubtful edge, a job that has not run would pass for stillness.
    if least_trust > DOUBTFUL and _STILLER * _misfit(x, swing, trust, 0.0) < plain:
        return 0.0
    ratio = median(x) / (level + median(swing))  # Of the medians, which a job that has not run leaves alone.
    is_better = 0 <= ratio < math.inf and _misfit(x, swing, trust, ratio) * (1 + 2 / len(x)) < plain
    return ratio if is_better else 1.0


@kernel
def _misfit(x: Floats, swing: Floats, trust: Floats, gain: float) -> float:
    """The weighted distances of what is left from its median. Squares would heed only the next change."""
    left = np.empty(len(x))
    for i in range(len(x)):
        left[i] = x[i] - gain * swing[i]
    middle, total = median(left), 0.0
    for i in range(len(x)):
        total += min(1.0, trust[i]) * abs(left[i] - middle)
    return total
