"""Gives each cut one identity across the many windows that see it.

    provisional ──→ confirmed ──→ moved (any number of times; it stays confirmed)
         └────────→ retracted

A confirmed cut is never taken back. A cut that slides out of the window stays as it was.
"""

from collections.abc import Callable, Iterator
from dataclasses import astuple, dataclass
from typing import Any, Literal

import msgpack

from segd.engine.detect.job import Event, Finding, Job
from segd.engine.detect.weigh import oldest_new_cut
from segd.engine.history.buffer import INDEX, TIME

REMEMBERED = 64
"""How many of a stream's cuts are kept for `cuts` after they have left the window."""

_MISSES_TO_RETRACT = 2
_LEAST_TOLERANCE = 16

Type = Literal["provisional", "confirmed", "moved", "retracted"]


@dataclass(slots=True)
class Cut:
    position: int
    state: Literal["provisional", "confirmed", "lapsed"]
    """A lapsed cut was still provisional when it slid out of reach."""
    packed: bytes = b""
    """Its latest event. As a dict it would take five times the memory."""
    misses: int = 0

    @property
    def event(self) -> Event:
        event: Event = msgpack.unpackb(self.packed)
        return event


class Tracker:
    __slots__ = ("cuts",)

    def __init__(self, saved: list[Any] | None = None) -> None:
        self.cuts = [Cut(*fields) for fields in saved or ()]

    def saved(self) -> list[Any]:
        return [astuple(cut) for cut in self.cuts]

    def positions(self, state: str) -> list[int]:
        return [cut.position for cut in self.cuts if cut.state == state]

    def update(
        self, job: Job, findings: list[Finding], next_seq: Callable[[], int], origin: str
    ) -> list[Event]:
        """The events that a job's findings call for."""
        seen = {"seen_t": float(job.rows[-1, TIME]), "seen_index": int(job.rows[:, INDEX].max())}
        events = []
        for type_, cut, facts in self._transitions(job, findings):
            seq = next_seq()
            earlier = cut.event if cut.packed else {"id": f"{origin}-{seq}"}
            event = {"v": 1, "type": type_, "seq": seq, "id": earlier["id"], "stream": job.stream}
            event |= {key: value for key, value in (facts or earlier).items() if key not in event} | seen
            cut.packed = msgpack.packb(event)
            events.append(event)
        self.cuts.sort(key=lambda cut: cut.position)
        while len(self.cuts) > REMEMBERED and self.cuts[0].position < job.start:
            del self.cuts[0]
        return events

    def _transitions(self, job: Job, findings: list[Finding]) -> Iterator[tuple[Type, Cut, Event | None]]:
        unseen = [cut for cut in self.cuts if cut.state == "provisional"]
        for finding in findings:
            position = job.start + finding.row
            if finding.moved_from is not None:
                cut = _nearest(
                    [c for c in self.cuts if c.state == "confirmed"], job.start + finding.moved_from
                )
                if not finding.second_look or (cut.event["kind"], finding.facts["kind"]) == (
                    "level",
                    "trend",
                ):
                    cut.position = position
                    yield "moved", cut, finding.facts
                continue
            # The fewer points have followed a cut, the less it can have shifted.
            tolerance = max(_LEAST_TOLERANCE, len(job.rows) - finding.row)
            if near := [cut for cut in unseen if abs(cut.position - position) <= tolerance]:
                cut = _nearest(near, position)
                unseen.remove(cut)
                cut.position, cut.misses = position, 0
            else:
                self.cuts.append(cut := Cut(position, "provisional"))
                yield "provisional", cut, finding.facts
            if finding.certain:
                cut.state = "confirmed"
                yield "confirmed", cut, finding.facts
        for cut in unseen:
            cut.misses += 1
            if cut.position < job.start + oldest_new_cut(job):
                cut.state = "lapsed"
            elif cut.misses >= _MISSES_TO_RETRACT:
                self.cuts.remove(cut)
                yield "retracted", cut, None


def _nearest(cuts: list[Cut], position: int) -> Cut:
    return min(cuts, key=lambda cut: abs(cut.position - position))
