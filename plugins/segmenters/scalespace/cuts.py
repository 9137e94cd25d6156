"""Keeps the edges that shorten the description of the series as levels plus Gaussian noise.

In unit noise, a residual takes its squared error over 2·ln 2 bits, so errors and prices stand for bits.
"""

import numpy as np

from segd.arrays import Floats, Ints
from segd.numerics import kernel


def paying_cuts(x: Floats, edges: Ints, price: float) -> list[int]:
    sums = np.zeros((len(x) + 1, x.shape[1]))
    np.cumsum(x, axis=0, out=sums[1:])
    bounds = np.concatenate(([0], edges, [len(x)]))
    # Noise pulls an edge aside at the finest scales, so it is judged leniently until it has been moved.
    for share in (0.5, 1.0, 1.0):
        bounds = bounds[: _prune(sums, bounds, share * price)]
        _move(sums, bounds)
    return list(bounds[1 : _prune(sums, bounds, price) - 1].tolist())


@kernel
def _prune(sums: Floats, bounds: Ints, price: float) -> int:
    """Drop, round by round, each cut that saves too little and less than its neighbours. Counts the rest."""
    count = len(bounds)
    savings = np.empty(count)
    while True:
        savings[0] = savings[count - 1] = np.inf
        for i in range(1, count - 1):
            savings[i] = _saving(sums, bounds[i - 1], bounds[i], bounds[i + 1])
        for i in range(1, count - 2):
            # Each end of a pulse is credited with the whole saving, so the two share it.
            both = _saving(sums, bounds[i - 1], bounds[i], bounds[i + 1])
            both += _saving(sums, bounds[i - 1], bounds[i + 1], bounds[i + 2])
            savings[i] = min(savings[i], both / 2)
        kept = 1
        for i in range(1, count):
            if savings[i] > price or savings[i] >= savings[i - 1] or savings[i] > savings[i + 1]:
                bounds[kept] = bounds[i]
                kept += 1
        if kept == count:
            return count
        count = kept


@kernel
def _move(sums: Floats, bounds: Ints) -> None:
    """Put each cut where it saves the most between its neighbours."""
    for i in range(1, len(bounds) - 1):
        most = -1.0
        for cut in range(bounds[i - 1] + 1, bounds[i + 1]):
            saving = _saving(sums, bounds[i - 1], cut, bounds[i + 1])
            if saving > most:
                most, bounds[i] = saving, cut


@kernel
def _saving(sums: Floats, start: int, cut: int, stop: int) -> float:
    left, right = float(cut - start), float(stop - cut)
    squares = 0.0
    for f in range(sums.shape[1]):
        gap = (sums[cut, f] - sums[start, f]) * right - (sums[stop, f] - sums[cut, f]) * left
        squares += gap * gap
    return squares / (left * right * (left + right))
