"""Words a change in how one field relates to another."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations

import numpy as np

from segd.arrays import Floats, Ints
from segd.explain.categorical import mix_evidence
from segd.explain.stretch import CLEAR, Finding, Stretch


def in_relation(stretch: Stretch, leader: Stretch | None, own: Finding | None) -> Finding:
    """The field's own change gives the size. If that is slight, the kind is `shape` or `mix`."""
    verb = "stopped following"
    if leader is not None and _comparable(stretch, leader):
        measure = _correlation if stretch.categories is None else _association
        sides = slice(stretch.cut), slice(stretch.cut, None)
        was, now = (measure(stretch.values[side], leader.values[side]) for side in sides)
        if now > was / 2:
            verb = "started following" if was < now / 2 else "changed how it follows"
    own = own or Finding("shape", 0.0, 0.0, "", 0.0)
    kind = "mix" if stretch.categories is not None else own.kind if own.evidence > CLEAR else "shape"
    return own._replace(kind=kind, predicate=f" {verb} {stretch.follows}")


def changed_pair(stretches: Iterable[Stretch], beyond: float) -> Stretch | None:
    """The later of the two categorical fields whose combinations changed most, following the earlier.

    It must have more evidence than `beyond`.
    """
    found = None
    for leader, other in combinations([each for each in stretches if each.categories is not None], 2):
        if _comparable(leader, other):
            cells = np.unique(leader.values * (other.values.max() + 1) + other.values, return_inverse=True)[1]
            old, new = (np.bincount(side, minlength=cells.max() + 1) for side in np.split(cells, [other.cut]))
            if (evidence := mix_evidence(old, new)) > beyond:
                found, beyond = replace(other, follows=leader.name), evidence
    return found


def _comparable(a: Stretch, b: Stretch) -> bool:
    return (a.categories is None) == (b.categories is None) and np.array_equal(a.clock, b.clock)


def _correlation(a: Floats | Ints, b: Floats | Ints) -> float:
    scale = float(a.std() * b.std())
    return abs(float(np.mean((a - a.mean()) * (b - b.mean())))) / scale if scale else 0.0


def _association(a: Floats | Ints, b: Floats | Ints) -> float:
    """Cramér's V: from 0 for independent categories to 1 where one gives the other away."""
    (_, rows, in_row), (_, columns, in_column) = (
        np.unique(x, return_inverse=True, return_counts=True) for x in (a, b)
    )
    width = len(in_column)
    cells, counts = np.unique(rows * width + columns, return_counts=True)
    excess = float(np.sum(counts**2 / (in_row[cells // width] * in_column[cells % width]))) - 1
    return math.sqrt(max(0.0, excess) / max(1, min(len(in_row), width) - 1))
