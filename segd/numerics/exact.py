"""The best segmentation under any cost, by dynamic programming.

`bounds` are the rising indexes at which a segment may start or stop, the two ends included:
`np.arange(n + 1)` for the whole problem. Both solvers return the cuts, and the leftmost on a tie.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from segd.arrays import Floats, Ints
from segd.numerics.costs import Cost
from segd.numerics.jit import kernel


@kernel
def solve_k(cost: Cost, bounds: Ints, k: int, min_size: int) -> Ints:
    """The cheapest k segments, which must fit the bounds (Bellman). O(m²k) time, O(mk) memory, m bounds."""
    m = len(bounds)
    best = np.full((k, m), np.inf)  # best[j, i]: the cheapest j segments that reach bounds[i].
    best[0, 0] = 0.0
    row = np.empty(m)
    usable = 0
    for stop in range(1, m - 1):
        while bounds[stop] - bounds[usable] >= min_size:
            usable += 1
        if usable and k > 1:
            cost.ending_at(bounds[: usable if k > 2 else 1], bounds[stop], row)
            best[1, stop] = row[0]
            for layer in range(2, k):
                best[layer, stop] = _least_sum(best[layer - 1], row, usable)

    # Trace the cuts back by computing k rows again. Storing them above would keep that loop from vectorising.
    cuts = np.empty(k - 1, np.int64)
    stop = usable = m - 1
    for layer in range(k - 1, 0, -1):
        while usable > 1 and bounds[stop] - bounds[usable - 1] < min_size:
            usable -= 1
        cost.ending_at(bounds[:usable], bounds[stop], row)
        stop = _first_within(best[layer], row, usable, _least_sum(best[layer], row, usable))
        cuts[layer - 1] = bounds[stop]
    return cuts


@kernel
def solve_penalised(cost: Cost, bounds: Ints, penalty: float, min_size: int) -> Ints:
    """The least cost plus `penalty` a cut. O(m) memory, and time quadratic in the longest segment."""
    m = len(bounds)
    best, row = np.empty(m), np.empty(m)
    # PELT's pruning: once i is a possible start, no start before oldest[i] can be the best again.
    oldest, winners = np.empty(m, np.int64), np.empty(m, np.int64)
    best[0], oldest[0] = 0.0, 0
    first = usable = 0
    for stop in range(1, m):
        while bounds[stop] - bounds[usable] >= min_size:
            first = max(first, oldest[usable])
            usable += 1
        best[stop], oldest[stop], winners[stop] = np.inf, 0, 0
        if usable:
            paid, count = best[first:], usable - first
            cost.ending_at(bounds[first:usable], bounds[stop], row)
            least = _least_sum(paid, row, count)
            best[stop] = least + penalty
            oldest[stop] = first + _first_within(paid, row, count, least + penalty)
            winners[stop] = first + _first_within(paid, row, count, least)

    cuts, found = np.empty(m, np.int64), m
    stop = winners[m - 1]
    while stop:
        found -= 1
        cuts[found], stop = bounds[stop], winners[stop]
    return cuts[found:]


@kernel(_nrt=False, forceinline=True)
def _least_sum(a: Floats, b: Floats, count: int) -> float:
    least = np.inf
    for i in range(count):
        least = _vector_min(least, a[i] + b[i])
    return least


@kernel(_nrt=False, forceinline=True)
def _first_within(a: Floats, b: Floats, count: int, limit: float) -> int:
    i = 0
    while i < count - 1 and a[i] + b[i] > limit:
        i += 1
    return i


def _typed_min(context: Any, a: Any, b: Any) -> Any:
    """`min` for floats that are never NaN. With numba's own, LLVM will not vectorise a loop."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = builder.select(builder.fcmp_ordered("<", *arguments, flags=flags), *arguments)
        result.flags.extend(flags)
        return result

    flags = ["nnan", "nsz"]
    return types.float64(types.float64, types.float64), generate


_vector_min = intrinsic(_typed_min)
