"""What the explainer is given for one field, and what it finds there."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from segd.arrays import Floats, Ints
from segd.model.segmentation import Kind

CLEAR = 12.0
"""A squared z-score beyond which a difference is worth naming: about one in 2,000 by chance."""


@dataclass(frozen=True, slots=True, eq=False)
class Stretch:
    """One field's own points around a cut, with nothing missing. All of them are summarised."""

    name: str
    clock: Floats
    """In seconds or in points."""
    values: Floats | Ints
    """As the user sent them, or positions in `categories`."""
    cut: int
    """The position of the first point after the cut."""
    season: Floats | None = None
    """What the baseline adds at each point."""
    categories: Sequence[str] | None = None
    follows: str | None = None
    """Another field, if what changed is how this one relates to it."""
    way: int = 0
    """The sign of the move that was seen in its level, if one was."""

    def until(self, end: int | None) -> "Stretch":
        if end is None or end >= len(self.values):
            return self
        season = None if self.season is None else self.season[:end]
        return replace(self, clock=self.clock[:end], values=self.values[:end], season=season)


class Finding(NamedTuple):
    """How one field changed. `was` and `now` are of what `kind` names."""

    kind: Kind
    was: float
    now: float
    predicate: str
    """The sentence without its subject, such as " rose from 1 to 2"."""
    evidence: float
    """Twice a log-likelihood ratio, so that fields of any kind compare."""
