"""Fits one side of a cut: a line, and the part that has settled."""

import math
from typing import NamedTuple

import numpy as np

from segd.arrays import Floats
from segd.explain.stretch import CLEAR
from segd.numerics.jit import kernel

FEW = 16
"""Fewer points than this say little about their own spread or slope."""
_FENCE = 3.0
"""A spike lies this many times the width of the middle 90% beyond it: 11σ of Gaussian noise."""
_AS_GOOD = 1.25
"""Errors within this ratio differ by chance, and the one from more points is taken."""
_NEAR = 0.1
"""Of a move: a stream that came this near to a level has had it."""
_WANDERING = 0.7
"""With this persistence, a point says as much of the next as all the others do."""
_ROUNDING = 1e-14
"""Differences below this share of a value come from floating point."""


class Line(NamedTuple):
    n: int
    middle: float
    """The mean of the clock."""
    mean: float
    slope: float
    sd: float
    """Around the line."""
    persistence: float
    """The correlation of neighbouring points around the line."""
    mean_error: float
    slope_error: float
    sloped: bool

    @classmethod
    def through(cls, clock: Floats, x: Floats, noise: float) -> "Line":
        fit = _, _, _, slope, _, _, _, slope_error = _fit(clock, x, noise)
        return cls(*fit, score(slope, slope_error) > CLEAR)

    @property
    def wanders(self) -> bool:
        return self.n >= FEW and self.persistence > _WANDERING

    @property
    def clear_slope(self) -> float:
        return self.slope if self.sloped else 0.0

    def at(self, moment: float) -> float:
        return self.mean + self.clear_slope * (moment - self.middle)


class Side(NamedTuple):
    clock: Floats
    values: Floats
    """Without spikes."""
    whole: Line
    late: Line
    """Through the latest points, where the earlier ones took another course. Otherwise `whole`."""

    @classmethod
    def of(cls, clock: Floats, values: Floats, noise: float = 0.0) -> "Side":
        """`noise` is what the other side shows, for when this one has too few points to tell."""
        values = _without_spikes(values)
        whole = late = Line.through(clock, values, noise)
        if start := _settled_from(values):
            late = Line.through(clock[start:], values[start:], noise)
            turn = late.slope - whole.slope
            if score(turn, late.slope_error) <= CLEAR / 3 or abs(turn) < abs(whole.slope) / 4:
                late = whole if whole.sloped else late
        return cls(clock, values, whole, late)

    @property
    def settles(self) -> bool:
        return self.late is not self.whole and abs(self.late.clear_slope) <= abs(self.whole.slope) / 2

    def latest(self) -> Line:
        """`late`, unless the stream has wandered off it, so that its last points all lie to one side."""
        line, last = self.late, self.values[-FEW:]
        if line.sloped or last.min() <= line.mean <= last.max() or _is_rate(line.mean, last):
            return line
        return Line.through(self.clock[-FEW:], last, 0.0)

    def level(self, line: Line, moment: float, nearby: slice) -> float:
        """The line at this moment, held to the values that were seen near it."""
        seen = self.values[nearby] if line.sloped else self.values[-line.n :]
        return float(min(max(line.at(moment), seen.min()), seen.max()))

    def usual(self, line: Line, level: float) -> float:
        """The median, where bursts have drawn the mean out of the middle half of the values."""
        x = self.values[-line.n :]
        if line.sloped or line.n < FEW or len(x) <= 4 * np.count_nonzero(x < level) <= 3 * len(x):
            return level
        return level if _is_rate(level, x) else middle_value(x)

    def reached(self, line: Line, level: float, other: float) -> float:
        """The nearest value, if the mean of a few lies in a gap between them. `other` is the other side's."""
        x = self.values[-line.n :]
        if line.n >= FEW or level == other or _is_rate(level, x):
            return level
        ways: dict[float, float] = {value: (value - other) / (level - other) for value in x.tolist()}
        if min(ways.values()) < -0.5:  # They lie on both sides, and may only be a wider spread.
            return level
        gaps = {value: abs(way - 1) for value, way in ways.items() if way > 0.5}
        return min(gaps, key=gaps.__getitem__) if gaps and min(gaps.values()) > _NEAR else level


