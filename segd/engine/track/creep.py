"""Steps that are each too small to matter can add up to one that does."""

from collections.abc import Iterable
from dataclasses import replace

from segd.engine.detect.limits import LARGE_SHARE
from segd.engine.detect.weigh import STARTING_UP
from segd.model.change import Change
from segd.model.cut import CutEvent
from segd.model.finding import Finding


def with_creep(found: Finding, unheard: Iterable[CutEvent]) -> Finding:
    """A slight step, as news if it adds up with those before it. `unheard` has the newest first."""
    change = found.change
    if not (found.slight and found.mark.position >= STARTING_UP and change and change.kind == "level"):
        return found
    field = change.fields[0]
    for steps, earlier in enumerate(unheard, 2):
        if earlier.surprise or _way(earlier.change) != _way(change):
            break
        origin = earlier.change.before[field]["median"]
        share = (change.after[field]["median"] - origin) / abs(origin) if origin else 0.0
        if abs(share) >= LARGE_SHARE:
            summary = f"{change.summary}, which makes {share:+.0%} in {steps} steps"
            return replace(found, slight=False, change=replace(change, summary=summary))
    return found


def _way(change: Change) -> tuple[str, str, str]:
    return change.kind, change.fields[0], change.direction
