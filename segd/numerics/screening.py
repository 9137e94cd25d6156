"""Nearly exact penalised segmentation in O(n log n): shortlist some cuts, solve among them, then refine."""

import math
from typing import cast

import numpy as np

from segd.arrays import Bools, Floats, Ints
from segd.numerics.costs import Cost
from segd.numerics.costs.sums import prefix_sums
from segd.numerics.exact import solve_penalised
from segd.numerics.greedy import relocate
from segd.numerics.jit import kernel

_EVERY_POINT = cast(int, np.int64(1))  # For a literal step, numba would compile the scan a second time.


def shortlist(x: Floats, penalty: float) -> Ints:
    """Bounds among which the cuts of the (n, d) points, at this penalty in squared error, should lie.

    Half-overlapping intervals of every dyadic length each offer their best split, if it gains enough.
    An interval seldom lines up with the true segments, so a third of the penalty is enough.
    """
    n, d = x.shape
    listed = np.zeros(n + 1, np.bool_)
    listed[0] = listed[n] = True
    _mark_splits(prefix_sums(x), (penalty + 2 * (d - 1)) / 3, listed)  # Noise alone gains 1 a field.
    return listed.nonzero()[0]


def refine(cost: Cost, cuts: Ints, n: int, penalty: float, min_size: int, reach: int | None = None) -> Ints:
    """Move the cuts to their best points, `reach` at a time, and drop those that then no longer pay."""
    while len(cuts):
        bounds = np.concatenate(([0], cuts, [n]))
        relocate(cost, bounds, min_size, reach or max(32, math.isqrt(n)))
        kept = solve_penalised(cost, bounds, penalty, min_size)
        if len(kept) == len(cuts):
            return kept
        cuts = kept
    return cuts


@kernel(_nrt=False)
def _mark_splits(sums: Floats, least: float, listed: Bools) -> None:
    n = sums.shape[1] - 1
    half = 2
    while True:
        length = min(2 * half, n)
        for first in range(0, n - length + half, half):
            start = min(first, n - length)
            # Try every eighth of the interval first. A split that this misses is found in a shorter one.
            if _best_split(sums, start, length, max(1, length // 8), least):
                listed[_best_split(sums, start, length, _EVERY_POINT, least)] = True
        if length == n:
            return
        half *= 2


@kernel(_nrt=False, forceinline=True)
def _best_split(sums: Floats, start: int, length: int, step: int, least: float) -> int:
    """The best of the interval's splits, `step` apart, that gains more than `least`; or else 0."""
    best, offset = 0, step
    while offset < length:
        gain = 0.0
        for field in range(len(sums)):
            before = sums[field, np.uint64(start)]
            left, whole = sums[field, np.uint64(start + offset)], sums[field, np.uint64(start + length)]
            gain += (length * (left - before) - offset * (whole - before)) ** 2
        scale = float(length) * offset * (length - offset)
        if gain > least * scale:
            least, best = gain / scale, start + offset
        offset += step
    return best
