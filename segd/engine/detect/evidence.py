"""How strongly the points after a cut depart from those before it, given the stream's own noise.

Evidence is twice a log-likelihood ratio: for Gaussian noise, a squared z-score. Each function takes a
series x on a clock u, and `bounds`: the starts of the segments before the cut, the cut, and the end of the
segment after it. Only points before the cut say what noise is, so a change cannot mask itself.
"""

import math

import numpy as np

from segd.arrays import Floats, Ints
from segd.numerics.jit import kernel

LASTING = 8
"""Fewer points than this are an outlier, however far out they lie."""

_SPELL = 2 * LASTING
"""In a loud spell, fewer points than this can all lean one way by chance."""
_BINS = 64
_ROUNDING = 1e-13
"""Residuals this small, relative to the values, are rounding error."""


@kernel
def fit_line(x: Floats, u: Floats, start: int, stop: int) -> tuple[float, float, float, float]:
    """The means of u and x, the sum of u's squared deviations, and the slope."""
    mean_u = mean_x = inertia = moment = 0.0
    for i in range(start, stop):
        mean_u += u[i] - u[start]
        mean_x += x[i] - x[start]
    mean_u, mean_x = u[start] + mean_u / (stop - start), x[start] + mean_x / (stop - start)
    for i in range(start, stop):
        inertia += (u[i] - mean_u) ** 2
        moment += (u[i] - mean_u) * (x[i] - mean_x)
    return mean_u, mean_x, inertia, moment / inertia if inertia else 0.0


@kernel
def residuals(x: Floats, u: Floats, bounds: Ints) -> Floats:
    """x less each segment's own line. Zero outside the bounds."""
    r = np.zeros(bounds[-1])
    for k in range(len(bounds) - 1):
        mean_u, mean_x, _, slope = fit_line(x, u, bounds[k], bounds[k + 1])
        floor = _ROUNDING * (abs(mean_x) + abs(x[bounds[k]]))
        for i in range(bounds[k], bounds[k + 1]):
            r[i] = x[i] - mean_x - slope * (u[i] - mean_u)
            if abs(r[i]) <= floor:
                r[i] = 0.0
    return r


@kernel
def persistence(r: Floats, bounds: Ints) -> float:
    """The lag-one autocorrelation of residuals. Each segment counts by its length, not its loudness."""
    total = weight = 0.0
    for k in range(len(bounds) - 1):
        products = squares = 0.0
        for i in range(bounds[k] + 1, bounds[k + 1]):
            products += r[i] * r[i - 1]
            squares += (r[i] * r[i] + r[i - 1] * r[i - 1]) / 2
        if squares:
            length = bounds[k + 1] - bounds[k]
            # Fitting a line takes away some of the correlation: about (2 + 4φ) / n.
            total += products / squares * (length + 4) + 2
            weight += length
    return min(1.0, max(-0.9, total / weight)) if weight else 0.0


@kernel
def motion(x: Floats, u: Floats, start: int, stop: int) -> float:
    """Evidence that a stretch slopes or curves."""
    bounds = np.array([start, stop])
    r = residuals(x, u, bounds)
    _, _, inertia, slope = fit_line(x, u, start, stop)
    bow = squares = 0.0
    for i in range(start, stop):
        v = (2 * i + 1 - start - stop) / (stop - start)
        bow += r[i] * (3 * v * v - 1) / 2  # Legendre's polynomial, whose mean square is 1/5.
        squares += r[i] * r[i]
    phi = max(0.0, persistence(r, bounds))
    explained = slope**2 * inertia * (stop - start) + 5 * bow**2
    return explained / squares * (1 - phi) / (1 + phi) if squares else 0.0


