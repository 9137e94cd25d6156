"""What a whole series' season or cycle adds at each point."""

import math
from itertools import pairwise

import numpy as np

from segd.arrays import Floats
from segd.numerics.cycles import find_cycle, find_season, likely_period
from segd.numerics.durations import DAY, WEEK
from segd.numerics.medians import median
from segd.numerics.profiles import fit_profile
from segd.numerics.ticks import rounding_of

_FEWEST = 48
_MOST_STEPS = _ROUNDS = 4
_CLEAR = 50.0
"""A step gains this many variances of what is left, or it is no step."""


def find_baseline(t: Floats, x: Floats) -> Floats | None:
    """None if nothing in x repeats. `t` never decreases. If it is Unix time, days and weeks are tried too."""
    if len(x) < _FEWEST or x.min() == x.max():
        return None
    if (step := median(np.diff(t))) <= 0:
        t, step = np.arange(len(x), dtype=np.float64), 1.0
    x, tick = _without_steps(x - x.mean()), rounding_of(x)
    cycle = find_cycle(t, x, np.empty(0, dtype=np.int64), 0, tick=tick)
    if cycle is None and t[0] > 1e8 and 2 * DAY <= t[-1] - t[0] < 4 * len(t) * step:
        cycle = find_season(t, x, None, step, 0, (DAY, WEEK), tick=tick)
    if cycle is None:
        return None
    # A season's profile covers only its last cycles. Earlier ones take the oldest that it has.
    known = cycle.origin + cycle.step * np.argmax(~np.isnan(cycle.profile.centre))
    baseline = cycle.at(t + cycle.period * np.ceil(np.maximum(0, known - t) / cycle.period))
    return np.asarray(np.nan_to_num(baseline - np.nanmean(baseline)))


def _without_steps(x: Floats) -> Floats:
    """Steps blur a cycle's profile, and the cycle hides them. So each is found in turn, without the other."""
    best, least = x, math.inf
    # Neither start is always right: a cycle's humps may pass for steps, and a step may drown the cycle.
    for levels in (np.zeros_like(x), _levels(x)):
        for _ in range(_ROUNDS):
            if not np.ptp(x - levels) or not (period := likely_period(x - levels)):
                break
            rest = x - fit_profile(x - levels, period, 0).centre
            levels = _levels(rest)
            if (error := float(np.var(rest - levels))) < least:
                best, least = x - levels, error
    return best


def _levels(x: Floats) -> Floats:
    """The mean between each two of the few largest steps."""
    bounds = [0, len(x)]
    for _ in range(_MOST_STEPS):
        gain, cut = max(_best_step(x[start:stop], start) for start, stop in pairwise(bounds))
        if gain <= _CLEAR * sum(np.var(part) * len(part) for part in np.split(x, bounds[1:-1])) / len(x):
            break
        bounds = sorted([*bounds, cut])
    return np.repeat([part.mean() for part in np.split(x, bounds[1:-1])], np.diff(bounds))


def _best_step(x: Floats, start: int) -> tuple[float, int]:
    sizes = np.arange(1, len(x))
    gains = np.cumsum(x - x.mean())[:-1] ** 2 * len(x) / sizes / (len(x) - sizes)
    return (float(gains.max()), start + 1 + int(gains.argmax())) if len(x) > 1 else (0.0, start)
