"""Order statistics for kernels. numba's own take seconds to compile, and allocate on each call."""

import math

import numpy as np

from segd.arrays import Floats, Ints
from segd.numerics.jit import kernel


@kernel(_nrt=False)
def select(values: Floats, rank: int) -> float:
    """The value that has `rank` smaller ones, by quickselect. It leaves those before it."""
    low, high = 0, len(values)
    while high - low > 1:
        a, b = values[low + (high - low) // 4], values[high - 1 - (high - low) // 4]
        pivot = middle_of_three(a, b, values[rank])
        end = _to_front(values, low, high, pivot, False)
        if rank < end:
            high = end
            continue
        if end == low:  # None is smaller, so the ties are next.
            end = _to_front(values, low, high, pivot, True)
            if rank < end:
                break
        low = end
    return float(values[rank])


@kernel(_nrt=False, inline="always")
def _to_front(values: Floats, low: int, high: int, pivot: float, with_ties: bool) -> int:
    """Move the values below the pivot forward, and say where they end. A branch here would be a coin toss."""
    end = low
    for i in range(low, high):
        value = values[np.uint64(i)]
        values[np.uint64(i)], values[np.uint64(end)] = values[np.uint64(end)], value
        end += not value > pivot if with_ties else value < pivot
    return end


@kernel
def median(values: Floats) -> float:
    """The median of the values that are not NaN, or NaN if there are none."""
    known, count = np.empty(len(values)), 0
    for value in values:
        known[count] = value
        count += not math.isnan(value)
    if not count:
        return math.nan
    upper = select(known[:count], count // 2)
    if count % 2:
        return upper
    lower = known[0]
    for i in range(count // 2):
        lower = max(lower, known[i])
    return float(lower + upper) / 2


@kernel(_nrt=False, forceinline=True)
def middle_of_three(a: float, b: float, c: float) -> float:
    return max(min(a, b), min(max(a, b), c))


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


@kernel
def rank_columns(table: Floats) -> tuple[Floats, Ints]:
    """Each column's known values in rising order, and their number. All columns are sorted in step."""
    rows, width = table.shape
    ranked, counts = np.empty((rows, width)), np.zeros(width, np.int64)
    for row in range(rows):
        for column in range(width):
            known = not math.isnan(table[row, column])
            ranked[row, column] = table[row, column] if known else math.inf
            counts[column] += known
        for k in range(row, 0, -1):
            lower, upper = ranked[k - 1], ranked[k]
            for column in range(width):
                a, b = lower[column], upper[column]
                lower[column], upper[column] = min(a, b), max(a, b)
    return ranked, counts


@kernel(_nrt=False)
def median_range(x: Floats) -> tuple[float, float]:
    """The least and the greatest median of five points in a row."""
    least, most = math.inf, -math.inf
    for i in range(len(x) - 4):
        low, high = middle_two(x[i], x[i + 1], x[i + 3], x[i + 4])
        middle = min(high, max(low, x[i + 2]))
        least, most = min(least, middle), max(most, middle)
    return least, most
