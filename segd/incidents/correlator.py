"""Turns all streams' cuts and silences into incidents.

`observe` files each event as a move. `advance` weighs the new moves with their neighbours, and says what
that opens or changes. `tick` does what only the passing of time decides.
"""

import math
import zlib
from collections.abc import Callable, Iterable, Mapping
from itertools import islice
from typing import Any

from segd.config.incidents import IncidentSettings
from segd.incidents.coincidences import Coincidences
from segd.incidents.grouping import is_restless, repeats
from segd.incidents.incident import Incident, Resolution, by_age
from segd.incidents.kin import Census, group_of
from segd.incidents.memory import Memory, Row
from segd.incidents.moves import SILENCE, SPIKE, Move, as_move
from segd.incidents.notes import Note, notes_before
from segd.incidents.recovery import falls_short, taken_back
from segd.incidents.report import Report, moment
from segd.incidents.severity import Scales
from segd.incidents.triage import Triage
from segd.model.cut import Event
from segd.model.labels import Labels

Clock = Callable[[str], float | None]
"""The time, in a stream's own data, up to which it has been examined. None if it is gone."""

_RECOVERY_WITHIN = 86400.0  # Seconds. To leave a level that has held for longer is news.
_READ = frozenset({"confirmed", "routine", "moved", "revised", "silent", "resumed", "spike"})
_CLOCKS_ASKED = 20
_ALIKE = 0.5


