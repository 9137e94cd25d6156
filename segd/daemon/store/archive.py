"""The engine's archive, in the store. Nothing stays in memory past a commit.

Each stream and resolution has full blocks, which are never written again, and one short tail.
"""

import logging
import math
import sqlite3
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from segd.arrays import Floats
from segd.daemon.logs import Throttle
from segd.daemon.store.database import Store
from segd.daemon.store.opening import PAGE_BYTES
from segd.daemon.store.packing import pack_buckets, unpack_buckets
from segd.engine.history.archive import between
from segd.engine.history.buckets import joined, row_width
from segd.engine.history.buffer import TIME
from segd.numerics.jit import compiling

_FEWEST, _MOST = 128, 1024  # Buckets in a block. Fewer compress badly, and more outlive their retention.
_ROW_BYTES = 64  # What a page holds for a row beside its stream's name and its block.
_OF = "stream = ? AND seconds = ?"


@dataclass(slots=True)
class _Unwritten:
    tables: list[Floats] = field(default_factory=list)
    expired: float = -math.inf


class StoredArchive:
    def __init__(self, store: Store, retention: Mapping[float, float]) -> None:
        self.retention = retention
        self._store = store
        self._unwritten: dict[str, dict[float, _Unwritten]] = {}
        self._forgotten: set[str] = set()
        self._warnings = Throttle(logging.getLogger(__name__))

    def append(self, stream: str, seconds: float, buckets: Floats, expired: float) -> None:
        unwritten = self._unwritten.setdefault(stream, {}).setdefault(seconds, _Unwritten())
        unwritten.tables.append(buckets.copy())  # It may be a view of something far larger.
        unwritten.expired = expired

    def read(self, stream: str, seconds: float, start: float, stop: float = math.inf) -> Floats:
        tables: list[Floats] = []
        if stream not in self._forgotten:
            blocks = f"SELECT body FROM history WHERE {_OF} AND stop >= ? AND start < ? ORDER BY stop"
            try:
                tables += self._tables(blocks, stream, seconds, start, stop)
                tables += self._tail(stream, seconds)
            except sqlite3.Error as error:
                self._warn(f"that of stream {stream!r} cannot be read: {error}")
        if unwritten := self._unwritten.get(stream, {}).get(seconds):
            tables += unwritten.tables
        return between(joined(tables, seconds), start, stop)

    def forget(self, stream: str) -> None:
        self._unwritten.pop(stream, None)
        self._forgotten.add(stream)

    # For the ledger

    @property
    def changed(self) -> set[str]:
        """The streams whose progress must be stored with the next `write`."""
        return self._forgotten.union(self._unwritten)

    def write(self) -> None:
        """In a transaction. If that commits, call `written`."""
        for table in ("history", "history_tails"):
            self._store.db.executemany(f"DELETE FROM {table} WHERE stream = ?", zip(self._forgotten))
        for stream, resolutions in self._unwritten.items():
            for seconds, unwritten in resolutions.items():
                self._extend(stream, seconds, unwritten)

    def written(self) -> None:
        self._unwritten, self._forgotten = {}, set()

    def _extend(self, stream: str, seconds: float, unwritten: _Unwritten) -> None:
        db, key = self._store.db, (stream, seconds)
        tail = joined([*self._tail(*key), *unwritten.tables], seconds)
        tail = between(tail, unwritten.expired, math.inf)
        while True:
            count, packed = _first_block(tail, overhead=len(stream.encode()) + _ROW_BYTES)
            if count == len(tail):
                break
            span, tail = tail[[0, count - 1], TIME].tolist(), tail[count:]
            db.execute("INSERT INTO history VALUES (?, ?, ?, ?, ?)", (*key, *span, packed))
        db.execute("REPLACE INTO history_tails VALUES (?, ?, ?)", (*key, packed))
        db.execute(f"DELETE FROM history WHERE {_OF} AND stop < ?", (*key, unwritten.expired))

    def _tail(self, stream: str, seconds: float) -> Iterator[Floats]:
        return self._tables(f"SELECT body FROM history_tails WHERE {_OF}", stream, seconds)

    def _tables(self, query: str, stream: str, *parameters: float) -> Iterator[Floats]:
        for (body,) in self._store.db.execute(query, (stream, *parameters)).fetchall():
            try:
                yield unpack_buckets(body)
            except (zlib.error, TypeError):
                self._store.damage.note("history", (stream, *parameters[:1], hash(body)))

    def _warn(self, message: str) -> None:
        self._warnings.tick()
        self._warnings.warn("history", message)


def _first_block(table: Floats, overhead: int) -> tuple[int, bytes]:
    """As many buckets as just fill half a page or some whole ones. Any other size leaves pages part empty."""
    count = min(len(table), _MOST)
    packed = pack_buckets(table[:count])
    if count <= _FEWEST:
        return count, packed
    least = overhead + len(packed) * _FEWEST / count
    room = (
        PAGE_BYTES // 2 if least <= PAGE_BYTES // 2 else PAGE_BYTES * math.ceil(least / PAGE_BYTES)
    ) - overhead
    while len(packed) > room and count > 1:
        count = max(1, count * room // len(packed))
        packed = pack_buckets(table[:count])
    return count, packed


@compiling()
def load_packing() -> None:
    """Compile, or load from the cache, what the first commit would otherwise wait for."""
    table = unpack_buckets(pack_buckets(np.ones((2, row_width(1)))))
    between(joined([table], 1.0), 0.0, math.inf)
