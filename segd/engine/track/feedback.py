"""What people have said of a stream's cuts, applied to the cuts that are like them."""

import math
from collections.abc import Iterable
from typing import Literal, NamedTuple

from segd.model.change import Change, Figures

Judgement = Literal["normal", "real"]

_CLEARLY = 1.5
"""A change is clearly larger than another from this ratio on."""
_DOUBT = 2.0
"""In standard errors. A young cut's size is known from a few points, which were picked for standing out."""


class _Move(NamedTuple):
    size: float
    error: float


class Lesson(NamedTuple):
    judgement: Judgement
    change: Change

    def distance(self, change: Change) -> float:
        """How far the sizes are apart, as a logarithm. Infinite if the lesson does not cover the change."""
        taught, seen = _moves(self.change), _moves(change)
        ratios = [self._ratio(taught.get(what), move) for what, move in seen.items()]
        # To be normal, all of it must be. For it to be real, any part will do.
        return max(ratios) if self.judgement == "normal" else min(ratios)

    def _ratio(self, taught: _Move | None, seen: _Move) -> float:
        if taught is None:
            return math.inf
        if self.judgement == "normal":
            covers = seen.size - _DOUBT * seen.error <= _CLEARLY * taught.size
        else:
            covers = _CLEARLY * (seen.size + _DOUBT * seen.error) >= taught.size
        return abs(math.log((seen.size or 1e-300) / (taught.size or 1e-300))) if covers else math.inf


def judge(lessons: Iterable[Lesson], change: Change) -> Judgement | None:
    """The word of the lesson that is nearest in size, and of the latest among equals."""
    distances = {lesson.distance(change): lesson.judgement for lesson in lessons}
    distances.pop(math.inf, None)
    return distances[min(distances)] if distances else None


def _moves(change: Change) -> dict[tuple[str, str, str], _Move]:
    """By field, kind and direction. The direction of categories is the one that gained most."""
    moves = {}
    for field in change.fields:
        before, after = change.before[field], change.after[field]
        root = math.sqrt(max(after["n"], 1))
        if "shares" in after:
            category, gain = _largest_gain(before, after)
            moves[field, "mix", category] = _Move(gain, 0.5 / root)
            continue
        kind, size = (change.kind, change.size) if field == change.fields[0] else _plainest(before, after)
        error = max(before["sd"], after["sd"]) / root if kind in ("level", "spread") else 0.0
        moves[field, kind, "up" if size > 0 else "down"] = _Move(abs(size), error)
    return moves


def _largest_gain(before: Figures, after: Figures) -> tuple[str, float]:
    """Only the commonest are listed, so one that is not may have had as much as the least that is."""
    listed = before["shares"].values()
    unlisted = max(0.0, min([1 - sum(listed), *listed]))
    gains = {name: share - before["shares"].get(name, unlisted) for name, share in after["shares"].items()}
    return max(gains.items(), key=lambda item: item[1], default=("", 0.0))


def _plainest(before: Figures, after: Figures) -> tuple[str, float]:
    level, spread = after["mean"] - before["mean"], after["sd"] - before["sd"]
    return ("level", level) if 2 * abs(level) >= abs(spread) else ("spread", spread)
