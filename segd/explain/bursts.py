"""A burst that is over is told by its own points. The quiet ones after it would water it down."""

from dataclasses import replace

import numpy as np

from segd.arrays import Floats
from segd.explain.lines import FEW
from segd.explain.stretch import Stretch
from segd.numerics.medians import median

_SHORTEST = 3
"""In points. Fewer are a spike."""
_OVER = 0.25
"""Of its peak: a burst has ended when it is this near to where it began."""
_SLIGHT = 0.125
"""Of its height: what it may leave behind."""
_NOISIER = 1.5
"""Typical deviations within this ratio are alike."""
_HOME = 3.0
"""In typical deviations. Further off than this, the burst was the start of a step."""


def until_calm(stretch: Stretch) -> Stretch:
    """The stretch up to the end of a burst at its cut, if the stream has then come back."""
    raw, cut, season = stretch.values.astype(np.float64), stretch.cut, stretch.season
    if len(raw) < cut + 2 * _SHORTEST:
        return stretch
    x = raw if season is None else raw - season
    before = x[max(0, cut - 4 * FEW) : cut]
    away = x[cut:] - (home := median(before))
    peak = int(np.abs(away[:FEW]).argmax())
    away *= np.sign(away[peak])
    length = peak + int(np.argmax(away[peak:] < _OVER * away[peak]))
    if not max(peak + 1, _SHORTEST) <= length <= len(away) - _SHORTEST:
        return stretch
    end, height = cut + length, median(away[:length])
    # At the end of a missed job it is the baseline that comes back, and not the stream.
    has_moved = abs(median(raw[cut:end]) - median(raw[end : end + FEW])) > _OVER * height
    if not (has_moved and _is_calm(away[length:], _SLIGHT * height, median(np.abs(before - home)))):
        return stretch
    season = None if season is None else season[:end]
    return replace(stretch, clock=stretch.clock[:end], values=raw[:end], season=season)


def _is_calm(later: Floats, slight: float, noise: float) -> bool:
    """Whether the points after a burst have kept no part of it, and are no noisier than those before it."""
    is_home = -slight < median(later) < min(slight, max(_HOME * noise, _SLIGHT * slight))
    return is_home and median(np.abs(later)) < max(slight, _NOISIER * noise)
