"""Finds the cycles of a series, and keeps those that predict it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from segd.arrays import Floats, Ints
from segd.numerics.breaks import without_breaks, without_steps
from segd.numerics.doubts import FAR
from segd.numerics.durations import DAY, HOUR, WEEK
from segd.numerics.habits import old_habits
from segd.numerics.jit import kernel
from segd.numerics.medians import median, running_median
from segd.numerics.profiles import Profile, fit_profile
from segd.numerics.taming import without_glitches

MOST_CYCLES = 9
"""A short cycle is handled as one of its multiples, so that its profile draws on the whole series."""

_FEWEST_CYCLES = 2.75
"""Among all lengths, some will match twice by chance. A day or a week need come round only twice."""
_LONGEST_MEMORY = 15
"""In cycles: two weeks of days, so that a profile follows a stream's habits as they change."""
_REPEATS = {DAY: [days * DAY for days in range(1, 8)], WEEK: [WEEK, 2 * WEEK]}
"""By season, the lags that show a break in it. The next day alone may be a weekend's."""
_LOOSELY = 3.0
"""A known cycle may miss this many times as many edges as a new one, so that it does not come and go."""
_BRIDGED = 8
"""In steps. A straight line across a longer gap would be learnt as part of a cycle."""
_LEAST_POINTS = 48
_LEAST_CORRELATION = 0.2
_PARTS, _LEAST_LIKENESS = 56, 0.5
"""A week is only tried if its days' errors came again, to within three hours. That spares most fits."""
_LEAST_GAIN = 0.15
"""A cycle that takes less than about 15% off the variance is not worth its errors."""
_SURE_GAIN, _FEW_BREAKS = 1.5, 3
"""A known cycle that mostly takes three quarters off the variance outlasts so many changes."""
_CHANCE_GAIN = 0.5
"""What two cycles must gain besides, since they may agree by chance. It falls fast with more."""
_MOVE, _ROUGHER = 1 / 16, 0.1
"""Moves over this share of a season may grow by so much of the noise once it is out, as it has noise too."""
_LEAST_EVIDENCE = 30.0
"""Twice a log-likelihood ratio that a search through some thousand lengths rarely reaches by chance."""


class Cycle(NamedTuple):
    """A profile on the even grid of times `origin + step * i`."""

    origin: float
    step: float
    period: float
    """In the grid's units of time."""
    profile: Profile
    level: float
    """What the series is, in most of its cycles, without the profile."""

    def at(self, t: Floats) -> Floats:
        centre = self.profile.centre
        return np.interp((t - self.origin) / self.step, np.arange(len(centre)), centre)


def find_season(
    t: Floats,
    x: Floats,
    spread: Floats | None,
    step: float,
    ahead: float,
    periods: Sequence[float],
    known: float = 0.0,
    steps: Sequence[float] = (),
    tick: float = 0.0,
) -> Cycle | None:
    """The longest of these rising periods that predicts x better than the shorter ones.

    The points are means over `step` or samples that far apart, and may have gaps. A `known` period, which
    an earlier fit chose, outlasts a bad cycle. `steps` are the times at which x is known to have stepped.
    """
    if x.min() == x.max():
        return None
    slots = np.rint((t - t[-1]) / step).astype(np.int64)
    kept = slots > -_LONGEST_MEMORY * periods[-1] / step
    n = 1 - int(slots[kept][0])
    grid, scatter = np.full(n, math.nan), None if spread is None else np.zeros(n)
    grid[slots[kept] - 1] = x[kept] - x[-1]
    if scatter is not None and spread is not None:
        scatter[slots[kept] - 1] = spread[kept]
    grid, breaks = without_breaks(grid, step, _REPEATS.get(known, []))
    for each in breaks:
        scatter = None if scatter is None else each.undone(scatter, is_spread=True)
    former = old_habits(grid, DAY / step) if DAY in periods and step <= HOUR else None
    if former is not None:
        grid[former != 0] = math.nan
    as_it_was = grid
    if steps and WEEK in periods and step <= HOUR:
        grid = without_steps(grid, [n - 1 + round((at - t[-1]) / step) for at in steps], round(DAY / step))
    best: Cycle | None = None
    for period in periods:
        length = period / step
        if length < 4 or n < 1.98 * length:
            continue
        skipped = max(0, n - round(_LONGEST_MEMORY * length))
        prior = best and _padded(best.profile, n + math.ceil(ahead / step) - skipped)
        points, is_known = grid[skipped:], period <= known
        if prior and not is_known and _likeness(points, *prior[:2], round(length)) < _LEAST_LIKENESS:
            continue
        part = None if scatter is None else scatter[skipped:]
        profile = fit_profile(points, length, math.ceil(ahead / step), part, prior, is_season=True, tick=tick)
        gains = profile.gains[~np.isnan(profile.gains)]
        # After a long gap, a day's memory holds too little of a known week to judge it by.
        is_better = _gains_enough(gains, is_known) or bool(is_known and prior and len(gains) < 2)
        # A week's few cycles predict each other, so one wild incident adds more moves than it takes away.
        # So does a job that is later than it is long, though the doubt around it is right.
        is_proven = is_known and (bool(prior) or profile.edge > FAR * profile.usual)
        if is_better and (is_proven or _predicts_moves(points, profile, prior, math.ceil(length * _MOVE))):
            level = x[-1] + median(as_it_was[skipped:] - profile.centre[: n - skipped])
            best = Cycle(t[-1] - (n - 1 - skipped) * step, step, period, profile, level)
    if best is None:
        return None
    first = n - 1 - round((t[-1] - best.origin) / step)
    centre, doubt = best.profile[:2]
    if former is not None:
        centre[: n - first] += former[first:]
    for each in reversed(breaks):
        centre, doubt = each.redone(centre, doubt, first)
    return best._replace(profile=best.profile._replace(centre=centre, doubt=doubt))


