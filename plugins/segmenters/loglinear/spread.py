"""A statistic for changes in spread that level, heavy tails and ties do not disturb."""

from functools import lru_cache
from statistics import NormalDist

import numpy as np

from segd.arrays import Floats, Ints
from segd.numerics import kernel, noise_scale, running_median

TIE = 1e-5
"""Residuals this close, in units of the noise, differ only by rounding."""

ROOT_VARIANCE = 1 - 2 / np.pi
"""The variance of a score's square root, which is distributed as |z|."""

UNRELATED_LAG = 10
"""Residuals this far apart share no points."""


def spread_scores(x: Floats) -> Floats:
    """For five or more standardised points: the squared normal score of the rank of each one's residual.

    While the spread holds, these are distributed as squared unit Gaussian noise, whatever the noise is.
    """
    residuals = _residuals(x, running_median(x))
    return _share_out(residuals, _order(residuals), _chi_squared_quantiles(len(x)))


def neighbour_factor(roots: Floats) -> float:
    """How many of these roots of scores hold the evidence of one independent point, judging by neighbours."""
    near, far = roots[1:] - roots[:-1], roots[UNRELATED_LAG:] - roots[:-UNRELATED_LAG]
    # The correlation comes from differences, so that a change in spread adds little to it.
    rho = min(0.9, float(far @ far / len(far) - near @ near / len(near)) / (2 * ROOT_VARIANCE))
    return max(1.0, (1 + rho) / (1 - rho))


def long_run_factor(roots: Floats) -> float:
    """The same, judging by every scale."""
    return noise_scale(np.ascontiguousarray(roots)) ** 2 / ROOT_VARIANCE


def _order(residuals: Floats) -> Ints:
    """A quicker `argsort`. Floats of one sign sort as their bits, whose last few hold the index."""
    last_bits = (1 << len(residuals).bit_length()) - 1
    keys = residuals.view(np.int64) & ~last_bits | np.arange(len(residuals))
    keys.sort()
    return np.asarray(keys & last_bits)


@kernel
def _residuals(x: Floats, medians: Floats) -> Floats:
    """The distance to the median of the five points before or the five after. At a step, one is close."""
    n = len(x)
    residuals = np.empty(n)
    for i in range(n):
        residuals[i] = min(abs(x[i] - medians[max(i - 3, 0)]), abs(x[i] - medians[min(i + 3, n - 1)]))
    return residuals


@kernel
def _share_out(residuals: Floats, order: Ints, quantiles: Floats) -> Floats:
    """Each point's quantile, where tied points share theirs equally."""
    n = len(order)
    scores = np.empty(n)
    first = 0
    while first < n:
        stop, total = first + 1, quantiles[first]
        while stop < n and residuals[order[stop]] <= residuals[order[first]] + TIE:
            stop, total = stop + 1, total + quantiles[stop]
        for rank in range(first, stop):
            scores[order[rank]] = total / (stop - first)
        first = stop
    return scores


@lru_cache(maxsize=16)
def _chi_squared_quantiles(n: int) -> Floats:
    log_tails, normal_scores = _half_normal_table()
    return np.asarray(np.interp(-np.log1p(-(np.arange(n) + 0.5) / n), log_tails, normal_scores) ** 2)


@lru_cache
def _half_normal_table() -> tuple[Floats, Floats]:
    """|z| against −ln of the chance of exceeding it, which is smooth enough to interpolate."""
    log_tails = np.linspace(0, 25, 1024)
    return log_tails, -np.array([NormalDist().inv_cdf(tail / 2) for tail in np.exp(-log_tails)])
