"""A burst that is over is told by its own points. The quiet ones after it would water it down."""

import numpy as np

from segd.arrays import Floats
from segd.explain.lines import FEW
from segd.explain.spreads import ALIKE, noise_of
from segd.explain.stretch import Stretch
from segd.numerics.medians import median

_SHORTEST = 3
"""In points. Fewer are a spike."""
_RISES = (_SHORTEST, 6, 12, 24)
"""A burst's height is the greatest median of so many first points."""
_OVER = 0.25
"""Of its height: a burst has ended when it is this near to where it began."""
_SLIGHT = 0.125
"""Of its height: the noise that it may leave behind."""
_HOME = 3.0
"""In typical deviations. Further off than this, the burst was the start of a step."""


def end_of_burst(stretch: Stretch, least: float) -> int | None:
    """The point at which a burst at the cut was over, if the stream has then come back.

    `least` is the smallest lasting move that would be a change by itself.
    """
    raw, cut, season = stretch.values.astype(np.float64), stretch.cut, stretch.season
    if len(raw) < cut + 2 * _SHORTEST:
        return None
    x = raw if season is None else raw - season
    x = x - median(x[max(0, cut - FEW) : cut])
    x *= stretch.way or np.sign(max(x[cut : cut + FEW], key=abs))
    before, away = x[max(0, cut - 4 * FEW) : cut], x[cut:]
    height = max(median(away[:n]) for n in _RISES)
    length = max(_SHORTEST, 1 + int((away - height / 2).cumsum().argmax()))
    if height <= 0 or length > len(away) - _SHORTEST:
        return None
    end = cut + length
    # At the end of a missed job it is the baseline that comes back, and not the stream.
    has_moved = abs(median(raw[cut:end]) - median(raw[end : end + FEW])) > _OVER * height
    return end if has_moved and _is_calm(before, away[length:], height, least) else None


def is_only_an_end(stretch: Stretch) -> bool:
    """Whether the cut is only the end of a burst, whose beginning got none."""
    x, cut = stretch.values.astype(np.float64), stretch.cut
    if cut < 2 * FEW:
        return False
    away, now = median(x[cut - _SHORTEST : cut]), median(x[cut:][:FEW])
    slight = _SLIGHT * stretch.way * (now - away)
    # The burst's own points lie among the last few.
    was_there = abs(median(x[cut - FEW : cut]) - now) < slight
    return was_there and bool(np.abs(x[cut - 2 * FEW : cut - FEW] - now).mean() < slight)


def _is_calm(before: Floats, later: Floats, height: float, least: float) -> bool:
    """Whether the points after a burst have kept no part of it, and are no noisier than those before it."""
    leeway = max(least, _HOME * median(np.abs(before)), _SLIGHT**2 * height)
    is_home = median(later[len(later) // 2 :]) < min(_OVER * height, leeway)
    was, now = (noise_of(x.clip(-height, height)) for x in (before, later[-max(FEW, len(later) // 2) :]))
    return is_home and now < max(_SLIGHT * height, ALIKE * was)