def _gains_enough(gains: Floats, is_known: bool) -> bool:
    """Real seasons have odd days, so the typical cycle decides. A known one outlasts a long weekend."""
    if len(gains) < 2:
        return False
    least = _LEAST_GAIN + _CHANCE_GAIN / (len(gains) - 1) ** 2
    lately, typical = max(gains[:2]), np.sort(gains)[(len(gains) - 1) // 2]
    if is_known:
        return bool(lately > least or (typical > least and max(gains[:4]) > 0))
    return bool(lately > 0 and typical > least)


@kernel
def _likeness(x: Floats, centre: Floats, doubt: Floats, length: int) -> float:
    """From −1 to 1: how a profile's errors agree in the last two stretches of this length, part by part."""
    parts, errors = np.zeros((2, _PARTS)), np.empty(length)
    for row in range(2):
        last = len(x) - 1 - row * length
        for back in range(length):
            errors[back] = x[last - back] - centre[last - back] if back <= last else math.nan
        level = median(errors)
        for back in range(length):
            if not math.isnan(errors[back]):
                # The doubt is only half heeded, since weekends make a day doubt its working hours.
                parts[row, back * _PARTS // length] += (errors[back] - level) / math.sqrt(doubt[last - back])
    shared = total = 0.0
    for part in range(_PARTS):  # Only the smaller of two counts, so that an incident in one has no say.
        newer, older = parts[0, part], parts[1, part]
        weight = min(abs(newer), abs(older)) ** 2
        shared, total = shared + math.copysign(weight, newer * older), total + weight
    return shared / total


def _predicts_moves(x: Floats, profile: Profile, prior: Profile | None, lag: int) -> bool:
    """A random walk's cycles may well lean the same way, but its moves within them do not repeat."""
    own, rival = x - profile.centre[: len(x)], x - np.nan_to_num(prior.centre[: len(x)]) if prior else x
    return mean_move(own, lag) < mean_move(rival, lag) + _ROUGHER * mean_move(rival, 1)


def mean_move(x: Floats, lag: int) -> float:
    moves = np.abs(x[lag:] - x[:-lag])
    known = moves[~np.isnan(moves)]
    return float(known.sum()) / max(1, len(known))


def _padded(profile: Profile, length: int) -> Profile:
    """A shorter cycle's profile has a shorter memory. Before that, it says nothing."""
    missing = np.full(length - len(profile.centre), math.nan)
    return profile._replace(
        centre=np.concatenate([missing, profile.centre]), doubt=np.concatenate([missing, profile.doubt])
    )


def find_cycle(
    t: Floats,
    x: Floats,
    breaks: Ints,
    ahead: int,
    known: float | None = None,
    search: bool = True,
    tick: float = 0.0,
) -> Cycle | None:
    """The cycle of any length that predicts x, if one does. `breaks` are steps, perhaps the cycle's own.

    A `known` period is kept while most of its cycles gain, unless a `search` finds one afresh.
    """
    if len(x) < _LEAST_POINTS or x.min() == x.max():
        return None
    step = median(np.diff(t))
    if not 0 < t[-1] - t[0] < 4 * len(t) * step:
        return None
    n = round((t[-1] - t[0]) / step) + 1
    step = (t[-1] - t[0]) / (n - 1)
    grid = t[0] + step * np.arange(n)
    even = np.interp(grid, t, x - x[0])
    cuts = np.array(sorted({0, *grid.searchsorted(t[breaks]).tolist(), n}))

    gaps = np.flatnonzero(t[1:] - t[:-1] > _BRIDGED * step)
    holes = [slice(*grid.searchsorted(t[gap : gap + 2] + step / 2)) for gap in gaps]

    def fit(length: float, period: float) -> tuple[Cycle, Floats]:
        """Also the points, with the cycle filled into their holes."""
        profile = fit_profile(_blanked(even, holes, math.nan), length, ahead, tick=tick)
        left = _blanked(even - profile.centre[:n], holes, math.nan)
        cycle, is_known = Cycle(float(t[0]), step, period, profile, x[0] + median(left)), ~np.isnan(left)
        return cycle, profile.centre[:n] + np.interp(grid, grid[is_known], left[is_known]) if holes else even

    share = min(1.0, len(x) / n) if holes else 1.0  # Holes bear nothing out.
    for bounds in ([cuts[[0, -1]], cuts] if len(breaks) else [cuts]) * search:
        if period := likely_period(_blanked(_detrended(without_glitches(even), bounds), holes, 0.0)):
            cycle, whole = fit(period, period * step)
            # A few events can line up by chance, so nearly every cycle must gain.
            gains = np.sort(cycle.profile.gains[~np.isnan(cycle.profile.gains)])
            gain = share * gains[len(gains) // 6] if len(gains) >= _FEWEST_CYCLES else 0.0
            if _helps(whole, cycle.profile, gain) and _beats_steps(whole, cycle.profile, cuts):
                return cycle
    if known and 4 <= known / step <= n / 2:
        cycle, whole = fit(known / step, known)
        gain = median(cycle.profile.gains)
        is_spoilt = gain > _SURE_GAIN and 0 < len(breaks) <= _FEW_BREAKS
        is_useful = is_spoilt or _helps(whole, cycle.profile, share * gain, _LOOSELY)
        if is_useful and _beats_steps(whole, cycle.profile, cuts):
            return cycle
    return None


def _blanked(x: Floats, holes: Sequence[slice], value: float) -> Floats:
    x = x.copy() if holes else x
    for hole in holes:
        x[hole] = value
    return x


def _helps(x: Floats, profile: Profile, gain: float, allowance: float = 1.0) -> bool:
    """A series that moves slowly has few independent points, and can repeat itself by chance."""
    persistence = max(0.0, profile.persistence) ** 2
    evidence = gain * len(x) * (1 - persistence) / (1 + persistence)
    return (
        gain > _LEAST_GAIN and evidence * allowance > _LEAST_EVIDENCE and _keeps_time(x, profile, allowance)
    )


def _beats_steps(x: Floats, profile: Profile, bounds: Ints) -> bool:
    """A staircase is also a sawtooth on a slope. Between its known steps, that sawtooth only adds error."""
    if len(bounds) <= 2:
        return True
    sure = np.minimum(1.0, profile.usual / profile.doubt[: len(x)])
    both = np.array([x, x - profile.centre[: len(x)]])
    parts = (part - np.median(part, axis=1, keepdims=True) for part in np.split(both, bounds[1:-1], axis=1))
    plain, cyclic = np.abs(np.concatenate(list(parts), axis=1) * sure).sum(axis=1)
    return bool(cyclic <= 1.35 * plain)


def _keeps_time(x: Floats, profile: Profile, allowance: float) -> bool:
    """An edge taken out at the wrong time leaves two jumps for one, so such a cycle must fit closely."""
    centre = profile.centre[: len(x)]
    errors, level = x - centre, running_median(centre)
    noise = max(median(np.abs(np.diff(errors))), profile.least_noise / 2, profile.usual * 1e-9)
    trust, slight = np.minimum(1.0, profile.usual / profile.doubt[: len(x)]), 0.01 * np.ptp(level)
    off = 4 * max(noise, profile.usual) + slight

    # Where it expects an edge, one must nearly always come, and be of the size that it expects.
    bounds = np.flatnonzero(np.diff(trust < 0.25, prepend=False, append=False)).reshape(-1, 2)
    bounds = bounds[(bounds[:, 0] > 0) & (bounds[:, 1] < len(x))]
    seen, left = running_median(x), running_median(errors)
    right = [
        abs(left[stop] - left[start - 1]) < off
        and (stop - start <= 4 or np.ptp(seen[max(0, 2 * start - stop) : 2 * stop - start]) > 10 * slight)
        for start, stop in bounds
    ]
    if sum(right) < (1 - 0.15 * allowance) * len(right):
        return False
    if np.abs(level[2:] - level[:-2]).max() < max(np.ptp(level) / 3, 5 * noise):
        return True

    lag = max(4, len(x) // 128)
    # With enough slack, a few cycles of any events will agree.
    far = 6 * noise + slight
    is_punctual = np.mean(np.abs(left[lag:] - left[:-lag]) > far) < 0.02 * allowance
    if not is_punctual and np.mean(profile.doubt > far) > min(0.4, 0.012 * len(profile.gains) ** 2):
        return False
    # Compared a few points apart, the errors are free of the stream's own steps and drift.
    moves = np.abs(errors[lag:] - errors[:-lag]) * np.minimum(trust[lag:], trust[:-lag])
    return bool(profile.usual < 3 * noise + slight and np.mean(moves > far) < 0.03 * allowance)


def likely_period(x: Floats) -> float | None:
    n = len(x)
    size = 1 << (2 * n - n // 8 - 1).bit_length()
    spectrum = np.fft.rfft((x / (np.abs(x).max() or 1.0)).astype(np.float32), size)  # Twice as quick.
    products = np.fft.irfft(spectrum.real**2 + spectrum.imag**2, size)
    period, correlation = _best_comb(products.astype(np.float64), n, n / _FEWEST_CYCLES)
    return period if correlation >= _LEAST_CORRELATION else None


@kernel
def _detrended(x: Floats, bounds: Ints) -> Floats:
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
