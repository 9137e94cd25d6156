"""A move: what incidents remember of one cut, silence or spike."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from segd.incidents.kin import family_of, stem_of
from segd.model.labels import Labels

SILENCE, SPIKE = "silence", "spike"
BURST_STEPS = 12
LATELY_STEPS = 500

_SURPRISE_OF_SILENCE = 7.0
_STEPS_OF_SILENCE = 5
_SLOWEST_SILENT_PACE = 3600.0  # A silence that began before a weekend is noticed late.
_FASTEST_PACE = 0.05  # Seconds. Points that were sent together without times all have the same one.
_PROMPT_STEPS = 64
_REACHES_COMPARED = 15  # How far `is_crowd` looks back.
_LONGEST_SUMMARY = 500


@dataclass(slots=True, eq=False)
class Move:
    id: str
    seq: int
    stream: str
    labels: Labels
    group: str
    family: str
    metric: str
    t: float
    seen_t: float
    pace: float
    """Seconds between the stream's points."""
    surprise: float
    summary: str
    kind: str = SILENCE
    field: str = ""
    size: float = 0.0
    relative_size: float | None = None
    confidence: float = 1.0
    clarity: float = math.inf
    """The size in units of the noise, which says how well the onset is known."""
    shifts: dict[str, list[float]] = dataclasses.field(default_factory=dict)
    """In a stream of several fields: how far the median of each that changed has moved, and its noise."""
    back: float | None = None
    """When the stream came back from it."""
    ebbed: bool = False
    """Whether its own cut said so, and no later one."""
    incident: str | None = None
    amid_others: bool = False
    """Whether its group has something changing most of the time."""
    found_late: bool = False
    repeats: int = 0
    """How often its metric has lately moved before, in its group."""

    @property
    def reach(self) -> float:
        """Onsets within this many seconds count as together. In a restless group, that soon is chance."""
        burst = BURST_STEPS * self.pace
        return burst if self.amid_others else max(burst, min(10 * burst, 300.0))

    @property
    def matters_until(self) -> float:
        """Moves that begin later are not compared with it."""
        return self.t + max(LATELY_STEPS * self.pace, _REACHES_COMPARED * self.reach)

    @property
    def has_passed(self) -> bool:
        """Whether the stream went somewhere and is back. The mere end of a burst went nowhere."""
        return self.back is not None and self.back > self.t

    @property
    def direction(self) -> str | None:
        return None if self.kind == SILENCE else "up" if self.size > 0 else "down"

    def measures_as(self, other: "Move") -> bool:
        return (self.stream, self.kind, self.field) == (other.stream, other.kind, other.field)

    def revise(self, newer: "Move") -> None:
        """Its surprise never falls, or a surge would weigh less where its streams are examined in turn."""
        self.surprise = max(self.surprise, newer.surprise)
        for name in (
            "t",
            "seen_t",
            "summary",
            "kind",
            "field",
            "size",
            "relative_size",
            "confidence",
            "clarity",
            "shifts",
        ):
            setattr(self, name, getattr(newer, name))


def as_move(event: Mapping[str, Any], group: str) -> Move:
    move = Move(
        id=event["id"],
        seq=event.get("seq", 0),
        stream=event["stream"],
        labels=event.get("labels", {}),
        group=group,
        family=(family := family_of(event["stream"])),
        metric=stem_of(family),
        t=event["t"],
        seen_t=event["seen_t"],
        pace=pace_of(event),
        surprise=event.get("surprise", _SURPRISE_OF_SILENCE),
        summary=event["summary"][:_LONGEST_SUMMARY],
    )
    if "kind" in event:
        move.kind, move.field, move.size = event["kind"], event["fields"][0], event["size"]
        move.relative_size = event["relative_size"]
    if move.kind == SPIKE:
        move.back = move.seen_t
    elif move.kind != SILENCE:
        move.confidence, move.back = event["confidence"], event.get("ended")
        move.ebbed = move.back is not None
        move.found_late = event["seen_index"] - event["index"] > _PROMPT_STEPS
        move.clarity = _clarity(move, event["before"].get(move.field, {}), event["after"].get(move.field, {}))
        move.shifts = _shifts(event) if len(event["before"]) > 1 else {}
    return move


def pace_of(event: Mapping[str, Any]) -> float:
    elapsed: float = event["seen_t"] - event["t"]
    if "kind" not in event:
        return min(max(elapsed / _STEPS_OF_SILENCE, _FASTEST_PACE), _SLOWEST_SILENT_PACE)
    return max(elapsed / max(int(event["seen_index"] - event["index"]), 1), _FASTEST_PACE)


def _shifts(event: Mapping[str, Any]) -> dict[str, list[float]]:
    sides = {name: (event["before"].get(name, {}), event["after"].get(name, {})) for name in event["fields"]}
    return {
        name: [after["median"] - before["median"], before["sd"]]
        for name, (before, after) in sides.items()
        if "median" in before
    }


def _clarity(move: Move, before: Mapping[str, Any], after: Mapping[str, Any]) -> float:
    spreads = [side.get("sd") or 0.0 for side in (before, after)]
    if move.kind == "level":
        noise = math.hypot(*spreads) / math.sqrt(2)
        return abs(move.size) / noise if noise else math.inf
    if move.kind == "spread" and max(spreads):
        return 2 * (1 - min(spreads) / max(spreads))
    return 3 * abs(move.size) if move.kind == "mix" else 1.0
