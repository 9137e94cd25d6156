"""Remembers where a stream has been, and numbers the places that it returns to."""

from typing import Any, NamedTuple

from segd.engine.track.habits import is_routine, passing_stay, usual_stay
from segd.engine.track.stays import Stay, Stays
from segd.engine.track.visits import NEAR, SAME, Visit, distance_from
from segd.model.cut import Mode
from segd.model.finding import Finding, Mark
from segd.numerics.durations import WEEK

_RECENT = (2 * WEEK, 4096)
"""Visits count for two weeks, or for this many points if that is longer."""
_KEPT_A_MODE, _KEPT = 12, 96
_UNDONE_AMONG = 4
"""A cut may undo any of the last few."""


class Verdict(NamedTuple):
    mode: Mode
    routine: bool
    precedents: int
    """Earlier moves of the same channel, the same way and about as far or further."""
    undoes: str | None
    allowed: int
    """The points for which it may last, if it is routine. 0 for no limit."""


class Modes:
    __slots__ = ("_count", "_visits", "stays")

    def __init__(self, saved: list[Any] | None = None) -> None:
        """Mode 0 is the one that the stream began in."""
        self._count: int = saved[0] if saved else 1
        self._visits = [Visit(*fields) for fields in saved[1]] if saved else []
        self.stays = Stays(saved[2] if saved else None)

    def saved(self) -> list[Any]:
        visits = [(v.cut, v.position, v.t, v.mode, v.places, v.stay, v.allowed) for v in self._visits]
        return [self._count, visits, self.stays.saved()]

    def judge(self, found: Finding, born: float) -> Verdict:
        """`born` is about when the stream began."""
        mark, prints = found.mark, found.fingerprints
        earlier = [visit for visit in self._visits if visit.position < mark.position]
        roughly, closely = distance_from(prints, NEAR), distance_from(prints, SAME)
        near = [visit for visit in earlier or [self._beginning(found)] if roughly(visit) <= 1]
        same = min(near, key=closely, default=None)
        mode = Mode(same.mode, False) if same and closely(same) <= 1 else Mode(self._count, True)
        recent, alike = _recent(earlier, mark), _recent(near, mark)
        lead, own = next(iter(prints.items()))
        precedents = sum(visit.went_as_far(lead, own) for visit in recent)
        latest = [visit for visit in earlier if visit.cut and lead in visit.places][-_UNDONE_AMONG:]
        undone = next((v.cut for v in reversed(latest) if v.is_undone_by(lead, own, found.landing)), None)
        routine = mark.oscillating or is_routine(found, mode, recent, alike, born)
        if not routine and (allowed := passing_stay(found, recent)):
            return Verdict(mode, True, precedents, undone, allowed)
        return Verdict(mode, routine, precedents, undone, usual_stay(found, alike))

    def note(self, cut: str, found: Finding, verdict: Verdict, born: float) -> None:
        """Remember a cut, or what is now known of it."""
        mark, prints, mode = found.mark, found.fingerprints, verdict.mode
        self.stays.note(Stay(mark.t, mode.id, cut), born)
        self._count = max(self._count, mode.id + 1)
        visit = next((visit for visit in self._visits if visit.cut == cut), None)
        # A later account may rest on a baseline that was learnt since, which tells nothing of the stays.
        is_limited = visit is None or bool(visit.allowed)
        if visit is None:
            if not self._visits:
                self._visits.append(self._beginning(found))
            last = self._visits[-1]
            if not last.stay and last.is_at({name: own.before for name, own in prints.items()}):
                last.stay = max(0, mark.position - last.position)
            last.allowed = 0
            self._visits.append(visit := Visit(cut, mark.position, mark.t, mode.id, {}))
        visit.position, visit.t, visit.mode = mark.position, mark.t, mode.id
        if (
            is_limited
            and visit is self._visits[-1]
            and (verdict.routine or mark.excused)
            and not found.slight
        ):
            visit.allowed = verdict.allowed and max(verdict.allowed, mark.excused - mark.position)
        for name, own in prints.items():
            visit.places.setdefault(name, [own.before, own.after, own.after])[2] = own.after
        self._forget(visit)

    def has_grown(self, cut: str) -> bool:
        return any(visit.has_grown for visit in self._visits if visit.cut == cut)

    @property
    def deadline(self) -> int | None:
        """The next position at which a routine visit is news, should it last until then."""
        return min((visit.position + visit.allowed for visit in self._visits if visit.allowed), default=None)

    def overstayed(self, position: int, places: dict[str, float]) -> str | None:
        """The cut whose time has run out, with the stream still at its `places`."""
        due = [visit for visit in self._visits if 0 < visit.allowed <= position - visit.position]
        for visit in due:
            visit.allowed = 0
        return next((visit.cut for visit in due if visit.is_at(places)), None)

    @staticmethod
    def _beginning(found: Finding) -> Visit:
        places = {name: [own.before] * 3 for name, own in found.fingerprints.items()}
        return Visit("", 0, found.mark.t, 0, places)

    def _forget(self, noted: Visit) -> None:
        """A busy mode gives up its oldest visit first, so that a rare one is not forgotten."""
        alike = [visit for visit in self._visits if visit.mode == noted.mode and visit.rose == noted.rose]
        if len(alike) > _KEPT_A_MODE:
            self._visits.remove(alike[0])
        del self._visits[:-_KEPT]


def _recent(visits: list[Visit], mark: Mark) -> list[Visit]:
    t, position = mark.t - _RECENT[0], mark.position - _RECENT[1]
    return [visit for visit in visits if visit.cut and (visit.t > t or visit.position > position)]
