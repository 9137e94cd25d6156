"""Finds the tick of a coarse gauge: the step between the few values that it can show."""

import math

import numpy as np

from segd.arrays import Floats
from segd.numerics.jit import kernel
from segd.numerics.medians import select

JITTER = 0.2
"""Of a tick. A smaller move is no move, as when a count is divided by an uneven interval."""
ONE_TICK = 1.5
"""Readings that are off their marks, and means of flickering ones, differ by a little more than a tick."""

_SAMPLE = 128
_FLICKERING = 12
"""One move in so many must be a tick for the others to be jitter. Rarer ones are spikes or steps."""
_WHOLE, _STRAYS = 0.15, 8
"""All but one larger move in eight must lie this near to a whole number of ticks."""
_TRIFLING = 0.003
"""Of the level. A larger jitter is true noise, as a latency's is beneath its timeouts."""
_ONWARD = 4
"""So many ticks that follow one the same way show a climb or a fall. A flag's always turn back."""


@kernel(_nrt=False)
def finest_move(x: Floats) -> float:
    """Infinite if the values make none."""
    finest = math.inf
    for i in range(len(x) - 1):
        move = abs(x[i + 1] - x[i])
        finest = min(finest, move if move else math.inf)
    return finest


@kernel
def tick_of(x: Floats) -> float:
    """The finest move, apart from any jitter."""
    finest, tick = finest_move(x), _common_leap(x)
    return tick if finest <= JITTER * tick and _is_jitter_below(x, tick) else finest


@kernel
def _common_leap(x: Floats) -> float:
    """The lower quartile of the moves that are not dwarfed by the larger ones, or 0."""
    count = min(_SAMPLE, len(x) - 1)
    if count < _FLICKERING:
        return 0.0
    moves, large = np.empty(count), 0
    for k in range(count):
        i = k * (len(x) - 1) // count
        moves[k] = abs(x[i + 1] - x[i])
    dwarfed = JITTER * select(moves, count - 1 - max(2, count // _FLICKERING))
    for k in range(count):
        moves[large] = move = moves[k]
        large += move > dwarfed
    return select(moves[:large], large // 4) if large else 0.0


@kernel(_nrt=False)
def _is_jitter_below(x: Floats, tick: float) -> bool:
    strays, ticks, jitter, level = 0, 0, 0.0, 0.0
    for i in range(len(x) - 1):
        move = abs(x[i + 1] - x[i]) / tick
        is_tick = move > JITTER
        strays += is_tick & (abs(move - max(1.0, np.rint(move))) > _WHOLE)
        ticks += is_tick
        jitter += 0.0 if is_tick else move
        level += 0.0 if is_tick else abs(x[i])
    # The sample may have fallen in step with a sawtooth's few drops.
    is_flickering = 2 * _FLICKERING * ticks >= len(x)
    return is_flickering and strays * _STRAYS <= ticks and jitter * tick <= _TRIFLING * level


@kernel
def rounding_of(x: Floats) -> float:
    """The tick of values that climb and fall one tick at a time, and so were rounded. 0 for any others."""
    tick, last, moves, single, onward = tick_of(x), 0.0, 0, 0, 0
    for i in range(len(x) - 1):
        move = x[i + 1] - x[i]
        if abs(move) > JITTER * tick:
            is_single = abs(move) < ONE_TICK * tick
            onward += is_single and last != 0 and (move > 0) == (last > 0)
            last, moves, single = move, moves + 1, single + is_single
    return tick if onward >= _ONWARD and 2 * single > moves else 0.0
