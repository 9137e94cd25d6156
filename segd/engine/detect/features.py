"""The series in which changes are looked for. A new kind of change is a new row here.

Each function takes one segment of one channel: its residuals `r` from the baseline, how far each can be
trusted, `trust` (1 is usual), and its clock.
"""

import math

import numpy as np

from segd.arrays import Floats
from segd.engine.detect.leaps import pass_over_spikes
from segd.numerics.jit import kernel
from segd.numerics.medians import median, middle_two, select
from segd.numerics.ticks import JITTER

MEDIAN, LEVEL, FLOOR, CEILING, SPREAD, SPIKES, WEIGHT = range(7)
"""The rows of `running_sums`.

MEDIAN, of five points, moves with three of them and never with two. LEVEL is each point held near that
median. FLOOR and CEILING, the least and the most of a few, show a shift under bursts or in one of two
humps. SPREAD is a point's distance from its neighbours. SPIKES counts those of a new, taller kind.
"""
FEATURES = 6
LAG = 2
"""A point's features are known once this many more have come."""

SLOPE, NOISE, SCATTER, UNIT, MIDDLE, LOW, LOW_UNIT, HIGH, HIGH_UNIT = range(9)
"""A segment's gauge: its drift, its typical and standard deviations, the unit of SPREAD, its median, and
where its floor and its ceiling lie, with their units. A unit is infinite where that edge is not tight."""
SPIKE_DOWN, SPIKE_UP, NEW_SPIKE, BOTTOM, TOP, FREEZE, LEAST_SPREAD = range(9, 16)
"""What the whole window adds to it: the three heights of `leaps_of`. Values beyond BOTTOM or TOP have left
the stream's band, and FREEZE equal ones are a frozen sensor. No point's SPREAD is below LEAST_SPREAD."""

USUAL_SPREAD = 0.65
"""SPREAD's mean in noise."""
BAND = 4.0
"""Noise fills a band this many deviations wide. A change of spread matters by what it does to that band."""
_LEEWAY = 4.0
"""In typical deviations, which is about 3σ of Gaussian noise. A point further out counts as this far."""
_SPIKE = 3.0
"""In leeways. A point further out counts for nothing, or two of them could tip a narrow contrast."""
TIGHT = 0.4
"""An edge is tight if its third of the values spans less than this share of the noise. A bell's spans 1.2."""
_EDGE = 3.5
"""A floor or a ceiling counts up to this many of its units from its usual place."""
_OFF_MEDIAN = 0.8
"""Four points of noise in five are not the median of their five."""
_BESIDE_A_STEP = 8.0
"""A point's middle two neighbours may lie on both sides of a step. Far apart, they are no noise."""
_ENVELOPE = 9
"""Points in a floor or a ceiling: enough that the nearer of two humps is nearly always among them."""
_SUREST = 1.4
"""Quiet hours count no more than this much extra, or a trifle at night would be a change."""
AT_AN_EDGE = 0.1
"""Less trust than this comes of an edge whose time is in doubt. It errs the same way for points on end, so
they weigh less than independent ones would, and say nothing of the noise."""
_DAWN = 1.5
"""SPREAD heeds only half of a loud hour's doubt, so its unit must be larger for a dawn not to double it."""
_WILD_HOURS = 12.0
"""Times a season's least noise: four times that of its loud hours. Its end is no mere dusk."""
_LIGHTEST = 1e-9
"""A smaller weight would be rounded away in the running sums, which a contrast divides by."""
_SAMPLE = 128
"""Enough points to know a median deviation to about 10%."""
_DRIFT_SPAN = 768
"""A little more than the widest contrast spans."""
_DRIFT_BLOCKS = 6
"""Six medians of noise rise in turn once in 720 tries, and more rarely by even steps."""
_EVEN = 0.6
"""Of a slope: how much steeper or gentler a part of it may be."""


