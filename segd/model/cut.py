"""A cut as it is published."""

from dataclasses import dataclass, fields
from typing import Any, Literal

from segd.model.change import Change

Event = dict[str, Any]
"""An event of any type, as the map that is stored and published."""

CutEventType = Literal["provisional", "confirmed", "routine", "moved", "revised", "retracted"]


@dataclass(frozen=True, slots=True)
class Mode:
    """A state that a stream has lived in."""

    id: int
    new: bool


@dataclass(frozen=True, slots=True)
class CutEvent:
    """docs/protocol.md gives the meaning of each key."""

    type: CutEventType
    seq: int
    id: str
    stream: str
    t: float
    index: int
    seen_t: float
    seen_index: int
    change: Change
    confidence: float
    surprise: float
    votes: list[str]
    mode: Mode
    undoes: str | None
    ended: float | None

    def as_map(self) -> dict[str, Any]:
        event = {"v": 1} | {key: getattr(self, key) for key in _OWN}
        event |= {key: getattr(self.change, key) for key in _CHANGE}
        return event | {"mode": {"id": self.mode.id, "new": self.mode.new}}

    @classmethod
    def from_map(cls, event: dict[str, Any]) -> "CutEvent":
        """Events from a store of version 1 have no surprise or mode, and get those of a plain first cut."""
        event = {"surprise": 5.0, "mode": {"id": 0, "new": False}, "undoes": None, "ended": None, **event}
        change = Change(**{key: event[key] for key in _CHANGE})
        return cls(**{key: event[key] for key in _OWN}, change=change, mode=Mode(**event["mode"]))


_OWN = [field.name for field in fields(CutEvent) if field.name not in ("change", "mode")]
_CHANGE = [field.name for field in fields(Change)]
