"""Finds where a season moved by an hour or was multiplied, so that its past can be brought up to date.

Otherwise the old days would outvote the new ones for a week, and then mix with them for another.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from segd.arrays import Floats, Ints
from segd.numerics.durations import DAY, HOUR
from segd.numerics.jit import kernel
from segd.numerics.loudness import MAD
from segd.numerics.medians import median, select

_EARLIER, _SAME, _LATER = range(3)
"""The ways to break: all comes an hour earlier, at the same time but multiplied, or an hour later."""
_MOVE = 3
"""In hours. Days are compared by their moves over so long, which a step or a leak leaves alone."""
_LARGEST = 0.99
"""Moves are held within this quantile, so that an incident does not outweigh all the days."""
_LEAST_GAIN, _CHANCE_GAIN = 0.2, 0.4
"""The share of the mismatch that a break must take away, and what it must besides after only one day."""
_AS_GOOD = 0.99
"""Of the best place's gain."""
_LEAST_MULTIPLE = 1.25
"""A job's load may differ by nearly this much from a few runs to the next few."""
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
    backs = np.array([round(lag / HOUR) for lag in lags])
    breaks: list[Break] = []
    while lags and step <= HOUR and len(breaks) < _MOST_BREAKS and (found := _next_break(x, step, backs)):
        x = found.undone(x)
        breaks.append(found)
    return x, breaks


def without_steps(x: Floats, cuts: Sequence[int], day: int) -> Floats:
    """x, had it always been at the level to which these cuts have taken it. Each needs a week before it."""
    week, x = 7 * day, x.copy()
    for start, stop in pairwise([*(cut for cut in cuts if cut < len(x)), len(x)]):
        if start > week and (stop - start >= day or stop == len(x)):
            first, stop = max(week, start - day), min(stop, start + week)
            risen = x[first:stop] - x[first - week : stop - week]
            risen -= median(risen[: start - first])
            # The last day tells whether it was a step: a weekend that fails to come ends without a cut.
            size, noise = median(risen[start - first :][-day:]), MAD * median(np.abs(risen[: start - first]))
            if abs(size) > noise:
                x[:start] += size
    return x


def _next_break(x: Floats, step: float, backs: Ints) -> Break | None:
    moves = _hourly_moves(x, step)
    if not (gains := _gains(moves, backs)).any():
        return None
    # An edge that has only just failed to come may seem an hour late, so the newest hours must not decide.
    moves[-_MOVE - 1 :] = math.nan
    gains = np.minimum(gains, _gains(moves, backs))
    sizes, hour = gains.max(axis=1), round(HOUR / step)
    # Through a still night or weekend, one place is as good as the next.
    middles = (np.median(np.flatnonzero(each >= _AS_GOOD * each.max())) + _MOVE / 2 for each in gains)
    places = [round(middle * HOUR / step) for middle in middles]
    if sizes.argmax() == _SAME and (found := _multiplied(x, places[_SAME], round(DAY / step))):
        return found
    way = _LATER if sizes[_LATER] > sizes[_EARLIER] else _EARLIER
    return Break(places[way], hour if way == _LATER else -hour) if sizes[way] else None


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
        if max(gain, 1 / gain) < _LEAST_MULTIPLE:
            return None
        offset = median(new - gain * old)
        better = np.nan_to_num(np.abs(now - then) - np.abs(now - gain * then - offset))
        since = 1 + int(np.argmin(better[: since + week // 2].cumsum()))
    # Each day must bear it out, since one odd day makes the moves of several seem larger.
    days = [better[start : start + day].sum() for start in range(since, len(better) - day // 2, day)]
    has_lasted = len(x) - first - since > _LASTING * day and min(days[: math.ceil(_LASTING)], default=0) > 0
    return Break(first + since, 0, gain, offset) if has_lasted else None


@kernel
def _hourly_moves(x: Floats, step: float) -> Floats:
    """Of the hours' means, from −1 to 1."""
    hours = 1 + int((len(x) - 0.5) * step / HOUR)
    sums, counts = np.zeros(hours), np.zeros(hours)
    for i in range(len(x)):
        if not math.isnan(x[i]):
            hour = int((i + 0.5) * step / HOUR)
            sums[hour], counts[hour] = sums[hour] + x[i], counts[hour] + 1
    moves, sizes, known = np.empty(max(0, hours - _MOVE)), np.zeros(hours), 0
    for i in range(len(moves)):
        moves[i] = sums[i + _MOVE] / counts[i + _MOVE] - sums[i] / counts[i]
        if not math.isnan(moves[i]):
            sizes[known], known = abs(moves[i]), known + 1
    largest = select(sizes[: max(1, known)], int(_LARGEST * known)) or 1.0
    for i in range(len(moves)):
        moves[i] /= max(largest, abs(moves[i]))
    return moves


@kernel
def _gains(moves: Floats, backs: Ints) -> Floats:
    """For each way and each place, the mismatch across it that is explained.

    It is 0 where that may be chance, or leaves another shape.
    """
    matches, olds, news = _across(moves, backs)
    gains, squares, known = np.zeros(matches.shape), 0.0, 0.0
    for move in moves:
        if not math.isnan(move):
            squares, known = squares + move * move, known + 1
    for place in range(len(moves)):
        old, new = max(0.0, olds[_SAME, place]), max(0.0, news[_SAME, place])
        size, mismatch = math.sqrt(old * new), old + new - 2 * matches[_SAME, place]
        # Days are counted by what moves in them, since a still weekend shows nothing.
        chance = _CHANCE_GAIN * squares / known * 24 * len(backs) / (max(old, new) + 1e-9)
        for way in (_EARLIER, _SAME, _LATER):
            match = matches[way, place]
            # A shift that only moves an old incident out of sight explains nothing.
            left = 2 * (size - match) if way == _SAME else max(olds[way, place], old) + new - 2 * match
            is_clear = chance < 1 and mismatch - left > (_LEAST_GAIN + chance) * mismatch
            if is_clear and match > _SAME_SHAPE * size:
                gains[way, place] = mismatch - left
    return gains


@kernel
def _across(x: Floats, backs: Ints) -> tuple[Floats, Floats, Floats]:
    """For each way and each place, over the pairs of hours that it parts: Σ new × old, Σ old² and Σ new²."""
    sums = np.zeros((3, 3, len(x) + 1))
    for back in backs:
        for i in range(back + 1, len(x)):
            if not math.isnan(x[i] + x[i - back - 1] + x[i - back] + x[i - back + 1]):
                for way in (_EARLIER, _SAME, _LATER):
                    new, old = x[i], x[i - back + _SAME - way]
                    for row, term in enumerate((new * old, old * old, new * new)):
                        sums[row, way, i - back + 1] += term
                        sums[row, way, i + 1] -= term
    for row in range(3):
        for way in range(3):
            for place in range(len(x)):
                sums[row, way, place + 1] += sums[row, way, place]
    return sums[0, :, :-1], sums[1, :, :-1], sums[2, :, :-1]
