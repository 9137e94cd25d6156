"""Fits a baseline's swing to each segment. A change may add to a stream, multiply it, or still it."""

import math

import numpy as np

from segd.arrays import Floats, Ints
from segd.engine.detect.channels import BASE, DOUBTFUL, Channel, Curve
from segd.engine.detect.features import AT_AN_EDGE
from segd.engine.detect.window import NEWS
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
_FREE = 1.1
"""A gain that no ratio foretold must fit so many times better, or it would soak up the next change."""
_LEAST_FREE = 0.3
"""A smaller gain is stillness, or a job that has not run."""
_JOB = 2.0
"""A swing that spans fewer edges than this is a job's, and no smooth day's."""
_EXACT = 0.001
"""Of an edge: only a stream without noise keeps so near to its baseline."""
_LITTLE = 0.1
"""Of an edge: a baseline that is nearer to zero may show only noise."""
_MOST_GAIN = 10.0
"""A larger ratio is that of a baseline near zero, which nothing has multiplied."""


def with_swings(
    channel: Channel, t: Floats, rows: Ints, points: Floats, segments: Ints
) -> tuple[Channel, float, float]:
    """The fitted channel, the tallest edge that it may bring, and the `ratio` to hand on to the next job.

    `rows` and `points` are the channel's, as in `points_of`. `t` has the times of all rows.
    """
    if not channel.has_baseline:
        return channel, 0.0, 1.0
    level = float((channel.season if channel.season.table.size else channel.cycle).axis[BASE])
    edge, fitted = channel.steepest, channel
    starts, gains, ratio = _gains(points, segments, level, edge, channel.ratio)
    for k, gain in enumerate(gains.tolist()):
        if gain != 1:
            start, stop = starts[k], segments[k, 1]
            until = (t[rows[stop]], points[3, stop]) if stop < len(rows) else (math.inf, math.inf)
            fitted = fitted._replace(
                season=fitted.season.scaled(t[rows[start]], until[0], gain),
                cycle=fitted.cycle.scaled(points[3, start], until[1], gain),
            )
    untried = ratio * edge if gains[-1] == 1 and ratio < _MOST_GAIN else 0.0
    return fitted, max(untried, edge, float(gains[-1]) * edge), ratio


def load_swings() -> None:
    Curve(np.ones((2, 2), np.int16), np.ones(8)).scaled(0.0, 1.0, 1.0)


@kernel
def _gains(
    points: Floats, segments: Ints, level: float, edge: float, known: float
) -> tuple[Ints, Floats, float]:
    """Where each segment's gain begins, and what it is. Then the last ratio, or 1 if an edge has refuted it.

    The last job's was `known`. It stands in for a cut that has left the window.
    """
    starts, gains = np.zeros(len(segments), np.int64), np.ones(len(segments))
    last, last_ratio = 0, 1.0
    for k in range(1, len(segments)):  # The first follows no cut.
        start, stop = segments[k, 0], segments[k, 1]
        if stop - start < _FEWEST:
            continue
        is_news = segments[k, NEWS] > 0  # After a routine cut, a still stream is only resting.
        if is_news and _is_frozen(points, start, stop, level, edge):
            starts[k], gains[k], last, last_ratio = start, 0.0, k, 0.0
            continue
        # A ratio that first shows long after its cut is another change.
        is_open = start > 0 or abs(known - 1) > _TRIFLE
        ratio = _ratio(points, start, stop, level, edge) if is_open else 1.0
        if math.isnan(ratio):
            ratio = known if k == len(segments) - 1 or not start else last_ratio
            ratio = ratio if ratio > _TRIFLE else 1.0  # A job that has not run says nothing of the next.
        starts[k], gains[k] = start, _gain(points, start, stop, ratio, edge, is_open and is_news)
        if gains[k] not in (0.0, 1.0, ratio):
            ratio = gains[k]
        # A cut that left the ratio as it was is a multiplied edge, and shows the gain of both its sides.
        elif abs(ratio - last_ratio) < _TRIFLE * ratio and abs(ratio - 1) > _TRIFLE:
            shared = _gain(points, starts[last], stop, ratio, edge, False)
            if shared != 1:
                starts[k], gains[k], gains[last] = starts[last], shared, 1.0
        if gains[k] < _TRIFLE and not (is_news and _has_left(points, start, stop)):
            gains[k] = 1.0
        last, last_ratio = k, ratio
        if gains[k] == 1 and stop - start >= _LASTING and _last_edge(points, start, stop, edge) < stop:
            # The same swing at a new level, which a later change may multiply.
            level, last_ratio = median(points[1, stop - _LASTING : stop]), 1.0
    return starts, gains, last_ratio


