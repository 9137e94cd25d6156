"""Finds where the waveform of one field changes."""

import math
from typing import Literal, NamedTuple

import numpy as np

from segd.arrays import Floats
from segd.numerics import auto_penalty

from .features import REACH, Features
from .noise import contrasts, noise_factor, period, whiten
from .search import is_level, partition, triples

SHORTEST = 64
"""The fewest points that can show a waveform."""
SPAN = 3
"""The fewest blocks in a segment, and in a run over which noise is measured."""
FLOOR = 0.01
"""The least variance of a feature at one point, so that a clean signal is not cut at tiny differences."""
PRICE = 2.3
"""A cut must gain this many times the features' total noise."""
FEW_BLOCKS = 16
"""Noise that is measured on few blocks may well be too low. On this many, the price doubles."""
LEVEL_PRICE = 6.0
"""A step in level must gain this many times the usual penalty: faint steps are left to other methods."""
MEDIAN_SQUARE = 0.455
"""The median of a standard normal variable's square."""


class Change(NamedTuple):
    gain: float
    cut: int
    kind: Literal["level", "shape"]


def block_size(n: int) -> float:
    """With 2·√n blocks, a search through all pairs of them takes time linear in n."""
    return math.sqrt(n) / 2


def changes(x: Floats, strictness: float) -> list[Change]:
    """The filters are blind to level, so it is one more feature."""
    n, size = len(x), block_size(len(x))
    if n < 2 * (SHORTEST + REACH) or x.min() == x.max():
        return []
    edges = np.linspace(REACH, n - REACH, round((n - 2 * REACH) / size) + 1).astype(np.int64)
    # The rise and fall of a slow cycle would pass for changes, unless the noise is measured across them.
    cycle = period(x) / size
    span = max(SPAN, round(cycle / 2))
    shortest = max(SPAN, math.ceil(cycle), round(SHORTEST / size))

    features = Features(x)
    shapes = features.means(edges)
    factor = noise_factor(np.ascontiguousarray(contrasts(shapes, span).T), FLOOR / size)
    whiten(shapes, factor)
    level = (x - x[0]) / np.ptp(x)
    levels = np.add.reduceat(level, edges)[:-1] / np.diff(edges)
    # Each part is put in the unit in which its own price for a cut is 1.
    shape_unit, level_unit = _shape_unit(shapes, span, n), _level_unit(level, levels, span, cyclic=cycle > 1)
    blocks = np.column_stack([shapes / shape_unit, levels / level_unit])
    bounds = partition(blocks, strictness, shortest)

    found = []
    for start, cut, stop in triples(bounds):
        before, after = blocks[start:cut].mean(axis=0), blocks[cut:stop].mean(axis=0)
        change = after - before
        gain = float(change @ change) * (cut - start) * (stop - cut) / (stop - start)
        if stepped := is_level(change):
            change[:-1] = 0  # The filters smear a step over their whole reach.
        # The cut moves to where the points stop resembling one segment and start to resemble the next.
        near = np.arange(edges[cut - 1], edges[cut + 1] + 1)
        points = features.means(near)
        whiten(points, factor)
        scores = (points * change[:-1]).sum(axis=1) / shape_unit
        scores += level[near[:-1]] * change[-1] / level_unit - change @ (before + after) / 2
        point = int(near[np.argmin(np.cumsum(scores)) + 1])
        found.append(Change(gain, point, "level" if stepped else "shape"))
    return found


def _shape_unit(shapes: Floats, span: int, n: int) -> float:
    noise = float(np.mean(contrasts(shapes, span) ** 2, axis=0).sum())
    return math.sqrt(max(PRICE * (1 + FEW_BLOCKS / len(shapes)) * noise, auto_penalty(n)))


def _level_unit(level: Floats, levels: Floats, span: int, cyclic: bool) -> float:
    squares = contrasts(levels, span) ** 2
    # The median passes over the steps themselves. It would pass over the edges of a cycle too.
    noise = np.mean(squares) if cyclic else np.median(squares) / MEDIAN_SQUARE
    white = np.mean(np.diff(level) ** 2) / 2 / block_size(len(level))
    return math.sqrt(LEVEL_PRICE * auto_penalty(len(level)) * max(noise, white))
