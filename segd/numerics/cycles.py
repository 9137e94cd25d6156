"""Finds a cycle, and says what it adds to each point.

A point's baseline is the median of the points at the same phase in the *other* cycles. That needs no
model of the waveform, and a change cannot hide in its own baseline.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from segd.arrays import Floats, Ints
from segd.numerics.jit import kernel
from segd.numerics.spikes import running_median

MOST_CYCLES = 9
"""A short cycle is handled as one of its multiples, so that the baseline draws on the whole series."""

_LEAST_CORRELATION = 0.2
_MOST_VARIANCE_LEFT = 0.85
_LEAST_EVIDENCE = 30.0
_LEAST_POINTS = 48
_CLEAR_EDGE = 4.0
"""In typical moves from one point to the next."""
_MOST_EDGES_MISSED = 1 / 3


class Cycle(NamedTuple):
    baseline: Floats
    """What the cycle adds to each point, and then to the points asked for ahead. It averages zero."""
    period: float
    """In points: the cycle's length, or a multiple of it."""


def find_cycle(x: Floats, t: Floats, breaks: Sequence[int] = (), ahead: int = 0) -> Cycle | None:
    """The cycle in x, if taking it out helps. `breaks` are known steps, which may be the cycle's own."""
    n = len(x)
    if n < _LEAST_POINTS:
        return None
    grid = _even_grid(t)
    if grid is None:
        return _find_on_grid(x, breaks, ahead)
    found = _find_on_grid(np.interp(grid, t, x), np.searchsorted(grid, t[list(breaks)]).tolist(), ahead)
    if found is None:
        return None
    baseline = np.concatenate([np.interp(t, grid, found.baseline[: len(grid)]), found.baseline[len(grid) :]])
    return Cycle(baseline, found.period * n / len(grid))


