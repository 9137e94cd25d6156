"""Weighs a step that noise gives no scale to: one in a stream without any, or a tick of a coarse gauge."""

import math
from collections.abc import Sequence

from segd.engine.detect.limits import LARGE_SHARE
from segd.engine.detect.reading import Reading
from segd.model.finding import Finding, Mark
from segd.numerics.ticks import ONE_TICK

_LATEST = 6
"""The cuts that show which way a gauge is going."""


def weight_by_level(found: Finding, reading: Reading, marks: Sequence[Mark]) -> float:
    """Such a step's size beside its own level. Under 1 does not matter. Infinite for any other change."""
    change = found.change
    if change is None or change.relative_size is None or change.kind != "level":
        return math.inf
    # Where the baseline moves by ticks, they are a scale too.
    has_scale = reading.usual or (reading.channel.has_baseline and abs(change.size) > ONE_TICK * reading.tick)
    if has_scale and not _is_next_tick(found.mark, change.size, reading, marks):
        return math.inf
    return abs(change.relative_size) / LARGE_SHARE


def _is_next_tick(mark: Mark, size: float, reading: Reading, marks: Sequence[Mark]) -> bool:
    """Whether a coarse gauge has only moved by one tick, on a climb or a fall that has been told."""
    if not (len(mark.moves) == 1 and abs(size) < ONE_TICK * reading.tick):
        return False
    field = reading.channel.field
    earlier = [each for each in marks if field in each.moves and each.position < mark.position]
    way = sum(each.moves[field].sign for each in earlier[-_LATEST:])
    is_told = any(each.moves[field].sign * way > 0 and not each.routine for each in earlier)
    # Once it has gone two ticks one way, a tick back is its flicker.
    return is_told and (way * size > 0 or abs(way) > 1)
