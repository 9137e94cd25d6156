"""How much a set of moves weighs, against what its group of streams usually does."""

import math
from collections import defaultdict
from collections.abc import Iterable

from segd.config.streams import Sensitivity
from segd.incidents.kin import Census
from segd.incidents.moves import SILENCE, Move
from segd.incidents.pool import in_order

CRITICAL = 4.0
"""The score of a critical incident. One opens at 1."""

_SLIGHT = 4.0  # A surprise up to here weighs nothing.
_LATE_SHARE = 0.25  # What took long to show is seldom urgent.
# The nth of a kind counts n ** -fading, since moves that come together are not independent proof.
_FADING = 0.3
_SERIES_FADING = 1.0  # Among the series of one metric.
_REPEAT_FADING = 0.5  # Among the recent moves of one metric.

_LEAST_BAR = 0.5
_LEAST_UNIT = 2.0  # A low bar lets little open an incident, but must not make it critical.
_BAR_A_TENFOLD = 1.5  # Of the number of streams.
_SENSITIVITY: dict[Sensitivity, float] = {"low": 2.0, "normal": 1.0, "high": 0.5}

_MEMORY = 14 * 86400.0
_PEAKS_KEPT = 64
_PEAKS_TO_KNOW = 8
_FIRST_RANK = 3
_RANKS_A_DAY = 2.0
_MARGIN = 1.3

Peak = tuple[float, float]
"""When a group stirred, and how much that weighed."""


def weigh(moves: Iterable[Move]) -> float:
    """Each stream counts once, by its largest move, and so does each histogram."""
    metrics: defaultdict[str, dict[str, float]] = defaultdict(dict)
    for move in moves:
        series = metrics[move.metric]
        series[move.family] = max(series.get(move.family, 0.0), _weight(move))
    return _fading_sum(_fading_sum(series.values(), _SERIES_FADING) for series in metrics.values())


def _weight(move: Move) -> float:
    weight = (move.surprise - _SLIGHT) * math.pow(1 + move.repeats, -_REPEAT_FADING)
    return weight * (_LATE_SHARE if move.found_late else 1.0)


def severity_of(score: float) -> str:
    return "critical" if score >= CRITICAL else "warning"


class Scales:
    """Keeps the largest stirs of each group. A new one must stand out among them."""

    def __init__(self, census: Census, sensitivity: Sensitivity) -> None:
        self.census, self.sensitivity = census, sensitivity
        self.peaks: dict[str, list[Peak]] = {}

    def score(self, moves: Iterable[Move], onset: float) -> float:
        """1 opens an incident, by what was usual before `onset`."""
        groups: defaultdict[str, list[Move]] = defaultdict(list)
        for move in moves:
            groups[move.group].append(move)
        return _fading_sum(self._score_group(group, each, onset) for group, each in groups.items())

    def note(self, group: str, moves: list[Move]) -> None:
        """A stir that grows is noted many times, and counts once.

        It is dated by its largest move, since its first is whichever slight one happened to come before.
        """
        peaks, largest = self.peaks.get(group, []), max(moves, key=_weight)
        same = [peak for peak in peaks if abs(peak[0] - largest.t) <= largest.reach]
        others = [peak for peak in peaks if peak not in same and peak[0] > largest.t - _MEMORY]
        merged = max([*same, (largest.t, weigh(moves))], key=lambda peak: peak[1])
        self.peaks[group] = sorted([*others, merged], key=lambda peak: -peak[1])[:_PEAKS_KEPT]

    def _score_group(self, group: str, moves: list[Move], onset: float) -> float:
        size = max(self.census.sizes[group], 1)
        silent = len({move.stream for move in moves if move.kind == SILENCE})
        weight, bar = weigh(moves), self._bar(size, min(moves, key=in_order), onset)
        score = weight / bar if weight < bar else 1 + (weight - bar) / max(bar, _LEAST_UNIT)
        # However restless a host is, it is not usual for most of it to fall silent.
        return max(score, 1.0) if 2 * silent > size else score

    def _bar(self, size: int, first: Move, onset: float) -> float:
        bar, before = _LEAST_BAR + _BAR_A_TENFOLD * math.log10(size), onset - first.reach
        peaks = [peak for peak in self.peaks.get(first.group, ()) if before - _MEMORY < peak[0] < before]
        days = (before - min((t for t, _ in peaks), default=before)) / 86400
        if (rank := _FIRST_RANK + int(_RANKS_A_DAY * days)) <= len(peaks):
            bar = max(bar, _MARGIN * peaks[rank - 1][1])
        if first.amid_others and len(peaks) < _PEAKS_TO_KNOW:
            bar *= 2  # It is restless, and just how restless is not known yet.
        return bar * _SENSITIVITY[self.sensitivity]


def _fading_sum(weights: Iterable[float], fading: float = _FADING) -> float:
    ranked = enumerate(sorted(weights, reverse=True), start=1)
    return sum(weight * math.pow(rank, -fading) for rank, weight in ranked)
