"""SQLite checks its own structure but not the bytes of a blob, so each record carries a checksum."""

import logging
import sqlite3
import zlib
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from pathlib import Path
from threading import Lock
from typing import Any

from msgpack import unpackb

from segd.model.cut import CutEvent
from segd.wire import pack

log = logging.getLogger(__name__)

_MOST_LOGGED = 20


class Damaged(sqlite3.DatabaseError):
    """A record is not as it was written."""


def connect(path: Path, mode: str = "mode=ro") -> sqlite3.Connection:
    db = sqlite3.connect(
        f"{path.absolute().as_uri()}?{mode}", uri=True, isolation_level=None, check_same_thread=False
    )
    # One flipped bit can turn a blob into text, which must not fail the whole query.
    db.text_factory = lambda text: text.decode(errors="replace")
    return db


def seal(value: object) -> bytes:
    body = pack(value)
    return zlib.crc32(body).to_bytes(4) + body


def unseal(*parts: object) -> Any:
    sealed = b"".join(part for part in parts if isinstance(part, bytes))
    if len(sealed) <= 4 or zlib.crc32(memoryview(sealed)[4:]).to_bytes(4) != sealed[:4]:
        raise Damaged("a checksum does not match")
    return unpackb(memoryview(sealed)[4:])


def seal_version_1(body: Any) -> Any:
    """Its events have no checksum. One that is no longer a cut event gets none, and so stays damaged."""
    try:
        CutEvent.from_map(event := unpackb(body))
    except (ValueError, TypeError, KeyError):
        return body
    return seal(event)


class Damage:
    """The damaged records that have been met since the start, each counted once. Any thread may use it."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._found: set[tuple[str, Hashable]] = set()
        self.counts: dict[str, int] = {}
        """By kind of record."""

    def read(self, kind: str, key: Hashable, sealed: object) -> Any:
        """A record's value, or None if it is damaged."""
        try:
            return unseal(sealed)
        except Damaged:
            self.note(kind, key)
            return None

    def sound(self, kind: str, rows: Iterable[tuple[Hashable, object]]) -> Iterator[Any]:
        """The values of the keyed records that are not damaged."""
        return (value for key, sealed in rows if (value := self.read(kind, key, sealed)) is not None)

    def note(self, kind: str, key: Hashable) -> None:
        with self._lock:
            if (kind, key) in self._found:
                return
            self._found.add((kind, key))
            self.counts = dict(Counter(self.counts) + Counter([kind]))
            if len(self._found) <= _MOST_LOGGED:
                log.error("a record in the store is damaged, and is left out: %s %r", kind, key)
