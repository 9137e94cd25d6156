"""Penalised least squares in which a segment may have a slope, for an extra penalty."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from segd.arrays import Floats, Ints
from segd.numerics import shortlist

from .fits import best_corner, gain, prefix_sums, relocate, solve

_EXACT_UP_TO = 1024
_MOST_BOUNDS = 4096


class Lines:
    def __init__(self, x: Floats, t: Floats, slope_price: float) -> None:
        self._x = x
        span = t[-1] - t[0]
        clock = (t - t[0]) / span if span else np.linspace(0.0, 1.0, len(t))
        self._sums = prefix_sums(x, clock)
        self._waits = clock[1:] - clock[:-1]
        self._slope_price = slope_price

    def is_sloped(self, start: int, stop: int) -> bool:
        return gain(self._sums, start, stop, self._slope_price) > gain(self._sums, start, stop, math.inf)

    def search(self, penalty: float, min_size: int, exact: bool, quick: bool) -> list[int]:
        n = len(self._x)
        if exact or (n <= _EXACT_UP_TO and not quick):
            bounds = solve(self._sums, np.arange(n + 1), penalty, self._slope_price, min_size)
        else:
            # Steps are on the shortlist. Bends can be anywhere, and are brought in from an even grid.
            steps = shortlist(self._x, penalty)
            grid = range(0, n, max(1, math.isqrt(n)))
            bounds = _union(steps[::-1][:: len(steps) // _MOST_BOUNDS + 1], grid)
            while len(kept := solve(self._sums, bounds, penalty, self._slope_price, min_size)) < len(bounds):
                relocate(self._sums, bounds := kept, self._slope_price, min_size)
        if not exact and (steps_in_gaps := self._steps_in_gaps(bounds, penalty, min_size)):
            bounds = _union(bounds, steps_in_gaps)
            parts = [bounds[(a <= bounds) & (bounds <= b)] for a, b in pairwise([0, *steps_in_gaps, n])]
            solved = [solve(self._sums, part, penalty, self._slope_price, min_size) for part in parts]
            bounds = np.unique(np.concatenate(solved))
        if not exact:
            if hidden_steps := self._steps_under_lines(bounds, penalty, min_size):
                bounds = _union(bounds, hidden_steps)
            self._join_lines(bounds, min_size)
        return [int(cut) for cut in bounds[1:-1]]

    def _join_lines(self, bounds: Ints, min_size: int) -> None:
        """Move a cut to the corner where its two lines meet. Separate lines place a bend only roughly."""
        for k in range(1, len(bounds) - 1):
            start, cut, stop = bounds[k - 1 : k + 2].tolist()
            if self.is_sloped(start, cut) or self.is_sloped(cut, stop):
                corner, joined = best_corner(self._sums, start, stop, min_size)
                apart = gain(self._sums, start, cut, 0.0) + gain(self._sums, cut, stop, 0.0)
                # A gap between the lines is judged by their own scatter, which can be far below the noise.
                left = np.sum((self._x[start:stop] - self._x[len(self._x) // 2]) ** 2) - apart
                if apart - joined < self._slope_price * min(1.0, left / self._x[start:stop].size):
                    bounds[k] = corner

    def _steps_under_lines(self, bounds: Ints, penalty: float, min_size: int) -> list[int]:
        """Find modest steps that were fitted as slopes: a line explains 3/4 of a step, and costs less.

        The step is taken if it pays for its cut, and fits better than the line by the price of its place.
        """
        steps = []
        for start, stop in pairwise(bounds.tolist()):
            if stop - start < 2 * min_size or not self.is_sloped(start, stop):
                continue
            for sums in self._together_and_alone(start, stop):
                halves = np.array([0, min_size, stop - start])
                relocate(sums, halves, math.inf, min_size)
                line = gain(sums, 0, stop - start, 0.0)
                if _step_wins(sums, 0, halves[1], stop - start, line + self._slope_price, penalty):
                    steps.append(start + int(halves[1]))
                    break
        return steps

    def _together_and_alone(self, start: int, stop: int) -> Iterator[Floats]:
        """The sums of all fields, then of each, since one may step while another really slopes."""
        sums = self._sums[start : stop + 1]
        yield sums
        if sums.shape[1] > 4:
            for column in range(2, sums.shape[1], 2):
                yield sums.take([0, 1, column, column + 1], axis=1)

    def _steps_in_gaps(self, bounds: Ints, penalty: float, min_size: int) -> list[int]:
        """Prefer a step to a slope across a long gap in time, where a line would fit any two levels."""
        steps = []
        for start, stop in pairwise(bounds.tolist()):
            waits = self._waits[start : stop - 1]
            if not self.is_sloped(start, stop) or waits.max() < waits.sum() / 2:
                continue
            cut = start + 1 + int(waits.argmax())
            line = gain(self._sums, start, stop, self._slope_price)
            if min(cut - start, stop - cut) >= min_size and _step_wins(
                self._sums, start, cut, stop, line, penalty
            ):
                steps.append(cut)
        return steps


def _union(bounds: Ints, more: Iterable[int]) -> Ints:
    """On so few numbers, this is several times quicker than `np.union1d`."""
    return np.array(sorted({*bounds.tolist(), *more}))


def _step_wins(sums: Floats, start: int, cut: int, stop: int, rival: float, penalty: float) -> bool:
    """Whether two levels gain more than a rival fit, and pay for their cut beside one level."""
    levels = gain(sums, start, cut, math.inf) + gain(sums, cut, stop, math.inf)
    return levels > max(rival, gain(sums, start, stop, math.inf) + penalty)
