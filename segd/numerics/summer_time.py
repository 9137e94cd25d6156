"""Finds a change of the clocks in a season's past, so that all its days can be laid on today's clock."""

import math
from typing import NamedTuple

import numpy as np

from segd.arrays import Floats, Ints
from segd.numerics.jit import kernel

HOUR = 3600.0

_MOVE = 3
"""In hours. Days are compared by their moves over so long, which a step or a leak leaves alone."""
_LARGEST = 0.99
"""Moves are held within this quantile, so that an incident does not outweigh all the days."""
_LEAST_GAIN, _CHANCE_GAIN = 0.2, 0.4
"""The share of the mismatch that a shift must take away, and what it must besides after only one day."""


class ClockChange(NamedTuple):
    """In the places of an even grid: from `since` on, all comes `shift` later than it did."""

    since: int = 0
    shift: int = 0

    def undone(self, x: Floats) -> Floats:
        """x, had the clocks always been as they are now. An hour is dropped, or left as a hole."""
        if not self.shift:
            return x
        later, earlier, out = max(0, self.shift), max(0, -self.shift), x.copy()
        out[: self.since] = math.nan
        out[later : self.since - earlier] = x[earlier : self.since - later]
        return out

    def redone(self, x: Floats, first: int) -> Floats:
        """The reverse, for a part of the grid that begins at `first`."""
        if not self.shift:
            return x
        places = np.arange(len(x))
        return x.take(places + self.shift * (first + places < self.since), mode="clip")


def find_clock_change(x: Floats, step: float, lags: list[float]) -> ClockChange:
    """x is an even grid with holes, which should repeat itself after each of these `lags`, in seconds."""
    if not (lags and (hour := round(HOUR / step))):
        return ClockChange()
    moves = x[_MOVE * hour :] - x[: -_MOVE * hour]
    sizes = np.abs(moves[~np.isnan(moves)])
    if not sizes.size:
        return ClockChange()
    rank = int(_LARGEST * len(sizes))
    largest, backs = np.partition(sizes, rank)[rank] or 1.0, np.rint(np.divide(lags, step)).astype(np.int64)
    mismatches = _mismatches(moves.clip(-largest, largest) / largest, hour, backs)
    way, place = divmod(int(np.argmax(mismatches[0] - mismatches[1:])), len(moves))
    days = min(place, len(moves) - place) * step / (24 * HOUR)
    if days and mismatches[1 + way, place] < (1 - _LEAST_GAIN - _CHANCE_GAIN / days) * mismatches[0, place]:
        return ClockChange(place + _MOVE * hour // 2, hour if way else -hour)
    return ClockChange()


@kernel
def _mismatches(x: Floats, hour: int, backs: Ints) -> Floats:
    """For each place, the squared differences of the pairs that it parts.

    The rows are for no change, and for all coming an hour earlier, and later, from there on.
    """
    sums = np.zeros((3, len(x) + 1))
    for back in backs:
        for new in range(back + hour, len(x)):
            old = new - back
            errors = (x[new] - x[old], x[new] - x[old + hour], x[new] - x[old - hour])
            if not math.isnan(errors[0] + errors[1] + errors[2]):
                for row in range(3):
                    sums[row, old + 1] += errors[row] ** 2
                    sums[row, new + 1] -= errors[row] ** 2
    for row in range(3):
        for place in range(len(x)):
            sums[row, place + 1] += sums[row, place]
    return sums[:, :-1]
