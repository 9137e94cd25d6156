"""How far past a step the points still tell of it, and not of the stream's wandering or its season."""

import numpy as np

from segd.engine.detect.contrasts import AFTER, FALL, FEATURE, RISE, RUNGS, SD
from segd.engine.detect.features import LEVEL
from segd.engine.detect.reading import Reading
from segd.model.finding import Mark
from segd.numerics.medians import median

DELAYS = 4
"""A step is plain in so many times the points that it took to show."""

_BESIDE = 8
"""The points that give a step's rough size."""
_ASTRAY = 0.1
"""Of that size: how far the stream may be expected to wander, or its baseline to move."""
_WORSE = 1.25
"""Wider contrasts are less sure than narrow ones by this much at most, unless the stream wanders."""
_WIDENING = np.flatnonzero((RUNGS[:, FEATURE] == LEVEL) & (RUNGS[:, AFTER] >= _BESIDE))


def horizon(reading: Reading, mark: Mark, cut: int, stop: int) -> int:
    """The point at which the account of a channel's step ends. Its segment runs from `cut` to `stop`."""
    if reading.window.start is None:
        return stop
    move, r = mark.moves[reading.channel.field], reading.residuals
    rest, limits = reading.rest(move, cut, stop), reading.limits[_WIDENING].T.tolist()
    level = median(r[rest:stop][:_BESIDE])
    size = abs(level - median(r[:cut][-_BESIDE:]))
    onward = move.sign * (median(r[rest:stop][-_BESIDE:]) - level)
    if onward > max(size, *limits[RISE if move.sign > 0 else FALL]):
        return stop
    swing = reading.swing[rest:stop][: _points_until_lost(limits[SD], size) or None]
    swung = (np.abs(swing - median(swing[:3])) > _ASTRAY * size).nonzero()[0]
    return rest + max(DELAYS * (mark.seen - mark.position), int(swung[0]) if swung.size else len(swing))


def _points_until_lost(errors: list[float], size: float) -> int:
    """The widest contrast before one whose error shows that a step is lost in wandering. 0 if none does."""
    for k in range(1, len(errors)):
        if errors[k] > max(_ASTRAY * size, _WORSE * min(errors[:k])):
            return int(RUNGS[_WIDENING[k - 1], AFTER])
    return 0
