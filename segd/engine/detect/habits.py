"""Excursions: a stream goes somewhere and soon comes back. Once that is a habit, it is no news."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from segd.arrays import Floats, Ints
from segd.engine.detect.prepare import Signal

_PATIENCE = 3
"""Excursions vary in length. A stay is news once it is this many times as long as the earlier ones."""
_CLEAR = 4.5
"""Noise does not reach this many standard deviations within a window."""
_BRIEF = 128
_BRIEF_VISITS = 2
_LIKE_VISITS = 3
"""Visits of any length make a habit too, if they went between the very same two levels."""


class _Stay(NamedTuple):
    length: int
    place: float
    """0 is where the stream was before the cut, and 1 where it is now."""


def is_habit(y: Floats, bounds: Ints) -> bool:
    """Whether y has made the move at the cut often before, and stayed anything like as long."""
    _, cut, stop = bounds[-3:]
    places = _places(y, bounds)
    if places is None or cut < 2 * (stop - cut):
        return False
    # Over fewer points, noise alone would take the running mean two thirds of the way.
    beyond_noise = (_CLEAR / (2 / 3)) ** 2 * np.mean(np.diff(places) ** 2) / 2
    stays = list(_stays(places, int(min(stop - cut, max(2, beyond_noise, (stop - cut) / _PATIENCE)))))
    away = [stay.length for stay in stays if stay.place < 0.5]
    if len(bounds) > 3 and len(away) > 1 and away[-1] > 2 * max(away[:-1]):
        return False  # That stay was announced for its length, so its end is news too.
    visits = [(origin, visit) for origin, visit in pairwise(stays[:-1]) if visit.place > 0.5]
    brief = sum(visit.length <= _BRIEF for _, visit in visits)
    alike = sum(max(abs(origin.place), abs(visit.place - 1)) < 1 / 3 for origin, visit in visits)
    return brief >= _BRIEF_VISITS or alike >= _LIKE_VISITS


def _places(y: Floats, bounds: Ints) -> Floats | None:
    """The points before the cut, on a scale from the level before it, 0, to the level after it, 1."""
    start, cut, stop = bounds[-3:]
    way = np.sign(y[cut:stop].mean() - y[start:cut].mean())
    past, now = way * y[:cut], way * y[cut:stop]
    # A tall burst counts for its length alone, or it would pass for a long visit to a modest level.
    top = max(now.mean(), np.quantile(now, 0.75))
    past, now = np.minimum(past, top), np.minimum(now, top)
    before, after = past[start:].mean(), now.mean()
    return (past - before) / (after - before) if after > before else None


def _stays(y: Floats, width: int) -> Iterator[_Stay]:
    """The turns that y's running mean spends below 1/3 and above 2/3."""
    sums = np.concatenate([[0.0], np.cumsum(y)])
    mean = (sums[width:] - sums[:-width]) / width
    clear = np.flatnonzero(np.abs(mean - 0.5) > 1 / 6)
    for turn in np.split(clear, np.flatnonzero(np.diff(mean[clear] > 0.5)) + 1):
        if len(turn):
            yield _Stay(turn[-1] - turn[0], mean[turn].mean())


def is_undone(signal: Signal, rows: tuple[int, int, int, int]) -> bool:
    """Whether the middle one of three segments lies clear of the other two, and those are alike."""
    points = [signal.point(row) for row in rows]
    if len(set(points)) < len(points):
        return False
    parts = [signal.clean[start:stop] for start, stop in pairwise(points)]
    if signal.categories is not None:
        usual = np.bincount(parts[0].astype(np.int64)).argmax()
        parts = [1.0 * (part == usual) for part in parts]
    before, during, after = (float(np.median(part)) for part in parts)
    return abs(during - before) > max(2 * abs(after - before), float(parts[0].std()))
