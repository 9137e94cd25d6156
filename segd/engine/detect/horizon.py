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
    move, r, limits = mark.moves[reading.channel.field], reading.residuals, reading.limits[_WIDENING]
    rest = min(stop - 1, max(cut, reading.point(reading.window.row(move.rest, move.rest_t))))
    level = median(r[rest:stop][:_BESIDE])
    size, onward = (
        abs(level - median(r[:cut][-_BESIDE:])),
        move.sign * (median(r[rest:stop][-_BESIDE:]) - level),
    )
    has_gone_on = onward > max(size, limits[:, RISE if move.sign > 0 else FALL].max())
    if has_gone_on or reading.window.start is None:
        return stop
    errors, swing = limits[:, SD], reading.swing[rest:stop]
    is_lost = errors > np.maximum(_ASTRAY * size, _WORSE * np.minimum.accumulate(errors))
    points = int(RUNGS[_WIDENING[is_lost.argmax() - 1], AFTER]) if is_lost.any() else len(swing)
    swung = np.flatnonzero(np.abs(swing[:points] - median(swing[:3])) > _ASTRAY * size)
    return rest + max(DELAYS * (mark.seen - mark.position), int(swung[0]) if swung.size else points)
