"""A routine cut was judged from its first few points. Later ones may show that it was something else."""

from segd.engine.track.drafts import Look
from segd.engine.track.modes import Verdict
from segd.engine.track.visits import BRIEF
from segd.model.cut import CutEvent
from segd.model.finding import Finding

_LASTING = 4 * BRIEF
"""In points: well beyond any burst."""
_LOUDER = 4.0
"""Times the spread. A few more bursts of the usual kind make less of a difference."""


def is_more(look: Look, found: Finding, verdict: Verdict, old: CutEvent) -> bool:
    """Whether a cut has reached another field, or is no return after all and has settled somewhere new."""
    assert found.change
    if len(found.change.fields) > len(old.change.fields):
        return not found.slight
    return bool(old.undoes) and not verdict.undoes and verdict.mode.new and _is_newest(look, found)


def is_no_burst(look: Look, found: Finding, verdict: Verdict) -> bool:
    """Whether a move of level has outlasted its excuse as a leak or as loud noise, which stay at no level."""
    change, mark, move = found.change, found.mark, next(iter(found.mark.moves.values()))
    has_lasted = mark.described >= _LASTING and _is_newest(look, found)
    is_excused = mark.excused or (verdict.routine and not 0 < verdict.allowed < mark.described)
    if not (change and move.kind == "level" and has_lasted) or is_excused:
        return False
    if change.kind == "spread":
        return change.size > 0 and (change.relative_size is None or change.relative_size >= _LOUDER - 1)
    return change.kind == "trend" and change.size * move.sign > 0


def _is_newest(look: Look, found: Finding) -> bool:
    return found.mark.position + found.mark.described == look.stop
