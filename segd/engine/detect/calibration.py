"""How large each contrast gets on this stream when nothing changes, and so how large is too large.

The contrasts are taken inside segments, never across a cut. So an incident does not count as noise, and
the stream is as alert after it as before.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from segd.arrays import Floats
from segd.config.streams import Sensitivity
from segd.engine.detect.contrasts import AFTER, BEFORE, FEATURE, RUNGS, rung_contrast
from segd.engine.detect.features import FEATURES, LEVEL, MEDIAN, WEIGHT
from segd.numerics.jit import kernel

DEPTHS: dict[Sensitivity, float] = {"low": 6.6, "normal": 5.6, "high": 4.9}
"""How many standard deviations confirm a cut."""

PEAKS = 4
"""The tail is fitted at the fourth highest peak, so up to three odd moments leave no mark on it."""
SQUARES, SUMMED, COUNT, FALLS, RISES = 0, 1, 2, 3, 3 + PEAKS
"""A tally has a row a rung: its contrasts' sum of squares, and the points in it; then the points behind its
highest peaks, and those."""

_LEAST_JITTER = np.array([0.0, 0.0, 1.0, 1.0, 0.5])
"""By feature. The last three are relative, so noise gives them about this much in any stream."""
_MEDIAN_OF_FIVE = 0.29
"""Its variance in Gaussian noise. Its own jitter says less, since it stays put for points on end."""
_PRIOR = 16.0
"""A rung takes after the next narrower one, with the weight of up to this many contrasts of its own."""
_OLD = 64.0
"""The weeks before the window count as this many contrasts at most, so that the present leads."""
_GRAIN = 2.0
"""Means of a few points move in grains of one point's deviation. As in Bernstein's bound, that adds up."""
_RELATIVE_GRAIN = 3.0
"""The grain of the relative features, which is about how far one point can take them."""


@dataclass(frozen=True, slots=True)
class Memory:
    """What one channel showed in the points that have left the window. It fades over weeks."""

    tally: np.ndarray[Any, np.dtype[np.float32]]
    unit: float
    """Of the tally's contrasts of level, so that single precision holds any stream's."""
    low: float
    high: float
    """The range of the channel's values, without spikes."""

    def saved(self) -> list[Any]:
        return [self.tally.astype("<f4").tobytes(), self.unit, self.low, self.high]

    @classmethod
    def load(cls, saved: list[Any]) -> "Memory":
        return cls(np.frombuffer(saved[0], "<f4").reshape(len(RUNGS), -1), *saved[1:])

    @classmethod
    def of(cls, tally: Floats, low: float, high: float) -> "Memory":
        unit = high - low or 1.0
        return cls((tally / _units(unit)).astype(np.float32), unit, low, high)

    def recall(self) -> Floats:
        return np.asarray(self.tally * _units(self.unit))


def _units(unit: float) -> Floats:
    units = np.ones((len(RUNGS), RISES + PEAKS))
    levels = RUNGS[:, FEATURE] <= LEVEL
    units[levels, SQUARES], units[levels, FALLS:] = unit**2, unit
    return units


def new_tally() -> Floats:
    return np.zeros((len(RUNGS), RISES + PEAKS))


def faded(tally: Floats, half_lives: float) -> Floats:
    """Peaks fade more slowly than their count, since a tail four times as short is not much lower."""
    tally = tally.copy()
    tally[:, :FALLS] *= 0.5**half_lives
    tally[:, FALLS:] *= 0.5 ** (half_lives / 4)
    return tally


