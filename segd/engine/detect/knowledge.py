"""What one job learns of a stream and hands on to the next."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from segd.arrays import Floats
from segd.engine.detect.channels import FLAT, PERIOD, Curve
from segd.engine.detect.memory import Memory
from segd.model.finding import Mark
from segd.numerics.ticks import rounding_of


class Clues(NamedTuple):
    """What the next fit of a field's season is told."""

    period: float
    """Of the last fit, or 0."""
    steps: list[float]
    """The times at which its level changed."""
    tick: float
    """To which its points are rounded, or 0."""


@dataclass(frozen=True, slots=True)
class Knowledge:
    seasons: dict[str, Curve] = field(default_factory=dict)
    """By field: what its day or week adds, from the window's start until the next fit."""
    fitted: float = -math.inf
    """The stream's time when its seasons were last fitted."""
    hourly: dict[str, Curve] = field(default_factory=dict)
    """By field: the season of its hourly means, until the next fit. Finer rollups' would take much room."""
    cycles: dict[str, float] = field(default_factory=dict)
    """By field: the period of the cycle that its window shows, or a multiple of it."""
    ratios: dict[str, float] = field(default_factory=dict)
    """By channel, as in `Channel`."""
    relations: dict[str, tuple[str, float]] = field(default_factory=dict)
    """By field: the one that it follows, and the slope with which it does."""
    memories: dict[str, Memory] = field(default_factory=dict)
    """By channel."""
    remembered: int = 0
    """The position up to which the memories have taken points in."""
    surveyed: dict[float, float] = field(default_factory=dict)
    """By resolution: the stream's time when it was last searched for slow changes."""
    offers: tuple[float, ...] = ()
    """The most evidence that the segmenter offered for a new cut, in each of the latest windows."""

    def period_of(self, name: str) -> float:
        """Of a field's season, or 0."""
        return float(self.seasons.get(name, FLAT).axis[PERIOD])

    def clues_to(self, name: str, marks: Sequence[Mark], points: Floats | None = None) -> Clues:
        """Without its latest `points`, for a fit to means."""
        steps = [mark.t for mark in marks if name in mark.moves and mark.moves[name].kind == "level"]
        return Clues(
            self.period_of(name), steps, 0.0 if points is None else rounding_of(points[~np.isnan(points)])
        )

    def saved(self) -> dict[str, Any]:
        """The part that cannot be worked out again from the window and the rollups."""
        memories = {name: memory.saved() for name, memory in self.memories.items()}
        return {
            "memories": memories,
            "remembered": self.remembered,
            "offers": self.offers,
            "periods": {name: self.period_of(name) for name in self.seasons},
            "cycles": self.cycles,
            "ratios": self.ratios,
        }

    @classmethod
    def load(cls, saved: dict[str, Any]) -> "Knowledge":
        memories = {name: Memory.load(each) for name, each in saved["memories"].items()}
        # The next job fits them again.
        seasons = {name: Curve.flat(period) for name, period in saved.get("periods", {}).items()}
        return cls(
            seasons,
            cycles=saved["cycles"],
            ratios=saved.get("ratios", {}),
            memories=memories,
            remembered=saved["remembered"],
            offers=tuple(saved["offers"]),
        )
