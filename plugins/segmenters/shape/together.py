"""Finds where several slow, smooth fields change how they move together, as the joints of a machine do.

Their pattern is far longer than the filters reach. What tells one such pattern from another is the cloud
that the fields trace: its centre, its extent and its slant. So each segment is taken for one Gaussian.
"""

import math
from typing import NamedTuple

import numpy as np

from segd.arrays import Floats, Ints

from .features import REACH
from .search import triples

SMOOTH = 2.7
"""Over four times the lag, a smooth signal moves nearly four times as far, and a random walk only twice."""
PACES = 8
"""The shortest segment, in paces. A sine wave has 12 in a cycle."""
PRICE = 2.5
"""A cut must gain this many times what a cut between two shortest segments usually does."""
LEAST_PRICE = 0.7
"""And this much for each parameter and pace, where the signal repeats so well that the usual gain is nil."""
RIDGE = 0.05
"""Of each field's variance, so that a change within a field at rest counts for little."""
MOST_BLOCKS = 400
MOST_FIELDS = 8


class Found(NamedTuple):
    cuts: list[int]
    shortest: int


def joint_changes(x: Floats, strictness: float) -> Found:
    """There are none in a lone field, nor in fields that are quick or rough."""
    x = x[:, np.ptp(x, axis=0) > 0]
    n = len(x)
    if x.shape[1] < 2 or n < 4 * PACES * REACH / 2:
        return Found([], 0)
    z = (x - x[0]) / np.ptp(x, axis=0)
    z = (z - z.mean(axis=0)) / z.std(axis=0)
    paces = np.array([_pace(np.ascontiguousarray(column)) for column in z.T])
    if np.count_nonzero(paces) < 2 or n < 4 * PACES * (pace := float(np.median(paces[paces > 0]))):
        return Found([], 0)
    z = z[:, paces > 0]
    if z.shape[1] > MOST_FIELDS:
        z = z @ np.linalg.eigh(z.T @ z)[1][:, -MOST_FIELDS:]

    edges = np.linspace(0, n, min(MOST_BLOCKS, round(n / pace)) + 1).astype(np.int64)
    shortest = math.ceil(PACES * pace * (len(edges) - 1) / n)
    costs = _costs(z, edges)
    a = np.arange(len(edges) - 2 * shortest)
    b, c = a + shortest, a + 2 * shortest
    usual = float(np.median(costs[a, c] - costs[a, b] - costs[b, c]))
    parameters = z.shape[1] * (z.shape[1] + 3) / 2
    price = strictness * max(PRICE * usual, LEAST_PRICE * parameters * pace)
    bounds = _partition(costs, price, shortest)
    # Fields of nearly the same period drift in and out of step, though neither of them changes.
    cuts = [
        _placed(z, *edges[[start, cut - 1, cut + 1, stop]])
        for start, cut, stop in triples(bounds)
        if _gain_apart(z[edges[start] : edges[cut]], z[edges[cut] : edges[stop]]) > price / 4
    ]
    return Found(sorted(set(cuts)), round(PACES * pace))


def _pace(x: Floats) -> float:
    """The lag over which x typically moves half as far as it ever does; or 0 if it is quick or rough."""
    lags = np.unique(np.geomspace(1, len(x) // 16, 24).astype(np.int64))
    step = len(x) // 4096 + 1
    moves = np.maximum.accumulate([np.median(np.abs(x[lag::step] - x[:-lag:step])) for lag in lags])
    pace = float(np.interp(moves[-1] / 2, moves, lags))
    is_smooth = moves[-1] / 2 > SMOOTH * np.interp(pace / 4, lags, moves)
    return pace if is_smooth and pace >= REACH / 2 else 0.0


def _costs(z: Floats, edges: Ints) -> Floats:
    """(blocks + 1, blocks + 1): less the log-likelihood of the points from each edge to each later one."""
    blocks = np.split(z, edges[1:-1])
    sums = np.cumsum([np.zeros(z.shape[1]), *(block.sum(axis=0) for block in blocks)], axis=0)
    products = np.cumsum([np.zeros((z.shape[1],) * 2), *(block.T @ block for block in blocks)], axis=0)
    costs = np.full((len(edges),) * 2, np.inf)
    for stop in range(1, len(edges)):
        n = edges[stop] - edges[:stop]
        means = (sums[stop] - sums[:stop]) / n[:, None]
        spreads = (products[stop] - products[:stop]) / n[:, None, None] - means[:, :, None] * means[:, None]
        costs[:stop, stop] = n / 2 * np.linalg.slogdet(spreads + RIDGE * np.eye(z.shape[1]))[1]
    return costs


def _partition(costs: Floats, price: float, shortest: int) -> list[int]:
    best, previous = np.full(len(costs), np.inf), np.zeros(len(costs), dtype=np.int64)
    best[0] = 0.0
    for stop in range(shortest, len(costs)):
        totals = best[: stop - shortest + 1] + costs[: stop - shortest + 1, stop] + price
        best[stop], previous[stop] = totals.min(), totals.argmin()
    bounds = [len(costs) - 1]
    while bounds[-1]:
        bounds.append(int(previous[bounds[-1]]))
    return bounds[::-1]


def _gain_apart(before: Floats, after: Floats) -> float:
    """What a cut gains if each field is taken alone."""
    sides = np.concatenate([before, after]), before, after
    whole, *parts = (len(side) / 2 * np.log(side.var(axis=0) + RIDGE).sum() for side in sides)
    return float(whole - sum(parts))


def _placed(z: Floats, start: int, earliest: int, latest: int, stop: int) -> int:
    """Where the points stop being likelier in the earlier cloud than in the later one."""
    middle = (earliest + latest) // 2
    near = z[earliest : latest - 1]
    preference = _misfit(near, z[start:middle]) - _misfit(near, z[middle:stop])
    return int(earliest + 1 + np.argmin(np.cumsum(preference)))


def _misfit(points: Floats, cloud: Floats) -> Floats:
    spread, offsets = np.cov(cloud.T) + RIDGE * np.eye(cloud.shape[1]), points - cloud.mean(axis=0)
    return np.asarray(
        (offsets * np.linalg.solve(spread, offsets.T).T).sum(axis=1) + np.linalg.slogdet(spread)[1]
    )
