"""Excuses the further swings of an oscillation, once its first rise and fall have been told.

They are still cut. Learnt as noise, they would deafen the stream long after they had stopped.
"""

from collections.abc import Sequence

import numpy as np

from segd.arrays import Floats
from segd.engine.detect.places import levels
from segd.engine.detect.reading import Reading
from segd.model.finding import Mark
from segd.numerics.medians import median, running_median

_STEEPEST = 15.0
"""In two points, a sine of n points moves by 2π/n of its height. A move of so many n-ths is a jump."""
_NOISES = 4.0
"""In typical moves from point to point: what noise may add to that."""
_RESTED = 0.04
"""Of a cycle's height. A plateau's points lie nearer than this to their median, and a sine's crest 0.1."""
_NEAR = 0.25
"""Of a cycle's height: a level that is this near to another is about the same."""
_AT_HOME = 0.2
"""Of a cycle to one side of the usual level. Repeated outages spend more of it at that level."""
_PATIENCE = 2
"""In cycles: with no further cut by then, the oscillation may have ended."""


def as_swing(readings: Sequence[Reading], marks: Sequence[Mark], mark: Mark) -> Mark:
    """The mark, excused if it is one more swing in each of its fields."""
    if (start := readings[0].window.start) is None:
        return mark
    moved = (each for each in readings if each.channel.field in mark.moves and not each.channel.follows)
    period = min((_period(each, marks, mark, start) for each in moved), default=0)
    if not period:
        return mark._replace(oscillating=False)
    return mark._replace(oscillating=True, excused=mark.position + _PATIENCE * period)


def _period(reading: Reading, marks: Sequence[Mark], mark: Mark, start: int) -> int:
    """The points since a field's last cut but one, if they are a cycle. Otherwise 0."""
    cuts = [each for each in marks if reading.channel.field in each.moves and each.position < mark.position]
    if len(cuts) < 2 or cuts[-2].position < start or reading.channel.categorical:
        return 0
    told = max((each.position for each in cuts if not each.routine), default=start)
    first, second, cut, since = reading.rows.searchsorted(
        np.array([cuts[-2].position, cuts[-1].position, mark.position, min(told, cuts[-2].position)]) - start
    )
    x = levels(reading)
    is_cycle = first + 2 < second < cut - 2 and _is_cycle(x, first, second, cut)
    is_swing = is_cycle and _is_within(x[second:], x[since : since + cut - first])
    return mark.position - cuts[-2].position if is_swing else 0


def has_swung_last(reading: Reading, marks: Sequence[Mark], mark: Mark, row: int) -> bool:
    """Whether it has come to rest since a swing. A rest at home is no news if nobody heard of the swings."""
    x, cut = running_median(levels(reading)), reading.point(row)
    if not (cut and (points := (len(x) - cut) // _PATIENCE)):
        return False
    near = _NEAR * np.ptp(x[max(0, cut - points) :])
    was_told = any(not each.routine and each.position > mark.position - row for each in marks)
    return bool(np.ptp(x[-points:]) < near and (was_told or abs(x[-1] - median(x[:cut])) > near))


def _is_within(x: Floats, told: Floats) -> bool:
    """Whether the swings go about no further than those that were last told."""
    smooth, told = running_median(x), running_median(told)
    slack = _NEAR * np.ptp(told)
    return bool(told.min() - slack < smooth.min() and smooth.max() < told.max() + slack)


def _is_cycle(x: Floats, first: int, second: int, cut: int) -> bool:
    """Whether it has no jump, rests in neither half, and only passes through its usual level."""
    own = x[max(0, first - 2) :]
    smooth, noise = running_median(own), median(np.abs(np.diff(own, 2))) / np.sqrt(3)
    low, high, height = smooth.min(), smooth.max(), np.ptp(smooth)
    if np.abs(smooth[2:] - smooth[:-2]).max() > _STEEPEST * height / (cut - first) + _NOISES * noise:
        return False
    halves = x[first:second], x[second:cut]
    is_moving = all(median(np.abs(half - median(half))) > max(_RESTED * height, noise) for half in halves)
    home = median(x)
    is_away = np.mean(np.abs(smooth - home) < 2 * noise + _RESTED * height) < _AT_HOME
    return bool(is_moving and (is_away or low + _NEAR * height < home < high - _NEAR * height))
