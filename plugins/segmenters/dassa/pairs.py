"""Evidence that two categorical fields changed how they combine, which neither shows alone."""

import math
from itertools import combinations

import numpy as np

from segd.arrays import Floats, Ints
from segd.numerics import kernel, noise_scale

from .tables import count_log_count
from .values import Values

SHORTEST = 8
"""The fewest points on each side of a cut."""
MOST_PAIRS = 28
"""All the pairs of eight fields. Those with the fewest combinations come first."""
WORTH_TELLING = 12.0
NEAR = 5
"""Places this close together are one change."""


def joint_evidence(values: Values, cuts: list[int]) -> dict[int, float]:
    """Twice a log-likelihood ratio for each place found. A place near one of `cuts` is moved to it."""
    sizes, n = values.sizes, values.codes.shape[1]
    fields = [f for f in range(values.numeric, len(sizes)) if sizes[f] > 1]
    pairs = sorted(combinations(fields, 2), key=lambda pair: sizes[pair[0]] * sizes[pair[1]])[:MOST_PAIRS]
    evidence: dict[int, float] = {}
    for first, second in pairs:
        if sizes[first] * sizes[second] > n:
            break
        for place, found in _splits(values.codes[first], values.codes[second]).items():
            cut = next((other for other in (*cuts, *evidence) if abs(other - place) <= NEAR), place)
            evidence[cut] = max(evidence.get(cut, 0.0), found - 2 * math.log(len(pairs)))
    return dict(sorted(evidence.items()))


def _splits(a: Ints, b: Ints) -> dict[int, float]:
    """Split at the best place, and then each side again, while there is evidence."""
    found, pending, xlogx = {}, [(0, len(a))], count_log_count(len(a))
    while pending:
        start, stop = pending.pop()
        first, second = a[start:stop], b[start:stop]
        cut, bits = _best_split(first, second, int(first.max()) + 1, int(second.max()) + 1, xlogx)
        if (ratio := 2 * math.log(2) * bits) < WORTH_TELLING:
            continue
        cells = np.unique(first * (second.max() + 1) + second, return_inverse=True)[1]
        ratio *= _worth(cells, cut)
        # The bound of Chernoff takes many degrees of freedom down to one.
        freedom = max(1, (len(np.unique(first)) - 1) * (len(np.unique(second)) - 1))
        ratio = ratio - (freedom - 1) * (1 + math.log(ratio / freedom)) if ratio > freedom else 0.0
        if ratio >= WORTH_TELLING:
            found[start + cut] = ratio
            pending += [(start, start + cut), (start + cut, stop)]
    return found


def _worth(cells: Ints, cut: int) -> float:
    """How many independent points one point is worth, by the sterner of two estimates."""
    sides = cells[:cut], cells[cut:]
    before, after = (np.bincount(side, minlength=cells.max() + 1) / len(side) for side in sides)
    # States that last: neighbours differ less often than any two points do.
    switches = sum(int(np.count_nonzero(side[1:] != side[:-1])) for side in sides)
    expected = float(cut * (1 - before @ before) + (len(cells) - cut) * (1 - after @ after))
    restless = min(1.0, switches / expected) if expected else 0.0
    # Shares that wander: the means of blocks vary more than the points would have them.
    lean = ((after - before) / (after + before))[cells]
    variance = (cut * lean[:cut].var() + (len(cells) - cut) * lean[cut:].var()) / len(cells)
    lean[:cut] -= lean[:cut].mean()
    lean[cut:] -= lean[cut:].mean()
    steady = variance / noise_scale(lean) ** 2 if variance > 1e-12 else 1.0
    return float(min(restless / (2 - restless), steady))


@kernel
def _best_split(a: Ints, b: Ints, rows: int, columns: int, xlogx: Floats) -> tuple[int, float]:
    """The cut that saves most bits in coding the pairs, beyond what it saves in coding each field."""
    n, cells = len(a), rows * columns
    left, right = np.zeros(cells + rows + columns, np.int64), np.zeros(cells + rows + columns, np.int64)
    for i in range(n):
        for slot in (a[i] * columns + b[i], cells + a[i], cells + rows + b[i]):
            right[slot] += 1
    best, most, saved = 0, 0.0, 0.0
    for i in range(n - SHORTEST):
        for slot in (a[i] * columns + b[i], cells + a[i], cells + rows + b[i]):
            gain = xlogx[left[slot] + 1] - xlogx[left[slot]] + xlogx[right[slot] - 1] - xlogx[right[slot]]
            saved += gain if slot < cells else -gain
            left[slot] += 1
            right[slot] -= 1
        total = saved + xlogx[i + 1] + xlogx[n - i - 1] - xlogx[n]
        if i + 1 >= SHORTEST and total > most:
            best, most = i + 1, total
    return best, most
