"""Closed buckets are rounded to decimals, so that they can be stored in a few bytes.

The engine rounds, and no archive does. So a job sees the same history in a daemon as in replay. Digits
count from the bucket's own spread: an offset costs no precision, and a spike blurs no other bucket.
"""

import numpy as np

from segd.numerics.jit import kernel

RANGE_DIGITS, SD_DIGITS = 6, 3
"""The least and the most are kept to the sixth digit of their distance. The mean has one more than the sd."""
TIME_DIGITS, MILLISECONDS = 3, -3
"""A mean time is kept to the third digit of the bucket's width, and a lone point's to the millisecond."""

_POWERS = 10.0 ** np.arange(301)
_EXACT = 2.0**52


@kernel
def unit_of(size: float, digits: int) -> int:
    """The power of ten of the last of so many digits of a size."""
    return min(max(int(np.floor(np.log10(size))) + 1 - digits, -299), 299) if size > 0 else 0


@kernel
def to_units(x: float, unit: int) -> int:
    """0 if there are too many to count exactly."""
    count = np.rint(x * _POWERS[-unit] if unit < 0 else x / _POWERS[unit])
    return int(count) if abs(count) < _EXACT else 0


@kernel
def from_units(count: int, unit: int) -> float:
    return float(count / _POWERS[-unit] if unit < 0 else count * _POWERS[unit])


@kernel
def rounded(x: float, unit: int) -> float:
    nearest = from_units(to_units(x, unit), unit)
    return nearest if abs(nearest - x) <= from_units(1, unit) else x
