"""Words a finding as an event, and says whether a newer account is worth publishing."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from segd.engine.track.feedback import Lesson
from segd.engine.track.modes import Verdict
from segd.engine.track.visits import SAME
from segd.model.change import Change
from segd.model.cut import CutEvent, CutEventType
from segd.model.finding import CONFIRMING, PER_TENFOLD, Finding

_WORTH_REVISING = 0.08
"""Of a change's size. Figures that move by less are not published again."""
_LASTING, _LEFT = 64, 0.125
"""So many points that keep this share of a burst's height show that it is not over."""
_LATE = 256
"""A cut that is found more points than this after it happened says so."""
_LATE_WORDS = "; this showed only "
_EVEN_ODDS = math.sqrt(20 / 34)
"""The strength at which confidence is a half. That puts it at 0.89 for a cut that just confirms."""


class Look(NamedTuple):
    """The job whose findings these are."""

    stream: str
    start: int
    stop: int
    seen_t: float
    seen_index: int
    born: float
    """About when the stream began."""
    routine: bool
    """Whether the stream's rule lets a cut be routine."""
    lessons: Collection[Lesson]
    places: dict[str, float]
    """Where the channels of the newest cut are now."""


def first(type_: CutEventType, cut_id: str, look: Look, found: Finding, verdict: Verdict) -> CutEvent:
    assert found.change
    change = found.change
    if look.stop - found.mark.position > _LATE and found.revises is None:
        change = replace(change, summary=f"{change.summary}{_LATE_WORDS}{_span(look, found)} later")
    return CutEvent(
        type=type_,
        seq=0,
        id=cut_id,
        stream=look.stream,
        t=found.mark.t,
        index=found.index,
        seen_t=look.seen_t,
        seen_index=look.seen_index,
        change=change,
        confidence=round(1 / (1 + (_EVEN_ODDS / max(found.strength, 0.01)) ** 8), 6),
        surprise=round(_surprise(found, verdict), 2),
        votes=list(found.votes),
        mode=verdict.mode,
        undoes=verdict.undoes,
        ended=found.ended,
    )


def revision(old: CutEvent, look: Look, found: Finding, verdict: Verdict) -> CutEvent:
    """Its surprise grows with its size, since it was confirmed at the first moment that it could be."""
    assert found.change
    change, surprise = _with_delay(found.change, old), old.surprise
    if _measure(change) == _measure(old.change) and old.change.size:
        surprise += PER_TENFOLD * math.log10(max(0.1, abs(change.size / old.change.size)))
    is_still_over = old.ended and not _has_lasted(change, old.change)
    return replace(
        first("revised", old.id, look, found, verdict),
        change=change,
        confidence=old.confidence,
        votes=old.votes,
        ended=old.ended if is_still_over else found.ended,
        surprise=round(max(surprise, _surprise(found, verdict)), 2),
    )


def _has_lasted(new: Change, old: Change) -> bool:
    """Whether many points show a level of their own. Then what passed for its end was a lull."""
    before, after = new.before[new.fields[0]], new.after[new.fields[0]]
    if _measure(new) != _measure(old) or new.kind != "level" or after["n"] < _LASTING:
        return False
    shift = math.copysign(1, new.size) * (after["mean"] - before["mean"])
    return bool(shift > max(_LEFT * abs(old.size), 2 * before["sd"]))


def _measure(change: Change) -> tuple[str, str]:
    return change.kind, change.fields[0]


def _span(look: Look, found: Finding) -> str:
    seconds = look.seen_t - found.mark.t
    size, unit = next(
        each
        for each in ((86400, "days"), (3600, "hours"), (60, "minutes"), (0, ""))
        if seconds >= 2 * each[0]
    )
    return f"{seconds / size:.0f} {unit}" if size else f"{look.seen_index - found.index:,} points"


def _with_delay(change: Change, old: CutEvent) -> Change:
    _, words, span = old.change.summary.partition(_LATE_WORDS)
    return replace(change, summary=change.summary + words + span)


def again(event: CutEvent, type_: CutEventType, look: Look) -> CutEvent:
    return replace(event, type=type_, seen_t=look.seen_t, seen_index=look.seen_index)


def _surprise(found: Finding, verdict: Verdict) -> float:
    """Each earlier move like it makes a change less of a surprise. One that does not matter is none."""
    if found.slight or not found.strength:
        return 0.0
    return max(
        0.0, CONFIRMING + PER_TENFOLD * math.log10(found.strength) - 2 * math.log10(1 + verdict.precedents)
    )


def contradicts(new: Change, old: Change) -> bool:
    """A step that has ebbed away did happen, and is not told as one the other way."""
    return (_measure(new) == _measure(old) and new.direction != old.direction) or _is_outlived(new, old)


def _is_outlived(new: Change, old: Change) -> bool:
    """Whether the stream has stayed put while its baseline came to it, as after a job that did not run."""
    field = old.fields[0]
    if old.kind != "level" or new.fields[0] != field or "median" not in new.after[field]:
        return False
    has_faded = {"spread": new.size, "level": 2 * abs(new.size)}.get(new.kind, math.inf) < abs(old.size)
    return has_faded and abs(new.after[field]["median"] - old.after[field]["median"]) < SAME * abs(old.size)


def says_more(new: CutEvent, old: CutEvent) -> bool:
    return (new.undoes, new.ended) != (old.undoes, old.ended) or _differs(new.change, old.change)


def _differs(new: Change, old: Change) -> bool:
    if _measure(new) != _measure(old) or set(new.fields) != set(old.fields):
        return True
    shifts = [(new.size, old.size)]
    for field in new.fields:
        if "median" in new.after[field] and new.kind == "level":
            before = new.before[field]["median"]
            shifts.append((new.after[field]["median"] - before, old.after[field]["median"] - before))
    return any(abs(now - was) > _WORTH_REVISING * abs(now) for now, was in shifts)
