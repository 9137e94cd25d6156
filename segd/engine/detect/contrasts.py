"""Compares the newest points with those before them, at many widths. The sentinel and the job share this."""

import numpy as np

from segd.arrays import Floats
from segd.engine.detect.features import (
    CEILING,
    FLOOR,
    LAG,
    LEVEL,
    MEDIAN,
    SPIKES,
    SPREAD,
    USUAL_SPREAD,
    contrast,
    sides,
)
from segd.numerics.jit import kernel

FEATURE, AFTER, BEFORE, STRIDE = range(4)
FALL, RISE, SD, LEAST = range(4)
"""A rung's limits: a rare fall, a rare rise, the standard deviation, and the least move that matters."""


def _ladder(feature: int, *widths: tuple[int, int]) -> list[tuple[int, int, int, int]]:
    """A wide contrast moves slowly, so it is taken only every few points."""
    return [(feature, after, before, 1 << max(0, after.bit_length() - 4)) for after, before in widths]


RUNGS = np.array(
    _ladder(MEDIAN, (1, 3), (1, 16), (3, 6))
    + _ladder(LEVEL, (8, 12), (4, 32), (8, 64), (16, 128), (32, 256), (48, 384), (64, 512), (128, 512))
    + _ladder(FLOOR, (24, 192), (48, 384))
    + _ladder(CEILING, (24, 192), (48, 384))
    + _ladder(SPREAD, (8, 64), (16, 128), (32, 256), (64, 512))
    + _ladder(SPIKES, (32, 256), (128, 512))
)
"""The contrasts that are taken: a feature, and the points after and before the cut.

A long `before` suits independent noise, and a short one a stream that wanders.
"""
SPAN = int((RUNGS[:, AFTER] + RUNGS[:, BEFORE]).max()) + 4 * LAG
"""The points that the widest contrast needs."""
_SPREADS = np.sqrt(1 / RUNGS[:, AFTER] + 1 / RUNGS[:, BEFORE])
"""The standard deviation of each contrast in unit noise."""
JUMP = 0
"""The narrowest rung heeds no doubt, so that no hour is blind to a jump larger than the baseline's own."""
NARROWEST_SPREAD = int(np.argmax(RUNGS[:, FEATURE] == SPREAD))
_WIDEST_SPREAD = int(np.flatnonzero(RUNGS[:, FEATURE] == SPREAD)[-1])
"""In a narrower one, sparse counts often have no spread at all."""
EARLIEST_STOPS = RUNGS[:, AFTER] + np.maximum(3, RUNGS[:, AFTER] // 2)
"""The points that a segment must have before each contrast is taken."""


def level_rung(after: int) -> int:
    """The widest contrast of level that has at most so many points after the cut, or else the narrowest."""
    rungs = np.flatnonzero(RUNGS[:, FEATURE] == LEVEL)
    return int(rungs[RUNGS[rungs, AFTER] <= max(after, RUNGS[rungs, AFTER].min())][-1])


@kernel(_nrt=False, forceinline=True)
def _sides(sums: Floats, rung: int, stop: int) -> tuple[float, float, float]:
    after, before = RUNGS[rung, AFTER], RUNGS[rung, BEFORE]
    start, cut = max(0, stop - after - before), stop - after
    old, new, gap = sides(sums, RUNGS[rung, FEATURE], start, cut, stop)
    if rung == _WIDEST_SPREAD and gap:
        gap = _as_ratio(gap / (old * new), (sums[SPREAD, cut] - sums[SPREAD, start]) / old) * old * new
    return old, new, gap


@kernel(_nrt=False, forceinline=True)
def _as_ratio(move: float, spread: float) -> float:
    """A spread wanders by multiples, and can fall by no more than it is. So its moves count by their ratio.

    The cube root, as in Wilson and Hilferty, leaves a small fall as it is, and triples a fall to nothing.
    """
    if move > 0:
        return move / max(1.0, spread / USUAL_SPREAD)
    return float(3 * min(spread, USUAL_SPREAD) * (np.cbrt(max(0.0, 1 + move / spread)) - 1))


@kernel(_nrt=False, forceinline=True)
def _contrast(rung: int, before: float, after: float, gap: float) -> tuple[float, float]:
    """A contrast, and its sureness: under 1 if its points are doubtful or too few."""
    gap, weight = contrast(before, after, gap)
    sureness = 1.0 if rung == JUMP else weight * _SPREADS[rung]
    # A spread or an edge is in units of the noise already, so a quiet hour makes it no surer.
    return gap, sureness if RUNGS[rung, FEATURE] <= LEVEL else min(1.0, sureness)


@kernel(_nrt=False)
def take_contrasts(sums: Floats, rung: int, first: int, stride: int, count: int, out: Floats) -> None:
    """Put a run of contrasts, each times its sureness, in the first of three rows."""
    for k in range(count):
        out[0, k], out[1, k], out[2, k] = _sides(sums, rung, first + k * stride)
    for k in range(count):  # In a loop of their own, the roots are taken several at a time.
        gap, sureness = _contrast(rung, out[0, k], out[1, k], out[2, k])
        out[0, k] = gap * sureness


@kernel(_nrt=False, forceinline=True)
def _share(sums: Floats, limits: Floats, rung: int, stop: int) -> float:
    """Of its limits, with its sign. Doubt makes a contrast less rare, but does not make it matter less."""
    if stop < EARLIEST_STOPS[rung]:
        return 0.0
    old, new, gap = _sides(sums, rung, stop)
    gap, sureness = _contrast(rung, old, new, gap)
    if RUNGS[rung, FEATURE] == SPREAD and gap < 0:
        # The baseline cannot scale up a noise that dies away, as at a solar panel's dusk. It does expect it.
        after = RUNGS[rung, AFTER]
        was, now = old / min(RUNGS[rung, BEFORE], stop - after), new / after
        sureness *= min(1.0, was / now) ** 2
    return float(gap / max(limits[rung, RISE if gap > 0 else FALL] / sureness, limits[rung, LEAST]))


@kernel(_nrt=False)
def scan(sums: Floats, limits: Floats, first: int, offset: int, enough: float) -> tuple[float, int, int]:
    """The largest contrast as a signed share of its limit, its rung, and where in `sums` it ends.

    Looks at the ends from `first` on, and stops at one that reaches `enough`. Strides count from `offset`,
    or are ignored if that is negative.
    """
    best, best_rung, best_stop = 0.0, 0, 0
    for stop in range(max(1, first), sums.shape[1]):
        for rung in range(len(RUNGS)):
            if offset < 0 or not (offset + stop) & (RUNGS[rung, STRIDE] - 1):
                share = _share(sums, limits, rung, stop)
                if abs(share) > abs(best):
                    best, best_rung, best_stop = share, rung, stop
        if abs(best) >= enough:
            break
    return best, best_rung, best_stop


@kernel(_nrt=False)
def scan_from(sums: Floats, limits: Floats, cut: int) -> tuple[float, int]:
    """The largest contrast across one cut, as a signed share of its limit, and its rung."""
    best, best_rung = 0.0, 0
    for rung in range(len(RUNGS)):
        if 0 < cut < sums.shape[1] - RUNGS[rung, AFTER]:
            share = _share(sums, limits, rung, cut + RUNGS[rung, AFTER])
            if abs(share) > abs(best):
                best, best_rung = share, rung
    return best, best_rung