@kernel
def gather(sums: Floats, first: int, fresh: int, last: int, newest: bool, tally: Floats) -> None:
    """Tally a segment's contrasts that end from `first` up to `last`. Peaks count from `fresh`.

    In the `newest` segment each rung leaves out the points that it is about to judge.
    """
    for rung in range(len(RUNGS)):
        after = RUNGS[rung, AFTER]
        stride = max(1, after // 2)
        # One excursion is one peak, however many contrasts see it.
        apart, run = 8 + 2 * after, 0
        fall = rise = 0.0
        for stop in range(max(1, first), min(last, sums.shape[1] - newest * (2 * after + 4)), stride):
            gap = rung_contrast(sums, rung, stop)
            if not math.isnan(gap):
                tally[rung, SQUARES] += stride * gap * gap
                tally[rung, SUMMED] += stride
                if stop >= fresh:
                    tally[rung, COUNT] += stride
                    fall, rise, run = max(fall, -gap), max(rise, gap), run + stride
                if run >= apart:
                    _keep(tally[rung], fall, rise)
                    fall, rise, run = 0.0, 0.0, 0
        _keep(tally[rung], fall, rise)


@kernel(forceinline=True)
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
    for i in range(2, sums.shape[1]):
        old, new = sums[WEIGHT, i - 1] - sums[WEIGHT, i - 2], sums[WEIGHT, i] - sums[WEIGHT, i - 1]
        if old > 0 and new > 0:
            for feature in range(FEATURES):
                move = (sums[feature, i] - sums[feature, i - 1]) / new
                move -= (sums[feature, i - 1] - sums[feature, i - 2]) / old
                jitter[feature] += move * move * old * new / (old + new)
            jitter[FEATURES] += 1


@kernel
def limits_of(
    tally: Floats, old: Floats, jitter: Floats, depth: float, loud: float, grain: float, least: float
) -> Floats:
    """(rungs, 3): the fall and the rise that confirm a cut, and the contrast's standard deviation.

    `old` is the tally of the weeks before the window. Levels are
    `loud` times as noisy now as in the window, move in steps of `grain`, and must move by `least`.
    """
    limits = np.empty((len(RUNGS), 3))
    wander = growth = weight = 1.0
    for rung in range(len(RUNGS)):
        feature, after, before = RUNGS[rung, FEATURE], RUNGS[rung, AFTER], RUNGS[rung, BEFORE]
        if not rung or feature != RUNGS[rung - 1, FEATURE]:
            wander, growth, weight = 1.0, 1.0, 2.0
        # Independent points would give this variance. A stream that wanders has some multiple of it.
        white = max(jitter[feature] / max(1.0, jitter[FEATURES]), _LEAST_JITTER[feature] ** 2)
        if feature == MEDIAN:
            white = max(white, _MEDIAN_OF_FIVE * jitter[LEVEL] / max(1.0, jitter[FEATURES]))
        white *= 1 / after + 1 / before
        points = tally[rung, SUMMED]
        own = points / (after + 1)
        prior = min(_PRIOR, weight / 2)
        seen = tally[rung, SQUARES] / points / white if points > 0 and white > 0 else 0.0
        earlier = min(_OLD, old[rung, SUMMED] / (after + 1)) if white > 0 else 0.0
        was = old[rung, SQUARES] / old[rung, SUMMED] / white if earlier else 0.0
        weight = own + prior + earlier
        now = max(1.0, (own * seen + prior * wander * growth + earlier * was) / weight)
        growth, wander = min(2.0, max(1.0, 0.9 * now / wander)), now
        sd = math.sqrt(white * wander)
        # Only the wandering is known from few contrasts, so only it fattens the tail, as Student's t does.
        doubt = 1.5 / max(1.0, jitter[FEATURES]) + max(0.3, 1 - 1 / wander) ** 2 / weight
        # A wide contrast has fewer chances to err, so it need not go as far.
        own_depth = math.sqrt(depth**2 - 2 * math.log((after + 2) / 3))
        reach = sd * math.sqrt(math.expm1(min(8.0, own_depth**2 * doubt)) / doubt)
        # The depth at which a Gaussian would have had its fourth highest peak.
        rarity = 2 * math.log(max(1.0, 1.5 * tally[rung, COUNT] / (after + 2) / PEAKS))
        expected = math.sqrt(max(2.0, rarity - math.log(2 * math.pi * max(1.0, rarity))))
        for side, peaks in enumerate((FALLS, RISES)):
            limit = max(reach, tally[rung, peaks + PEAKS - 1] * own_depth / max(2.0, expected))
            if feature <= LEVEL:
                limit = max(loud * limit + _GRAIN * grain / (after + 2 * (feature == MEDIAN)), least)
            else:
                limit += _GRAIN * _RELATIVE_GRAIN / after
            limits[rung, side] = max(limit, 1e-300)
        limits[rung, 2] = sd * (loud if feature <= LEVEL else 1.0)
    return limits