@kernel
def deviation(r: Floats, trust: Floats, tick: float) -> tuple[float, float]:
    """The typical distance from the running median, among the points that are more than jitter off it.

    So the events of a sparse count are its noise, while rare spikes in a flat line are not. Also
    returns the standard deviation that this implies, which is less where most points are on the median.
    """
    sizes, count, sure = np.empty(len(r)), 0, 0
    jitter = JITTER * tick if tick < math.inf else 0.0
    for i in range(len(r) - 2 * LAG):
        low, high = middle_two(r[i], r[i + 1], r[i + 3], r[i + 4])
        size, is_sure = max(low - r[i + 2], r[i + 2] - high), trust[i + 2] > AT_AN_EDGE
        whole = size + min((high - low) / 2, _BESIDE_A_STEP * size)
        sizes[i] = whole * trust[i + 2] if (size > jitter) & is_sure else 0.0
        sure += is_sure
    for i in range(len(r) - 2 * LAG):
        sizes[np.uint64(count)] = size = sizes[i]
        count += size > 0
    if count <= max(min(3, len(r) // 64), len(r) // 100):
        return 0.0, 0.0
    stride = 1 + count // _SAMPLE
    for k in range(count // stride):
        sizes[k] = sizes[k * stride]
    typical = select(sizes[: count // stride], (count // stride - 1) // 2)
    return typical, typical * math.sqrt(count / sure / _OFF_MEDIAN)


@kernel
def _level(r: Floats, tick: float) -> float:
    """The median, read finer than the values' `tick`. It would stay put while their baseline moves."""
    middle, total = median(r), 0.0
    for value in r:
        total += min(tick, max(-tick, value - middle))
    return middle + total / len(r)


@kernel
def drift(r: Floats, clock: Floats, tick: float) -> float:
    """The slope of the newest points if they climb or fall evenly, or else 0. A step is no slope."""
    end = len(r) - 2 * LAG  # A jump in the last few would tilt it, and make the whole climb a change.
    width = min(end, _DRIFT_SPAN) // _DRIFT_BLOCKS
    if width < 2:
        return 0.0
    slopes, level, moment = np.empty(_DRIFT_BLOCKS - 1), 0.0, 0.0
    for block in range(_DRIFT_BLOCKS):
        start = end - (_DRIFT_BLOCKS - block) * width
        new_level = _level(r[start : start + width], tick)
        new_moment = (clock[start + (width - 1) // 2] + clock[start + width // 2]) / 2
        if block:
            slopes[block - 1] = (new_level - level) / (new_moment - moment) if new_moment > moment else 0.0
        level, moment = new_level, new_moment
    typical, even, total = median(slopes), 0, 0.0
    for slope in slopes:
        if abs(slope - typical) < _EVEN * abs(typical):
            even, total = even + 1, total + slope
    return total / even if even >= len(slopes) - (width > 4) else 0.0


@kernel
def _kept(earlier: float, r: Floats, clock: Floats) -> float:
    """The slope between two halves, if it is about an earlier one. Alone, it might be a step or chance."""
    half = len(r) // 2
    if not (earlier and half and clock[-half] > clock[0]):
        return 0.0
    slope = (median(r[-half:]) - median(r[:half])) / (clock[-half] - clock[0])
    return slope if 1 - _EVEN < slope / earlier < 1 / (1 - _EVEN) else 0.0


@kernel
def gauge_of(
    r: Floats, trust: Floats, clock: Floats, usual: float, least: float, tick: float, slope: float, way: int
) -> Floats:
    """`usual` is the window's typical deviation, `least` the smallest change that matters, and `tick` the
    smallest that its values make.

    `slope` is the last that an earlier segment had, since a step need not end it. A new slope against
    the `way` of a ramp that has just ended is left in, since that turn is a change.
    """
    gauge = np.zeros(LEAST_SPREAD + 1)
    gauge[NEW_SPIKE], gauge[BOTTOM], gauge[TOP], gauge[FREEZE] = math.inf, -math.inf, math.inf, math.inf
    own = drift(r, clock, min(tick, _LEEWAY * usual))
    gauge[SLOPE] = own if own and own * way >= 0 else _kept(slope, r, clock)
    flat = np.empty(len(r))
    for i in range(len(r)):
        flat[i] = r[i] - gauge[SLOPE] * (clock[i] - clock[0])
    gauge[NOISE], gauge[SCATTER] = deviation(flat, trust, tick)
    gauge[UNIT] = max(gauge[NOISE] or usual, least / BAND)
    # The newest points are about to be judged by this, so they have no say in it.
    settled = len(r) - min(len(r) // 3, _SAMPLE // 2)
    count = min(settled, _SAMPLE)
    for k in range(count):
        flat[k] = flat[k * settled // count]
    gauge[MIDDLE] = select(flat[:count], count // 2)
    for place, unit, side in ((LOW, LOW_UNIT, 1.0), (HIGH, HIGH_UNIT, -1.0)):
        # Each selection leaves the smaller values in front, so the next has fewer to search.
        inner = select(flat[:count], count // 3)
        gauge[place] = side * select(flat[: count // 3 + 1], count // 12)
        width = inner - select(flat[: count // 12 + 1], count // 20)
        gauge[unit] = max(least, width) if 0 < width < TIGHT * gauge[UNIT] else math.inf
        for k in range(count):
            flat[k] = -flat[k]
    return gauge


@kernel(_nrt=False)
def complete(gauge: Floats, leaps: tuple[float, float, float], least_noise: float) -> None:
    """Add the window's spikes to a gauge. A season's still hours are taken to have its `least_noise`."""
    gauge[SPIKE_DOWN], gauge[SPIKE_UP], gauge[NEW_SPIKE] = leaps
    if least_noise:
        gauge[NOISE], gauge[SCATTER] = max(gauge[NOISE], least_noise), max(gauge[SCATTER], least_noise)
        gauge[UNIT] = max(gauge[UNIT], _DAWN * least_noise)
        gauge[LEAST_SPREAD] = USUAL_SPREAD if gauge[UNIT] < _WILD_HOURS * least_noise else 0.0
        gauge[LOW_UNIT] = gauge[HIGH_UNIT] = math.inf  # Only those hours crowd at one value.


@kernel
def running_sums(r: Floats, trust: Floats, clock: Floats, origin: float, gauge: Floats) -> Floats:
    """(7, n − LAG + 1) weighted sums of the features, and of the weights. The drift starts at `origin`."""
    n = len(r)
    sums, x = np.zeros((FEATURES + 1, max(1, n - LAG + 1))), np.empty(n)
    if n <= 2 * LAG:
        return sums
    slope, centre, leeway, unit = gauge[SLOPE], gauge[MIDDLE], _LEEWAY * gauge[NOISE], gauge[UNIT]
    for i in range(n):
        x[i] = r[i] - slope * (clock[i] - origin) - centre
    # Each loop is simple enough to take several points at a time.
    middle, away, vouched = np.empty(n), np.empty(n), np.empty(n)
    for i in range(n - 2 * LAG):
        low, high = middle_two(x[i], x[i + 1], x[i + 3], x[i + 4])
        middle[i + 2] = min(high, max(low, x[i + 2]))
        away[i + 2] = min(abs(x[i + 2] - low), abs(x[i + 2] - high))
        # One sure point among doubtful ones would otherwise vouch for their median.
        vouched[i + 2] = middle_two(trust[i], trust[i + 1], trust[i + 3], trust[i + 4])[1]
    for i in range(LAG):
        middle[i], away[i], vouched[i] = middle[LAG], away[LAG], vouched[LAG]
    pass_over_spikes(x, middle, leeway, gauge[SPIKE_DOWN], gauge[SPIKE_UP])
    level, weight, new_spike, least_spread = np.empty(n), np.empty(n), gauge[NEW_SPIKE], gauge[LEAST_SPREAD]
    for i in range(n - LAG):
        sure = min(trust[i], vouched[i])
        weight[i] = max(_LIGHTEST, min(sure, _SUREST) ** 2 * min(1.0, sure / AT_AN_EDGE))
        off, most = x[i] - middle[i], leeway / sure
        level[i] = middle[i] + (min(most, max(-most, off)) if abs(off) < _SPIKE * most else 0.0)
        # Half of a loud hour's errors are wandering, which leaves neighbours no further apart.
        away[i] = min(max(away[i] * math.sqrt(sure) / unit, least_spread), _LEEWAY)
    medians = levels = spreads = spikes = weights = 0.0
    for i in range(n - LAG):
        sums[MEDIAN, i + 1] = medians = medians + weight[i] * middle[i]
        sums[LEVEL, i + 1] = levels = levels + weight[i] * level[i]
        sums[SPREAD, i + 1] = spreads = spreads + weight[i] * away[i]
        sums[SPIKES, i + 1] = spikes = spikes + (abs(x[i] - middle[i]) * min(1.0, trust[i]) > new_spike)
        sums[WEIGHT, i + 1] = weights = weights + weight[i]
    _sum_edge(x, weight, -1.0, gauge[LOW] - centre, gauge[LOW_UNIT], sums[FLOOR])
    _sum_edge(x, weight, 1.0, gauge[HIGH] - centre, gauge[HIGH_UNIT], sums[CEILING])
    return sums


@kernel(_nrt=False)
def _sum_edge(x: Floats, weight: Floats, side: float, usual: float, unit: float, sums: Floats) -> None:
    """The floor's row, or the ceiling's. It stays 0 where that edge is not tight."""
    for i in range(len(sums) - 1 if unit < math.inf else 0):
        stop, furthest = max(i, LAG) + LAG + 1, -math.inf
        for j in range(max(0, stop - _ENVELOPE), stop):
            furthest = max(furthest, side * x[np.uint64(j)])
        sums[i + 1] = sums[i] + weight[i] * min(_EDGE, max(-_EDGE, (side * furthest - usual) / unit))


@kernel(_nrt=False, forceinline=True)
def sides(sums: Floats, feature: int, start: int, cut: int, stop: int) -> tuple[float, float, float]:
    """The weights before and after a cut, and their product with the rise in a feature's mean."""
    i, j, k = np.uint64(start), np.uint64(cut), np.uint64(stop)  # Unsigned, they need no check for wrapping.
    before, after = sums[WEIGHT, j] - sums[WEIGHT, i], sums[WEIGHT, k] - sums[WEIGHT, j]
    if feature == SPIKES:  # They are counted, at whatever hour.
        before, after = float(cut - start), float(stop - cut)
    gap = (sums[feature, k] - sums[feature, j]) * before - (sums[feature, j] - sums[feature, i]) * after
    return before, after, gap


@kernel(_nrt=False, forceinline=True)
def contrast(before: float, after: float, gap: float) -> tuple[float, float]:
    """From a cut's `sides`: the rise in the mean, and the weight of that difference."""
    weight = 1 / math.sqrt(before * after * (before + after) + 1e-300)  # An empty side gives zeros.
    return gap * weight * weight * (before + after), weight * before * after
