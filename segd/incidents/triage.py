"""Decides where new moves belong: to an incident that there is, to a new one, or only to the log."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from statistics import median_low

from segd.config.incidents import IncidentSettings
from segd.incidents.grouping import are_companions, background, is_crowd, telling_ties
from segd.incidents.incident import Incident
from segd.incidents.memory import Memory
from segd.incidents.moves import Move
from segd.incidents.severity import weigh

_HELD_STEPS = 3
_CROWD_SCORE = 2.0
_ANSWERING = 60.0  # Seconds. Whoever was paged for a host so lately is only just turning to it.


@dataclass(slots=True)
class Trouble:
    """Moves that deserve a person, and the incidents that they are one with, the oldest first."""

    moves: list[Move]
    incidents: list[Incident] = field(default_factory=list)
    crowd: bool = False

    def as_incident(self, incident_id: str) -> Incident:
        first = min(self.moves, key=lambda move: move.t)
        pace, reach = median_low((move.pace, move.reach) for move in self.moves)
        return Incident(incident_id, first.t, first.t, pace, reach, first.seen_t)


class Triage:
    def __init__(self, memory: Memory, settings: IncidentSettings) -> None:
        self._memory, self.settings = memory, settings
        self._backgrounds: dict[tuple[str, float, float], float] = {}

    def incident_for(self, move: Move, is_news: bool) -> Incident | None:
        """The incident of its own group that a move is part of, if any."""
        for incident in self._memory.of_group(move.group):
            # In a restless group, one stream that moves again may as well be part of something new.
            goes_on = not move.amid_others and incident.is_continued_by(move, self.settings)
            is_part = goes_on or (is_news and _takes(incident, move))
            if is_part and self._stands_out(move):
                return incident
        return None

    def troubles(self, clock: Callable[[str], float | None] | None) -> Iterator[Trouble]:
        """Each must be filed before the next is asked for. Without a clock, what is held stays held."""
        memory, held = self._memory, set[Move]()
        self._backgrounds.clear()
        crowds = (
            [incident for incident in memory.incidents.values() if incident.crowd] if memory.unjudged else []
        )
        for move in sorted(memory.unjudged.values(), key=lambda move: (move.t, move.stream)):
            if move.id not in memory.unjudged or move in held:
                continue
            stir = [each for each in self._around(move, move.group) if each.incident is None]
            memory.note_stir(move.group, stir)
            trouble = self._judge(move, stir, crowds)
            if trouble and not (trouble.incidents or trouble.crowd) and self._may_be_crowd(move, clock):
                held.update(stir)
                continue
            for each in stir:
                memory.judged(each)
            if trouble:
                yield trouble
                if trouble.crowd:
                    crowds = [incident for incident in memory.incidents.values() if incident.crowd]
        self._backgrounds.clear()

    def _judge(self, move: Move, stir: list[Move], crowds: list[Incident]) -> Trouble | None:
        memory = self._memory
        is_serious = memory.scales.score(stir, move.t) >= 1
        clear = list(filter(self._stands_out, stir))
        if is_serious and len(clear) < len(stir) and memory.scales.score(clear, move.t) < 1:
            clear = stir  # It is serious by their number alone.
        if not clear:
            return None
        if crowd := next((each for each in crowds if _takes(each, move)), None):
            # Asked only now and then, since it takes a look at every nearby move.
            is_due = move.t > crowd.front + move.reach / 2
            surges = is_due and is_crowd(memory.pool, self._around(move), move.t, move.reach)
            return Trouble(clear, [crowd], crowd=surges)
        nearby = self._around(move)
        incidents = [each for each in memory.incidents.values() if _takes(each, move)]
        if is_crowd(memory.pool, nearby, move.t, move.reach):
            everywhere = [each for each in nearby if each.incident is None and self._stands_out(each)]
            begun = [
                each for each in incidents if each.id in memory.open and each.t >= move.t - 2 * move.reach
            ]
            if begun or memory.scales.score(everywhere, move.t) >= _CROWD_SCORE:
                return Trouble(list(dict.fromkeys([*clear, *everywhere])), begun, crowd=True)
        if not is_serious:  # It can only join an incident, so no other group's kinship matters.
            troubled = set[str]().union(*(each.groups for each in incidents))
            nearby = [each for each in nearby if each.group in troubled]
        kin = self._kin(move, clear, nearby)
        related = [each for each in incidents if each.groups & kin]
        if is_serious and not related:
            related = [each for each in memory.of_group(move.group) if self._goes_on(each, stir)][:1]
        if related:
            return Trouble(clear, [related[0], *(each for each in related[1:] if each.id in memory.open)])
        others = [each for each in nearby if each.group in kin and each.group != move.group]
        others = [each for each in others if each.incident is None and self._stands_out(each)]
        return Trouble(clear + others) if is_serious else None

    def _goes_on(self, incident: Incident, stir: list[Move]) -> bool:
        """Whether the stir follows the incident's page, or is mostly of the streams that it was about."""
        if incident.ended is None and incident.t <= stir[-1].t <= incident.paged_t + _ANSWERING:
            return True
        again = [move for move in stir if incident.is_continued_by(move, self.settings)]
        if 2 * weigh(again) <= weigh(stir):
            return False
        before = (move for each in again for move in incident.members[each.stream])
        return 2 * weigh(before) > weigh(incident.moves())

    def _kin(self, move: Move, stir: list[Move], nearby: list[Move]) -> set[str]:
        """The move's own group, and those of the nearby moves that have to do with it."""
        memory, census = self._memory, self._memory.scales.census
        by_group: dict[str, list[Move]] = {}
        for each in nearby:
            if each.group != move.group:
                by_group.setdefault(each.group, []).append(each)
        ties = telling_ties(stir, census) if by_group else set()
        return {move.group} | {
            group
            for group, moves in by_group.items()
            if (ties and ties & telling_ties(moves, census))
            or are_companions(memory, move.group, group, move.t - 2 * move.reach)
        }

    def _may_be_crowd(self, move: Move, clock: Callable[[str], float | None] | None) -> bool:
        """The second host to stir waits a few points, lest a cause that many share page once for each."""
        if not any(incident.is_near(move.t, move.reach) for incident in self._memory.open.values()):
            return False
        if clock is None:
            return True
        now = clock(move.stream)
        return now is not None and now < move.seen_t + _HELD_STEPS * move.pace

    def _around(self, move: Move, group: str | None = None) -> list[Move]:
        return self._memory.pool.between(move.t - move.reach, move.t + move.reach, group)

    def _stands_out(self, move: Move) -> bool:
        """A large host always has some stream changing, which must not prolong or lead an incident."""
        reach = math.ceil(move.reach)
        key = move.group, move.t // reach * reach, reach
        if key not in self._backgrounds:
            self._backgrounds[key] = background(self._memory.pool, *key)
        return move.surprise > self._backgrounds[key]


def _takes(incident: Incident, move: Move) -> bool:
    """Whether it began with the move. Once it is resolved, only a report from before then is a late one."""
    if incident.resolution in ("merged", "manual") or not incident.is_near(move.t, move.reach):
        return False
    return incident.ended is None or move.t <= incident.last + 3 * max(move.pace, incident.pace)
