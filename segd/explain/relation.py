"""Words a change in how one field relates to another."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations

import numpy as np

from segd.arrays import Floats, Ints
from segd.explain import wording
from segd.explain.categorical import mix_evidence
from segd.explain.lines import FEW
from segd.explain.stretch import CLEAR, Finding, Stretch
from segd.numerics.medians import median

_APART = 3.0
"""Times a field's typical distance from its line. That is two standard deviations."""
_ONE_WAY = 0.9
"""Of that distance: the median gap is as large if about nine points in ten lie to one side."""


def in_relation(stretch: Stretch, leader: Stretch | None, own: Finding | None) -> Finding:
    """The field's own change gives the size. If that is slight, the kind is `shape` or `mix`."""
    verb, gap = "stopped following", ""
    if leader is not None and _comparable(stretch, leader):
        measure = _correlation if stretch.categories is None else _association
        sides = slice(stretch.cut), slice(stretch.cut, None)
        was, now = (measure(stretch.values[side], leader.values[side]) for side in sides)
        if now > was / 2:
            verb = "started following" if was < now / 2 else "changed how it follows"
        if stretch.categories is None and verb != "started following":
            gap = _gap(stretch, leader)
    own = own or Finding("shape", 0.0, 0.0, "", 0.0)
    kind = "mix" if stretch.categories is not None else own.kind if own.evidence > CLEAR else "shape"
    return own._replace(kind=kind, predicate=f" {verb} {stretch.follows}{gap}")


def _gap(stretch: Stretch, leader: Stretch) -> str:
    """What to add to the sentence, if the field lies clearly off the line that it kept to."""
    cut, x, y = stretch.cut, *(each.values - each.values[: stretch.cut].mean() for each in (leader, stretch))
    if cut < FEW or not (inertia := x[:cut] @ x[:cut]):
        return ""
    off = y - x * (x[:cut] @ y[:cut] / inertia)
    offset, size, usual = median(off[cut:]), median(np.abs(off[cut:])), median(np.abs(off[:cut]))
    if size <= _APART * usual:
        return ""
    way = "off" if abs(offset) < _ONE_WAY * size else "above" if offset > 0 else "below"
    return f", and is about {wording.roughly(size)} {way} what that implies"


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
