"""Lists actions, for HTTP and the control socket alike."""

from segd.daemon.store.actions import KINDS, Action, Actions
from segd.model.errors import Refused, suggest


def listed(actions: Actions, kind: str | None, with_undone: bool, limit: int, now: float) -> list[Action]:
    """Newest first, but the mutes that have yet to end before all. Raises Refused."""
    if kind not in (None, *KINDS):
        raise Refused("request", f"unknown kind of action {str(kind)[:40]!r}; {suggest(str(kind), KINDS)}")
    found = [each for each in actions.of(*([kind] if kind else KINDS)) if with_undone or not each["undone"]]
    if kind == "mute":
        found.sort(key=lambda mute: mute["end"] <= now)
    return [with_state(action, now) for action in found[:limit]]


def with_state(action: Action, now: float) -> Action:
    if action["action"] != "mute":
        return action
    is_over = action["undone"] or action["end"] <= now
    return action | {"state": "ended" if is_over else "active" if action["start"] <= now else "planned"}
