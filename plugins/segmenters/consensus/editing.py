"""Brings the elected cuts into line with what the caller asked for: how many, how far apart, how faint."""

import math
from bisect import bisect_left, insort
from dataclasses import replace
from itertools import pairwise

import numpy as np

import segd
from segd import Kind
from segd.arrays import Floats
from segd.numerics import auto_penalty, tamed

LONGEST_SPIKE = 3
_FLANK = 4
"""A spike has a segment beside it that is this many times as long."""
_MOST_CATEGORIES = 32


def without_spikes(series: segd.Series, cuts: list[int], longest: int) -> segd.Series | None:
    """The series with each spike that got a segment replaced by the points beside it; None if none did."""
    bounds = [0, *cuts, len(series)]
    sizes = [0, *np.diff(bounds), 0]
    rows = np.arange(len(series))
    for (start, stop), before, after in zip(pairwise(bounds), sizes, sizes[2:], strict=False):
        if (size := stop - start) <= longest and max(before, after) >= _FLANK * LONGEST_SPIKE:
            # One point further, since a cut may miss a spike's first or last.
            rows[start:stop] += -size - 1 if before >= min(after, _FLANK * LONGEST_SPIKE) else size + 1
    if not series.fields or np.array_equal(rows, np.arange(len(series))):
        return None
    return replace(series, values=series.values[rows], original=series.original[rows])


class Editor:
    """Weighs a cut by the log-likelihood that it gains between its neighbours, so that all kinds compare."""

    def __init__(self, series: segd.Series, kinds: dict[int, Kind], min_size: int) -> None:
        self._kinds, self._min_size = dict(kinds), min_size
        self._bounds = [0, *kinds, len(series)]
        self._x = tamed(series.standardised) if series.fields else series.values
        # Noise that wanders hardly shows from one point to the next, but it moves a segment's mean.
        self._wander = np.clip(1 - np.mean(np.diff(self._x, axis=0) ** 2, axis=0) / 2, 0.01, 1)
        self._hits = [
            codes[:, None] == np.arange(min(codes.max() + 1, _MOST_CATEGORIES)) for codes in series.codes.T
        ]
        self._price = auto_penalty(len(series), len(series.fields) + len(series.categories))
        self._worths = {cut: self._worth(cut) for cut in kinds}
        while (
            short := {cut for a, b in pairwise(self._bounds) if b - a < min_size for cut in (a, b)}
            & self._kinds.keys()
        ):
            self._remove(min(short, key=lambda cut: (self._worths[cut], cut)))

    @property
    def kinds(self) -> dict[int, Kind]:
        return dict(sorted(self._kinds.items()))

    def drop(self, under: float = math.inf, down_to: int = 1) -> None:
        """The weakest cuts, while they are worth `under` so many prices and there are more segments."""
        while len(self._kinds) >= down_to and min(self._worths.values()) < under * self._price:
            self._remove(min(self._worths, key=self._worths.__getitem__))

    def add(self, over: float = -math.inf, up_to: float = math.inf) -> None:
        """The best further cuts, while they are worth `over` so many prices and there are fewer segments."""
        offers = {segment: self._best_cut(*segment) for segment in pairwise(self._bounds)}
        while len(offers) < up_to:
            start, stop = max(offers, key=lambda segment: offers[segment][0])
            gain, cut, kind = offers.pop((start, stop))
            if gain <= over * self._price:
                return
            self._kinds[cut] = kind
            insort(self._bounds, cut)
            offers |= {segment: self._best_cut(*segment) for segment in ((start, cut), (cut, stop))}

    def spread_out(self, k: int) -> None:
        """Where the cuts leave no room for k segments, they give way as little as they must."""
        cuts, n, size = list(self._kinds), self._bounds[-1], self._min_size
        while len(cuts) < k - 1:
            start, stop = max(pairwise([0, *cuts, n]), key=lambda segment: segment[1] - segment[0])
            insort(cuts, (start + stop) // 2)
        kinds: dict[int, Kind] = {}
        last = 0
        for position, cut in enumerate(cuts, 1):
            last = min(max(cut, last + size), n - (k - position) * size)
            kinds[last] = self._kinds.get(cut, "level")
        self._kinds, self._bounds = kinds, [0, *kinds, n]

    def _remove(self, cut: int) -> None:
        at = bisect_left(self._bounds, cut)
        del self._bounds[at], self._kinds[cut], self._worths[cut]
        self._worths |= {
            each: self._worth(each) for each in self._bounds[at - 1 : at + 1] if each in self._kinds
        }

    def _worth(self, cut: int) -> float:
        at = bisect_left(self._bounds, cut)
        start, stop = self._bounds[at - 1], self._bounds[at + 1]
        gains = self._gains(start, stop)
        worth = float(gains["spread"][cut - start - 1] + gains["mix"][cut - start - 1])
        if self._kinds[cut] == "trend":
            whole, *parts = (self._line_cost(*part) for part in ((start, stop), (start, cut), (cut, stop)))
            return max(worth, whole - sum(parts))
        return worth

    def _best_cut(self, start: int, stop: int) -> tuple[float, int, Kind]:
        if stop - start < 2 * self._min_size:
            return -math.inf, start, "level"
        gains = self._gains(start, stop)
        # A spread is one more thing to fit, and needs many points on each side.
        sides = np.minimum(np.arange(1, stop - start), np.arange(stop - start - 1, 0, -1))
        gains["spread"] = np.where(sides >= 20, gains["spread"] - self._price / 2, -math.inf)
        totals = np.where(
            sides >= self._min_size, np.maximum(gains["level"], gains["spread"]) + gains["mix"], -math.inf
        )
        at = int(np.argmax(totals))
        return float(totals[at]), start + at + 1, max(gains, key=lambda kind: gains[kind][at])

    def _gains(self, start: int, stop: int) -> dict[Kind, Floats]:
        """For a cut after each point but the last. That of `spread` includes that of `level`."""
        n = stop - start
        left = np.arange(1.0, n)[:, None]
        right = n - left
        x = self._x[start:stop] - self._x[start:stop].mean(axis=0)
        sums, squares = np.cumsum(x, axis=0), np.cumsum(x**2, axis=0)
        before = np.maximum(squares[:-1] - sums[:-1] ** 2 / left, 0)
        after = np.maximum(squares[-1] - squares[:-1] - sums[:-1] ** 2 / right, 0)
        whole = self._cost(squares[-1], n)
        mix = np.zeros(n - 1)
        for hits in self._hits:
            counts = np.cumsum(hits[start:stop], axis=0)
            mix += (
                _entropy(counts[-1], n)
                - _entropy(counts[:-1], left)
                - _entropy(counts[-1] - counts[:-1], right)
            )
        return {
            "level": whole - self._cost(before + after, n),
            "spread": whole - self._cost(before, left) - self._cost(after, right),
            "mix": mix,
        }

    def _cost(self, squares: Floats, n: Floats | int) -> Floats:
        return np.asarray(np.sum(n * np.log(squares / n + self._wander), axis=-1))

    def _line_cost(self, start: int, stop: int) -> float:
        x, steps = self._x[start:stop], np.arange(stop - start) - (stop - start - 1) / 2
        left = x - x.mean(axis=0) - np.outer(steps, steps @ x / (steps @ steps or 1.0))
        return float(self._cost((left**2).sum(axis=0), stop - start))


def _entropy(counts: Floats, n: Floats | int) -> Floats:
    return np.asarray(-2 * np.sum(counts * np.log(np.maximum(counts, 1) / n), axis=-1))
