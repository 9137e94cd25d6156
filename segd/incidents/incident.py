"""One incident, and the rules of its life.

opened ──→ updated, escalated (any number of times) ──→ resolved
              ↑                                            │
              └──────── the same trouble is soon back ─────┘
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal, NamedTuple

from segd.config.incidents import IncidentSettings
from segd.incidents.moves import BURST_STEPS, Move
from segd.incidents.pool import in_order
from segd.incidents.severity import Scales, weigh

Resolution = Literal["recovered", "new_normal", "merged", "manual"]

_WAVE_STEPS = 30  # What begins this soon after a page is part of what was paged.
_WORSE = 2.0
_LARGER = 3.0
_STRAGGLERS = 0.1  # The share of the weight that may stay away from an incident that has recovered.
_QUIET_STEPS = 20
_STEPS_TO_SHOW = 2  # A plain change is confirmed at its third point.
_LEAST_QUIET = 5.0
_HOUR = 3600.0
_RELAPSE_SPELLS, _MOST_RELAPSE_STEPS = 4, 150


class Ending(NamedTuple):
    t: float
    resolution: Resolution


@dataclass(slots=True, eq=False)
class Incident:
    id: str
    t: float
    """The first onset."""
    last: float
    """The latest onset."""
    pace: float
    reach: float
    seen_t: float
    crowd: bool = False
    """Whether so many groups stirred at once that it takes in any other."""
    surge: float = -math.inf
    """A crowd's latest onset at which far more groups stirred than usual."""
    score: float = 0.0
    """The highest so far."""
    pages: int = 0
    paged_t: float = 0.0
    relapsed_t: float | None = None
    """When the trouble came back after it was resolved, unless that has been paged."""
    due: float = 0.0
    """When it ends, if nothing more happens."""
    ended: float | None = None
    resolution: Resolution | None = None
    signature: list[str] = field(default_factory=list)
    """What it looked like, for later ones to be compared with."""
    told: int = 0
    """A checksum of what its last event said."""
    groups: set[str] = field(default_factory=set)
    members: dict[str, list[Move]] = field(default_factory=dict)
    """Each stream's moves, oldest first."""

    @property
    def front(self) -> float:
        """How far it has spread in time. Among a crowd's many streams, some always move by chance."""
        return max(self.t, self.surge) if self.crowd else self.last

    def moves(self) -> Iterator[Move]:
        return (move for moves in self.members.values() for move in moves)

    def add(self, move: Move) -> None:
        move.incident = self.id
        self.members.setdefault(move.stream, []).append(move)
        self.groups.add(move.group)
        self.cover(move)

    def cover(self, move: Move) -> None:
        """Take in the times of a move that is new or revised."""
        self.members[move.stream].sort(key=in_order)
        self.t, self.last = min(self.t, move.t), max(self.last, move.t)
        self.seen_t = max(self.seen_t, move.seen_t)

    def drop(self, move: Move) -> None:
        self.members[move.stream].remove(move)
        if not self.members[move.stream]:
            del self.members[move.stream]

    def is_near(self, t: float, reach: float) -> bool:
        reach = max(reach, BURST_STEPS * self.pace)
        return self.t - reach <= t <= self.front + reach

    def is_continued_by(self, move: Move, settings: IncidentSettings) -> bool:
        """Whether one of its streams has moved again, before it was over or so soon after that it flaps."""
        if move.stream not in self.members or self.resolution in ("merged", "manual"):
            return False
        if not (earlier := [each for each in self.members[move.stream] if each.t < move.t]):
            return False
        latest = earlier[-1]
        if latest.back is None:
            return move.t <= (self.ended or self.last + self.patience(settings))
        lull = min(_RELAPSE_SPELLS * _longest_spell(earlier), _MOST_RELAPSE_STEPS * self.pace)
        return move.t <= latest.back + max(lull, self._quiet(settings))

    def has_worsened(self, scales: Scales) -> bool:
        """Whether what began after the last page's wave dwarfs all that came before."""
        wave_end = self.paged_t + min(_WAVE_STEPS * self.pace, self.reach)
        if self.last <= wave_end:
            return False
        old = [move for move in self.moves() if move.t <= wave_end]
        new = [move for move in self.moves() if move.t > wave_end and move.back is None]
        if not new:
            return False
        if weigh(new) >= _WORSE * weigh(old) and scales.score(new, self.t) >= 1:
            return True
        # Surprise grows slowly with size, so the worst stream's own figures are looked at too.
        worst = max(new, key=lambda move: move.surprise)
        sizes = [abs(move.size) for move in old if move.measures_as(worst)]
        is_worst_yet = all(move.surprise <= worst.surprise for move in old)
        return is_worst_yet and bool(sizes) and abs(worst.size) > _LARGER * max(sizes)

    def stays_after_relapse(self, now: float) -> bool:
        """People were told that it was over, so they must hear if it is back and no longer just flaps."""
        if self.relapsed_t is None or self._back_since() is not None:
            return False
        return now > self.last + 2 * _longest_spell(list(self.moves())) + self.reach

    def ending(self, settings: IncidentSettings) -> Ending:
        """When and how it ends, if nothing more happens."""
        if (back := self._back_since()) is None:
            return Ending(max(self.front, self.paged_t) + self.patience(settings), "new_normal")
        # One that flaps must stay back for longer than it has before, and until a relapse would show.
        lulls = (
            later.t - earlier.back + _STEPS_TO_SHOW * self.pace
            for moves in self.members.values()
            for earlier, later in pairwise(moves)
            if earlier.back is not None
        )
        flapping = min(1.5 * max(lulls, default=0.0), _MOST_RELAPSE_STEPS * self.pace)
        return Ending(back + max(self._quiet(settings), flapping), "recovered")

    def patience(self, settings: IncidentSettings) -> float:
        """How long streams stay away before that is their new normal."""
        usual = min(max(2 * _HOUR, 96 * self.pace), max(12 * _HOUR, 24 * self.pace))
        return settings.new_normal_after or usual

    def _quiet(self, settings: IncidentSettings) -> float:
        usual = min(_QUIET_STEPS * self.pace, max(300.0, 3 * self.pace))
        return settings.resolve_after or max(usual, _LEAST_QUIET)

    def _back_since(self) -> float | None:
        """When it recovered, if it has. Among many streams, a slight few never come back."""
        moves = list(self.moves())
        away = [move for move in moves if move.back is None]
        if len(away) == len(moves) or weigh(away) > _STRAGGLERS * weigh(moves):
            return None
        return max(move.back for move in moves if move.back is not None)


def by_age(incident: Incident) -> int:
    """A key that puts first those that were opened first."""
    return int(incident.id.rpartition("-")[2])


def _longest_spell(moves: list[Move]) -> float:
    return max((move.back - move.t for move in moves if move.back is not None), default=0.0)
