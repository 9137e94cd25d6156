"""The segmentation that is nearest to all of the given ones."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np

from segd.aggregation.distances import between, nearest
from segd.aggregation.inputs import (
    Bounds,
    Cuts,
    Distance,
    Measure,
    Method,
    Solver,
    read_members,
    read_weights,
)
from segd.aggregation.objectives import Groups, Moves, centre, energies, moments
from segd.aggregation.solvers import solve
from segd.model.segmentation import Segmentation

_ROUNDING = 1e-14
"""Costs that differ by less than this share of the largest possible cost are equal."""


def aggregate(
    segmentations: Iterable[Cuts],
    n: float,
    *,
    distance: Distance = "disagreement",
    solver: Solver = "dp",
    weights: Iterable[float] | None = None,
    max_cuts: int | None = None,
    r: int = 1,
) -> Segmentation:
    """The segmentation with the least weighted sum of distances from the given ones. Ties go to fewer cuts.

    `segd.aggregation.distance` describes the distances; `boundary` needs `max_cuts`. For m segmentations with
    u different cuts, the exact solver `dp` takes O(u²·m) time, and `greedy_bu` O(u·(m + log u)).
    `greedy_td` takes O(u·m) for each level of splits. All take O(u·m) memory.

    `details["cost"]` is the sum. `details["votes"]` maps each cut to the positions of the segmentations that
    have it or, for `boundary`, that have a cut which moves to it.

    >>> result = aggregate([[30, 60], [31, 60], [60]], n=100)
    >>> result.cuts, result.details["votes"]
    ([31, 60], {31: [1], 60: [0, 1, 2]})
    >>> aggregate([[8.5, 17.0], [9.5], [9.0, 17.5]], n=24.0, distance="boundary", r=2, max_cuts=2).cuts
    [9.0, 17.25]
    """
    method = Method(Measure(distance, r), solver, max_cuts)
    members = read_members(segmentations, n)
    shares = read_weights(weights, len(members))
    return describe(combine(members, shares, method), members, shares, method.measure)


def combine(members: list[Bounds], weights: list[float], method: Method) -> Bounds:
    heaviest = max(weights)
    members = [bounds for bounds, weight in zip(members, weights, strict=True) if weight]
    weights = [weight / heaviest for weight in weights if weight]
    points = sorted(set().union(*members))
    last = len(points) - 1
    cap = last - 1 if method.max_cuts is None else min(int(method.max_cuts), last - 1)
    name = method.measure.name
    if cap == last - 1 and (name == "boundary" or all(bounds == points for bounds in members)):
        return points
    if name == "boundary":
        return _nearest_boundaries(points, members, weights, method, cap)
    entropic = name == "entropy"
    slack = _ROUNDING * sum(weights) * (last.bit_length() if entropic else points[-1] ** 2 / 2)
    objective = energies(points, members, weights, entropic)
    return [points[node] for node in solve(method.solver, objective, last, cap, slack)]


def describe(result: Bounds, members: list[Bounds], weights: list[float], measure: Measure) -> Segmentation:
    cuts: Any = result[1:-1]  # Floats on a continuous timeline, as is n.
    n: Any = result[-1]
    votes: dict[float, list[int]] = {cut: [] for cut in cuts}
    cost = 0.0
    for i, (bounds, weight) in enumerate(zip(members, weights, strict=True)):
        if not weight:
            continue
        cost += weight * between(bounds, result, measure)
        for cut in votes.keys() & (nearest(bounds, result) if measure.name == "boundary" else bounds):
            votes[cut].append(i)
    return Segmentation(cuts, n, {"cost": cost, "votes": votes})


def _nearest_boundaries(
    points: Bounds, members: list[Bounds], weights: list[float], method: Method, cap: int
) -> Bounds:
    at, sums, r = np.array(points, dtype=np.float64), moments(points, members, weights), int(method.measure.r)
    slack = _ROUNDING * sums[0, -1] * at[-1] ** r
    groups = Groups(at, sums, whole=isinstance(points[-1], int))
    if r == 2 and method.solver == "dp":
        # The timeline's ends gather a group each, so c cuts need c + 1 borders between groups.
        borders = solve("dp", groups, len(points), cap + 1, slack)
    else:
        path = solve(method.solver, Moves(at, sums, r), len(points) - 1, cap, slack)
        if r == 1:
            return [points[node] for node in path]
        # A greedy solver chooses among the points. Each choice then moves to the centre of those it drew.
        borders = [0, *np.searchsorted(at, (at[path[:-1]] + at[path[1:]]) / 2, side="right"), len(points)]
    centres = {centre(groups, i, j) for i, j in pairwise(borders) if i < j}
    return sorted({points[0], points[-1], *map(type(points[-1]), centres)})
