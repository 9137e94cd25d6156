"""An alert in words. Whoever sends points chooses the names in it, so they must not become markup."""

import re
from datetime import UTC, datetime
from itertools import accumulate
from typing import Any

import segd

_IN_FULL = 5
"""A group's first cuts get a sentence each, and the rest their stream's name."""

_YEAR_1973, _YEAR_9999 = 1e8, 2.5e11
_PLAIN_NAME = re.compile(r"[\w .,:/=-]{1,80}")
_OPENS_MARKUP = re.compile(r"@|<(?=\S)|\](?=[(\[])|&(?=#?\w+;)|:(?=//)")
_ZERO_WIDTH_SPACE = "\u200b"


def mood(alert: segd.Alert) -> str:
    """Apprise's type of notification, which picks a colour or a priority."""
    if alert.heartbeat:
        return "info"
    if alert.incident and alert.incident["phase"] == "resolved":
        return "success"
    return "failure" if alert.incident and alert.incident["severity"] == "critical" else "warning"


def title(alert: segd.Alert) -> str:
    if alert.heartbeat:
        return "segd is alive"
    if incident := alert.incident:
        severity = "" if incident["phase"] == "resolved" else f" ({incident['severity']})"
        return f"Incident {incident['id']} {incident['phase']}{severity}"
    if len(alert.cuts) > 1:
        return f"{len(alert.cuts)} streams changed"
    # Apprise escapes bodies for each service, but not titles.
    stream = alert.cuts[0]["stream"]
    return f"{_inert(stream)} changed" if _PLAIN_NAME.fullmatch(stream) else "A stream changed"


def body(alert: segd.Alert, room: int) -> str:
    """Lists every stream if that fits in `room` characters, and otherwise says how many are left out."""
    if alert.incident:
        return _incident_body(alert.incident, room)
    first, sentences = alert.cuts[0], [_inert(sentence) for sentence in alert.sentences[:_IN_FULL]]
    head = "\n".join(filter(None, [sentences[0], f"at {_moment(first['t'])}", first["link"]]))
    pieces = [f"\n{sentence}" for sentence in sentences[1:]] + [
        (", " if position else "\nAlso: ") + _inert(cut["stream"])
        for position, cut in enumerate(alert.cuts[_IN_FULL:])
    ]
    return _fit(head, pieces, len(pieces), room)


def _incident_body(incident: dict[str, Any], room: int) -> str:
    head = "\n".join(filter(None, [_inert(incident["summary"]), incident["link"]]))
    if incident["phase"] == "resolved":
        return head
    sentences = segd.Alert("", incident["streams"][:_IN_FULL]).sentences
    pieces = [f"\n{rank}. {_inert(sentence)}" for rank, sentence in enumerate(sentences, start=1)]
    return _fit(head, ["\nLikeliest origin first:" + pieces[0], *pieces[1:]], incident["count"], room)


def _fit(head: str, pieces: list[str], total: int, room: int) -> str:
    # A fifth of the room is kept for the last line and for the escapes that Apprise adds.
    fitting = sum(len(head) + length <= 0.8 * room for length in accumulate(map(len, pieces)))
    tail = f"\nand {total - fitting} more" if fitting < total else ""
    return head + "".join(pieces[:fitting]) + tail


def _moment(t: float) -> str:
    if _YEAR_1973 <= t < _YEAR_9999:
        return datetime.fromtimestamp(t, UTC).strftime("%Y-%m-%d %H:%M:%S UTC")
    return f"t = {t:.12g}"  # It counts from something other than the epoch.


def _inert(text: str) -> str:
    """Looks the same, but no chat service reads a mention, a tag or a link in it."""
    return _OPENS_MARKUP.sub(lambda match: match[0] + _ZERO_WIDTH_SPACE, " ".join(text.split()))
