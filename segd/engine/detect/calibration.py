"""How large each contrast gets on this stream when nothing changes, and so how large is too large.

The contrasts are taken inside segments, never across a cut. So an incident does not count as noise, and
the stream is as alert after it as before.
"""

import math

import numpy as np

from segd.arrays import Floats
from segd.config.streams import Sensitivity
from segd.engine.detect.contrasts import (
    AFTER,
    BEFORE,
    EARLIEST_STOPS,
    FALL,
    FEATURE,
    JUMP,
    LEAST,
    RISE,
    RUNGS,
    SD,
    take_contrasts,
)
from segd.engine.detect.features import FEATURES, LEVEL, MEDIAN, SPIKES, SPREAD, USUAL_SPREAD, WEIGHT
from segd.numerics.jit import kernel

DEPTHS: dict[Sensitivity, float] = {"low": 6.6, "normal": 5.6, "high": 4.9}
"""How many standard deviations confirm a cut."""

PEAKS = 4
"""The tail is fitted at the fourth highest peak, so up to three odd moments leave no mark on it."""
SQUARES, SUMMED, COUNT, FALLS, RISES = 0, 1, 2, 3, 3 + PEAKS
"""A tally has a row a rung: its contrasts' sum of squares, and the points in it; then the points behind its
highest peaks, and those."""

_JITTER = np.array([0.0, 0.0, 1.0, 1.0, 0.25, 0.0])
"""By feature. An edge and a spread are relative, so noise gives them about this variance in any stream."""
_CHANCE = 0.88
"""A noise that seems up to about an eighth larger than another may be the same."""
_MEDIAN_OF_FIVE = 0.29
"""Its variance in Gaussian noise. Its own jitter says less, since it stays put for points on end."""
_SLOW = 300.0
"""Seconds a point, beyond which a stream is slow."""
_HEAVIEST = 1.2
"""How much further a heavy tail can push a limit, beyond what its peaks say."""
_WALKED = 8.0
"""Times a noise and the root of a contrast's span: well beyond where a random walk of that noise goes."""
_MIDDLE_RUNG = int(np.argmax((RUNGS[:, FEATURE] == LEVEL) & (RUNGS[:, AFTER] == 16)))
_PRIOR = 16.0
"""A rung takes after the next narrower one, with the weight of up to this many contrasts of its own."""
_OLD = 64.0
"""The weeks before the window count as this many contrasts at most, so that the present leads."""
_GRAIN = 2.0
"""Means of a few points move in grains of one point's deviation. As in Bernstein's bound, that adds up."""
_SPARSE = 2.0
"""A stream whose grain is so many times its scatter has events in a fifth of its points or fewer."""
_RELATIVE_GRAIN = 3.0
"""The grain of SPREAD, which is about how far one point can take it."""
_SPIKES_A_DEVIATION = 0.8
"""So five new spikes confirm a cut. A sixteenth of a window holds its five tallest once in a million."""
_FADING = np.array([1.0] * FALLS + [0.25] * 2 * PEAKS)


def depth_for(sensitivity: Sensitivity, channels: int, pace: float) -> float:
    """Spends the budget of false alerts: many channels give many chances, and a slow stream gives few.

    An hourly stream would otherwise be allowed one false alert in eleven years.
    """
    slowness = min(12.0, max(1.0, pace / _SLOW))
    return math.sqrt(DEPTHS[sensitivity] ** 2 + 2 * math.log(max(1, channels)) - 3 * math.log(slowness))


def new_tally() -> Floats:
    return np.zeros((len(RUNGS), RISES + PEAKS))


def faded(tally: Floats, half_lives: float) -> Floats:
    """Peaks fade more slowly than their count, since a tail four times as short is not much lower."""
    return tally * 0.5 ** (half_lives * _FADING) if half_lives else tally.copy()