def _even_grid(t: Floats) -> Floats | None:
    """Evenly spaced times over t's span. None if t is even already, or too bunched for a grid to help."""
    gaps = t[1:] - t[:-1]
    if gaps.max() <= 1.5 * gaps.min():
        return None
    usual = float(np.partition(gaps, len(gaps) // 2)[len(gaps) // 2])
    if gaps.max() <= 1.5 * usual or t[-1] - t[0] >= 4 * len(t) * usual:
        return None
    return np.linspace(t[0], t[-1], round((t[-1] - t[0]) / usual) + 1)


def _find_on_grid(x: Floats, breaks: Sequence[int], ahead: int) -> Cycle | None:
    # Steps alone must come round three times to count as a cycle. Any other pattern, twice.
    for known, repeats in [((), 3), (breaks, 2)] if breaks else [((), 2)]:
        period = _period(_levelled(x, np.array([0, *known, len(x)])), repeats)
        if period is not None:
            plain = without_steps(x, period, breaks)
            baseline = cycle_baseline(plain, period, ahead)
            left = plain - baseline[: len(x)]
            if _helps(plain, left) and _keeps_time(baseline[: len(x)], left):
                return Cycle(baseline - baseline[: len(x)].mean(), period)
    return None


def _helps(x: Floats, left: Floats) -> bool:
    """A series that moves slowly has few independent points, and can repeat itself by chance."""
    variance, variance_left = np.var(x), np.var(left)
    if not 0 < variance_left < _MOST_VARIANCE_LEFT * variance:
        return bool(variance_left < _MOST_VARIANCE_LEFT * variance)
    phi = 1 - np.var(np.diff(left)) / variance_left / 2
    independent = len(x) * (1 - max(0.0, phi) ** 2) / (1 + max(0.0, phi) ** 2)
    return bool(independent * math.log(variance / variance_left) > _LEAST_EVIDENCE)


def _keeps_time(baseline: Floats, left: Floats) -> bool:
    """Taking out an edge that comes early or late leaves two jumps for one. Such a pattern is no cycle."""
    jumps = np.diff(running_median(baseline))
    edges = np.flatnonzero(np.abs(jumps) > np.ptp(baseline) / 3)
    if len(edges):
        edges = edges[np.abs(jumps[edges]) > _CLEAR_EDGE * np.median(np.abs(np.diff(left)))]
    if not len(edges):
        return True
    # A punctual edge that falls between two points is sometimes off by one, so that counts as half a miss.
    lasting = np.median(sliding_window_view(np.pad(left, 1, "edge"), 3), axis=1)
    missed = np.diff([left, lasting])[:, edges] / jumps[edges] < -0.5
    return bool(missed.mean() < _MOST_EDGES_MISSED)


def _period(x: Floats, repeats: int) -> float | None:
    n = len(x)
    size = 1 << (2 * n - n // 8 - 1).bit_length()
    spectrum = np.fft.rfft(x, size)
    products = np.fft.irfft(spectrum.real**2 + spectrum.imag**2, size)
    period, correlation = _best_comb(products, n, n / repeats)
    return period if correlation >= _LEAST_CORRELATION else None


def without_steps(x: Floats, period: float, breaks: Sequence[int]) -> Floats:
    """x less its trend and the steps at `breaks`, both measured from one cycle to the next. NaN may occur."""
    lag, position = round(period), np.arange(len(x))
    growth = x[lag:] - x[:-lag]
    known = ~np.isnan(growth)
    if known.sum() < lag // 2:
        return x
    steps = (position[:, None] >= np.array(breaks, dtype=int)).astype(float)
    design = np.column_stack([steps[lag:] - steps[:-lag], np.ones(len(growth))])[known]
    # The ridge leaves to the cycle a step that comes round with it.
    ridge = np.diag([4.0] * len(breaks) + [0.0])
    terms = np.linalg.solve(design.T @ design + ridge, design.T @ growth[known])
    # A drift that chance explains would only put seams into a baseline that may otherwise be exact.
    clear = terms[-1] ** 2 * len(design) > 4 * np.var(growth[known] - design @ terms)
    return np.asarray(x - steps @ terms[:-1] - clear * terms[-1] / lag * position)


@kernel
def cycle_baseline(x: Floats, period: float, ahead: int) -> Floats:
    """For each point of x, and `ahead` more: the median of x at its phase in the other cycles, or NaN.

    Only whole cycles count, measured back from the end, so that the newest one has no seam in it.
    """
    n = len(x)
    cycles = int(n / period)
    baseline = np.full(n + ahead, np.nan)
    others = np.empty(cycles + 1)
    for i in range(n + ahead):
        own = math.floor((n - 0.5 - i) / period)
        count = 0
        for cycle in range(cycles):
            j = i + math.floor((own - cycle) * period + 0.5)
            if cycle != own and 0 <= j < n and not math.isnan(x[j]):
                k = count
                while k and others[k - 1] > x[j]:
                    others[k] = others[k - 1]
                    k -= 1
                others[k] = x[j]
                count += 1
        if count:
            baseline[i] = (others[(count - 1) // 2] + others[count // 2]) / 2
    return baseline


@kernel
def _levelled(x: Floats, bounds: Ints) -> Floats:
    """x less each segment's mean and a common slope. A new step is held to the range of the older points."""
    n = len(x)
    low = high = x[0]
    for i in range(n - n // 8):
        low, high = min(low, x[i]), max(high, x[i])
    y, u = np.empty(n), np.empty(n)
    moment = inertia = 0.0
    for k in range(len(bounds) - 1):
        start, stop = bounds[k], bounds[k + 1]
        total = 0.0
        for i in range(start, stop):
            y[i] = (x[i] if k and stop == n else min(high, max(low, x[i]))) - x[0]
            total += y[i]
        for i in range(start, stop):
            y[i] -= total / (stop - start)
            u[i] = i - (start + stop - 1) / 2
            moment += u[i] * y[i]
            inertia += u[i] * u[i]
    for i in range(n):
        y[i] -= moment / inertia * u[i]
    return y


@kernel
def _best_comb(products: Floats, n: int, longest: float) -> tuple[float, float]:
    """The period whose multiples have the highest autocorrelation, each weighted by its pairs of points."""
    best, best_score, best_correlation = 0.0, 0.0, 0.0
    period = float(n // MOST_CYCLES)
    while period <= longest:
        total, pairs, lag = 0.0, 0.0, period
        while lag < 0.875 * n:
            total += products[int(lag + 0.5)]
            pairs += n - int(lag + 0.5)
            lag += period
        correlation = total / pairs / (products[0] / n)
        # All else being equal, more cycles make a better baseline.
        score = correlation * (1 - 0.2 * period / n)
        if score > best_score:
            best, best_score, best_correlation = period, score, correlation
        period += 0.125 if 4 * period < n else 0.25
    return best, best_correlation
