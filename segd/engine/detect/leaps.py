"""How far a stream's lone points leap from their neighbours.

A median of five ignores such spikes, which is wrong in two ways. Frequent ones fall side by side by chance,
and pass for a step. And if they have only just begun, they are the change.
"""

import math

import numpy as np

from segd.arrays import Floats
from segd.numerics.jit import kernel
from segd.numerics.medians import middle_two, select

_BLOCK = 32
"""In points. Spikes are a habit if a fifth of the blocks have one. Three then meet once in 300,000 points."""
_LATELY = 8
"""A new habit shows in most of the last so many blocks."""
_JUDGED = 4
"""The newest blocks, whose spikes are about to be counted, have no say in what is usual."""
_USUAL, _ODD = 0.8, 3
"""The share of the blocks whose leaps are usual. At least so many others may hold an incident."""
_TALLER = 2.0
"""A spike up to so many times as tall as others is of their kind."""
_CLEAR = 6.0
"""In typical deviations. A block of Gaussian noise leaps about half as far."""
_MATTERS = 12.0
"""Times the least change that matters: about an eighth of the range. Lower spikes are no news."""
_SLOW = 900.0
"""Seconds a point. Three such points are a long time in trouble, and chance brings them seldom."""
_RUN = 7
"""So many spikes in a row are no chance, even if every fifth point is one."""
RUN_UP = 64
"""The points that `pass_over_spikes` may need to find the level, if it starts among spikes."""


@kernel
def leaps_of(
    r: Floats, trust: Floats, start: int, usual: float, least: float, pace: float
) -> tuple[float, float, float]:
    """How far a habitual spike may fall and rise, or 0 if none does; and the least leap of a new kind.

    The newest segment begins at `start`, and may have brought spikes of its own.
    """
    blocks = (len(r) - 4) // _BLOCK
    if not blocks:
        return 0.0, 0.0, math.inf
    falls, rises = np.zeros(blocks), np.zeros(blocks)  # Newest first.
    for block in range(blocks):
        first, fall, rise = len(r) - 4 - (block + 1) * _BLOCK, 0.0, 0.0
        for i in range(first, first + _BLOCK):
            low, high = middle_two(r[i], r[i + 1], r[i + 3], r[i + 4])
            sure = min(1.0, trust[i + 2])
            fall, rise = max(fall, sure * (low - r[i + 2])), max(rise, sure * (r[i + 2] - high))
        falls[block], rises[block] = fall, rise
    own, plain = min(blocks, round((len(r) - start) / _BLOCK)), max(_CLEAR * usual, least)
    new = max(_MATTERS * least, plain, _TALLER * _usual_leap(np.maximum(falls, rises), own, usual > 0))
    if pace >= _SLOW:
        return 0.0, 0.0, new
    return _habit(falls, own, plain), _habit(rises, own, plain), new


def are_spikes(habit: float, noise: float) -> bool:
    """Whether leaps up to this height stand out from a segment's own noise. It may just be louder."""
    return habit > _TALLER * _CLEAR * noise


@kernel
def _habit(leaps: Floats, own: int, plain: float) -> float:
    lately = leaps[: max(2, min(own, _LATELY))]
    height = max(select(lately, (len(lately) - 1) // 2), select(leaps, int(_USUAL * (len(leaps) - 1))))
    return _TALLER * height if height > plain else 0.0


@kernel
def _usual_leap(leaps: Floats, own: int, has_noise: bool) -> float:
    """Without noise, only a spike in most blocks is usual. Nothing else would see rarer ones multiply."""
    judged = min(_JUDGED, (own + 1) // 2)
    older, own = leaps[judged:], own - judged
    if not own:
        return math.inf
    typical = select(older[:own], own // 2)
    rank = max(0, min(int(_USUAL * len(older)), len(older) - 1 - _ODD))
    return max(typical, select(older, rank)) if has_noise else typical


@kernel(_nrt=False)
def pass_over_spikes(x: Floats, middle: Floats, leeway: float, fall: float, rise: float) -> None:
    """Hold the running median where it was, if it leaps as a habitual spike does and has not yet lasted."""
    if not (fall or rise):
        return
    for i in range(_RUN - 3, len(x) - 2):
        move = middle[i] - middle[i - 1]
        if abs(move) > leeway and -fall < move < rise:
            for j in range(i + 3 - _RUN, i + 3):
                if (x[j] - middle[i - 1]) / move < 0.5:
                    middle[i] = middle[i - 1]
                    break
