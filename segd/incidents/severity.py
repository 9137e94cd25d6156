"""How much a set of moves weighs, against what its group of streams usually does."""

import math
from collections import defaultdict
from collections.abc import Iterable

from segd.config.streams import Sensitivity
from segd.incidents.kin import Census
from segd.incidents.moves import SILENCE, Move

CRITICAL = 6.0
"""The score of a critical incident. One opens at 1."""

_SLIGHT = 3.0  # A surprise up to here weighs nothing.
_FADING = 0.3  # The nth stream counts n ** -_FADING: streams that move together are not independent proof.
_LEAST_BAR = 2.0
_BAR_A_TENFOLD = 2.0  # Of the number of streams.
_SENSITIVITY: dict[Sensitivity, float] = {"low": 2.0, "normal": 1.0, "high": 0.5}

_MEMORY = 14 * 86400.0
_PEAKS_KEPT = 64
_FIRST_RANK = 3
_RANKS_A_DAY = 1.0
_MARGIN = 1.25

Peak = tuple[float, float]
"""When a group stirred, and how much that weighed."""


def weigh(moves: Iterable[Move]) -> float:
    """Each stream counts once, by its largest move, and so does each histogram."""
    weights: defaultdict[str, float] = defaultdict(float)
    for move in moves:
        weights[move.family] = max(weights[move.family], move.surprise - _SLIGHT)
    return _fading_sum(weights.values())


def severity_of(score: float) -> str:
    return "critical" if score >= CRITICAL else "warning"


class Scales:
    """Keeps the largest stirs of each group. A new one must stand out among them."""

    def __init__(self, census: Census, sensitivity: Sensitivity) -> None:
        self.census, self.sensitivity = census, sensitivity
        self.peaks: dict[str, list[Peak]] = {}

    def score(self, moves: Iterable[Move], onset: float) -> float:
        """In multiples of what opens an incident, by what was usual before `onset`."""
        groups: defaultdict[str, list[Move]] = defaultdict(list)
        for move in moves:
            groups[move.group].append(move)
        return _fading_sum(self._score_group(group, each, onset) for group, each in groups.items())

    def note(self, group: str, t: float, weight: float, reach: float) -> None:
        """A stir that grows is noted many times, and counts once."""
        peaks = self.peaks.get(group, [])
        same = [peak for peak in peaks if abs(peak[0] - t) <= reach]
        others = [peak for peak in peaks if peak not in same and peak[0] > t - _MEMORY]
        merged = min(when for when, _ in [*same, (t, weight)]), max(each for _, each in [*same, (t, weight)])
        self.peaks[group] = sorted([*others, merged], key=lambda peak: -peak[1])[:_PEAKS_KEPT]

    def _score_group(self, group: str, moves: list[Move], onset: float) -> float:
        size = max(self.census.sizes[group], 1)
        silent = len({move.stream for move in moves if move.kind == SILENCE})
        score = weigh(moves) / self._bar(group, size, onset - moves[0].reach)
        # However restless a host is, it is not usual for most of it to fall silent.
        return max(score, 1.0) if 2 * silent > size else score

    def _bar(self, group: str, size: int, before: float) -> float:
        bar = _LEAST_BAR + _BAR_A_TENFOLD * math.log10(size)
        if peaks := [peak for peak in self.peaks.get(group, ()) if before - _MEMORY < peak[0] < before]:
            days = (before - min(t for t, _ in peaks)) / 86400
            if (rank := _FIRST_RANK + int(_RANKS_A_DAY * days)) <= len(peaks):
                bar = max(bar, _MARGIN * peaks[rank - 1][1])
        return bar * _SENSITIVITY[self.sensitivity]


def _fading_sum(weights: Iterable[float]) -> float:
    ranked = enumerate(sorted(weights, reverse=True), start=1)
    return sum(weight * math.pow(rank, -_FADING) for rank, weight in ranked)
