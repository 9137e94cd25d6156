"""k-means over segmentations, with the aggregate of a cluster as its mean."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from segd.aggregation.combine import combine, describe
from segd.aggregation.distances import between
from segd.aggregation.inputs import Bounds, Cuts, Distance, Measure, Method, Solver, check_count, read_members
from segd.arrays import Floats
from segd.model.errors import InputError
from segd.model.segmentation import Segmentation


@dataclass(frozen=True)
class Clustering:
    """Segmentation i is nearest to `centres[labels[i]]`. `cost` is the sum of those distances."""

    labels: list[int]
    centres: list[Segmentation]
    cost: float


def kmeans(
    segmentations: Iterable[Cuts],
    n: float,
    k: int,
    *,
    distance: Distance = "disagreement",
    solver: Solver = "dp",
    max_cuts: int | None = None,
    r: int = 1,
    restarts: int = 5,
    seed: int = 0,
) -> Clustering:
    """Sort segmentations into k clusters, or fewer if more would not lower the cost.

    It keeps the best of `restarts` runs, each seeded as in k-means++. Clusters are numbered in order of
    appearance. The other options are those of `aggregate`, and so are each centre's `details`.

    >>> found = kmeans([[8, 12], [18, 22], [8, 13], [18, 22], [8, 12]], n=24, k=2)
    >>> found.labels, [centre.cuts for centre in found.centres]
    ([0, 1, 0, 1, 0], [[8, 12], [18, 22]])
    """
    method = Method(Measure(distance, r), solver, max_cuts)
    members = read_members(segmentations, n)
    check_count("k", k, least=1)
    check_count("restarts", restarts, least=1)
    check_count("seed", seed, least=0)
    if k > len(members):
        raise InputError(f"k is {k}, but there are only {len(members)} segmentations")
    rng = np.random.default_rng(seed)
    return min((_run(members, k, method, rng) for _ in range(restarts)), key=lambda found: found.cost)


def _run(members: list[Bounds], k: int, method: Method, rng: np.random.Generator) -> Clustering:
    centres: list[Bounds] = []
    best = Clustering([], [], math.inf)
    while True:
        centres, distances = _topped_up(centres, members, k, method, rng)
        cost = float(distances.min(axis=0).sum())
        if cost >= best.cost:
            return best
        closest = distances.argmin(axis=0).tolist()
        used = list(dict.fromkeys(closest))
        shares = [[float(label == cluster) for label in closest] for cluster in used]
        described = [
            describe(centres[cluster], members, share, method.measure)
            for cluster, share in zip(used, shares, strict=True)
        ]
        best = Clustering([used.index(label) for label in closest], described, cost)
        centres = [combine(members, share, method) for share in shares]


def _topped_up(
    centres: list[Bounds], members: list[Bounds], k: int, method: Method, rng: np.random.Generator
) -> tuple[list[Bounds], Floats]:
    """Up to k centres, and the distances to each. A new one is drawn from the members far from the rest."""

    def distances_to(centre: Bounds) -> list[float]:
        return [between(member, centre, method.measure) for member in members]

    centres = list(centres)
    distances = [distances_to(centre) for centre in centres]
    while len(centres) < k:
        odds = np.min(distances, axis=0) if centres else np.ones(len(members))
        if not odds.any():
            break
        drawn = members[rng.choice(len(members), p=odds / odds.sum())]
        centres.append(combine([drawn], [1], method))
        distances.append(distances_to(centres[-1]))
    return centres, np.array(distances)
