"""Finds plain steps that no cut marks. Learnt as noise, each would hide itself and the next."""

import numpy as np

from segd.arrays import Floats, Ints
from segd.model.finding import Fingerprint
from segd.numerics.jit import kernel
from segd.numerics.medians import median, middle_of_three

_SIDE, _BLUR, _PLAIN = 14, 3, 8.0
"""A jump is plain if the points on each side, less the nearest few, lie this many times closer than it."""
_SHARP = 0.8
"""Of a step: what it must have made between the nearest few points. A ramp has made half at most."""
_BAND, _GAP = 40, 6
"""A smaller step shows as two level bands of this many points, less the few on each side of it."""
_APART = 2.0
"""In standard deviations: so far apart, two bands are told apart by eye."""
_LEVEL = 1.6
"""A band is level if its variance is under this many times what its moves from point to point imply."""


def count_alike(r: Floats, steps: Ints, move: Fingerprint) -> int:
    """How many of these steps went from where a move did, to where it did."""
    slack = abs(move.after - move.before) / 4
    return sum(
        abs(median(r[step - _SIDE : step - _BLUR]) - move.before) < slack
        and abs(median(r[step + _BLUR : step + _SIDE]) - move.after) < slack
        for step in steps.tolist()
    )


@kernel
def next_step(r: Floats, start: int, stop: int, noise: float) -> tuple[int, int]:
    """The points in which the next one is under way. Both are `stop` if there is none."""
    jump = _next_jump(r, start, stop, noise)
    shift = start + _next_shift(r[start:jump])
    if shift < jump:
        return shift - _GAP, shift + _GAP
    return (jump - _BLUR, jump + _BLUR) if jump < stop else (stop, stop)


@kernel
def _next_jump(r: Floats, start: int, stop: int, noise: float) -> int:
    for cut in range(start + _SIDE, stop - _SIDE):
        if 2 * abs(r[cut + 1] - r[cut - 2]) <= _PLAIN * noise:
            continue
        i, j = cut - _BLUR, cut + _BLUR
        near = abs(middle_of_three(r[j], r[j + 1], r[j + 2]) - middle_of_three(r[i - 3], r[i - 2], r[i - 1]))
        if near > _SHARP * _PLAIN * noise:
            before, after = r[cut - _SIDE : i], r[j : cut + _SIDE]
            was, now = median(before), median(after)
            error, most = 0.0, abs(now - was) / 2  # A spike on one side does not make it less plain.
            for k in range(len(before)):
                error += (min(most, abs(before[k] - was)) + min(most, abs(after[k] - now))) / 2 / len(before)
            if near > _SHARP * abs(now - was) and abs(now - was) > _PLAIN * max(error, noise):
                return cut
    return stop


@kernel
def _next_shift(r: Floats) -> int:
    """The middle of the first run of places that part two level bands, or else the length."""
    sums, squares, moves = np.zeros(len(r) + 1), np.zeros(len(r) + 1), np.zeros(len(r) + 1)
    for i in range(len(r)):
        sums[i + 1], squares[i + 1] = sums[i] + (r[i] - r[0]), squares[i] + (r[i] - r[0]) ** 2
        moves[i + 1] = moves[i] + (r[i] - r[max(0, i - 1)]) ** 2 / 2
    best, widest = len(r), 0.0
    for cut in range(_BAND + _GAP, len(r) - _BAND - _GAP + 1, 2):
        if cut > best + _BAND:
            break
        a, b, c, d = cut - _GAP - _BAND, cut - _GAP, cut + _GAP, cut + _GAP + _BAND
        was, now = (sums[b] - sums[a]) / _BAND, (sums[d] - sums[c]) / _BAND
        variance = (squares[b] - squares[a] + squares[d] - squares[c]) / (2 * _BAND) - (was**2 + now**2) / 2
        if (now - was) ** 2 <= _APART**2 * variance:
            continue
        jitter = (moves[b] - moves[a + 1] + moves[d] - moves[c + 1]) / (2 * _BAND - 2)
        inner = (sums[c + _GAP] - sums[c] - sums[b] + sums[b - _GAP]) / _GAP
        if 0 < variance < _LEVEL * jitter and abs(inner) > _SHARP * abs(now - was):
            gap = abs(sums[d] - 2 * sums[cut] + sums[a])
            best, widest = (cut, gap) if gap > widest else (best, widest)
    return best
