"""Finds where a season moved by an hour or was multiplied, so that its past can be brought up to date.

Otherwise the old days would outvote the new ones for a week, and then mix with them for another.
"""

import math
from typing import NamedTuple

import numpy as np

from segd.arrays import Floats, Ints
from segd.numerics.jit import kernel
from segd.numerics.medians import median

HOUR = 3600.0

_MOVE = 3
"""In hours. Days are compared by their moves over so long, which a step or a leak leaves alone."""
_LARGEST = 0.99
"""Moves are held within this quantile, so that an incident does not outweigh all the days."""
_LEAST_GAIN, _CHANCE_GAIN = 0.2, 0.4
"""The share of the mismatch that a break must take away, and what it must besides after only one day."""
_LASTING = 2.5
"""In days: a new swing must outlast a weekend."""
_SAME_SHAPE = 0.5
"""The least correlation of the old moves with the new."""
_MOST_BREAKS = 3
"""A spell at another swing has two, and the clocks may change besides."""


class Break(NamedTuple):
    """In an even grid: from `since` on, all comes `shift` places later, and is `gain` times as large."""

    since: int
    shift: int = 0
    gain: float = 1.0
    offset: float = 0.0

    def undone(self, x: Floats, is_spread: bool = False) -> Floats:
        """x, had it always been as it is now. An hour may be dropped, or left as a hole."""
        later, earlier, out = max(0, self.shift), max(0, -self.shift), x.copy()
        out[: self.since] = math.nan
        past = x[earlier : self.since - later]
        out[later : self.since - earlier] = past * self.gain + (0.0 if is_spread else self.offset)
        return out

    def redone(self, centre: Floats, doubt: Floats, first: int) -> tuple[Floats, Floats]:
        """A profile that begins at place `first`, with its past as it was. It makes no step at the break."""
        if (since := self.since - first) <= 0:
            return centre, doubt
        places = np.arange(len(centre))
        places[:since] += self.shift
        centre, doubt = centre.take(places, mode="clip"), doubt.take(places, mode="clip")
        centre[:since] += (centre[:since] - centre[since]) * (1 / self.gain - 1)
        return centre, doubt


def without_breaks(x: Floats, step: float, lags: list[float]) -> tuple[Floats, list[Break]]:
    """x is an even grid with holes, which should repeat itself after each of these `lags`, in seconds."""
    hour, backs = round(HOUR / step), np.rint(np.divide(lags, step)).astype(np.int64)
    breaks: list[Break] = []
    while lags and hour and len(breaks) < _MOST_BREAKS and (found := _next_break(x, hour, backs)):
        x = found.undone(x)
        breaks.append(found)
    return x, breaks


def _next_break(x: Floats, hour: int, backs: Ints) -> Break | None:
    moves = x[_MOVE * hour :] - x[: -_MOVE * hour]
    sizes = np.abs(moves[~np.isnan(moves)])
    if not sizes.size:
        return None
    rank, middle = int(_LARGEST * len(sizes)), _MOVE * hour // 2
    largest = np.partition(sizes, rank)[rank] or 1.0
    earlier, later, multiplied = _gains(moves.clip(-largest, largest) / largest, hour, backs)
    shifted = np.maximum(earlier, later)
    is_multiplied = multiplied.max() > shifted.max()
    if is_multiplied and (found := _multiplied(x, int(multiplied.argmax()) + middle, 24 * hour)):
        return found
    place = int(shifted.argmax())
    return Break(place + middle, hour if later[place] > earlier[place] else -hour) if shifted[place] else None


def _gains(moves: Floats, hour: int, backs: Ints) -> Floats:
    """For each place, the mismatch across it that is explained by an hour earlier, one later, or a gain.

    It is 0 where that may be chance, or leaves another shape.
    """
    sums = _across(moves, hour, backs)
    matches, olds, new = sums[:3], sums[3:6].clip(0), sums[6].clip(0)
    old, size = olds[-1], np.sqrt(olds[-1] * new)
    mismatch = old + new - 2 * matches[-1]
    # A shift that only moves an old incident out of sight explains nothing.
    gains = mismatch - (np.maximum(olds, old) + new - 2 * matches)
    gains[-1] = old + new - 2 * size
    # Days are counted by what moves in them, since a still weekend shows nothing.
    chance = _CHANCE_GAIN * np.nanmean(moves**2) * 24 * hour * len(backs) / (np.maximum(old, new) + 1e-9)
    is_clear = (gains > (_LEAST_GAIN + chance) * mismatch) & (chance < 1) & (matches > _SAME_SHAPE * size)
    return np.where(is_clear, gains, 0.0)


def _multiplied(x: Floats, about: int, day: int) -> Break | None:
    """Placed and sized by the levels, which tell more than the moves do. None unless it has lasted."""
    week = 7 * day  # Only a week earlier is a working day sure to meet another.
    first, stop = max(week, about - week // 2), max(week, min(len(x), about + week))
    now, then = x[first:stop], x[first - week : stop - week]
    since, is_known = max(0, about - first), ~np.isnan(now + then)
    for _ in range(2):  # A better place gives a better gain.
        new, old = (each[since:][is_known[since:]] for each in (now, then))
        if len(new) < day / 2 or not (new.std() and old.std()):
            return None
        gain = float(new.std() / old.std())
        offset = median(new - gain * old)
        better = np.nan_to_num(np.abs(now - then) - np.abs(now - gain * then - offset))
        since = 1 + int(np.argmin(better[: since + week // 2].cumsum()))
    # Each day must bear it out, since one odd day makes the moves of several seem larger.
    days = [better[start : start + day].sum() for start in range(since, len(better) - day // 2, day)]
    has_lasted = len(x) - first - since > _LASTING * day and min(days[: math.ceil(_LASTING)], default=0) > 0
    return Break(first + since, 0, gain, offset) if has_lasted else None


@kernel
def _across(x: Floats, hour: int, backs: Ints) -> Floats:
    """For each place, sums over the pairs of points that it parts.

    Three rows have new × old, were all to come an hour earlier, an hour later, or as it did. Three more
    have those olds' squares, and the last the news'.
    """
    sums = np.zeros((7, len(x) + 1))
    for back in backs:
        for i in range(back + hour, len(x)):
            new, a, b, c = x[i], x[i - back + hour], x[i - back - hour], x[i - back]
            if not math.isnan(new + a + b + c):
                for row, term in enumerate((new * a, new * b, new * c, a * a, b * b, c * c, new * new)):
                    sums[row, i - back + 1] += term
                    sums[row, i + 1] -= term
    for row in range(len(sums)):
        for place in range(len(x)):
            sums[row, place + 1] += sums[row, place]
    return sums[:, :-1]
