"""The band of levels that a stream has kept to. Far beyond it is a change, however slowly it got there.

The contrasts can miss such a move, since they learn its first part as wandering, or as a steady slope.
"""

import math
from typing import NamedTuple

import numpy as np

from segd.arrays import Floats
from segd.engine.detect.features import LAG
from segd.numerics.jit import kernel
from segd.numerics.medians import median, running_median

_BLOCK = 16
"""The points whose mean is one level. A rollup's buckets are levels already."""
_BEYOND = 5
"""A stream has passed a bound if most points have, in two blocks and so many more. The band holds no less."""
_UNSURE = 12
"""A band that rests on this few levels may prove twice as wide."""
_FASTER = 3.0
"""A stream must leave its band so many times as fast as it spanned it, which a steady ramp does not."""
_FASTER_AGAIN = 1.5
"""Likewise for the time since an alert the same way, or a ramp that goes on would be told again."""


class Band(NamedTuple):
    low: float = math.inf
    high: float = -math.inf

    @classmethod
    def of(cls, x: Floats) -> "Band":
        levels = levels_of(x, _BLOCK)
        return cls(float(levels.min()), float(levels.max())) if len(levels) else cls()

    @property
    def is_empty(self) -> bool:
        return self.low > self.high

    def followed_by(self, newer: "Band", half_lives: float) -> "Band":
        """Both together. This one has shrunk towards the newer one meanwhile."""
        if self.is_empty or newer.is_empty:
            return Band(min(self.low, newer.low), max(self.high, newer.high))
        fading = 1 - 0.5**half_lives
        return Band(
            min(newer.low, self.low + fading * (newer.low - self.low)),
            max(newer.high, self.high + fading * (newer.high - self.high)),
        )


class Departure(NamedTuple):
    point: int
    """Where it left the band."""
    share: float
    """Of the way from the band to its bound, so more than 1. Negative for a fall."""


class Before(NamedTuple):
    """What came before a window's newest segment."""

    band: Band
    age: float
    """The points before the window that the band rests on."""
    until: int
    """It holds the window's own up to this one."""
    cut: int
    """The point at which the segment begins."""
    told: dict[int, float]
    """By the sign of that cut, if it was news: the clock by which all that it did had shown."""


def bounds_of(
    x: Floats, clock: Floats, before: Before, noise: float, reach: float, is_rollup: bool
) -> tuple[Band, Departure | None]:
    """The values beyond which the stream has left its band, and its departure if it is there now.

    A bound lies `reach` times the band's width, with the `noise` added, beyond it.
    """
    block = 1 if is_rollup else _BLOCK
    levels, now = levels_of(x, block), median(x[-2 * block - _BEYOND :])
    origin = len(x) - LAG - len(levels) * block
    t, cut = clock[origin + block - 1 : -LAG : block].copy(), max(0, math.ceil((before.cut - origin) / block))
    age, first = before.age / block, max(cut + 1, (before.until - origin) // block)
    bounds, departure = [], None
    for sign in (-1, 1):
        low, high = before.band if sign > 0 else (-before.band.high, -before.band.low)
        told = before.told.get(sign, -math.inf)
        bound, edge, left = upper_bound(sign * levels, t, low, high, age, first, told, noise, reach)
        bounds.append(sign * bound)
        if sign * now > bound:
            departure = Departure(origin + left * block, sign * (sign * now - edge) / (bound - edge))
    return Band(*bounds), departure


@kernel
def first_beyond(x: Floats, first: int, bottom: float, top: float) -> int:
    """The first point from `first` on at which the stream has passed a bound, or else the length."""
    lasting = 2 * _BLOCK + _BEYOND
    for i in range(max(first, lasting - 1), len(x)):
        if not (bottom <= x[i] <= top or bottom <= median(x[i + 1 - lasting : i + 1]) <= top):
            return i
    return len(x)


@kernel
def levels_of(x: Floats, block: int) -> Floats:
    """The running median's mean in each block of points. The last block ends with the newest median."""
    if len(x) <= 2 * LAG:
        return np.zeros(0)
    medians = running_median(x)[LAG:-LAG]
    levels, odd = np.zeros(len(medians) // block), len(medians) % block
    for k in range(len(levels)):
        for i in range(odd + k * block, odd + (k + 1) * block):
            levels[k] += medians[np.uint64(i)] / block
    return levels


@kernel(_nrt=False)
def upper_bound(
    levels: Floats,
    t: Floats,
    low: float,
    high: float,
    age: float,
    first: int,
    told: float,
    noise: float,
    reach: float,
) -> tuple[float, float, int]:
    """The lowest bound that the band gives, as it stood at any level from `first` on.

    Also returns its top then, and the level from which all have been above that. It ran from `low` to `high`
    for `age` earlier levels.
    """
    bound, edge, left = math.inf, 0.0, 0
    for k in range(len(levels)):
        low, high = min(low, levels[k]), max(high, levels[k])
        if k >= first and t[k] > told:
            width = reach * (high - low + noise) * (1 + _UNSURE / (age + k + 1))
            allowed = min((t[k] - t[0]) * (age + k) / k / _FASTER, (t[k] - told) / _FASTER_AGAIN)
            own = high + width * max(1.0, (t[-1] - t[k]) / allowed)
            if own <= bound:
                bound, edge = own, high
            if levels[k] <= edge:
                left = k + 1
    return bound, edge, left
