"""What changed at a cut."""

from dataclasses import dataclass
from typing import Any, Literal

from segd.model.segmentation import Kind

Figures = dict[str, Any]
"""One field on one side of a cut: `n`, `mean`, `median`, `sd` and `slope`, or `n` and `shares`."""


@dataclass(frozen=True, slots=True)
class Change:
    """The keys of a cut event that describe the change. `kind` and the sizes are of the first field."""

    kind: Kind
    fields: list[str]
    """Those that changed, the clearest first. Empty if every field is the same on both sides."""
    direction: Literal["up", "down"]
    size: float
    relative_size: float | None
    before: dict[str, Figures]
    after: dict[str, Figures]
    summary: str
