"""Prepares standardised values for a sum of squares."""

import numpy as np

from segd.arrays import Floats
from segd.numerics.jit import kernel
from segd.numerics.medians import median_range, running_median

LEEWAY = 3.0
LONGEST_JUMP = 1000.0


def tamed(x: Floats) -> Floats:
    """Standardised (n, d) points with their extremes pulled in.

    An outlier of one or two points would get a segment of its own, so it is held near the running median.
    A huge jump is cut either way, and is shortened because beside its square the noise would round to zero.
    """
    if len(x) < 5:
        return x
    held, span = _held(np.ascontiguousarray(x, dtype=np.float64))
    if span > 100 * LONGEST_JUMP:
        return np.diff(held, axis=0, prepend=held[:1]).clip(-LONGEST_JUMP, LONGEST_JUMP).cumsum(axis=0)
    return held


@kernel
def _held(x: Floats) -> tuple[Floats, float]:
    """The points held near their running median, and the range that they then span."""
    n, d = x.shape
    held, column = np.empty((n, d)), np.empty(n)
    low, high = np.inf, -np.inf
    for field in range(d):
        for i in range(n):
            column[i] = x[i, field]
        level = running_median(column)
        for i in range(n):
            value = held[i, field] = min(max(column[i], level[i] - LEEWAY), level[i] + LEEWAY)
            low, high = min(low, value), max(high, value)
    return held, high - low


def without_glitches(x: Floats) -> Floats:
    """Spikes are held within one range of the running median's. Squared, a few would drown the rest."""
    low, high = median_range(x)
    return x.clip(2 * low - high, 2 * high - low) if low < high else x
