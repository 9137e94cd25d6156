"""Chooses the cuts from the data, where a penalty from the textbook would trust the model too much."""

import math
from itertools import pairwise

import numpy as np

import segd
from segd.arrays import Floats, Ints
from segd.numerics import (
    L2,
    Cost,
    Deviance,
    auto_penalty,
    kernel,
    noise_scale,
    refine,
    shortlist,
    solve_penalised,
    tamed,
)

from .models import RateModel, checked_values
from .spread import ROOT_VARIANCE, long_run_factor, neighbour_factor, spread_scores

SHORTEST_SPREAD = 6
"""Fewer points than this are outliers, not a spread."""

SPREAD_DISCOUNT = 0.75
"""Scores of ranks have a known distribution, so their penalty needs less margin than a level's."""


def level_cuts(x: Floats, min_size: int) -> Ints:
    x = tamed(x)
    return _search(L2.of(x), x, auto_penalty(*x.shape), min_size)


def rate_cuts(series: segd.Series, model: RateModel, min_size: int) -> Ints:
    """Prices a cut by how much noisier the data is than the model says, through bursts or correlation."""
    x = checked_values(series, model)
    mean, mean_square = x.mean(axis=0), (x[1:] * x[:-1]).mean(axis=0)  # Of the level, without the noise.
    expected = {"poisson": mean, "bernoulli": mean - mean_square, "exponential": mean_square}[model]
    ratios = series.noise**2 / np.where((expected > 0) & (np.ptp(x, axis=0) > 0), expected, np.inf)
    cost = Deviance.of(x, model, dispersion=max(1.0, ratios.max()))
    # Roots even out the noise between low and high levels, so that the shortlist serves both.
    roots = np.sqrt(np.sqrt(x) if model == "exponential" else x)
    noise = [noise_scale(np.ascontiguousarray(column)) for column in roots.T]
    return _search(cost, (roots - roots[0]) / noise, auto_penalty(*x.shape), min_size)


def spread_cuts(x: Floats, min_size: int) -> Ints:
    n, d = x.shape
    if n < 2 * SHORTEST_SPREAD:
        return np.empty(0, np.int64)
    scores = np.empty((n, d))
    for field in range(d):
        scores[:, field] = spread_scores(np.ascontiguousarray(x[:, field]))
    roots = np.sqrt(scores)
    penalty = SPREAD_DISCOUNT * auto_penalty(n, d)

    def search(inflation: float) -> Ints:
        cost = Deviance.of(scores, "exponential", dispersion=2 * inflation)
        return _search(
            cost, roots / math.sqrt(inflation * ROOT_VARIANCE), penalty, max(min_size, SHORTEST_SPREAD)
        )

    # The long-run factor is slow to compute and can only remove cuts, so it is skipped if there are none.
    least = max(map(neighbour_factor, roots.T))
    cuts = search(least)
    if len(cuts) and (inflation := max(map(long_run_factor, roots.T))) > least:
        cuts = search(inflation)
    return _abrupt(roots, cuts)


def _abrupt(roots: Floats, cuts: Ints) -> Ints:
    """The cuts that fit better than a steady drift in spread, such as noise that grows with the level."""
    kept = [0]
    for cut, stop in pairwise([*cuts.tolist(), len(roots)]):
        if _step_beats_line(roots[kept[-1] : stop], cut - kept[-1]):
            kept.append(cut)
    return np.array(kept[1:], np.int64)


@kernel
def _step_beats_line(y: Floats, cut: int) -> bool:
    """Whether a step at the cut removes more squared error from the (n, d) points than a line does."""
    n, d = y.shape
    by_step = by_line = 0.0
    for field in range(d):
        step = line = 0.0
        for i in range(n):
            step += y[i, field] * (cut / n - (i < cut))
            line += y[i, field] * (i - (n - 1) / 2)
        by_step += step**2 * n / (cut * (n - cut))
        by_line += line**2 * 12 / (n * (n * n - 1.0))
    return by_step > by_line


def _search(cost: Cost, guide: Floats, penalty: float, min_size: int) -> Ints:
    """The cuts under the cost, among those that changes in the standardised `guide` suggest."""
    cuts = solve_penalised(cost, shortlist(guide, penalty), penalty, min_size)
    return refine(cost, cuts, len(guide), penalty, min_size)
