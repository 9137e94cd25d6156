"""Slow, obvious versions of the costs and searches, and small awkward series to compare them on."""

import math
from functools import cache
from itertools import combinations, pairwise

import numpy as np


def awkward_series(seed, count, longest, fields=(1,)):
    """Steps in noise, small whole numbers full of ties, flat runs and ramps, each with its generator."""
    rng = np.random.default_rng(seed)
    for case in range(count):
        n, d = rng.integers(2, longest + 1), rng.choice(fields)
        runs = np.sort(rng.integers(0, 4, n))
        levels = rng.integers(0, 4, (4, d))[runs].astype(float)
        kinds = [
            levels + rng.normal(size=(n, d)),
            rng.integers(0, 3, (n, d)).astype(float),
            levels,
            np.where(runs[:, None] % 2, levels / 10, rng.normal(size=(n, d))),
            np.arange(n * d, dtype=float).reshape(n, d),
        ]
        yield kinds[case % len(kinds)], rng


def level_cost(x, norm, weights=None):
    weights = np.ones(len(x)) if weights is None else weights

    @cache
    def cost(start, stop):
        points, w = x[start:stop], weights[start:stop]
        if norm == "l2":
            return float(w @ ((points - np.average(points, axis=0, weights=w)) ** 2).sum(axis=1))
        return sum(min(w @ abs(column - centre) for centre in column) for column in points.T)

    return cost


def model_cost(x, model):
    """−2·m·φ(a), with the floor that the README states."""
    if model == "gaussian":
        return level_cost(x, "l2")
    statistic = (x - x.mean(axis=0)) ** 2 if model == "variance" else x
    if model in ("exponential", "variance"):
        statistic = statistic + [1e-9 * mean or 1 for mean in statistic.mean(axis=0)]

    def a_log_a(a):
        return a * math.log(a) if a > 0 else 0

    phi = {
        "poisson": lambda a: a_log_a(a) - a,
        "bernoulli": lambda a: a_log_a(a) + a_log_a(1 - a),
        "exponential": lambda a: -math.log(a),
        "variance": lambda a: -math.log(a) / 2,
    }[model]
    return cache(lambda start, stop: -2 * (stop - start) * sum(map(phi, statistic[start:stop].mean(axis=0))))


def total(cost, cuts, n):
    return sum(cost(start, stop) for start, stop in pairwise([0, *cuts, n]))


def shortest(cuts, n):
    return min(np.diff([0, *cuts, n]))


def brute_force(cost, n, min_size, k=None, penalty=0):
    """The least cost plus penalties over every segmentation."""
    return min(
        total(cost, cuts, n) + penalty * count
        for count in ([k - 1] if k else range(n))
        for cuts in combinations(range(1, n), count)
        if not cuts or shortest(cuts, n) >= min_size
    )


def plain_dp(cost, n, min_size, k=None, penalty=0):
    """The same by Bellman's recursion, with no pruning: the value and the cuts."""

    @cache
    def best(stop, segments):
        options = [(cost(0, stop), [])] if segments in (1, None) else [(math.inf, [])]
        if segments != 1:
            for cut in range(min_size, stop - min_size + 1):
                value, cuts = best(cut, segments and segments - 1)
                options.append((value + penalty + cost(cut, stop), [*cuts, cut]))
        return min(options)

    return best(n, k)


def random_goal(rng, n):
    """Options that n points can meet: a min_size, and either k or a penalty."""
    min_size = int(min(n, rng.choice([1, 1, 2, 3])))
    if rng.random() < 0.5:
        return {"min_size": min_size, "k": int(rng.integers(1, min(6, n // min_size) + 1))}
    return {"min_size": min_size, "penalty": float(rng.choice([0, 0.3, 1, 4]))}
