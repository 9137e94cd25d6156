"""Describes the waveform around each point by how strongly a bank of random filters responds to it."""

import numpy as np

from segd.arrays import Floats, Ints
from segd.numerics import kernel

TAPS = 9
DILATIONS = (1, 2, 4)
FILTERS = 32
"""For each dilation. Each filter gives two features: is its response high, and is it low?"""
REACH = TAPS // 2 * max(DILATIONS)
"""A point has features if it has this many neighbours on each side."""
SOFTNESS = 0.3
"""The width of a threshold, in mean responses. A hard one reacts to where samples fall on a clean wave."""
SAMPLE = 256
"""The points from which the thresholds are read."""


def _draw(seed: int) -> tuple[Floats, Ints, Floats]:
    # NumPy keeps the stream of this older generator the same in every release.
    rng = np.random.RandomState(seed)
    weights = rng.normal(size=(len(DILATIONS), TAPS, FILTERS))
    ranks = rng.randint(SAMPLE // 2, size=(len(DILATIONS), 1, FILTERS)).astype(np.int64)
    return weights - weights.mean(axis=1, keepdims=True), ranks, rng.random_sample(SAMPLE)


_WEIGHTS, _RANKS, _PLACES = _draw(0)
_OFFSETS = np.outer(DILATIONS, np.arange(TAPS) - TAPS // 2)


class Features:
    """The features of one field, each between 0 and 1. Those of `a·x + b` are the same, up to their order."""

    def __init__(self, x: Floats) -> None:
        centred = x - x[0]
        self._x = centred / np.abs(centred).max()
        places = REACH + (_PLACES * (len(x) - 2 * REACH)).astype(np.int64)
        responses = np.sort(self._x[places[:, None] + _OFFSETS[:, None]] @ _WEIGHTS, axis=1)
        width = SOFTNESS * np.abs(responses).mean(axis=1, keepdims=True) + 1e-9
        self._weights = _WEIGHTS / width
        self._low = (np.take_along_axis(responses, _RANKS, axis=1) / width).reshape(-1, FILTERS)
        self._high = (np.take_along_axis(responses, -1 - _RANKS, axis=1) / width).reshape(-1, FILTERS)

    def means(self, edges: Ints) -> Floats:
        """(blocks, features) means over the points from each edge to the next."""
        sums = np.zeros((len(edges) - 1, len(DILATIONS), 2, FILTERS))
        _accumulate(self._x, edges, _OFFSETS, self._weights, self._low, self._high, sums)
        return np.asarray(sums.reshape(len(sums), -1) / np.diff(edges)[:, None])


@kernel(fastmath=True)
def _accumulate(
    x: Floats, edges: Ints, offsets: Ints, weights: Floats, low: Floats, high: Floats, sums: Floats
) -> None:
    _, taps, filters = weights.shape
    response = np.empty(filters)
    for block in range(len(edges) - 1):
        for d in range(len(offsets)):
            for i in range(edges[block], edges[block + 1]):
                for f in range(filters):
                    response[f] = 0.0
                for tap in range(taps):
                    value = x[i + offsets[d, tap]]
                    for f in range(filters):
                        response[f] += weights[d, tap, f] * value
                for f in range(filters):
                    sums[block, d, 0, f] += min(max(low[d, f] - response[f] + 0.5, 0.0), 1.0)
                    sums[block, d, 1, f] += min(max(response[f] - high[d, f] + 0.5, 0.0), 1.0)
