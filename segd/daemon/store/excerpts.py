"""Keeps the raw points around each confirmed cut for as long as its event, even if the stream expires."""

import zlib
from typing import NamedTuple

from segd.daemon.store.database import Store
from segd.daemon.store.packing import pack_rows, unpack_rows
from segd.daemon.store.records import Damaged, seal, unseal
from segd.engine import Engine
from segd.engine.history.buffer import TIME
from segd.engine.history.span import Excerpt
from segd.wire import Event

SIDE = 128
"""The points kept before a cut, and after its own."""

_MOST_READ = 2000  # Excerpts for one request, which holds up the main loop.


class _Open(NamedTuple):
    """An excerpt whose last points had not come yet. They are added as further parts."""

    seq: int
    stop: float
    missing: int


class Excerpts:
    def __init__(self, store: Store, engine: Engine) -> None:
        self._store, self._engine = store, engine
        self._unwritten: list[tuple[str, _Open, Excerpt]] = []
        self._forgotten: set[str] = set()
        self._open: dict[str, list[_Open]] = {}
        for stream, *rest in store.db.execute(
            "SELECT stream, seq, stop, missing FROM excerpts WHERE missing"
        ):
            self._open.setdefault(stream, []).append(_Open(*rest))

    def examined(self, stream: str, events: list[Event]) -> None:
        """Call this after each look at a stream: soon its window will have moved on."""
        if stream not in self._engine:
            return
        for earlier in self._open.pop(stream, ()):
            self._add(stream, earlier, before=0)
        for event in events:
            if event["type"] in ("confirmed", "moved"):
                self._add(stream, _Open(event["seq"], event["t"], SIDE), before=SIDE + 1)

    def expired(self, stream: str) -> None:
        if self._open.pop(stream, None):
            self._forgotten.add(stream)

    def _add(self, stream: str, state: _Open, before: int) -> None:
        excerpt, after = self._engine.excerpt(stream, state.stop, before, state.missing)
        if len(excerpt.rows):
            state = _Open(state.seq, float(excerpt.rows[-1, TIME]), state.missing - after)
            self._unwritten.append((stream, state, excerpt))
        if state.missing:
            self._open.setdefault(stream, []).append(state)

    def write(self) -> None:
        """In a transaction, after its events. If that commits, call `written`."""
        db = self._store.db
        db.executemany("UPDATE excerpts SET missing = 0 WHERE stream = ?", zip(self._forgotten))
        for stream, (seq, stop, missing), (rows, categories) in self._unwritten:
            db.execute("UPDATE excerpts SET missing = 0 WHERE seq = ?", (seq,))
            values = seq, stream, float(rows[0, TIME]), stop, missing, seal(categories), pack_rows(rows)
            db.execute("INSERT INTO excerpts VALUES (?, ?, ?, ?, ?, ?, ?)", values)
        db.execute("DELETE FROM excerpts WHERE seq < (SELECT min(seq) FROM events)")

    def written(self) -> None:
        self._unwritten, self._forgotten = [], set()

    def holds(self, stream: str) -> bool:
        return bool(self._store.db.execute("SELECT 1 FROM excerpts WHERE stream = ?", (stream,)).fetchone())

    def read(self, stream: str, start: float, stop: float) -> list[Excerpt]:
        found = [excerpt for name, _, excerpt in self._unwritten if name == stream]
        query = "SELECT body, fields FROM excerpts WHERE stream = ? AND stop >= ? AND start <= ?"
        newest = f"{query} ORDER BY stop DESC LIMIT {_MOST_READ}"
        for body, fields in self._store.db.execute(newest, (stream, start, stop)).fetchall():
            try:
                found.append(Excerpt(unpack_rows(body), unseal(fields)))
            except (Damaged, zlib.error, ValueError, TypeError):  # The rollups stand in.
                self._store.damage.note("excerpt", (stream, hash(body)))
        return found
