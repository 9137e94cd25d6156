"""What a mute keeps from being sent: whatever begins in its span, and whatever is found during it."""

from collections.abc import Sequence

from segd.daemon.store.actions import Action, selector_of
from segd.wire import Event


def unmuted(event: Event, mutes: Sequence[Action], now: float) -> Event | None:
    """The event with only the streams that may page, or None if there are none."""
    if event["type"] != "incident":
        return None if _is_muted(event, mutes, now) else event
    if event["phase"] == "resolved":  # Whoever was paged before the mute must hear that it is over.
        return event
    streams = [each for each in event["streams"] if not _is_muted(each, mutes, now)]
    return event | {"streams": streams} if streams else None


def left_silent(incident: Event, mutes: Sequence[Action]) -> bool:
    """Whether one of its streams went silent under these mutes, and has not come back."""
    return any(
        _is_silent(each) and each["t"] <= mute["end"] and selector_of(mute).selects_event(each)
        for each in incident["streams"]
        for mute in mutes
    )


def _is_muted(cut: Event, mutes: Sequence[Action], now: float) -> bool:
    # A host that never returns from its maintenance is news, whenever it left.
    first, last = (now, now) if _is_silent(cut) else (cut["t"], now)
    return any(
        (mute["start"] <= first <= mute["end"] or mute["start"] <= last <= mute["end"])
        and selector_of(mute).selects_event(cut)
        for mute in mutes
    )


def _is_silent(cut: Event) -> bool:
    return cut.get("kind") == "silence" and not cut["back"]
