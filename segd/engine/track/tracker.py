"""Gives each cut one identity across the many windows that see it.

    provisional ──→ confirmed ──→ moved, revised (any number of times)
         │  └─────→ routine ────→ revised; or confirmed, if it turns out to be news
         └────────→ retracted

A cut that is confirmed or routine is never taken back.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, cast

import msgpack

from segd.engine.track import drafts
from segd.engine.track.creep import has_come_to_matter, with_creep
from segd.engine.track.drafts import Look
from segd.engine.track.feedback import Judgement, judge
from segd.engine.track.modes import Modes, Verdict
from segd.engine.track.reappraisal import is_more, is_no_burst
from segd.engine.track.visits import BRIEF
from segd.model.cut import CutEvent, Mode
from segd.model.finding import CONFIRMING, SETTLED, Finding, Mark, Move

REMEMBERED = 64
"""How many of a stream's cuts are kept for `cuts` after they have left the window."""

_PATIENCE = 16
"""The fewest points that a provisional cut is given to prove itself, and that it may shift by."""
_JUST_NOW = BRIEF - 3
"""In points: what is left of a burst, at most, once three points have confirmed it."""
_PROMPT = SETTLED // 2
"""In points. A move that takes longer to show is a slow change, and not the end of an excursion."""

State = Literal["provisional", "confirmed", "routine"]


@dataclass(slots=True)
class Cut:
    mark: Mark
    state: State
    id: str = ""
    packed: bytes = b""
    """Its latest event. As objects it would take five times the memory."""

    @property
    def as_map(self) -> dict[str, Any]:
        event: dict[str, Any] = msgpack.unpackb(self.packed)
        return event

    @property
    def event(self) -> CutEvent:
        return CutEvent.from_map(self.as_map)

    @property
    def deadline(self) -> int:
        """Where a provisional cut is retracted, unless it is found again."""
        return self.mark.seen + max(_PATIENCE, self.mark.seen - self.mark.position)

    @classmethod
    def load(cls, place: Any, state: str, packed: bytes, seen: int = 0) -> "Cut":
        event = msgpack.unpackb(packed)
        if isinstance(place, int):  # Store version 1 has a position alone, and lets a provisional cut lapse.
            move = (event["kind"], 1 if event["direction"] == "up" else -1, place, event["t"])
            place, seen = (place, event["t"], dict.fromkeys(event["fields"], move), SETTLED), place
        position, t, saved, described, *rest = place
        moves = {field: Move(*move) for field, move in saved.items()}
        mark = Mark(position, t, moves, described, *(rest or [seen]))
        return cls(mark, cast(State, state), event["id"], packed)


