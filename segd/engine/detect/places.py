"""Where a channel went at a cut, how long it has stayed there before, and where it is now."""

import math
from collections.abc import Sequence

import numpy as np

from segd.arrays import Floats, Ints
from segd.engine.detect.features import LAG, NOISE, deviation
from segd.engine.detect.reading import Reading
from segd.model.finding import Dwell, Fingerprint, Landing, Mark, Move
from segd.model.segmentation import Kind
from segd.numerics.jit import kernel
from segd.numerics.medians import median, running_median, select

_EDGE = 32
"""The points that say where a field was just before a cut, and where it came to rest."""
_NOW = 8
"""The points that say at which level it is. A spread or a share takes more."""
_ARRIVED, _LEFT = 1 / 3, 2 / 3
"""Of a move: how near its level a stay begins, and how far from it it ends. Noise does not span the gap."""
_USUAL, _DRIFTS = 0.9, 2.0
"""A stream is back within twice the drift that it has kept to nine times in ten, over as long a time."""
_EBBS = 6.0
"""Or within so many times its latest progress, since a burst often ends in a tail."""


def trait(reading: Reading, kind: Kind) -> str:
    """The name under which a channel's places are kept."""
    return reading.channel.name + "±" * (kind == "spread")


def fingerprint(reading: Reading, move: Move, start: int, cut: int, stop: int) -> Fingerprint:
    rest = reading.rest(move, cut, stop)
    before = _place(reading, move.kind, slice(max(start, cut - _EDGE), cut))
    after = _place(reading, move.kind, slice(min(rest, max(cut, stop - 3)), min(stop, rest + _EDGE)))
    if reading.channel.categorical:
        return Fingerprint(before, after, noise=0.5 / math.sqrt(stop - cut))
    return Fingerprint(before, after, 1 / math.sqrt(stop - cut) if move.kind == "spread" else reading.usual)


def whereabouts(readings: Sequence[Reading], mark: Mark) -> dict[str, float]:
    """Where the channels that a cut moved are now, by trait."""
    places = {}
    for each in readings:
        if (move := mark.moves.get(each.channel.field)) and not each.channel.follows:
            newest = slice(-_NOW if move.kind == "level" else -_EDGE, None)
            places[trait(each, move.kind)] = _place(each, move.kind, newest)
    return places


def dwell_before(reading: Reading, move: Fingerprint, row: int) -> Dwell | None:
    """Measured from the points, since the stays that a baseline expected have no cuts at their ends."""
    if reading.window.start is None:
        return None
    earlier = levels(reading)[: reading.point(row) + 2 * LAG]  # With the end of a stay that the cut ended.
    first, lengths = _stays(earlier, reading.rows, move.after, abs(move.after - move.before))
    return Dwell(reading.window.start + first, lengths.tolist()) if len(lengths) else None


def landing_of(reading: Reading, move: Fingerprint, start: int, cut: int, stop: int) -> Landing:
    """The segment that the cut ends began at `start`, and the one that it begins ends at `stop`."""
    level, slack, homeward = _landing(levels(reading)[:stop], start, cut, move.before, move.after)
    return Landing(level, slack + reading.least, homeward)


@kernel
def _landing(x: Floats, start: int, cut: int, before: float, after: float) -> tuple[float, float, bool]:
    near, there, here = _ARRIVED * abs(after - before), 0, 0
    for i in range(cut):
        there, here = there + (abs(x[i] - after) < near), here + (abs(x[i] - before) < near)
    third, lag = max(1, (len(x) - cut) // 3), len(x) - start
    level = median(x[-third:])
    ebb = abs(level - median(x[-2 * third : -third]))
    drift = math.inf
    if start >= 2 * lag:
        moves = np.abs(x[lag:start] - x[: start - lag])
        drift = select(moves, int(_USUAL * len(moves)))
    return level, _DRIFTS * drift + _EBBS * ebb, 2 * there >= here


def _place(reading: Reading, kind: Kind, points: slice) -> float:
    x = levels(reading)[points]
    if reading.channel.categorical:
        return float(x.mean())
    if kind == "spread":
        floor = (reading.usual or reading.gauge[NOISE] or 1.0) / 100
        return math.log(max(floor, deviation(x, reading.trust[points], reading.tick)[1]))
    return median(x)


def levels(reading: Reading) -> Floats:
    """A short cycle may be found in one window and not in the next, so it is left in."""
    return reading.values if reading.channel.cycle.table.size else reading.residuals


@kernel
def _stays(x: Floats, rows: Ints, level: float, move: float) -> tuple[int, Ints]:
    """Of the stays that ended within `x`: the row at which the first began, and their lengths."""
    first, lengths, count, began = rows[-1], np.empty(len(x), np.int64), 0, -1
    middle = running_median(x)
    for i in range(LAG, len(x) - LAG):
        away = abs(middle[i] - level)
        if began < 0 and away < _ARRIVED * move:
            began = rows[i]
        elif began >= 0 and away > _LEFT * move:
            first, lengths[count] = min(first, began), rows[i] - began
            count, began = count + 1, -1
    return first, lengths[:count]
