"""Moves the path's cuts to exact points, drops those that save too few bits, and adds any it missed."""

from itertools import pairwise

import numpy as np

from segd.arrays import Ints
from segd.numerics import kernel

from .evidence import Evidence, total_savings

SHORTEST = 4
"""The fewest points in a segment."""
GRID = 16
"""About this many places are tried at once while closing in on a cut."""
MOST_PLACES = 256
"""Room for the grid, and for the denser places towards the ends of a segment of any length."""


class Cutter:
    """A cut is worth having if it saves more than `price` bits. It falls on one of the `openings`."""

    def __init__(self, evidence: Evidence, openings: Ints, n: int, price: float) -> None:
        self._evidence, self._openings, self._n, self._price = evidence, openings, n, price
        # Each round of settling asks again about the cuts that the last one left alone.
        self._savings: dict[tuple[int, ...], float] = {}
        self._bests: dict[tuple[int, ...], int] = {}

    def settle(self, cuts: list[int]) -> list[int]:
        # A cut that is up to a unit out of place looks weaker than it is, so none is judged before it moves.
        cuts = self._pruned(self._moved(cuts))
        cuts = self._pruned(self._moved(sorted(cuts + self._missed(cuts))))
        return self._pruned(cuts[:-1]) if cuts and self._premature([0, *cuts][-2], cuts[-1]) else cuts

    def _premature(self, start: int, cut: int) -> bool:
        """Whether the last cut stands in for a change that is still too recent to have a segment."""
        return self._n - cut == SHORTEST and self._best(start, self._n, cut, shortest=1) > cut

    def _moved(self, cuts: list[int]) -> list[int]:
        bounds = [0, *cuts, self._n]
        for i in range(1, len(bounds) - 1):
            start, cut, stop = bounds[i - 1 : i + 2]
            bounds[i] = self._best(start, stop, cut) or cut
        return bounds[1:-1]

    def _pruned(self, cuts: list[int]) -> list[int]:
        bounds = [0, *cuts, self._n]
        savings = [self._saving(*bounds[i : i + 3]) for i in range(len(cuts))]
        while savings and min(savings) <= self._price:
            weakest = savings.index(min(savings))
            del savings[weakest], bounds[weakest + 1]
            for i in range(max(0, weakest - 1), min(len(savings), weakest + 1)):
                savings[i] = self._saving(*bounds[i : i + 3])
        return bounds[1:-1]

    def _missed(self, known: list[int]) -> list[int]:
        """Split recursively, at half the price: each end of a burst saves little until the other is cut."""
        cuts, pending = [], list(pairwise([0, *known, self._n]))
        while pending:
            start, stop = pending.pop()
            cut = self._best(start, stop)
            if cut:
                cuts.append(cut)
                pending += [(start, cut), (cut, stop)]
        return cuts

    def _saving(self, start: int, cut: int, stop: int) -> float:
        if min(cut - start, stop - cut) < SHORTEST:
            return 0.0
        if (key := (start, cut, stop)) not in self._savings:
            self._savings[key] = float(total_savings(self._evidence, start, np.array([cut]), stop)[0])
        return self._savings[key]

    def _best(self, start: int, stop: int, incumbent: int = 0, shortest: int = SHORTEST) -> int:
        """The best cut, or 0 if none saves half the price."""
        if (key := (start, stop, incumbent, shortest)) not in self._bests:
            places = start + SHORTEST, stop - shortest + 1, incumbent
            first, end, kept = self._openings.searchsorted(places).tolist()
            self._bests[key] = first < end and _close_in(
                self._evidence, start, stop, self._openings[first:end], kept - first, self._price / 2
            )
        return self._bests[key]


@kernel
def _close_in(evidence: Evidence, start: int, stop: int, openings: Ints, kept: int, least: float) -> int:
    """Search the openings on ever finer grids, each of which includes the opening numbered `kept`."""
    places, cuts = np.empty(MOST_PLACES, np.int64), np.empty(MOST_PLACES, np.int64)
    low, high = 0, len(openings) - 1
    while True:
        count, place, skipped = 0, low, (high - low) // GRID
        while place <= high:
            places[count], cuts[count] = place, openings[place]
            count += 1
            # Towards either end, a few points matter more.
            step = 1 + min(skipped, place // 3, (len(openings) - 1 - place) // 3)
            landing = kept if place < kept < high else max(high, place + 1)
            place = min(place + step, landing)
        totals = total_savings(evidence, start, cuts[:count], stop)
        best = 0
        for i in range(count):
            if totals[i] > totals[best]:
                best = i
        if totals[best] < least:
            return 0
        if not skipped:
            return int(cuts[best])
        low, kept, high = places[max(best - 1, 0)], places[best], places[min(best + 1, count - 1)]