class Tracker:
    __slots__ = ("cuts", "modes")

    def __init__(self, cuts: Sequence[Any] = (), modes: list[Any] | None = None) -> None:
        self.cuts = [Cut.load(*fields) for fields in cuts]
        self.modes = Modes(modes)

    def saved(self) -> list[Any]:
        return [(cut.mark, cut.state, cut.packed) for cut in self.cuts]

    @property
    def marks(self) -> tuple[Mark, ...]:
        return tuple(cut.mark for cut in self.cuts if cut.state != "provisional")

    @property
    def pending(self) -> bool:
        return any(cut.state == "provisional" for cut in self.cuts)

    def revisit(self, stop: int) -> int | None:
        """The next position at which a cut wants another look."""
        wishes = [cut.deadline for cut in self.cuts if cut.state == "provisional"]
        if cut := self._newest():
            mark = cut.mark
            wishes += [mark.excused] if mark.excused > stop else []
            if (age := max(mark.described, stop - mark.position)) < SETTLED:
                # Nobody waits for the figures of a routine cut, once it has shown how far it goes.
                # A slight one may yet come to matter.
                can_wait = cut.state == "routine" and age >= BRIEF and cut.as_map.get("surprise")
                wishes.append(mark.position + (SETTLED if can_wait else min(SETTLED, 4 * age)))
        return min([*wishes, *filter(None, [self.modes.deadline])], default=None)

    def update(
        self, look: Look, findings: list[Finding], next_seq: Callable[[], int], origin: str
    ) -> list[CutEvent]:
        """The events that a job's findings call for."""
        events = []
        for cut, draft in self._transitions(look, findings):
            seq = next_seq()
            events.append(replace(draft, seq=seq, id=draft.id or f"{origin}-{seq}"))
            cut.mark = cut.mark._replace(routine=cut.state == "routine")
            cut.id, cut.packed = events[-1].id, msgpack.packb(events[-1].as_map())
        if events or findings:
            self.cuts.sort(key=lambda cut: cut.mark.position)
            self._forget(look.start)
        return events

    def _forget(self, start: int) -> None:
        """Where most are routine those go first, or a rollup would tell of the news among them again."""
        while len(self.cuts) > REMEMBERED and self.cuts[0].mark.position < start:
            routine = [i for i, cut in enumerate(self.cuts) if cut.state == "routine"]
            is_crowded = 2 * len(routine) > len(self.cuts) and self.cuts[routine[0]].mark.position < start
            del self.cuts[routine[0] if is_crowded else 0]

    def abandon(self, next_seq: Callable[[], int]) -> list[CutEvent]:
        """Retract the provisional cuts, since no job will decide them."""
        pending = (cut.event for cut in self.cuts if cut.state == "provisional")
        return [replace(event, type="retracted", seq=next_seq()) for event in pending]

    def _transitions(self, look: Look, findings: list[Finding]) -> Iterator[tuple[Cut, CutEvent]]:
        """Each event is recorded in its cut before the next is asked for."""
        for found in findings:
            yield from self._take(look, found) if found.revises is None else self._revise(look, found)
        for cut in [cut for cut in self.cuts if cut.state == "provisional" and look.stop >= cut.deadline]:
            self.cuts.remove(cut)
            yield cut, drafts.again(cut.event, "retracted", look)
        yield from self._promote_overstay(look)

    def _promote_overstay(self, look: Look) -> Iterator[tuple[Cut, CutEvent]]:
        overstayed = self.modes.overstayed(look.stop, look.places)
        if cut := next((cut for cut in self.cuts if cut.id == overstayed and cut.state == "routine"), None):
            cut.state = "confirmed"
            event = drafts.again(cut.event, "confirmed", look)
            change = replace(event.change, summary=f"{event.change.summary}, and for far longer than usual")
            yield cut, replace(event, change=change, surprise=max(CONFIRMING, event.surprise))

    def _take(self, look: Look, found: Finding) -> Iterator[tuple[Cut, CutEvent]]:
        found = with_creep(found, self._earlier(found.mark))
        (verdict, told), position = self._judge(look, found), found.mark.position
        found = self._with_mode_names(found, "", verdict.mode)
        # The fewer points have followed a cut, the less it can have shifted.
        reach = max(_PATIENCE, 2 * (look.stop - position))
        near = (c for c in self.cuts if c.state == "provisional" and abs(c.mark.position - position) <= reach)
        if (cut := next(near, None)) is None:
            self.cuts.append(cut := Cut(found.mark, "provisional"))
            yield cut, drafts.first("provisional", "", look, found, verdict)
        cut.mark = found.mark
        if found.certain:
            is_usual = look.routine and (verdict.routine or found.slight or bool(found.mark.excused))
            cut.state = "routine" if told == "normal" or (is_usual and not told) else "confirmed"
            yield cut, drafts.first(cut.state, cut.id, look, found, verdict)
            self.modes.note(cut.id, found, verdict, look.born)

    def _revise(self, look: Look, found: Finding) -> Iterator[tuple[Cut, CutEvent]]:
        cut = next(c for c in self.cuts if c.state != "provisional" and c.mark.position == found.revises)
        has_lasted = bool(cut.mark.excused) and not found.mark.excused
        has_stopped_oscillating = cut.mark.oscillating and not found.mark.oscillating
        cut.mark, old = found.mark, cut.event
        if found.change is None or drafts.contradicts(found.change, old.change):
            return
        verdict, told = self._judge(look, found)
        mode = old.mode if verdict.mode.new and old.mode.new else verdict.mode
        self.modes.note(old.id, found, verdict._replace(mode=mode), look.born)
        found = self._with_mode_names(found, old.id, mode)
        assert found.change
        draft = replace(drafts.revision(old, look, found, verdict), mode=mode)
        # A cut was judged from its first few points, and may have gone further since.
        has_outgrown = has_lasted or self.modes.has_grown(old.id) or is_more(look, found, verdict, old)
        is_news = has_outgrown and not verdict.routine
        if cut.state == "routine" and self._was_mistaken(look, found, verdict, old):
            is_news, draft = True, replace(draft, surprise=max(CONFIRMING, draft.surprise))
        is_news |= has_stopped_oscillating or judge(look.lessons, old.change) == "normal"
        if cut.state == "routine" and (told == "real" or (is_news and not told)):
            cut.state = "confirmed"
            yield cut, replace(draft, type="confirmed")
        elif found.index != old.index:
            # Only a confirmed cut is `moved`: clients that know nothing of `routine` rely on that.
            yield cut, replace(draft, type="moved") if cut.state == "confirmed" else draft
        elif drafts.says_more(draft, old):
            yield cut, draft

    def _was_mistaken(self, look: Look, found: Finding, verdict: Verdict, old: CutEvent) -> bool:
        """Whether it has proved to be more than the burst, or the slight step, that it was taken for."""
        if old.surprise:
            return is_no_burst(look, found, verdict)
        return has_come_to_matter(found, old, self._earlier(found.mark))

    def _judge(self, look: Look, found: Finding) -> tuple[Verdict, Judgement | None]:
        """What the stream's own past says of a cut, and what people have said, which overrules that."""
        verdict = self.modes.judge(found, look.born)
        left = next((cut for cut in reversed(self.cuts) if verdict.undoes and cut.id == verdict.undoes), None)
        if left and found.landing.homeward and self._ends_quietly(left, found.mark):
            # A burst leaves home, and comes back to it. A sawtooth leaves a tooth's tip, which is none.
            is_limited = verdict.routine or found.mark.position - left.mark.position > 2 * BRIEF
            verdict = verdict._replace(routine=True, allowed=verdict.allowed if is_limited else 0)
        if not (look.lessons and found.change):
            return verdict, None
        if (told := judge(look.lessons, found.change)) == "real":
            return verdict._replace(precedents=0), told
        # The way back from what is normal is normal too.
        is_return = left and judge(look.lessons, left.event.change) == "normal"
        return verdict, "normal" if is_return else told

    def _ends_quietly(self, left: Cut, end: Mark) -> bool:
        """The end of an excursion is no news if nobody heard of its start, or has only just done so."""
        start = left.mark.position
        at_home = start - max((mark.position for mark in self.marks if mark.position < start), default=0)
        is_unheard = left.state == "routine" and end.position - start <= min(SETTLED, at_home)
        is_just_heard = end.position - left.mark.seen <= _JUST_NOW
        went = {field: move.sign for field, move in left.mark.moves.items()}
        all_turn_back = all(went.get(field) == -move.sign for field, move in end.moves.items())
        return (is_unheard or is_just_heard) and all_turn_back and end.seen - end.position <= _PROMPT

    def _earlier(self, mark: Mark) -> Iterator[tuple[Mark, CutEvent]]:
        """The cuts of its first field before it, newest first."""
        field = next(iter(mark.moves))
        for cut in reversed(self.cuts):
            if field in cut.mark.moves and cut.state != "provisional" and cut.mark.position < mark.position:
                yield cut.mark, cut.event

    def _with_mode_names(self, found: Finding, cut: str, mode: Mode) -> Finding:
        if not (found.change and (words := self.modes.stays.in_words(cut, found.mark.t, mode))):
            return found
        return replace(found, change=replace(found.change, summary=found.change.summary + words))

    def _newest(self) -> Cut | None:
        return next((cut for cut in reversed(self.cuts) if cut.state != "provisional"), None)