@kernel
def gather(sums: Floats, first: int, fresh: int, last: int, newest: bool, tally: Floats) -> None:
    """Tally a segment's contrasts that end from `first` up to `last`. Peaks count from `fresh`.

    In the `newest` segment each rung leaves out the points that it is about to judge.
    """
    scratch = np.empty((3, sums.shape[1]))
    gaps = scratch[0]
    for rung in range(len(RUNGS)):
        after, row = RUNGS[rung, AFTER], tally[rung]
        stride = max(1, after // 2)
        start, end = max(1, first), min(last, sums.shape[1] - newest * (2 * after + 4))
        while start < EARLIEST_STOPS[rung]:
            start += stride
        if start >= end:
            continue
        count = len(range(start, end, stride))
        take_contrasts(sums, rung, start, stride, count, scratch)
        # One excursion is one peak, however many contrasts see it.
        known, block = min(count, len(range(start, fresh, stride))), len(range(0, 8 + 2 * after, stride))
        for k in range(known, count, block):
            fall = rise = 0.0
            for i in range(k, min(count, k + block)):
                fall, rise = max(fall, -gaps[np.uint64(i)]), max(rise, gaps[np.uint64(i)])
            _keep(row, fall, rise)
        for k in range(count):
            gaps[k] **= 2
        row[SQUARES] += stride * _total(gaps, count)
        row[SUMMED] += stride * count
        row[COUNT] += stride * (count - known)


@kernel(_nrt=False)
def _total(x: Floats, count: int) -> float:
    """Of the first so many, which it spoils. Adding halves is quick, and unlike `fastmath`, repeatable."""
    while count > 1:
        half, count = count // 2, count - count // 2
        for k in range(half):
            x[k] += x[np.uint64(count + k)]
    return float(x[0]) if count else 0.0


@kernel(_nrt=False, forceinline=True)
def _keep(row: Floats, fall: float, rise: float) -> None:
    for first, peak in ((FALLS, fall), (RISES, rise)):
        k = first + PEAKS - 1
        if peak > row[k]:
            while k > first and row[k - 1] < peak:
                row[k] = row[k - 1]
                k -= 1
            row[k] = peak


@kernel
def add_jitter(sums: Floats, jitter: Floats) -> None:
    """Add each feature's squared moves from point to point, and in the last place their weight."""
    n = max(0, sums.shape[1] - 2)
    per, weight, squares = np.empty(n + 1), np.empty(n), np.empty(n)
    for i in range(sums.shape[1] - 1):
        own = sums[WEIGHT, i + 1] - sums[WEIGHT, i]
        per[i] = 1 / own if own > 0 else 0.0
    known = 0
    for i in range(n):
        is_known = (per[i] > 0) & (per[i + 1] > 0)
        weight[i], known = 1 / (per[i] + per[i + 1]) if is_known else 0.0, known + is_known
    jitter[FEATURES] += known
    for feature in range(FEATURES):
        row = sums[feature]
        for i in range(n):
            move = (row[i + 2] - row[i + 1]) * per[i + 1] - (row[i + 1] - row[i]) * per[i]
            squares[i] = move**2 * weight[i]
        jitter[feature] += _total(squares, n)


@kernel
def limits_of(
    tally: Floats,
    old: Floats,
    jitter: Floats,
    depth: float,
    scatter: float,
    lately: float,
    length: int,
    grain: float,
) -> Floats:
    """A row a rung, with the fall and the rise that are rare, and the contrast's standard deviation.

    `old` is the tally of the weeks before the window. The window's points have this `scatter`, and the
    newest `length` of them `lately`. They move in steps of `grain`.
    """
    limits = np.zeros((len(RUNGS), LEAST + 1))
    moves = max(1.0, jitter[FEATURES])
    level_jitter = jitter[LEVEL] / moves
    present = _CHANCE * lately
    loud = max(1.0, present / scatter) if scatter else 1.0
    present_jitter = max(level_jitter * loud**2, (_CHANCE * present) ** 2)
    unsure = (1 - level_jitter / present_jitter) ** 2 / length if present_jitter else 0.0
    steady = (
        tally[_MIDDLE_RUNG, SQUARES]
        < 2 * level_jitter * tally[_MIDDLE_RUNG, SUMMED] / RUNGS[_MIDDLE_RUNG, AFTER]
    )
    wander = growth = weight = 1.0
    for rung in range(len(RUNGS)):
        feature, after, before = RUNGS[rung, FEATURE], RUNGS[rung, AFTER], RUNGS[rung, BEFORE]
        if rung <= JUMP + 1 or feature != RUNGS[rung - 1, FEATURE]:  # JUMP has the baseline's errors in it.
            # LEVEL wanders as MEDIAN does, though a median's own stickiness is no wandering.
            inherited = max(1.0, wander * _MEDIAN_OF_FIVE) if feature == LEVEL else 1.0
            wander, growth, weight = inherited, 1.0, 2.0 + 2 * (inherited > 1)
        # Independent points would give this variance. A stream that wanders has some multiple of it.
        share = (1 / after + 1 / before) * (_MEDIAN_OF_FIVE if feature == MEDIAN else 1.0)
        white = share * (level_jitter if feature <= LEVEL else max(jitter[feature] / moves, _JITTER[feature]))

        # That multiple is pooled from the window, the weeks before it, and the next narrower rung.
        own, earlier = tally[rung, SUMMED] / (after + 1), min(_OLD, old[rung, SUMMED] / (after + 1))
        prior = min(_PRIOR, weight / 2)
        weight, pooled = own + earlier + prior, prior * wander * growth
        if white:
            pooled += tally[rung, SQUARES] / (after + 1) / white
            pooled += earlier * old[rung, SQUARES] / max(1.0, old[rung, SUMMED]) / white
        now = max(1.0, pooled / weight)
        growth, wander = min(2.0, max(1.0, _CHANCE * now / wander)), now
        sd = math.sqrt(wander * (share * present_jitter if feature <= LEVEL else white))

        # A wide contrast has fewer chances to err, so in steady noise it need not go as far. A doubtful
        # one must go further, as Student's t does.
        own_depth = math.sqrt(depth**2 - 1.5 * math.log((after + 2) / 3) / wander)
        doubt = 1.5 / moves + max(0.3, 1 - 1 / wander) ** 2 / weight + unsure * (feature <= LEVEL)
        reach = sd * math.sqrt(math.expm1(min(8.0, own_depth**2 * doubt)) / doubt)

        # A heavy tail shows in the peaks: they lie further out than a bell's would.
        stretch = own_depth / _depth_of_peak(tally[rung, COUNT] / (after + 2))
        fall, rise = tally[rung, RISES - 1] * stretch, tally[rung, RISES + PEAKS - 1] * stretch
        if feature <= LEVEL:
            if steady and reach:  # Independent outliers line up now and then, further out than that.
                fall, rise = (
                    fall * min(_HEAVIEST, max(1.0, fall / reach)),
                    rise * min(_HEAVIEST, max(1.0, rise / reach)),
                )
            # Three events in a row move three medians all the way, where noise would move one.
            points = after if feature == LEVEL else 3 if grain > _SPARSE * max(scatter, lately) else after + 2
            margin = _GRAIN * grain / points
            walk = _WALKED * present * math.sqrt(after + before)
            fall, rise = _louder(fall, reach, loud, walk) + margin, _louder(rise, reach, loud, walk) + margin
        elif feature == SPREAD:  # It must about double or halve to matter.
            fall, rise = (
                max(_CHANCE * reach, fall, 0.8 * USUAL_SPREAD),
                max(reach, rise, USUAL_SPREAD) + _GRAIN * _RELATIVE_GRAIN / after,
            )
        elif feature == SPIKES:  # Too rare to have a deviation, and none the rarer for ending.
            # The more of a window its newest points are, the more of its tallest they hold by chance.
            count = _SPIKES_A_DEVIATION * depth * max(1.0, 2 / math.log1p(moves / after))
            fall, rise = math.inf, rise + count / after
        else:
            fall, rise = max(reach, fall), max(reach, rise)
        limits[rung, FALL], limits[rung, RISE], limits[rung, SD] = max(fall, 1e-300), max(rise, 1e-300), sd
    return limits


@kernel(_nrt=False, forceinline=True)
def _louder(peak: float, reach: float, loud: float, most: float) -> float:
    """A limit grows with the noise, up to `most`: a calm stream's odd moments were not its noise."""
    limit = max(reach, loud * peak)
    return min(limit, max(limit / loud, most))


@kernel
def _depth_of_peak(trials: float) -> float:
    """About where Gaussian noise has its lowest kept peak, in standard deviations. At least 2."""
    rarity = 2 * math.log(max(1.0, 1.5 * trials / PEAKS))
    return math.sqrt(max(4.0, rarity - math.log(2 * math.pi * max(1.0, rarity))))
