"""How large a series' noise is, and what a cut must therefore gain."""

import math
from typing import cast

import numpy as np

from segd.arrays import Floats
from segd.numerics.jit import kernel
from segd.numerics.medians import running_median
from segd.numerics.residuals import rough_residuals

_FEWEST_BLOCKS = 24
_ROUNDS = 3
_ONE = cast(int, np.int64(1))
"""Given a literal, numba would compile the function that it is passed to a second time."""
_CLIP = 9.0
"""A difference over 3σ is a step or a spike, and counts as 3σ."""
_SPIKE = 5.0
_FIRST_GUESS = 1000.0
"""In variances between neighbours: low enough that a small, clean step shows beside a huge one."""
_DOUBT = 6.0
"""A few points can look quieter than their noise is. This many double the estimate."""
_MOST_SHARES = 8


def auto_penalty(n: int, d: int = 1) -> float:
    """The price of a cut, in squared error, that noise of unit variance in d fields rarely pays."""
    log_n = math.log(max(n, 30))
    return 3.0 * log_n + (d - 1) + 2.0 * math.sqrt((d - 1) * log_n)


def noise_scale(x: Floats) -> float:
    """The long-run standard deviation of x's noise: that of a mean of many points, times their √number.

    Changes inflate the noise, and the noise says what a change is. So the two are estimated in turn.
    """
    n, size = len(x), float(np.ptp(x)) if len(x) else 0.0
    if not size:
        return 1.0
    unit = (x - x[0]) / size  # Squares of the values themselves could underflow.
    variance = _noise_variance(unit, auto_penalty(n)) if n >= 5 else unit.var()
    return size * math.sqrt(variance * (1 + _DOUBT / n))


def shared_wander(x: Floats, noise: Floats) -> Floats:
    """(d,) factors for the noise of (n, d) points.

    A wandering field stays only just under the penalty, so several together would pay it anywhere.
    Each gets a share of one penalty instead.
    """
    jitter = np.array([_jitter(np.ascontiguousarray(column)) for column in (x / noise).T])
    wander = np.where(jitter > 0, np.maximum(0.0, 1 - jitter), 0.0)
    return np.asarray(np.sqrt(1 + wander * (min(len(noise), _MOST_SHARES) - 1)))


@kernel
def _noise_variance(raw: Floats, penalty: float) -> float:
    n = len(raw)
    x, middle = np.empty(n), running_median(raw)
    jitter = _jitter(raw)
    leeway = _SPIKE * math.sqrt(jitter)
    mean = whole = 0.0
    for i in range(n):
        x[i] = min(middle[i] + leeway, max(middle[i] - leeway, raw[i])) - middle[0]
        mean += x[i] / n
    for i in range(n):
        x[i] -= mean
        whole += x[i] ** 2 / n
    # A series that wanders at every scale has no noise floor. Only its own size is left to judge by.
    ceiling, floor = 0.4 * whole, 1e-10 * whole
    variance, before = max(floor, min(ceiling, _FIRST_GUESS * jitter)), 0
    for _ in range(_ROUNDS):
        residuals, segments = rough_residuals(x, penalty * variance)
        if segments == before:
            break
        variance = max(_between_blocks(residuals), min(_autoregressive(residuals), ceiling), floor)
        before = segments
    return variance or 1.0


@kernel
def _jitter(x: Floats) -> float:
    """The variance that neighbouring points show."""
    return _variance_at(_running_sums(x), _ONE)


@kernel
def _autoregressive(x: Floats) -> float:
    """The long-run variance of an AR(1) process with x's variance and lag-one correlation."""
    squares = products = 0.0
    for i in range(len(x)):
        squares += x[i] ** 2
        products += x[i] * x[i - 1] if i else 0.0
    return squares / len(x) * (squares + products) / (squares - products) if squares else 0.0


@kernel
def _between_blocks(x: Floats) -> float:
    """The largest variance between neighbouring blocks of any width, less what chance adds to it."""
    n, sums = len(x), _running_sums(x)
    variance, width = _variance_at(sums, _ONE), 2 * _ONE
    while width * _FEWEST_BLOCKS <= max(n, 4 * _FEWEST_BLOCKS):
        variance = max(variance, _variance_at(sums, width) / (1 + math.sqrt(2 * width / n)))
        width *= 2
    return variance


@kernel
def _running_sums(x: Floats) -> Floats:
    sums = np.zeros(len(x) + 1)
    for i in range(len(x)):
        sums[i + 1] = sums[i] + (x[i] - x[0])
    return sums


@kernel
def _variance_at(sums: Floats, width: int) -> float:
    stride = max(1, width // 2)
    count = (len(sums) - 1 - 2 * width) // stride + 1
    if count < 1:
        return 0.0
    squares = np.empty(count)
    variance = 0.0
    for j in range(count):
        i = j * stride
        squares[j] = (sums[i + 2 * width] - 2 * sums[i + width] + sums[i]) ** 2 / (2 * width)
        variance += squares[j] / count
    for _ in range(4):
        total = 0.0
        for j in range(count):
            total += min(squares[j], _CLIP * variance)
        variance = total / count
    return variance
