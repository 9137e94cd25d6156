"""Frames: msgpack or JSON coming in, topics and msgpack going out."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

from msgpack import packb, unpackb

from segd.model.cut import Event
from segd.model.errors import ConfigError, Refused, suggest

VERSION = 1
CUT_EVENTS = ("provisional", "confirmed", "moved", "retracted")
"""What a subscriber gets unless it asks for more."""
STORED_EVENTS = (*CUT_EVENTS, "revised", "routine", "silent", "resumed", "restarted", "incident")
"""The types that are in the log, and have a `seq`."""
HEARTBEAT = b"heartbeat/\0"

# As msgpack, each of these bytes would be a bare integer, which is never a message.
_JSON_STARTS = frozenset(b"{[ \t\r\n\xef")


def event_types(types: str | Iterable[str], known: Sequence[str] = STORED_EVENTS) -> set[str]:
    """One type, several, or "all" for the stored ones."""
    chosen = {types} if isinstance(types, str) else set(types)
    if "all" in chosen:
        chosen = chosen - {"all"} | set(STORED_EVENTS)
    for kind in chosen.difference(known):
        raise ConfigError(f"unknown type of event {kind!r}; {suggest(str(kind), known)}")
    return chosen


def pack(message: object) -> bytes:
    frame: bytes = packb(message)
    return frame


def unpack(frame: bytes) -> Any:
    """The structure in a frame of msgpack or JSON. Raises Refused."""
    if frame and frame[0] in _JSON_STARTS:
        return _parse_json(frame)
    try:
        return unpackb(frame)
    except (ValueError, TypeError, OverflowError) as error:
        raise Refused("encoding", f"not msgpack or JSON ({str(error) or type(error).__name__})") from None


def _parse_json(frame: bytes) -> Any:
    try:
        message = json.loads(frame.decode("utf-8-sig"))
        if b"\\u" in frame:
            # An escape can spell half a surrogate pair, which could be neither stored nor published.
            json.dumps(message, ensure_ascii=False).encode()
    except (ValueError, RecursionError) as error:
        raise Refused("encoding", f"not valid JSON ({error})") from None
    return message


def topic(kind: str, stream: str | None = None) -> bytes:
    """What to subscribe to for one type of event, on one stream or on all."""
    return (f"{kind}/" if stream is None else f"{kind}/{stream}\0").encode()


def encode_event(event: Event) -> list[bytes]:
    """The two frames that are published."""
    subject = event["id"] if event["type"] == "incident" else event.get("stream", "")
    return [topic(event["type"], subject), pack(event)]
