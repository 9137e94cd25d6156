"""Steps that are too small to matter can add up to one that does, or turn out to be the start of one."""

from collections.abc import Iterable
from dataclasses import replace

from segd.engine.detect.limits import LARGE_SHARE
from segd.engine.detect.weigh import STARTING_UP
from segd.model.change import Change
from segd.model.cut import CutEvent
from segd.model.finding import Finding, Mark

Earlier = Iterable[tuple[Mark, CutEvent]]
"""A field's cuts before a slight step, newest first."""

_ALIKE = 4.0
"""A jump of more than so many slight steps was no part of their climb."""


def with_creep(found: Finding, earlier: Earlier) -> Finding:
    """A slight step, as news if it adds up with those before it."""
    change = found.change
    if not (found.slight and found.mark.position >= STARTING_UP and change and change.kind == "level"):
        return found
    field = change.fields[0]
    for steps, step in enumerate(_unheard(found.mark, change, earlier) or [], 2):
        if step.surprise or _way(step.change) != _way(change):
            break
        origin = step.change.before[field]["median"]
        share = (change.after[field]["median"] - origin) / abs(origin) if origin else 0.0
        if abs(share) >= LARGE_SHARE:
            summary = f"{change.summary}, which makes {share:+.0%} in {steps} steps"
            return replace(found, slight=False, change=replace(change, summary=summary))
    return found


def has_come_to_matter(found: Finding, old: CutEvent, earlier: Earlier) -> bool:
    """Whether what was taken for a slight step has proved a leak, a large step, or noise that spans one."""
    new, was = found.change, old.change
    is_slight = was.kind == "level" and abs(was.relative_size or 1.0) < LARGE_SHARE
    if not (is_slight and found.mark.position >= STARTING_UP and new and new.fields[0] == was.fields[0]):
        return False
    size = {"level": abs(new.size), "spread": 2 * new.size}.get(new.kind, 0.0)
    is_large = new.kind == "trend" or size >= LARGE_SHARE * abs(was.before[was.fields[0]]["median"])
    return is_large and _unheard(found.mark, was, earlier) is not None


def _unheard(mark: Mark, step: Change, earlier: Earlier) -> list[CutEvent] | None:
    """The routine cuts since the last news. None if that told of this step's climb or fall."""
    field, since = next(iter(mark.moves)), list[CutEvent]()
    for other, event in earlier:
        if not other.routine:
            told, change = other.moves[field], event.change
            is_jump = change.kind == "level" and told.rest == other.position
            is_apart = told.sign * step.size <= 0 or (is_jump and abs(change.size) > _ALIKE * abs(step.size))
            return since if is_apart else None
        since.append(event)
    return since


def _way(change: Change) -> tuple[str, str, str]:
    return change.kind, change.fields[0], change.direction
