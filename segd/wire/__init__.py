"""Version 1 of the wire format, as docs/protocol.md defines it. Nothing here imports numba."""

from importlib import import_module
from typing import TYPE_CHECKING

from segd.model.cut import Event
from segd.wire.frames import (
    CUT_EVENTS,
    HEARTBEAT,
    STORED_EVENTS,
    VERSION,
    encode_event,
    event_types,
    pack,
    topic,
    unpack,
)

if TYPE_CHECKING:
    from segd.wire.points import Load, as_batches, as_load, as_message, as_point, decode, encode

__all__ = [
    "CUT_EVENTS",
    "HEARTBEAT",
    "STORED_EVENTS",
    "VERSION",
    "Event",
    "Load",
    "as_batches",
    "as_load",
    "as_message",
    "as_point",
    "decode",
    "encode",
    "encode_event",
    "event_types",
    "pack",
    "topic",
    "unpack",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # Points need numpy, which a subscriber should not have to wait for.
        if name not in __all__:
            raise AttributeError(f"module 'segd.wire' has no attribute {name!r}")
        globals()[name] = getattr(import_module("segd.wire.points"), name)
        return globals()[name]