@kernel
def departure(x: Floats, u: Floats, bounds: Ints, bend: bool) -> float:
    """Evidence that x's mean has left the line that it was on.

    The line's slope comes from both sides of the cut, or with `bend` from before it alone.
    """
    start, cut, stop = bounds[-3], bounds[-2], bounds[-1]
    before, after = cut - start - 1, stop - cut
    noise = residuals(x, u, bounds[:-1])
    phi = persistence(noise, bounds[:-1])

    # What each point adds to its predecessor is close to independent, even where x wanders.
    e, w = np.zeros(stop), np.zeros(stop)
    for i in range(start + 1, stop):
        e[i] = x[i] - x[start] - phi * (x[i - 1] - x[start])
        w[i] = u[i] - phi * u[i - 1] if phi < 1 else 0.0
    left_w, left_e, inertia, slope = fit_line(e, w, start + 1, cut)
    right_w, _, right_inertia, right_slope = fit_line(e, w, cut, stop)
    if not bend and right_inertia:
        slope = (slope * inertia + right_slope * right_inertia) / (inertia + right_inertia)
        inertia += right_inertia
    for i in range(start + 1, stop):
        e[i] -= left_e + slope * (w[i] - left_w)
    low, high = _tame(e[start + 1 :])
    if high - low <= 8 * _ROUNDING * (abs(x[start]) + abs(x[stop - 1])):
        return 0.0
    shuffled = _unlikeliness(e[start + 1 :], before, low, high)

    # Shuffling counts the change itself as noise. This undoes that, as it would be undone for a Gaussian.
    points = before + after
    z2 = points * math.expm1(shuffled / points)
    if inertia:
        z2 /= 1 + (right_w - left_w) ** 2 / inertia / (1 / before + 1 / after)

    for i in range(start - 1, bounds[0], -1):
        noise[i] -= phi * noise[i - 1]
    tamed = residuals(e, w, np.array([start + 1, cut]))
    for i in range(start, cut):
        noise[i] = tamed[i]
    inflation, freedom = _wander(noise, bounds[:-1], before * after / points)
    if after < _SPELL:
        inflation *= _loudness(tamed[start + 1 :], e[cut:])
    return freedom * math.log1p(z2 / inflation / freedom)


@kernel
def _loudness(before: Floats, after: Floats) -> float:
    """How much louder the points after a cut are, as far as the noise before it came in loud spells."""
    usual, now = np.var(before), np.var(after)
    if not 0 < usual < now:
        return 1.0
    sizes = np.abs(before)
    spells, _ = _wander(sizes - sizes.mean(), np.array([0, len(sizes)]), len(after))
    return float(1 + (1 - 1 / spells) * (now / usual - 1))


