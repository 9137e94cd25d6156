"""Fits a baseline's swing to each segment. A change may add to a stream, multiply it, or still it."""

import math

import numpy as np

from segd.arrays import Floats, Ints
from segd.engine.detect.channels import BASE, DOUBTFUL, Channel, Curve
from segd.numerics.jit import kernel
from segd.numerics.medians import median

_FEWEST, _NEWEST = 8, 512
"""The points of a segment that show how it follows the baseline."""
_LASTING = 64
"""Points enough to show that a swing has stayed as it was."""
_STILLER = 2.0
"""A stream has left its baseline if it varies so many times less without it."""
_TRIFLE = 0.1
"""A swing that is this near to the baseline's is left as it is."""
_LEANING = 1.3
"""A slope must fit so many times better than another gain does."""


def with_swings(channel: Channel, t: Floats, rows: Ints, points: Floats, segments: Ints) -> Channel:
    """`rows` and `points` are the channel's, as in `points_of`. `t` has the times of all rows."""
    if not channel.has_baseline:
        return channel
    level = float((channel.season if channel.season.table.size else channel.cycle).axis[BASE])
    # The first segment follows no cut.
    for start, stop, _ in segments[1:].tolist():
        if stop - start < _FEWEST:
            continue
        if (gain := _gain(points, start, stop, level)) != 1:
            until = (t[rows[stop]], points[3, stop]) if stop < len(rows) else (math.inf, math.inf)
            channel = channel._replace(
                season=channel.season.scaled(t[rows[start]], until[0], gain),
                cycle=channel.cycle.scaled(points[3, start], until[1], gain),
            )
        elif stop - start >= _LASTING:  # The same swing at a new level, which a later change may multiply.
            level = median(points[1, stop - _LASTING : stop])
    return channel


def load_swings() -> None:
    _gain(np.ones((4, _FEWEST)), 0, _FEWEST, 1.0)
    Curve(np.ones((2, 2), np.int16), np.ones(5)).scaled(0.0, 1.0, 1.0)


@kernel
def _gain(points: Floats, start: int, stop: int, level: float) -> float:
    """What the swing is multiplied by: 1, or the ratio of the stream to the baseline's `level`, or 0."""
    first = max(start, stop - _NEWEST)
    x, trust = points[0, first:stop], points[2, first:stop]
    swing, is_sure, is_frozen = np.empty(len(x)), True, start > 0
    for i in range(len(x)):
        swing[i], is_sure = x[i] - points[1, first + i], is_sure and trust[i] > DOUBTFUL
    for i in range(start + min(2 * _FEWEST, (stop - start) // 4), stop):  # Its cut may lie a little early.
        is_frozen &= points[0, i] == x[-1]
    if is_frozen:
        return 0.0
    ratio = median(x) / (level + median(swing))  # Of the medians, which a job that has not run leaves alone.
    best, least = 1.0, _misfit(x, swing, trust, 1.0, False)
    # Near a doubtful edge, a job that has not run would pass for stillness.
    for gain, price, is_open in ((0.0, _STILLER, is_sure), (ratio, 1 + 2 / len(x), abs(ratio - 1) > _TRIFLE)):
        if is_open and 0 <= gain < math.inf:
            misfit = price * _misfit(x, swing, trust, gain, False)
            best, least = (gain, misfit) if misfit < least else (best, least)
    # Where the swing goes one way, a leak looks like a larger or a smaller one.
    return best if best != 1 and least < _LEANING * _misfit(x, swing, trust, 1.0, True) else 1.0


@kernel
def _misfit(x: Floats, swing: Floats, trust: Floats, gain: float, sloped: bool) -> float:
    """The weighted distances of what is left from its median. Squares would heed only the next change."""
    left, half = np.empty(len(x)), len(x) // 2
    for i in range(len(x)):
        left[i] = x[i] - gain * swing[i]
    slope = (median(left[-half:]) - median(left[:half])) / (len(x) - half) if sloped else 0.0
    for i in range(len(x)):
        left[i] -= slope * i
    middle, total = median(left), 0.0
    for i in range(len(x)):
        total += min(1.0, trust[i]) * abs(left[i] - middle)
    return total
