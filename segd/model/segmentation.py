"""The result of segmenting a series."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Literal, NamedTuple

Kind = Literal["level", "spread", "trend", "shape", "mix"]


class Segment(NamedTuple):
    """The points `x[start:stop]`."""

    start: int
    stop: int


@dataclass(frozen=True)
class Segmentation:
    """Where a series of `n` points changes. Each cut is the first point of a new segment.

    `details` holds what the method knows besides. Four keys have a fixed meaning:
    `kinds` maps a cut to its kind, `votes` maps a cut to the plugins that agree with it,
    `members` maps each plugin that was consulted to its own cuts,
    and `evidence` maps a place, which need not be a cut, to twice a log-likelihood ratio.
    """

    cuts: list[int]
    n: int
    details: dict[str, Any] = field(default_factory=dict, repr=False)

    @property
    def segments(self) -> list[Segment]:
        bounds = [0, *self.cuts, self.n] if self.n else []
        return [Segment(start, stop) for start, stop in pairwise(bounds)]