class Correlator:
    def __init__(
        self, settings: IncidentSettings, origin: str, next_seq: Callable[[], int], rows: Iterable[Row] = ()
    ) -> None:
        self.settings = settings
        self.memory = Memory(Scales(Census(settings.group_by), settings.sensitivity), rows)
        self._last_seq = 0
        self._origin, self._next_seq = origin, next_seq
        self._notes: dict[str, Note] = {}
        self._triage = Triage(self.memory, settings)
        self._spikes = Coincidences()

    def reconfigure(self, settings: IncidentSettings) -> None:
        scales = self.memory.scales
        if settings.group_by != self.settings.group_by:
            scales.census = scales.census.regrouped(settings.group_by)
        self.settings = self._triage.settings = settings
        scales.sensitivity = settings.sensitivity
        for incident in self.memory.open.values():
            self.memory.unreported[incident] += 1

    def meet(self, stream: str, labels: Labels) -> None:
        """Name every stream, so that the size of its group is known."""
        self.memory.meet(stream, labels)

    def forget(self, stream: str) -> None:
        self.memory.forget(stream)

    def take_note(self, note: Note, stands: bool) -> None:
        """Or let go of one that has been deleted. It may come after the incident that follows it."""
        self._notes[note.id] = note
        if not stands:
            del self._notes[note.id]
        for incident in filter(note.precedes, self.memory.open.values()):
            self.memory.unreported[incident] += 1

    # Events in

    @staticmethod
    def reads(event: Mapping[str, Any]) -> bool:
        return event["type"] in _READ

    def observe(self, event: Mapping[str, Any]) -> None:
        kind, known = event["type"], self.memory.pool.by_id.get(event.get("id", ""))
        self._last_seq = event.get("seq", self._last_seq)
        if known is None:
            is_away_again = kind in ("revised", "confirmed") and self._doubt_recovery(event)
            if is_away_again or kind in ("confirmed", "routine", "silent"):
                self._file(self._as_move(event), event.get("undoes"), is_news=kind != "routine")
            elif kind == "spike":
                for spike in self._spikes.add(self._as_move(event), self.memory.pool):
                    spike.seq = self._last_seq
                    self._file(spike, None, is_news=True)
        elif kind == "resumed":
            self._come_back([known], event["seen_t"], event["seen_t"])
        elif kind in ("moved", "revised"):
            self._revise(known, self._as_move(event), event.get("undoes"))

    def _as_move(self, event: Mapping[str, Any]) -> Move:
        return as_move(event, group_of(event["stream"], event.get("labels", {}), self.settings.group_by))

    def _file(self, move: Move, undoes: str | None, is_news: bool) -> None:
        if undone := self._undone_by(move, undoes):
            self._come_back(undone, move.t, move.seen_t)
            return
        left = self.memory.pool.by_id.get(undoes or "")
        if left and left.back and left.back > left.t and not self._away_before(move):
            return  # The last stage of a recovery that is known.
        move.amid_others = is_restless(self.memory.pool, move)
        move.repeats = repeats(self.memory.pool, move)
        incident = self._triage.incident_for(move, is_news)
        if incident or is_news:
            self.memory.add_move(move)
            if incident:
                self.memory.join(incident, move)
            else:
                self.memory.unjudged[move.id] = move

    def _undone_by(self, move: Move, undoes: str | None) -> list[Move]:
        return [] if move.kind in (SILENCE, SPIKE) else taken_back(self._away_before(move), move, undoes)

    def _away_before(self, move: Move) -> list[Move]:
        since = move.t - max(_RECOVERY_WITHIN, self.settings.new_normal_after or 0.0, 4 * move.reach)
        return [
            each
            for each in self.memory.pool.of_stream(move.stream, -math.inf, move.t)
            if each.back is None
            and each.kind != SILENCE
            and (each.t > since or each.incident in self.memory.open)
        ]

    def _doubt_recovery(self, event: Mapping[str, Any]) -> bool:
        """A young cut that passed for a recovery may since have stopped short, or reached another field."""
        earlier = self.memory.pool.of_stream(event["stream"], -math.inf, event["t"])
        if not (closed := [each for each in earlier if each.back == event["t"] and each.kind != SPIKE]):
            return False
        if (move := self._as_move(event)).found_late or taken_back(closed, move, event.get("undoes")):
            return False
        if len(event["fields"]) == 1 and not falls_short(closed, move):
            return False
        for each in closed:
            each.back = None
            self.memory.changed(each)
        return True

    def _come_back(self, moves: list[Move], t: float, seen_t: float) -> None:
        for move in moves:
            move.back = t
            self.memory.changed(move)
            if incident := self.memory.open.get(move.incident or ""):
                incident.seen_t = max(incident.seen_t, seen_t)

    def _revise(self, move: Move, newer: Move, undoes: str | None) -> None:
        self.memory.pool.remove(move)
        move.revise(newer)
        undone = self._undone_by(move, undoes) if move.back is None else []
        self.memory.add_move(move)
        if undone:  # A recovery that was first seen when it was only half done.
            move.surprise = 0.0
            self._come_back([*undone, move], move.t, move.seen_t)
        elif newer.back and move.back is None:
            move.ebbed = True
            self._come_back([move], newer.back, move.seen_t)
        elif move.ebbed and not newer.back:  # That was only a lull.
            move.back, move.ebbed = None, False
            self.memory.reopen(move)
        if move.incident is None:
            self.memory.unjudged[move.id] = move
        elif incident := self.memory.incidents.get(move.incident):
            incident.cover(move)

    # Events out

    def advance(self) -> list[Event]:
        """Cheap enough to call after every few events: a large incident waits until enough has changed."""
        return self._judge(None) + self._report(
            lambda incident, changes: 4 * changes >= len(incident.members)
        )

    def tick(self, clock: Clock) -> list[Event]:
        """Call this when no more events are on their way, and every few seconds even if some are."""
        events = self._judge(clock) + self._report(lambda *_: True)
        for incident in sorted(self.memory.open.values(), key=lambda each: (each.due, by_age(each))):
            times = (clock(stream) for stream in islice(incident.members, _CLOCKS_ASKED))
            now = min((each for each in times if each is not None), default=math.inf)
            if now >= incident.due:
                ending = incident.ending(self.settings)
                events.append(self._resolve(incident, ending.resolution, ending.t))
            elif incident.stays_after_relapse(now):
                incident.seen_t = max(incident.seen_t, now)
                events.append(self._page(incident, Report(incident)))
        self.memory.trim()
        return events

    def finish(self) -> list[Event]:
        """Say all that is known, since the data ends here."""
        return self._judge(lambda _: None) + self._report(lambda *_: True)

    def resolve(self, incident_id: str, why: str) -> Event:
        """End an open incident on a person's word. Raises KeyError."""
        incident = self.memory.open[incident_id]
        return self._resolve(incident, "manual", incident.seen_t, why)

    def _judge(self, clock: Clock | None) -> list[Event]:
        events = []
        for trouble in self._triage.troubles(clock):
            seq = None if trouble.incidents else self._next_seq()
            incident, *others = trouble.incidents or [trouble.as_incident(f"{self._origin}-{seq}")]
            if trouble.crowd:
                incident.crowd, incident.surge = True, max(incident.surge, *(m.t for m in trouble.moves))
            for other in others:
                if other.ended is not None:  # It has just come back, and nobody has heard so yet.
                    events.append(self._event(other, Report(other), "updated"))
                events.append(self._resolve(other, "merged", other.seen_t, f"Part of incident {incident.id}"))
                trouble.moves.extend(other.moves())
                other.members.clear()
            for move in trouble.moves:
                self.memory.join(incident, move)
            if seq is not None:
                events.append(self._page(incident, self._reassess(incident), seq))
        return events

    def _report(self, is_due: Callable[[Incident, int], bool]) -> list[Event]:
        events = []
        for incident, changes in sorted(self.memory.unreported.items(), key=lambda item: by_age(item[0])):
            if incident.id not in self.memory.open:
                del self.memory.unreported[incident]
            elif is_due(incident, changes):
                report, relapsed = self._reassess(incident), incident.ended is not None
                if relapsed:
                    incident.relapsed_t, incident.ended, incident.resolution = incident.last, None, None
                if incident.has_worsened(self.memory.scales):
                    events.append(self._page(incident, report))
                elif relapsed or _gist(self._facts(incident, report)) != incident.told:
                    events.append(self._event(incident, report, "updated"))
        return events

    def _reassess(self, incident: Incident) -> Report:
        self.memory.unreported.pop(incident, None)
        self.memory.touch(incident)
        report, moves = Report(incident), list(incident.moves())
        incident.score = max(incident.score, self.memory.scales.score(moves, incident.t))
        if len(incident.groups) == 1 and (
            first := [move for move in moves if move.t <= incident.t + move.reach]
        ):
            self.memory.note_stir(first[0].group, first)
        incident.signature, incident.due = report.signature(), incident.ending(self.settings).t
        return report

    def _page(self, incident: Incident, report: Report, seq: int | None = None) -> Event:
        incident.pages, incident.paged_t, incident.relapsed_t = incident.pages + 1, incident.seen_t, None
        return self._event(incident, report, "opened" if incident.pages == 1 else "escalated", seq)

    def _resolve(self, incident: Incident, resolution: Resolution, t: float, why: str | None = None) -> Event:
        incident.seen_t = incident.ended = max(t, incident.seen_t)
        incident.resolution = resolution
        self.memory.close(incident)
        report = Report(incident)
        event = self._event(incident, report, "resolved")
        summary = f"{why or report.epilogue(self.settings)}: {event['summary']}"
        return event | {"resolution": resolution, "summary": summary}

    def _event(self, incident: Incident, report: Report, phase: str, seq: int | None = None) -> Event:
        self.memory.touch(incident)
        facts, like = self._facts(incident, report), self._most_like(incident)
        incident.told = _gist(facts)
        if like:
            facts["summary"] += (
                f". It looks like incident {like.id} of {moment(like.t, '%Y-%m-%d %H:%M UTC')}"
            )
        head = {"v": 1, "type": "incident", "seq": seq or self._next_seq(), "id": incident.id, "phase": phase}
        life = {"seen_t": incident.seen_t, "pages": incident.pages, "like": like and like.id}
        return head | facts | life | {"resolution": None}

    def _facts(self, incident: Incident, report: Report) -> Event:
        facts, notes = report.facts(), notes_before(incident, self._notes.values())
        if notes:
            facts["summary"] += f". It follows {notes[0].quoted} at {moment(notes[0].t)}"
        return facts | {"notes": [{"id": note.id, "t": note.t, "text": note.text} for note in notes]}

    def _most_like(self, incident: Incident) -> Incident | None:
        def likeness(other: Incident) -> float:
            ours, theirs = set(incident.signature), set(other.signature)
            return len(ours & theirs) / len(ours | theirs)

        earlier = [
            each
            for each in self.memory.of_group(min(incident.groups))
            if each.last < incident.t and each.resolution != "merged" and likeness(each) >= _ALIKE
        ]
        return max(earlier, key=likeness, default=None)


def _gist(facts: Event) -> int:
    """What is worth an update. Figures that are merely better known are not."""
    streams = [(each["stream"], each["back"]) for each in facts["streams"]]
    return zlib.crc32(repr((facts["severity"], facts["count"], streams, facts["notes"])).encode())
