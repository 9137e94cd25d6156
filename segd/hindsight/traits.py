"""Describes a segment by its level, spread, slope, waveform and mix, each with how far it may be off."""

import math
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from segd.arrays import Floats, Ints
from segd.model.series import Series

_PARTS = 6
"""A trait's noise is judged from how it varies between this many parts of the segment."""
_LAGS = (1, 2, 4, 8, 16, 32, 64)
_FEW = 12
_FEW_VALUES = 5
_MOST_RELATED, _MOST_CATEGORIES = 8, 64

# Each trait is given this much noise at least, so that a sure but trifling difference makes no new mode.
_LEVEL = 0.1
"""Of the segment's own spread."""
_SIZE = 0.06
"""Of a spread, or of a move over some lag."""
_OUTLINE, _RELATION, _SHARE = 0.03, 0.05, 0.02

Trait = tuple[float, float]
_UNKNOWN: Trait = 0.0, math.inf


class Traits(NamedTuple):
    """(segments, traits) arrays."""

    values: Floats
    noise: Floats
    """Infinite for a trait that the segment is too short or too coarse to show."""


def traits_of(series: Series, bounds: list[int]) -> Traits:
    columns = [np.ascontiguousarray(x) for x in series.values.T]
    grains = [float(np.diff(np.unique(x)).min(initial=np.ptp(x) or 1.0)) for x in columns]
    noises = [_scatter(x, bounds) for x in columns]
    rows = []
    for start, stop in pairwise(bounds):
        fields = [_Field(x[start:stop], *own) for x, *own in zip(columns, noises, grains, strict=True)]
        traits = [trait for field in fields for trait in field.traits()]
        traits += [a.relation(b) for a, b in combinations(fields[:_MOST_RELATED], 2)]
        for codes, labels in zip(series.codes.T, series.categories.values(), strict=True):
            traits += _mix(codes[start:stop], len(labels))
        rows.append(traits)
    table = np.array(rows)
    return Traits(table[:, :, 0], table[:, :, 1])


def _scatter(x: Floats, bounds: list[int]) -> float:
    """How far a point usually lies from its segment's level."""
    return float(
        np.mean(np.abs(np.concatenate([part - np.median(part) for part in np.split(x, bounds[1:-1])])))
    )


def _mean(x: Floats, least: float = 0.0) -> Trait:
    """Points that follow each other are seldom independent, so the parts' means tell the error."""
    if len(x) < _FEW:
        return _UNKNOWN
    edges = np.arange(_PARTS + 1) * len(x) // _PARTS
    parts = np.add.reduceat(x, edges[:-1]) / np.diff(edges)
    error = max(x.std() / math.sqrt(len(x)), parts.std(ddof=1) / math.sqrt(_PARTS))
    # With few points, the error is itself uncertain, and among many traits one would stray.
    return float(x.mean()), math.hypot(error * (1 + _FEW / len(x)), least)


class _Field:
    """One numeric field in one segment. `noise` is the whole field's, and `grain` its smallest step."""

    def __init__(self, x: Floats, noise: float, grain: float) -> None:
        low, self._middle, high = np.quantile(x, [0.04, 0.5, 0.96], method="nearest")
        reach = max(1.5 * (high - low), 5 * noise)
        self._x = np.clip(x - self._middle, -reach, reach)
        self._offsets = self._x - self._x.mean()
        self._spread = float(np.abs(self._offsets).mean())
        self._z = self._offsets / (self._spread or 1.0)
        self._noise, self._grain = noise, grain

    def traits(self) -> list[Trait]:
        x, n = self._x, len(self._x)
        moves = [self._size(x[lag:] - x[:-lag]) if n >= _PARTS * lag else _UNKNOWN for lag in _LAGS]
        return [self._level(), self._size(self._offsets), self._slope(), *moves, *self._outline()]

    def relation(self, other: "_Field") -> Trait:
        return _mean(np.tanh(self._z) * np.tanh(other._z), _RELATION)

    def _level(self) -> Trait:
        if len(self._x) < _FEW:
            scatter = max(self._spread, self._noise, 1e-6 * self._grain)
            return self._middle, scatter * math.hypot(2 * len(self._x) ** -0.5, _LEVEL)
        mean, error = _mean(self._x, max(_LEVEL * self._spread, 1e-6 * self._grain))
        return self._middle + mean, error

    def _size(self, differences: Floats) -> Trait:
        """As a logarithm. A field that moves in steps may by chance have taken two more of them, or none."""
        chance = 2 * self._grain / len(self._x)
        mean, error = _mean(np.abs(differences), chance)
        return math.log(mean + chance), math.hypot(error / (mean + chance), _SIZE)

    def _slope(self) -> Trait:
        n = len(self._x)
        steps = np.arange(n) - (n - 1) / 2
        slope = float(steps @ self._offsets / (steps @ steps or 1.0))
        error = _mean(self._offsets - slope * steps, max(2 * _LEVEL * self._spread, 1e-6 * self._grain))[1]
        return slope, error * math.sqrt(12) / n

    def _outline(self) -> list[Trait]:
        """Whether the wave leans up or down, dwells at its extremes, and climbs for longer than it falls."""
        x, z = self._x, self._z
        if len(np.unique(x[:: len(x) // 256 + 1])) <= _FEW_VALUES:
            return [_UNKNOWN] * 3
        measures = np.tanh(z), np.minimum(np.abs(np.abs(z) - 1), 1), np.sign(x[2:] - x[:-2]) / 2
        return [_mean(measure, _OUTLINE) for measure in measures]


def _mix(codes: Ints, categories: int) -> list[Trait]:
    """Each category's share, and how often the category changes."""
    n = len(codes)
    least = math.hypot(_SHARE, 1 / n)
    hits = [(codes == code).astype(np.float64) for code in range(min(categories, _MOST_CATEGORIES))]
    shares = [_mean(each, least) if n >= _FEW else (float(each.mean()), 0.4 / math.sqrt(n)) for each in hits]
    return [*shares, _mean((codes[1:] != codes[:-1]).astype(np.float64), least)]
