"""The SQLite file: its one writer, and the statements behind the journal, the snapshots and the log."""

import os
import sqlite3
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, groupby
from pathlib import Path
from threading import RLock
from typing import Any

from segd.daemon.store import opening
from segd.daemon.store.incidents import index_incidents
from segd.daemon.store.records import Damage, seal, unseal
from segd.daemon.store.schema import MIGRATIONS
from segd.model.errors import SegdError
from segd.wire import Event

RECEIPTS_KEPT = 100_000

_PART_BYTES = 2**26
_TRIM_ROWS = 32  # Journal rows deleted in one commit, so that trimming never stalls the loop.


class Store:
    """Opens read-only, so that a store that turns out to be unusable is left as it was found.

    Read what is needed under `reading`, then call `start_writing`. All threads write through this one
    connection: before SQLite 3.51.3, two that write or checkpoint at once can corrupt the file.
    """

    def __init__(self, folder: Path) -> None:
        self.path = folder / opening.FILE_NAME
        self.damage = Damage()
        self.turn = RLock()
        """Held during each transaction. Threads other than the main loop's hold it to read, too."""
        self._lock = opening.lock(folder)
        self._db = sqlite3.connect(":memory:")
        try:
            if not self.path.exists():
                opening.create(self.path)
            with self.reading():
                self._open()
                self.origin: str = self._value("SELECT origin FROM identity")
        except BaseException:
            self.close()
            raise

    @property
    def db(self) -> sqlite3.Connection:
        """For the modules that keep tables of their own. It is another one after `start_writing`."""
        return self._db

    @contextmanager
    def reading(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, UnicodeDecodeError) as error:  # SQLite's message may quote damaged bytes.
            raise SegdError(
                f"the store {self.path} is damaged or unreadable ({error}); it was left untouched: restore "
                "a backup, save what is sound with `segd backup`, or move its folder away to start afresh"
            ) from None

    def start_writing(self) -> None:
        self._db.close()
        try:
            self._db = opening.open_to_write(self.path, self._broken_indexes)
            self._mend_counters()
        except sqlite3.Error as error:
            raise SegdError(f"cannot write the store {self.path}: {error}") from None
        while self._broken_indexes:
            self.damage.note("index", self._broken_indexes.popitem()[0])

    def close(self) -> None:
        with self.turn:
            self._db.close()
        os.close(self._lock)

    @contextmanager
    def transaction(self, synced: bool = True) -> Iterator[None]:
        """All of it is written when this ends, or sqlite3.Error is raised and none is.

        Unless it is `synced`, a power cut may undo it.
        """
        with self.turn:
            self._db.execute(f"PRAGMA synchronous = {'FULL' if synced else 'NORMAL'}")
            self._db.execute("BEGIN IMMEDIATE")
            with self._db:
                yield

    def journal(self) -> Iterator[tuple[int, Any]]:
        for position, entries in self._db.execute("SELECT position, entries FROM journal ORDER BY position"):
            yield position, unseal(entries)

    def last_position(self) -> int:
        return int(self._value("SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = 'journal'"))

    def append_journal(self, entries: object) -> None:
        self._db.execute("INSERT INTO journal (entries) VALUES (?)", (seal(entries),))

    def trim_journal(self, through: int) -> bool:
        """Delete some of the rows up to a position. Returns whether they are all gone."""
        oldest = "SELECT position FROM journal WHERE position <= ? ORDER BY position LIMIT ?"
        deletion = self._db.execute(
            f"DELETE FROM journal WHERE position IN ({oldest})", (through, _TRIM_ROWS)
        )
        if deletion.rowcount == _TRIM_ROWS:
            return False
        self._db.execute("DELETE FROM snapshots WHERE body IS NULL AND position <= ?", (through,))
        return True

    def snapshots(self) -> Iterator[tuple[str, int, Any]]:
        rows = self._db.execute("SELECT stream, position, body FROM snapshots ORDER BY stream, part")
        for (stream, position), parts in groupby(rows, key=lambda row: row[:2]):
            bodies = [body for *_, body in parts]
            yield stream, position, None if bodies == [None] else unseal(*bodies)

    def put_snapshot(self, stream: str, position: int, snapshot: object) -> int:
        """None marks a stream as expired. Returns the bytes written."""
        sealed = memoryview(b"" if snapshot is None else seal(snapshot))
        bodies = [sealed[start : start + _PART_BYTES] for start in range(0, len(sealed), _PART_BYTES)]
        rows = ((stream, part, position, body) for part, body in enumerate(bodies or [None]))
        self._db.execute("DELETE FROM snapshots WHERE stream = ?", (stream,))
        self._db.executemany("INSERT INTO snapshots VALUES (?, ?, ?, ?)", rows)
        return len(sealed)

    def progress(self) -> Iterator[tuple[str, Any]]:
        for stream, body in self._db.execute("SELECT stream, body FROM progress"):
            yield stream, unseal(body)

    def put_progress(self, stream: str, progress: object) -> None:
        if progress is None:
            self._db.execute("DELETE FROM progress WHERE stream = ?", (stream,))
        else:
            self._db.execute("REPLACE INTO progress VALUES (?, ?)", (stream, seal(progress)))

    def incident_memory(self) -> Iterator[tuple[str, str, Any]]:
        for kind, key, body in self._db.execute("SELECT kind, key, body FROM incident_memory"):
            yield kind, key, unseal(body)

    def put_incident_memory(self, rows: Iterable[tuple[str, str, Any]]) -> None:
        for kind, key, data in rows:
            if data is None:
                self._db.execute("DELETE FROM incident_memory WHERE kind = ? AND key = ?", (kind, key))
            else:
                self._db.execute("REPLACE INTO incident_memory VALUES (?, ?, ?)", (kind, key, seal(data)))

    def first_seq(self) -> int:
        return int(self._value("SELECT coalesce(min(seq), 1) FROM events"))

    def last_seq(self) -> int:
        return int(self._value("SELECT coalesce(max(seq), 0) FROM events"))

    def append_events(self, events: list[Event], keep: int) -> None:
        """Old events make way, unless alert delivery has yet to see them."""
        rows = ((event["seq"], event.get("stream", ""), event["id"], seal(event)) for event in events)
        self._db.executemany("INSERT INTO events VALUES (?, ?, ?, ?)", rows)
        index_incidents(self._db, (event for event in events if event["type"] == "incident"))
        through = min(self.last_seq() - keep, self._value("SELECT seq FROM alert_cursor"))
        self._db.execute("DELETE FROM events WHERE seq <= ?", (through,))

    def has_receipt(self, producer: str, batch: int) -> bool:
        return (run := self._run_before(producer, batch)) is not None and batch <= run[1]

    def add_receipt(self, producer: str, batch: int) -> None:
        run = self._run_before(producer, batch)
        first = run[0] if run and run[1] == batch - 1 else batch
        # REPLACE gives the row the highest rowid, so the lowest belong to producers that went quiet.
        newest = self._db.execute(
            "REPLACE INTO receipts VALUES (?, ?, ?)", (producer, first, batch)
        ).lastrowid
        if first == batch and newest and newest > RECEIPTS_KEPT:
            self._forget_oldest_receipts()

    def _forget_oldest_receipts(self) -> None:
        if (excess := self._value("SELECT count(*) FROM receipts") - RECEIPTS_KEPT) > 0:
            oldest = "SELECT rowid FROM receipts ORDER BY rowid LIMIT ?"
            self._db.execute(f"DELETE FROM receipts WHERE rowid IN ({oldest})", (excess,))

    def _run_before(self, producer: str, batch: int) -> tuple[int, int] | None:
        query = (
            "SELECT first, last FROM receipts WHERE producer = ? AND first <= ? ORDER BY first DESC LIMIT 1"
        )
        run: tuple[int, int] | None = self._db.execute(query, (producer, batch)).fetchone()
        return run

    def _open(self) -> None:
        self._db.close()
        self._db = opening.open_to_read(self.path)
        version = opening.version_of(self._db, self.path)
        self._broken_indexes = opening.broken_indexes_of(self._db)
        for table in set(self._broken_indexes.values()).intersection(opening.RECOVERED_FROM):
            raise sqlite3.DatabaseError(f"its table {table} differs from its index")
        if version < len(MIGRATIONS):
            if version:
                # Recovery would find a bad checksum only after the migration had written to the file.
                deque(chain(self.snapshots(), self.journal(), self.progress()), maxlen=0)
            self.start_writing()

    def _mend_counters(self) -> None:
        # A cursor beyond the log would pass over every new event, and no alert would ever be sent.
        if self._value("SELECT seq FROM alert_cursor") > (last := self.last_seq()):
            self._db.execute("UPDATE alert_cursor SET seq = ?", (last,))
            self.damage.note("alert cursor", last)
        # Points that are journalled at a position which a snapshot claims to include would not be recovered.
        used = "SELECT position FROM journal UNION ALL SELECT position FROM snapshots"
        if self.last_position() < (last := self._value(f"SELECT coalesce(max(position), 0) FROM ({used})")):
            with self.transaction():
                self._db.execute("DELETE FROM sqlite_sequence")
                self._db.execute("INSERT INTO sqlite_sequence VALUES ('journal', ?)", (last,))
            self.damage.note("journal position", last)

    def _value(self, query: str) -> Any:
        return opening.value(self._db, query)
