"""Order statistics for kernels. numba's own take seconds to compile, and allocate on each call."""

import math

import numpy as np

from segd.arrays import Floats
from segd.numerics.jit import kernel


@kernel
def select(values: Floats, rank: int) -> float:
    """The value that has `rank` smaller ones, by Hoare's quickselect. Reorders the values."""
    low, high = 0, len(values) - 1
    while low < high:
        pivot, i, j = values[rank], low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        if j < rank:
            low = i
        if rank < i:
            high = j
    return float(values[rank])


@kernel
def median(values: Floats) -> float:
    """The median of the values that are not NaN, or NaN if there are none."""
    known, count = np.empty(len(values)), 0
    for value in values:
        if not math.isnan(value):
            known[count] = value
            count += 1
    if not count:
        return math.nan
    upper = select(known[:count], count // 2)
    return upper if count % 2 else (select(known[:count], count // 2 - 1) + upper) / 2


@kernel(forceinline=True)
def middle_two(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    """The second and third smallest of four. A fifth value held between them is the median of five."""
    one, other = max(min(a, b), min(c, d)), min(max(a, b), max(c, d))
    return min(one, other), max(one, other)


@kernel(forceinline=True)
def minmod(a: float, b: float) -> float:
    """The gentler of two slopes, or 0 if they disagree. So a step beside a flat stretch is no slope."""
    return 0.0 if not a * b > 0 else a if abs(a) < abs(b) else b


@kernel
def running_median(x: Floats) -> Floats:
    """The median of five, for five points or more. The ends may carry on the slope beside them."""
    n = len(x)
    middle = np.empty(n)
    for i in range(n - 4):
        low, high = middle_two(x[i], x[i + 1], x[i + 3], x[i + 4])
        middle[i + 2] = max(low, min(high, x[i + 2]))
    for end, inward in ((1, 1), (0, 1), (n - 2, -1), (n - 1, -1)):
        near = middle[end + inward]
        reach = near + (near - middle[end + 2 * inward] if n > 5 else 0.0)
        middle[end] = max(min(near, reach), min(max(near, reach), x[end]))
    return middle
