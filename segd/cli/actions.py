"""The commands that answer back, such as ack, mute and feedback, and those that list and undo them."""

import getpass
import socket
from collections.abc import Mapping
from dataclasses import dataclass
from secrets import token_hex
from typing import Annotated, Any

from typer import Argument, Option

from segd.cli.flags import AsJson, Command, LabelPairs, flag, shared
from segd.cli.output import format_time, say, say_json, say_table
from segd.cli.target import Target, daemon_flags
from segd.model.errors import InputError, Refused
from segd.model.labels import parse_labels

_WHEN = "Unix seconds, a date such as 2026-03-01T12:00 (UTC), an age such as 6h, or +6h from now."

Incident = Annotated[str, Argument(metavar="INCIDENT", help="Its id, from `segd incidents`.")]
Stream = Annotated[str, Argument(metavar="NAME")]
Patterns = Annotated[
    list[str] | None, Option("--stream", metavar="PATTERN", help="The streams' names. May be repeated.")
]
By = Annotated[str | None, flag("NAME", "Who or what does this.  [default: user@host]")]


@dataclass(frozen=True)
class Actor:
    by: By = None
    as_json: AsJson = False

    def act(self, target: Target, action: str, /, **form: Any) -> None:
        form |= {"by": self.by or _this_user(), "key": token_hex(4)}
        done = _request(target, "act", action=action, form=form)["action"]
        if self.as_json:
            say_json(done)
        else:
            say(f"{done['id']}  {'undone: ' if done['undone'] else ''}{_in_words(done)}")


def _acting(command: Command) -> Command:
    return shared("target", daemon_flags)(shared("actor", Actor)(command))


@_acting
def ack(target: Target, actor: Actor, incident: Incident) -> None:
    """Say that you are looking into an incident."""
    actor.act(target, "ack", incident=incident)


@_acting
def resolve(target: Target, actor: Actor, incident: Incident) -> None:
    """End an incident, and tell those who were paged."""
    actor.act(target, "resolve", incident=incident)


@_acting
def mute(
    target: Target,
    actor: Actor,
    patterns: Annotated[list[str] | None, Argument(metavar="[PATTERN]...", help="Streams' names.")] = None,
    label: LabelPairs = None,
    length: Annotated[str | None, Option("--for", metavar="DURATION", help="[default: 1h]")] = None,
    start: Annotated[str | None, Option("--from", metavar="TIME", help=_WHEN)] = None,
    end: Annotated[str | None, Option("--to", metavar="TIME", help="Likewise, in place of --for.")] = None,
    reason: Annotated[str, flag("TEXT", "Why.")] = "",
) -> None:
    """Send no alerts of some streams for a while."""
    if not (patterns or label):
        raise InputError("give a stream's name, a pattern or --label; '*' mutes every stream")
    if end and length:
        raise InputError("give --for or --to, not both")
    span = {"start": start, "end": end, "duration": None if end else length or "1h"}
    actor.act(target, "mute", match=patterns, labels=parse_labels(label or ()), reason=reason, **span)


@_acting
def note(
    target: Target,
    actor: Actor,
    text: Annotated[str, Argument(metavar="TEXT")],
    stream: Patterns = None,
    label: LabelPairs = None,
    at: Annotated[str | None, flag("TIME", f"{_WHEN}  [default: now]")] = None,
) -> None:
    """Mark a moment, such as a deploy. An incident that follows names it."""
    actor.act(target, "note", text=text, t=at, match=stream, labels=parse_labels(label or ()))


@_acting
def feedback(
    target: Target,
    actor: Actor,
    cut: Annotated[str, Argument(metavar="CUT", help="Its id, from an alert's link or `segd cuts --json`.")],
    verdict: Annotated[str, Argument(metavar="normal|real")],
) -> None:
    """Make the like of a cut routine, or keep it from ever being so."""
    actor.act(target, "feedback", cut=cut, verdict=verdict)


@_acting
def forget(target: Target, actor: Actor, stream: Stream) -> None:
    """Delete a stream, with its history."""
    actor.act(target, "forget", stream=stream)


@_acting
def relearn(target: Target, actor: Actor, stream: Stream) -> None:
    """Make a stream learn its noise, seasons and modes afresh."""
    actor.act(target, "relearn", stream=stream)


@_acting
def name(
    target: Target,
    actor: Actor,
    stream: Annotated[str, Argument(metavar="STREAM")],
    mode: Annotated[int, Argument(metavar="MODE", help="Its number, from `segd modes`.")],
    words: Annotated[str, Argument(metavar="NAME", help="Such as idle. An empty one takes the name away.")],
) -> None:
    """Give one of a stream's modes a name, which its sentences then use."""
    actor.act(target, "name", stream=stream, mode=mode, name=words)


@_acting
def undo(
    target: Target, actor: Actor, action: Annotated[str, Argument(metavar="ID", help="From `segd actions`.")]
) -> None:
    """Take back a mute, a note, feedback or an acknowledgement."""
    actor.act(target, "undo", target=action)


@shared("target", daemon_flags)
def actions(
    target: Target,
    kind: Annotated[str | None, Argument(metavar="[KIND]", help="Such as mute, note or feedback.")] = None,
    as_json: AsJson = False,
    limit: Annotated[int, Option(metavar="N", min=1, max=1000, help="The most to list.")] = 50,
) -> None:
    """List who did what, and when."""
    found = _request(target, "actions", kind=kind, limit=limit)["actions"]
    if as_json:
        say_json({"actions": found})
    elif found:
        rows = ((each["id"], format_time(each["at"]), each["by"], _with_fate(each)) for each in found)
        say_table(["ID", "WHEN", "WHO", "WHAT"], rows)
    else:
        say("no actions")


def _request(target: Target, op: str, **fields: Any) -> dict[str, Any]:
    with target.connect() as control:
        try:
            return control.request(op, **fields)
        except Refused as refusal:
            raise refusal if refusal.reason == "overload" else InputError(refusal.detail) from None


def _this_user() -> str:
    try:
        return f"{getpass.getuser()}@{socket.gethostname()}"
    except (KeyError, OSError):  # A container may run under a number that has no name.
        return socket.gethostname()


def _with_fate(action: Mapping[str, Any]) -> str:
    if undone := action["undone"]:
        return f"{_in_words(action)} (undone by {undone['by']} at {format_time(undone['at'])})"
    return f"{_in_words(action)} ({action['state']})" if "state" in action else _in_words(action)


def _in_words(action: Mapping[str, Any]) -> str:
    match action["action"]:
        case "mute":
            span = f"from {format_time(action['start'])} to {format_time(action['end'])} UTC"
            return f"muted {_picked(action)} {span}{action['reason'] and ': '}{action['reason']}"
        case "note":
            return f"noted on {_picked(action)} at {format_time(action['t'])} UTC: {action['text']}"
        case "feedback":
            return f"marked as {action['verdict']} on {action['stream']}: {action['change']['summary']}"
        case "ack":
            return f"acknowledged incident {action['incident']}"
        case "resolve":
            return f"resolved incident {action['incident']}"
        case "name":
            return f"named mode {action['mode']} of {action['stream']} {action['name']!r}"
        case "forget":
            return f"forgot {action['stream']}"
    return f"made {action['stream']} learn afresh"


def _picked(action: Mapping[str, Any]) -> str:
    labels = (f"{key}={value}" for key, value in action["labels"].items())
    return " ".join([*action["match"], *labels]) or "all streams"