@kernel
def _is_frozen(points: Floats, start: int, stop: int, level: float, edge: float) -> bool:
    """Whether it has had one value since its cut.

    If that cut has left the window, it may only be resting at the level that it has between its jobs.
    """
    first, exact = start + min(2 * _FEWEST, (stop - start) // 4), 0  # Its cut may lie a little early.
    for i in range(first, stop):
        if points[0, i] != points[0, first]:
            return False
        exact += abs(points[1, i] - level) < _EXACT * edge
    return start > 0 or 2 * exact < stop - first


@kernel
def _ratio(points: Floats, start: int, stop: int, level: float, edge: float) -> float:
    """Of the stream to its baseline, which swings about `level`. 1 if it keeps none.

    NaN if too few of its points can show one, as in a night at zero.
    """
    ratio = _kept_ratio(points, start, stop, level, _LITTLE * edge)
    if not ratio > _TRIFLE:  # Its job may not be due, or not have run. Then its rests say more.
        resting = _kept_ratio(points, start, stop, level, _EXACT * edge)
        ratio = resting if resting > _TRIFLE else ratio
    return 1.0 if ratio < 0 else ratio


@kernel
def _kept_ratio(points: Floats, start: int, stop: int, level: float, least: float) -> float:
    """As `_ratio`, of the newest trusted points with a baseline over `least`. Negative if they differ."""
    ratios, count, seen, due, first = np.empty(_NEWEST), 0, 0.0, 0.0, stop
    for i in range(stop - 1, start - 1, -1):
        x, expected = points[0, i], level + points[0, i] - points[1, i]
        if abs(expected) > least and points[2, i] > AT_AN_EDGE:
            ratios[count], count, seen, due, first = x / expected, count + 1, seen + x, due + expected, i
            if count == _NEWEST:
                break
    # A few will do just after the cut. Later, they may be another change.
    if count < (_FEWEST if first < start + _FEWEST and start else _LASTING):
        return math.nan
    ratios = ratios[:count]
    ratio = median(ratios)
    for i in range(count):
        ratios[i] = abs(ratios[i] - ratio)
    if not median(ratios) < ratio / 2 + _TRIFLE:
        return -1.0
    # The sums say more of the peaks, unless a job has not run.
    return seen / due if abs(seen / due - ratio) < _TRIFLE * ratio else ratio


@kernel(_nrt=False)
def _last_edge(points: Floats, start: int, stop: int, edge: float) -> int:
    """The last point since which the baseline has moved by half an `edge`, or `stop`.

    An edge among the newest few points does not count, since it may be early or late.
    """
    low, high = math.inf, -math.inf
    for i in range(stop - _FEWEST - 1, start - 1, -1):
        if points[2, i] > AT_AN_EDGE:
            low, high = min(low, points[0, i] - points[1, i]), max(high, points[0, i] - points[1, i])
        if high - low >= edge / 2:
            return i
    return stop


@kernel
def _gain(points: Floats, start: int, stop: int, ratio: float, edge: float, is_free: bool) -> float:
    """What the swing is multiplied by: 1, or the stream's `ratio` to its baseline, or 0.

    If it `is_free` it may be any other, as when a load grows above a fixed floor.
    """
    first, has_moved = stop - _NEWEST, abs(ratio - 1) > _TRIFLE
    if has_moved or is_free:  # A flat stretch shows no gain.
        first = min(first, _last_edge(points, start, stop, edge) - _LASTING)
    first = max(first, start)
    x, trust = points[0, first:stop], points[2, first:stop]
    swing, is_sure = np.empty(len(x)), True
    for i in range(len(x)):
        swing[i], is_sure = x[i] - points[1, first + i], is_sure and trust[i] > DOUBTFUL
    own = _regressed(x, swing, trust) if is_free and _shows_size(points, start, swing, edge) else 1.0
    best, least = 1.0, _misfit(x, swing, trust, 1.0, False)
    for gain, price, leaning, is_open in (
        (0.0, _STILLER, _LEANING, is_sure),  # Near a doubtful edge, a missed job would pass for stillness.
        (ratio, 1 + 2 / len(x), _LEANING, has_moved),
        (own, _FREE, 1.0, abs(own - 1) > _TRIFLE and own > _LEAST_FREE),
    ):
        if is_open and 0 <= gain < math.inf:
            misfit = price * _misfit(x, swing, trust, gain, False)
            # Where the swing goes one way, a leak looks like a larger or a smaller one.
            if misfit < least and misfit < leaning * _misfit(x, swing, trust, 1.0, True):
                best, least = gain, misfit
    return best


@kernel
def _shows_size(points: Floats, start: int, swing: Floats, edge: float) -> bool:
    """Whether a segment's newest `swing` can tell its size. A cut between two jobs has not told of theirs."""
    began = start + _FEWEST - 1
    was_resting = start > 0 and points[0, began] - points[1, began] < swing.min() + edge / 2
    return bool(len(swing) >= 3 * _FEWEST and np.ptp(swing) > (_JOB * edge if was_resting else edge / 2))


@kernel(_nrt=False)
def _regressed(x: Floats, swing: Floats, trust: Floats) -> float:
    """The weighted least-squares slope of x on the swing."""
    weights = middle = moment = inertia = 0.0
    for i in range(len(x)):
        weights, middle = weights + min(1.0, trust[i]) ** 2, middle + min(1.0, trust[i]) ** 2 * swing[i]
    for i in range(len(x)):
        lever = min(1.0, trust[i]) ** 2 * (swing[i] - middle / weights)
        moment, inertia = moment + lever * (x[i] - x[0]), inertia + lever * (swing[i] - swing[0])
    return moment / inertia


@kernel
def _has_left(points: Floats, start: int, stop: int) -> bool:
    """Whether it has ignored its baseline ever since its cut. Its newest points may only be a still night."""
    x, trust = points[0, start:stop], points[2, start:stop]
    swing = x - points[1, start:stop]
    return _misfit(x, swing, trust, 0.0, False) < _misfit(x, swing, trust, 1.0, False)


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
