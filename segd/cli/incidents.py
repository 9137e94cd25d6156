"""`segd incidents`, and the lines about incidents that other commands print."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any

from typer import Argument, Option

from segd.cli.flags import AsJson, LabelPairs, shared
from segd.cli.output import event_line, format_time, say, say_json, say_table
from segd.cli.target import Target, daemon_flags
from segd.model.labels import parse_labels


@shared("target", daemon_flags)
def incidents(
    target: Target,
    incident: Annotated[str | None, Argument(metavar="[ID]", help="Shows one, with its life.")] = None,
    as_json: AsJson = False,
    only_open: Annotated[bool, Option("--open", help="Leave out those that are resolved.")] = False,
    stream: Annotated[str, Option(metavar="PATTERN", help="Those that list such a stream.")] = "*",
    label: LabelPairs = None,
    limit: Annotated[int, Option(metavar="N", min=1, max=1000, help="The most to list.")] = 50,
) -> None:
    """List incidents, the open ones first."""
    labels, state = parse_labels(label or ()), "open" if only_open else None
    with target.connect() as control:
        if incident is None:
            reply = control.request("incidents", limit=limit, match=stream, labels=labels, state=state)
        else:
            reply = control.request("incident", incident=incident)
    if as_json:
        say_json({key: value for key, value in reply.items() if key not in ("ok", "id")})
    elif incident is None:
        say_incidents(reply["incidents"])
    else:
        _say_one(reply["incident"], reply["events"])


def say_incidents(latest_events: Iterable[Mapping[str, Any]]) -> None:
    rows = [
        (each["id"], format_time(each["t"]), _state(each), each["severity"], each["summary"])
        for each in latest_events
    ]
    if rows:
        say_table(["INCIDENT", "BEGAN", "STATE", "SEVERITY", "WHAT HAPPENED"], rows)
    else:
        say("no incidents")


def _state(incident: Mapping[str, Any]) -> str:
    ack = incident.get("acknowledged")
    return str(incident["resolution"] or (f"open, with {ack['by']}" if ack else "open"))


def _say_one(incident: Mapping[str, Any], life: Iterable[Mapping[str, Any]]) -> None:
    for event in life or [incident]:
        say(event_line(event))
    say("")
    rows = (
        (format_time(each["t"]), "back" if each["back"] else "away", each["stream"], _less_the_name(each))
        for each in incident["streams"]
    )
    say_table(["ONSET", "NOW", "STREAM, THE LIKELIEST ORIGIN FIRST", "WHAT CHANGED"], rows)
    if more := incident["count"] - len(incident["streams"]):
        say(f"and {more:,} more")


def _less_the_name(cut: Mapping[str, Any]) -> str:
    return str(cut["summary"]).removeprefix(f"{cut['stream']} ")