@kernel
def _tame(e: Floats) -> tuple[float, float]:
    """Pull the few most extreme values in, so that they cannot make a change. Returns the new range."""
    rank = min(LASTING, len(e) // 4 + 1)
    lowest, highest = np.full(rank, np.inf), np.full(rank, np.inf)
    for value in e:
        _keep_smallest(lowest, value)
        _keep_smallest(highest, -value)
    low, high = lowest[-1], -highest[-1]
    for i in range(len(e)):
        e[i] = min(high, max(low, e[i]))
    return low, high


@kernel(inline="always")
def _keep_smallest(kept: Floats, value: float) -> None:
    k = len(kept) - 1
    if value < kept[k]:
        while k and kept[k - 1] > value:
            kept[k] = kept[k - 1]
            k -= 1
        kept[k] = value


@kernel
def _unlikeliness(e: Floats, before: int, low: float, high: float) -> float:
    """How unlikely the two sides' means are if e was shuffled: a Chernoff bound from e's own histogram.

    So skew, heavy tails, counts and ties each get the tail that they really have.
    """
    counts, values = np.zeros(_BINS), np.zeros(_BINS)
    left = right = 0.0
    for i in range(len(e)):
        unit = (e[i] - low) / (high - low)
        slot = min(_BINS - 1, int(unit * _BINS))
        counts[slot] += 1 / len(e)
        values[slot] += unit / len(e)
        if i < before:
            left += unit
        else:
            right += unit
    for slot in range(_BINS):
        values[slot] = values[slot] / counts[slot] if counts[slot] else 0.0
    after = len(e) - before
    return 2 * (before * _rate(counts, values, left / before) + after * _rate(counts, values, right / after))


@kernel
def _rate(shares: Floats, values: Floats, mean: float) -> float:
    """The large-deviation rate of a mean: the largest θ·mean − ln E exp(θ·value), by Newton's method."""
    theta = best = 0.0
    for _ in range(40):
        total = first = second = 0.0
        for slot in range(len(shares)):
            if shares[slot]:
                offset = values[slot] - mean
                weight = shares[slot] * math.exp(theta * offset)
                total, first, second = total + weight, first + weight * offset, second + weight * offset**2
        best = max(best, -math.log(total))
        pull, variance = first / total, second / total - (first / total) ** 2
        if pull * pull <= 1e-9 * variance or variance <= 1e-12:
            break
        theta -= min(4.0 + abs(theta) / 2, max(-4.0 - abs(theta) / 2, pull / variance))
        if abs(theta) > 200:
            break
    return best


@kernel
def _wander(noise: Floats, bounds: Ints, scale: float) -> tuple[float, float]:
    """How much more a mean of `scale` points varies than independent points would make it.

    Returns that factor, and the degrees of freedom with which it is known.
    """
    longest = 0
    for k in range(len(bounds) - 1):
        longest = max(longest, bounds[k + 1] - bounds[k])
    width = max(2, min(int(scale), longest // 8))
    total = blocks = points = 0.0
    for k in range(len(bounds) - 1):
        start, stop = bounds[k] + 1, bounds[k + 1]
        squares = running = sums = 0.0
        for i in range(start, stop):
            squares += noise[i] ** 2
            running += noise[i] - (noise[i - width] if i - width >= start else 0.0)
            if i - start + 1 >= width:
                sums += running**2
        length = stop - start
        if squares and length >= 4 * width:
            total += sums / width / (squares / length) / (1 - 2 * width / length)
            blocks += length - width + 1
            points += length
    length = bounds[-1] - bounds[0]
    if not blocks:
        return 1.0, length / 2
    freedom = 1.5 * points / width
    excess = max(0.0, total / blocks - 1)
    # Chance alone gives a small excess. A real one is worse beyond the fitted points than among them.
    excess *= 2 * excess / (excess + 3 * math.sqrt(2 / freedom)) * max(1.0, scale / width)
    return 1 + excess, 1 / (2 / length + (excess / (1 + excess)) ** 2 / freedom)


@kernel
def leap(x: Floats, u: Floats, bounds: Ints) -> float:
    """Evidence that x has jumped clear of where it was, by far more than its running mean ever moves.

    Where x wanders, this sees at once a step that `departure` would take for a single outlier.
    """
    start, cut, stop = bounds[-3], bounds[-2], bounds[-1]
    noise = residuals(x, u, bounds[:-1])
    squares = count = recent = 0.0
    for k in range(len(bounds) - 2):
        recent = move = 0.0
        for i in range(bounds[k] + LASTING, bounds[k + 1]):
            move += (noise[i] - noise[i - LASTING]) / LASTING
            if i - 2 * LASTING >= bounds[k]:
                move -= (noise[i - LASTING] - noise[i - 2 * LASTING]) / LASTING
                recent += move**2
                count += 1
        squares += recent
    if not count:
        return 0.0
    variance = max(squares / count, recent / max(1, cut - start - 2 * LASTING))
    if cut - start < 4 * LASTING:  # It has shown few moves of its own, and may be louder than the past.
        for i in range(start, cut):
            variance = max(variance, noise[i] ** 2 / LASTING)
    slope = fit_line(x, u, start, cut)[3]
    gap = 0.0
    for blur in (0, LASTING // 2):  # A step may take a few points to happen.
        if start <= cut - blur - LASTING and cut + blur + LASTING <= stop:
            low_left, high_left = _range(x, u, cut - blur - LASTING, slope)
            low_right, high_right = _range(x, u, cut + blur, slope)
            gap = max(gap, low_right - high_left, low_left - high_right)
    variance = max(variance, (1e3 * _ROUNDING * (abs(x[start]) + abs(x[cut]))) ** 2)
    freedom = min(32.0, count / 3)
    return freedom * math.log1p(gap**2 / variance / freedom) if gap else 0.0


@kernel
def _range(x: Floats, u: Floats, start: int, slope: float) -> tuple[float, float]:
    low, high = np.inf, -np.inf
    for i in range(start, start + LASTING):
        low, high = min(low, x[i] - slope * u[i]), max(high, x[i] - slope * u[i])
    return low, high
