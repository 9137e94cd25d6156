"""Remembers where a stream has been, and so tells its way of life from news."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from segd.engine.track.stays import Stay, Stays
from segd.model.cut import Mode
from segd.model.finding import Finding, Fingerprint, leeway

WAY_OF_LIFE = 7
"""Earlier visits that make the next one routine. Five outages are five outages."""

_DAY = 86400.0
_PUNCTUAL = 900.0
_RECENT = (14 * _DAY, 4096)
"""Visits count for two weeks, or for this many points if that is longer."""
_KEPT_A_MODE, _KEPT = 12, 96
_NEAR = 0.35
"""Visits are alike if they end within this share of the move from each other."""
_SAME = 0.1
"""Within this share, or within their noise, they went to the very same place."""
_BRIEF = 12
"""In points. Whoever has just heard of so brief an excursion need not hear again that it is over."""
_OVERSTAY = 3
"""Visits vary in length. A stay is news once it is this many times the longest before."""


@dataclass(slots=True)
class Visit:
    """One segment of a stream, from the cut that began it."""

    cut: str
    position: int
    t: float
    mode: int
    places: dict[str, list[float]]
    """By channel: where it came from, where it was first seen to go, and where it settled."""
    stay: int = 0
    """In points, once the next cut has ended it."""

    @property
    def kind(self) -> tuple[int, bool]:
        """Its mode, and whether it rose to it. Two levels may have been taken for one mode early on."""
        before, first, _ = next(iter(self.places.values()), (0.0, 0.0, 0.0))
        return self.mode, first > before


def _distance(prints: dict[str, Fingerprint], share: float) -> Callable[[Visit], float]:
    """Up to 1 for a visit that went where these do, within their noise and this share of their move."""
    aims = [(name, now, leeway(share * abs(now - was), noise)) for name, (was, now, noise) in prints.items()]

    def distance(visit: Visit) -> float:
        widest, shared = 0.0, 0
        for name, after, slack in aims:
            if places := visit.places.get(name):
                first, settled = abs(places[1] - after), abs(places[2] - after)
                if (gap := (settled if settled < first else first) / slack) > widest:
                    widest = gap
                shared += 1
        return widest if shared and 3 * shared >= 2 * len(aims) else math.inf

    return distance


class Verdict(NamedTuple):
    mode: Mode
    routine: bool
    precedents: int
    """Earlier moves of the same channel, the same way and about as far or further."""
    undoes: str | None


class Modes:
    __slots__ = ("_count", "_visits", "stays")

    def __init__(self, saved: list[Any] | None = None) -> None:
        """Mode 0 is the one that the stream began in."""
        self._count: int = saved[0] if saved else 1
        self._visits = [Visit(*fields) for fields in saved[1]] if saved else []
        self.stays = Stays(saved[2] if saved else None)

    def saved(self) -> list[Any]:
        visits = [(v.cut, v.position, v.t, v.mode, v.places, v.stay) for v in self._visits]
        return [self._count, visits, self.stays.saved()]

    def judge(self, found: Finding, born: float) -> Verdict:
        """`born` is about when the stream began."""
        mark, prints = found.mark, found.fingerprints
        earlier = [visit for visit in self._visits if visit.position < mark.position]
        recent = [v for v in earlier if mark.t - v.t < _RECENT[0] or mark.position - v.position < _RECENT[1]]
        same = min(earlier or [self._beginning(found)], key=(distance := _distance(prints, _SAME)))
        known = distance(same) <= 1
        last = next((v for v in reversed(recent) if v.places.keys() & prints.keys()), None)
        # The end of a stay that was news is news too.
        routine = known and _is_habit(recent, prints) and (last is None or _was_habit(recent, last, prints))
        routine = routine or _is_daily(recent, found, born)
        lead, own = next(iter(prints.items()))
        moves = [visit.places[lead][2] - visit.places[lead][0] for visit in recent if lead in visit.places]
        size = own.after - own.before
        precedents = sum(move * size > 0 and 1.5 * abs(move) >= abs(size) for move in moves)
        mode = Mode(same.mode if known else self._count, not known)
        undone = _undone(earlier, lead, own)
        brief = undone is not None and mark.position - undone.position <= _BRIEF
        return Verdict(mode, routine or brief, precedents, undone.cut if undone else None)

    def note(self, cut: str, found: Finding, mode: Mode, born: float) -> None:
        """Remember a cut, or what is now known of it."""
        mark, prints = found.mark, found.fingerprints
        self.stays.note(Stay(mark.t, mode.id, cut), born)
        self._count = max(self._count, mode.id + 1)
        visit = next((visit for visit in self._visits if visit.cut == cut), None)
        if visit is None:
            if not self._visits:
                self._visits.append(self._beginning(found))
            self._visits[-1].stay = self._visits[-1].stay or max(0, mark.position - self._visits[-1].position)
            self._visits.append(visit := Visit(cut, mark.position, mark.t, mode.id, {}))
        visit.position, visit.t, visit.mode = mark.position, mark.t, mode.id
        for name, own in prints.items():
            visit.places.setdefault(name, [own.before, own.after, own.after])[2] = own.after
        self._forget()

    def overstay(self, cut: str) -> int | None:
        """The position from which the newest visit is news for its length, if it is a brief kind."""
        if not self._visits or (visit := self._visits[-1]).cut != cut:
            return None
        alike = [other for other in self._visits[:-1] if other.mode == visit.mode and other.stay]
        if (
            len(alike) < WAY_OF_LIFE
            or 4 * sum(other.stay for other in alike) > visit.position - alike[0].position
        ):
            return None
        return visit.position + max(32, _OVERSTAY * max(other.stay for other in alike))

    @staticmethod
    def _beginning(found: Finding) -> Visit:
        places = {name: [own.before] * 3 for name, own in found.fingerprints.items()}
        return Visit("", 0, found.mark.t, 0, places)

    def _forget(self) -> None:
        """A busy mode gives up its oldest visit first, so that a rare one is not forgotten."""
        kind, visits = Counter(visit.kind for visit in self._visits).most_common(1)[0]
        if visits > _KEPT_A_MODE:
            self._visits.remove(next(visit for visit in self._visits if visit.kind == kind))
        del self._visits[:-_KEPT]


def _is_habit(visits: Iterable[Visit], prints: dict[str, Fingerprint]) -> bool:
    distance = _distance(prints, _NEAR)
    alike = (visit for visit in visits if visit.cut and distance(visit) <= 1)
    return any(islice(alike, WAY_OF_LIFE - 1, None))


def _is_daily(visits: list[Visit], found: Finding, born: float) -> bool:
    """Whether it made this move at this time on each of its last days. A baseline needs two whole ones."""
    t = found.mark.t
    days = range(1, 1 + min(3, int(max(0.0, t - born) / _DAY)))
    distance = _distance(found.fingerprints, _NEAR)
    return bool(days) and all(
        any(v.cut and distance(v) <= 1 for v in visits if abs(t - day * _DAY - v.t) <= _PUNCTUAL)
        for day in days
    )


def _was_habit(visits: list[Visit], last: Visit, prints: dict[str, Fingerprint]) -> bool:
    own = {
        name: Fingerprint(last.places[name][0], last.places[name][2], prints[name].noise)
        for name in prints
        if name in last.places
    }
    return _is_habit((visit for visit in visits if visit is not last), own)


def _undone(earlier: list[Visit], lead: str, own: Fingerprint) -> Visit | None:
    """The cut that left the place to which this one returns. A few more may lie between."""
    for visit in [visit for visit in earlier if visit.cut and lead in visit.places][:-5:-1]:
        before, _, after = visit.places[lead]
        if (after - before) * (own.after - own.before) < 0 and abs(own.after - before) <= _NEAR * abs(
            after - before
        ):
            return visit
    return None
