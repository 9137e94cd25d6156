"""All that the correlator remembers, as rows that can be stored one by one."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import fields
from itertools import islice
from typing import Any

from segd.incidents.incident import Incident, by_age
from segd.incidents.moves import SPIKE, Move
from segd.incidents.pool import Pool, in_order
from segd.incidents.severity import Scales
from segd.model.labels import Labels

Row = tuple[str, str, Any]
"""A kind, a key and plain data. Without data, the row is to be deleted. Part of the store's format."""

_RESOLVED_KEPT = 1000
_MOVES_A_STREAM = 8
_FIRST_MEMBERS = 500  # An open incident keeps so many streams, even if they have expired.


class Memory:
    def __init__(self, scales: Scales, rows: Iterable[Row]) -> None:
        self.scales = scales
        self.pool = Pool()
        self.incidents: dict[str, Incident] = {}
        self.open: dict[str, Incident] = {}
        self.unjudged: dict[str, Move] = {}
        """Moves outside any incident that have not been weighed with their neighbours yet."""
        self.unreported: defaultdict[Incident, int] = defaultdict(int)
        """How many changes each incident has had since it was last looked at."""
        self._gone: set[str] = set()
        """Streams that have expired, and may still have moves."""
        self._more_are_gone = False
        self._by_group: defaultdict[str, dict[str, Incident]] = defaultdict(dict)
        self._unsaved: set[tuple[str, str]] = set()
        self._restore(rows)

    def of_group(self, group: str) -> list[Incident]:
        """The newest first."""
        return sorted(self._by_group.get(group, {}).values(), key=by_age, reverse=True)

    def add_move(self, move: Move) -> None:
        self.pool.add(move)
        self.changed(move)
        if move.kind == SPIKE:
            self._trim_spikes(move.stream, move.t)

    def changed(self, move: Move) -> None:
        self._unsaved.add(("move", move.id))
        if incident := self.incidents.get(move.incident or ""):
            self.unreported[incident] += 1
            self.touch(incident)

    def judged(self, move: Move) -> None:
        if self.unjudged.pop(move.id, None):
            self._unsaved.add(("move", move.id))

    def join(self, incident: Incident, move: Move) -> None:
        self.unjudged.pop(move.id, None)
        self.incidents[incident.id] = self.open[incident.id] = self._by_group[move.group][incident.id] = (
            incident
        )
        incident.add(move)
        self.changed(move)
        # A stream that flaps for days keeps its first move and its latest.
        if len(moves := incident.members[move.stream]) > _MOVES_A_STREAM:
            self.pool.remove(moves[1])
            self._forget_move(moves[1])

    def reopen(self, move: Move) -> None:
        """Its stream was not back after all."""
        if (incident := self.incidents.get(move.incident or "")) and incident.resolution == "recovered":
            self.open[incident.id] = incident
        self.changed(move)

    def close(self, incident: Incident) -> None:
        del self.open[incident.id]
        self.pool.note_fewer_needed()

    def touch(self, incident: Incident) -> None:
        self._unsaved.add(("incident", incident.id))

    def note_stir(self, group: str, moves: list[Move]) -> None:
        self.scales.note(group, moves)
        self._unsaved.add(("peaks", group))

    def meet(self, stream: str, labels: Labels) -> None:
        self.scales.census.meet(stream, labels)
        self._gone.discard(stream)

    def forget(self, stream: str) -> None:
        self._gone.add(stream)
        self._more_are_gone = True
        if group := self.scales.census.forget(stream):
            self._forget_group(group)

    def trim(self) -> None:
        if self._more_are_gone:
            self._trim_gone()
        for move in self.pool.trim(lambda move: move.incident in self.open or move.id in self.unjudged):
            self._forget_move(move)
        while len(self.incidents) - len(self.open) > _RESOLVED_KEPT:
            oldest = next(each for each in self.incidents.values() if each.id not in self.open)
            del self.incidents[oldest.id]
            self.unreported.pop(oldest, None)
            self._leave(oldest, oldest.groups)

    def _trim_spikes(self, stream: str, now: float) -> None:
        """Those that came to nothing are many, and would crowd the cuts out of the pool."""
        for move in self.pool.of_stream(stream, -math.inf, now):
            is_idle = move.incident is None and move.id not in self.unjudged
            if move.kind == SPIKE and is_idle and move.matters_until < now:
                self.pool.remove(move)
                self._forget_move(move)

    def _trim_gone(self) -> None:
        """Where streams come and go, as pods do, an incident may never end and must not keep them all."""
        now, self._more_are_gone = self.pool.latest_onset(), False
        firsts = {
            move
            for incident in self.open.values()
            for moves in islice(incident.members.values(), _FIRST_MEMBERS)
            for move in moves
        }
        groups, thinned = set(), set()
        for stream in list(self._gone):
            if not (moves := self.pool.of_stream(stream, -math.inf, math.inf)):
                self._gone.remove(stream)
            for move in moves:
                if move.matters_until < now and move not in firsts and move.id not in self.unjudged:
                    self.pool.remove(move)
                    self._forget_move(move)
                    groups.add(move.group)
                    thinned.add(move.incident)
        for group in groups.difference(self.scales.census.sizes):
            self._forget_group(group)
        for incident in (each for each in self.open.values() if each.id in thinned):
            self._leave(incident, incident.groups - {move.group for move in incident.moves()})

    def _leave(self, incident: Incident, groups: set[str]) -> None:
        self.touch(incident)
        for group in groups:
            del self._by_group[group][incident.id]
            if not self._by_group[group]:
                del self._by_group[group]
        incident.groups = incident.groups - groups

    def _forget_group(self, group: str) -> None:
        if self.scales.peaks.pop(group, None):
            self._unsaved.add(("peaks", group))

    def _forget_move(self, move: Move) -> None:
        self._unsaved.add(("move", move.id))
        if incident := self.incidents.get(move.incident or ""):
            incident.drop(move)

    # Persistence

    def unsaved(self) -> Iterator[Row]:
        for kind, key in self._unsaved:
            yield kind, key, self._data(kind, key)

    def saved(self) -> None:
        self._unsaved.clear()

    def _data(self, kind: str, key: str) -> Any:
        if kind == "move":
            move = self.pool.by_id.get(key)
            return move and _plain(move) | {"unjudged": key in self.unjudged}
        if kind == "incident":
            incident = self.incidents.get(key)
            if incident is None:
                return None
            more = {"members": {}, "is_open": key in self.open, "changes": self.unreported.get(incident)}
            return _plain(incident) | {"groups": list(incident.groups)} | more
        return self.scales.peaks.get(key)

    def _restore(self, rows: Iterable[Row]) -> None:
        incidents, moves = [], []
        for kind, key, data in rows:
            if kind == "move":
                unjudged = data.pop("unjudged")
                moves.append((Move(**data), unjudged))
            elif kind == "incident":
                is_open, changes = data.pop("is_open"), data.pop("changes")
                incidents.append(incident := Incident(**data | {"groups": set(data["groups"])}))
                if is_open:
                    self.open[key] = incident
                if changes:
                    self.unreported[incident] = changes
            else:
                self.scales.peaks[key] = [(t, weight) for t, weight in data]
        for incident in sorted(incidents, key=by_age):
            self.incidents[incident.id] = incident
            for group in incident.groups:
                self._by_group[group][incident.id] = incident
        for move, unjudged in sorted(moves, key=lambda each: in_order(each[0])):
            self.pool.add(move)
            if move.incident in self.incidents:
                self.incidents[move.incident].members.setdefault(move.stream, []).append(move)
            elif unjudged:
                self.unjudged[move.id] = move


def _plain(record: Move | Incident) -> dict[str, Any]:
    return {each.name: getattr(record, each.name) for each in fields(record)}
