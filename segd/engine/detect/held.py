"""Notices a value that is sent far more often than it is measured, as from a cache or a slow register.

It shows no noise from point to point, so each new measurement would be a plain step.
"""

from typing import NamedTuple

import numpy as np

from segd.arrays import Floats
from segd.numerics.jit import kernel
from segd.numerics.medians import median

_FEWEST, _MOST = 16, 64
"""The measurements that are looked at. A setting that has changed less often is news each time."""
_REPEATS = 3
"""Fewer points a measurement leave noise enough between neighbours."""
_FRESH = 0.75
"""The share of measurements that differ from all the others. A flag or a count returns to its few values."""


class Hold(NamedTuple):
    noise: float
    """The typical move from one measurement to the next, or 0 if the values are not held."""
    points: float
    """For which a measurement is held."""


@kernel
def hold_of(x: Floats, start: int) -> Hold:
    """The newest segment begins at `start`, and may have brought a louder noise."""
    starts, count = np.empty(_MOST, np.int64), 0
    for i in range(len(x) - 1, 0, -1):
        if x[i] != x[i - 1]:
            starts[count], count = i, count + 1
            if count == _MOST:
                break
    if count < _FEWEST:
        return Hold(0.0, 1.0)
    values, lengths = x[starts[:count]], -1.0 * np.diff(starts[:count])
    is_held = median(lengths) >= _REPEATS and len(np.unique(values)) >= _FRESH * count
    moves, own = np.abs(np.diff(values)), np.count_nonzero(starts[:count] > start)
    noise = max(median(moves), median(moves[:own]) if own > 1 else 0.0)
    return Hold(noise if is_held else 0.0, lengths.mean())
