"""Levels and lines fitted from prefix sums, and the searches that compare them."""

import numpy as np

from segd.arrays import Floats, Ints
from segd.numerics import kernel

_ROUNDING = 1e-13
"""A sum of squared times this small, relative to the running sum, is rounding error."""


@kernel
def prefix_sums(x: Floats, clock: Floats) -> Floats:
    """Columns: u and u², then x and u·x for each field, all centred first."""
    n, d = x.shape
    sums = np.zeros((n + 1, 2 + 2 * d))
    for i in range(n):
        u = clock[i] - 0.5
        sums[i + 1, 0], sums[i + 1, 1] = sums[i, 0] + u, sums[i, 1] + u * u
        for j in range(d):
            y = x[i, j] - x[n // 2, j]
            sums[i + 1, 2 + 2 * j] = sums[i, 2 + 2 * j] + y
            sums[i + 1, 3 + 2 * j] = sums[i, 3 + 2 * j] + u * y
    return sums


@kernel(_nrt=False)
def gain(sums: Floats, start: int, stop: int, slope_price: float) -> float:
    """The squared error that the segment's fit removes, less the price of the slopes that it uses."""
    count = stop - start
    mean_u = (sums[stop, 0] - sums[start, 0]) / count
    inertia = sums[stop, 1] - sums[start, 1] - count * mean_u * mean_u
    usable = inertia > _ROUNDING * sums[stop, 1]
    removed = 0.0
    for column in range(2, sums.shape[1], 2):
        total = sums[stop, column] - sums[start, column]
        removed += total * total / count
        if usable:
            moment = sums[stop, column + 1] - sums[start, column + 1] - mean_u * total
            removed += max(0.0, moment * moment / inertia - slope_price)
    return removed


@kernel
def solve(sums: Floats, bounds: Ints, penalty: float, slope_price: float, min_size: int) -> Ints:
    """The best choice among `bounds`, with both ends."""
    best = np.full(len(bounds), -np.inf)
    previous = np.zeros(len(bounds), np.int64)
    best[0] = 0.0
    for j in range(1, len(bounds)):
        for i in range(j):
            if bounds[j] - bounds[i] < min_size:
                break
            score = best[i] + gain(sums, bounds[i], bounds[j], slope_price) - penalty
            if score > best[j]:
                best[j], previous[j] = score, i
    chosen = np.empty(len(bounds), np.int64)
    first, j = len(bounds) - 1, len(bounds) - 1
    chosen[first] = bounds[j]
    while j:
        first, j = first - 1, previous[j]
        chosen[first] = bounds[j]
    return chosen[first:]


@kernel
def relocate(sums: Floats, bounds: Ints, slope_price: float, min_size: int) -> None:
    """Move each cut to its best point between its neighbours."""
    for _ in range(2):
        for k in range(1, len(bounds) - 1):
            start, stop, best = bounds[k - 1], bounds[k + 1], -np.inf
            for cut in range(start + min_size, stop - min_size + 1):
                both = gain(sums, start, cut, slope_price) + gain(sums, cut, stop, slope_price)
                if both > best:
                    best, bounds[k] = both, cut


@kernel
def best_corner(sums: Floats, start: int, stop: int, min_size: int) -> tuple[int, float]:
    """The first point after the corner of the best two lines that meet, and the squared error they remove."""
    count = stop - start
    mean_u = (sums[stop, 0] - sums[start, 0]) / count
    inertia = sums[stop, 1] - sums[start, 1] - count * mean_u * mean_u
    best, most = start, -np.inf
    for cut in range(start + min_size, stop - min_size + 1):
        # The hinge is zero up to the corner, and the time since then after it.
        corner, after = sums[cut, 0] - sums[cut - 1, 0], stop - cut
        sum_u, sum_uu = sums[stop, 0] - sums[cut, 0], sums[stop, 1] - sums[cut, 1]
        hinge = sum_u - after * corner
        along_u = sum_uu - corner * sum_u - mean_u * hinge
        beyond_line = sum_uu - corner * (sum_u + hinge) - hinge**2 / count - along_u**2 / inertia
        if beyond_line <= _ROUNDING * sums[stop, 1]:
            continue
        removed = 0.0
        for column in range(2, sums.shape[1], 2):
            total = sums[stop, column] - sums[start, column]
            moment = sums[stop, column + 1] - sums[start, column + 1] - mean_u * total
            total_after = sums[stop, column] - sums[cut, column]
            pull = sums[stop, column + 1] - sums[cut, column + 1] - corner * total_after
            removed += (pull - hinge * total / count - along_u * moment / inertia) ** 2 / beyond_line
        if removed > most:
            best, most = cut, removed
    return best, most + gain(sums, start, stop, 0.0)
