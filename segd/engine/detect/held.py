"""Notices a value that is sent far more often than it is measured, as from a cache or a slow register.

It shows no noise from point to point, so each new measurement would be a plain step.
"""

from typing import NamedTuple

import numpy as np

from segd.arrays import Floats
from segd.numerics.jit import kernel
from segd.numerics.medians import median, select

_FEWEST, _MOST = 16, 64
"""The measurements that are looked at. A setting that has changed less often is news each time."""
_SHORTEST = 3
"""Fewer points a measurement leave noise enough between neighbours."""
_REPEATED = 0.25
"""The share of measurements that may equal another. A flag or a count returns to its few values."""
_ALIKE = 8.0
"""Of two moves, one that is so many times the other is the next change, and no louder noise."""


class Hold(NamedTuple):
    noise: float
    """The typical move from one measurement to the next, or 0 if the values are not held."""
    points: float
    """For which a measurement is held."""


@kernel
def hold_of(x: Floats, start: int) -> Hold:
    """The newest segment begins at `start`, and may have brought a louder noise."""
    values, moves, lengths = np.empty(_MOST), np.empty(_MOST), np.empty(_MOST)  # Newest first.
    count, own, repeated, stop = 0, 0, 0, len(x)
    for i in range(len(x) - 1, 0, -1):
        if x[i] != x[i - 1]:
            values[count], moves[count], lengths[count] = x[i], abs(x[i] - x[i - 1]), stop - i
            count, own, stop = count + 1, own + (i > start), i
            if count == _MOST:
                break
    if count < _FEWEST or median(lengths[1:count]) < _SHORTEST:
        return Hold(0.0, 1.0)
    for k in range(count):
        repeated += values[k] in values[:k]
    noise = median(moves[:count])
    if own > 1:
        lower = max(noise, select(moves[:own], (own - 1) // 2))
        noise = max(noise, min(median(moves[:own]), _ALIKE * lower))
    return Hold(noise if repeated <= _REPEATED * count else 0.0, (len(x) - stop - lengths[0]) / (count - 1))
