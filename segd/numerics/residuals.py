"""What is left of a series without its clear steps and slopes: a rough fit, to measure noise by."""

import numpy as np

from segd.arrays import Floats
from segd.numerics.jit import kernel

SLOPE_PRICE = 0.3
"""What a slope costs, as a share of a cut."""

_SHORTEST = 4
_LONG = 4096


@kernel
def rough_residuals(x: Floats, penalty: float) -> tuple[Floats, int]:
    """Centred x less a level or a line in each segment of a binary segmentation, and how many there are."""
    n = len(x)
    sums = np.zeros((n + 1, 2))
    for i in range(n):
        sums[i + 1, 0], sums[i + 1, 1] = sums[i, 0] + x[i], sums[i, 1] + i * x[i]
    residuals, stops = np.empty(n), np.empty(n, np.int64)
    stops[0] = n
    start = segments = top = 0
    while top >= 0:
        stop = stops[top]
        cut = _best_cut(sums, start, stop, penalty)
        if cut:
            top += 1
            stops[top] = cut
            continue
        mean = (sums[stop, 0] - sums[start, 0]) / (stop - start)
        slope = _fit(sums, start, stop, penalty)[1]
        for i in range(start, stop):
            residuals[i] = x[i] - mean - slope * (i - (start + stop - 1) / 2)
        start, segments, top = stop, segments + 1, top - 1
    return residuals, segments


@kernel(_nrt=False)
def _best_cut(sums: Floats, start: int, stop: int, penalty: float) -> int:
    best, most = 0, _fit(sums, start, stop, penalty)[0] + penalty
    for cut in range(start + _SHORTEST, stop - _SHORTEST + 1):
        gain = _fit(sums, start, cut, penalty)[0] + _fit(sums, cut, stop, penalty)[0]
        if gain > most:
            best, most = cut, gain
    # Peeling one short segment after another off a long stretch would take quadratic time.
    lopsided = best > 0 and stop - start > _LONG and 16 * min(best - start, stop - best) < stop - start
    return (start + stop) // 2 if lopsided else best


@kernel(_nrt=False)
def _fit(sums: Floats, start: int, stop: int, penalty: float) -> tuple[float, float]:
    """The squared error that a segment's fit removes, and its slope, if a slope is worth its price."""
    count = float(stop - start)
    total = sums[stop, 0] - sums[start, 0]
    moment = sums[stop, 1] - sums[start, 1] - (start + stop - 1) / 2 * total
    slope = 12 * moment / (count * (count * count - 1))
    if slope * moment > SLOPE_PRICE * penalty:
        return total * total / count + slope * moment - SLOPE_PRICE * penalty, slope
    return total * total / count, 0.0