def score(difference: float, *errors: float) -> float:
    """A squared z-score, finite even where there is no noise."""
    if not difference:
        return 0.0
    return (difference / max(math.hypot(*errors), _ROUNDING * abs(difference), math.ulp(0))) ** 2


def _is_rate(mean: float, x: Floats) -> bool:
    """Small counts are told by their mean, though none of them may be near it."""
    return bool((x == np.rint(x)).all()) and abs(mean - middle_value(x)) < 1


def middle_value(x: Floats) -> float:
    """A median that is one of the values."""
    return float(np.sort(x)[len(x) // 2])


def _without_spikes(x: Floats) -> Floats:
    if len(x) < 5:
        return x
    ordered, outer = np.sort(x), max(1, len(x) // 20)
    low, high = ordered[outer], ordered[-1 - outer]
    reach = _FENCE * (high - low)
    # Where nearly all values are equal, the others are the events that the stream counts.
    if not reach or (low - reach <= ordered[0] and ordered[-1] <= high + reach):
        return x
    return np.where(x < low - reach, low, np.where(x > high + reach, high, x))


@kernel
def _fit(
    clock: Floats, x: Floats, noise: float
) -> tuple[int, float, float, float, float, float, float, float]:
    n = len(x)
    middle = mean = scale = 0.0
    for i in range(n):
        middle += clock[i] - clock[0]
        mean += x[i] - x[0]
        scale = max(scale, abs(x[i] - x[0]))
    middle, mean, scale = clock[0] + middle / n, x[0] + mean / n, scale or 1.0
    inertia = moment = 0.0
    for i in range(n):
        inertia += (clock[i] - middle) ** 2
        moment += (clock[i] - middle) * (x[i] - mean)
    slope = moment / inertia if inertia else 0.0
    squares = products = previous = 0.0
    for i in range(n):
        residual = (x[i] - mean - slope * (clock[i] - middle)) / scale  # Squares could overflow otherwise.
        squares += residual**2
        products += residual * previous
        previous = residual
    sd = scale * math.sqrt(squares / max(1, n - 2))
    persistence = products / squares if squares else 0.0
    # Points that follow each other count as fewer, though never as fewer than four.
    alike = max(1.0, min((1 + persistence) / (1 - persistence), n / 4))
    error = max(sd * math.sqrt(alike), noise if n < FEW else 0.0, _ROUNDING * abs(mean))
    slope_error = error / math.sqrt(inertia) if inertia else math.inf
    return n, middle, mean, slope, sd, persistence, error / math.sqrt(n), slope_error


@kernel
def _settled_from(x: Floats) -> int:
    """How many points to leave out at the start, so that the mean of the rest has the least error.

    This is the marginal standard error rule, by which simulations discard their warm-up. A quarter of
    the points always stay, and so do all if those left out are not plainly apart from the rest.
    """
    n, scale = len(x), 0.0
    for i in range(n):
        scale = max(scale, abs(x[i] - x[-1]))
    start, least, kept_mean, kept_variance = 0, math.inf, 0.0, 0.0
    total = squares = 0.0
    for kept in range(1, n + 1):
        value = (x[n - kept] - x[-1]) / (scale or 1.0)
        total += value
        squares += value**2
        variance = squares / kept - (total / kept) ** 2
        if kept >= max(3, n // 4) and variance / kept <= _AS_GOOD * least:
            start, kept_mean, kept_variance = n - kept, total / kept, variance
            least = min(least, variance / kept)
    if not start:
        return 0
    apart = ((total - (n - start) * kept_mean) / start - kept_mean) ** 2
    between = apart * start * (n - start) / n
    within = (squares - total**2 / n - between) / (n - 2)
    return start if apart > 4 * kept_variance and between > CLEAR * within else 0
