"""The SQLite file: opening it safely, and the statements behind the journal, the snapshots and the log."""

import fcntl
import os
import sqlite3
import zlib
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from itertools import chain, groupby
from pathlib import Path
from typing import Any

from msgpack import unpackb

from segd.daemon.store.incidents import index_incidents
from segd.daemon.store.schema import APPLICATION_ID, MIGRATIONS
from segd.model.errors import SegdError
from segd.wire import Event, pack

FILE_NAME = "segd.db"
RECEIPTS_KEPT = 100_000
PAGE_BYTES = 8192

_PART_BYTES = 2**26
_TRIM_ROWS = 32  # Journal rows deleted in one commit, so that trimming never stalls the loop.
_TABLES = "SELECT name FROM sqlite_master WHERE type = 'table'"
_PRAGMAS = f"""
PRAGMA page_size = {PAGE_BYTES};
PRAGMA journal_mode = WAL;
PRAGMA synchronous = FULL;
PRAGMA secure_delete = OFF;
PRAGMA journal_size_limit = 16777216;
"""


class Store:
    """Opens read-only, so that a store that turns out to be unusable is left as it was found.

    Read what is needed under `reading`, then call `start_writing`.
    """

    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE_NAME
        self._lock = _lock(folder)
        self._db = sqlite3.connect(":memory:")
        try:
            with self.reading():
                if self._inspect() < len(MIGRATIONS):
                    self.start_writing()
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
        except sqlite3.Error as error:
            cause = str(error).partition(" with text")[0]  # It would go on to quote a whole blob.
            raise SegdError(
                f"the store {self.path} is damaged or unreadable ({cause}); it was left untouched: "
                "restore a backup, or move its folder away to start afresh"
            ) from None

    def start_writing(self) -> None:
        self._db.close()
        try:
            self._db = sqlite3.connect(self.path, isolation_level=None)
            self._db.executescript(_PRAGMAS)
            for version in range(self._value("PRAGMA user_version"), len(MIGRATIONS)):
                stamp = f"PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {version + 1};"
                self._db.executescript(f"BEGIN; {MIGRATIONS[version]} {stamp} COMMIT;")
        except sqlite3.Error as error:
            raise SegdError(f"cannot write the store {self.path}: {error}") from None

    def close(self) -> None:
        self._db.close()
        os.close(self._lock)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All of it is on disk when this ends, or sqlite3.Error is raised and none is."""
        self._db.execute("BEGIN IMMEDIATE")
        with self._db:
            yield

    def journal(self) -> Iterator[tuple[int, Any]]:
        for position, entries in self._db.execute("SELECT position, entries FROM journal ORDER BY position"):
            yield position, _unseal(entries)

    def last_position(self) -> int:
        return int(self._value("SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = 'journal'"))

    def append_journal(self, entries: object) -> None:
        self._db.execute("INSERT INTO journal (entries) VALUES (?)", (_seal(entries),))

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
            yield stream, position, None if bodies == [None] else _unseal(*bodies)

    def put_snapshot(self, stream: str, position: int, snapshot: object) -> int:
        """None marks a stream as expired. Returns the bytes written."""
        sealed = memoryview(b"" if snapshot is None else _seal(snapshot))
        bodies = [sealed[start : start + _PART_BYTES] for start in range(0, len(sealed), _PART_BYTES)]
        rows = ((stream, part, position, body) for part, body in enumerate(bodies or [None]))
        self._db.execute("DELETE FROM snapshots WHERE stream = ?", (stream,))
        self._db.executemany("INSERT INTO snapshots VALUES (?, ?, ?, ?)", rows)
        return len(sealed)

    def progress(self) -> Iterator[tuple[str, Any]]:
        for stream, body in self._db.execute("SELECT stream, body FROM progress"):
            yield stream, _unseal(body)

    def put_progress(self, stream: str, progress: object) -> None:
        if progress is None:
            self._db.execute("DELETE FROM progress WHERE stream = ?", (stream,))
        else:
            self._db.execute("REPLACE INTO progress VALUES (?, ?)", (stream, _seal(progress)))

    def incident_memory(self) -> Iterator[tuple[str, str, Any]]:
        for kind, key, body in self._db.execute("SELECT kind, key, body FROM incident_memory"):
            yield kind, key, _unseal(body)

    def put_incident_memory(self, rows: Iterable[tuple[str, str, Any]]) -> None:
        for kind, key, data in rows:
            if data is None:
                self._db.execute("DELETE FROM incident_memory WHERE kind = ? AND key = ?", (kind, key))
            else:
                self._db.execute("REPLACE INTO incident_memory VALUES (?, ?, ?)", (kind, key, _seal(data)))

    def first_seq(self) -> int:
        return int(self._value("SELECT coalesce(min(seq), 1) FROM events"))

    def last_seq(self) -> int:
        return int(self._value("SELECT coalesce(max(seq), 0) FROM events"))

    def append_events(self, events: list[Event], keep: int) -> None:
        """Old events make way, unless alert delivery has yet to see them."""
        rows = ((event["seq"], event.get("stream", ""), event["id"], pack(event)) for event in events)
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

    def _inspect(self) -> int:
        """The version of a sound store; 0 for a new one."""
        if not self.path.exists():
            return 0
        # Even a read-only connection makes side files, unless it is told that nothing can change.
        mode = "mode=ro" if Path(f"{self.path}-wal").exists() else "immutable=1"
        self._db.close()
        self._db = sqlite3.connect(f"{self.path.absolute().as_uri()}?{mode}", uri=True)
        version: int = self._value("PRAGMA user_version")
        if version > len(MIGRATIONS):
            raise SegdError(
                f"the store {self.path} is from a newer segd (version {version}; this one reads up to "
                f"{len(MIGRATIONS)}); it was left untouched"
            )
        has_tables = self._value("SELECT count(*) FROM sqlite_master")
        if has_tables and self._value("PRAGMA application_id") != APPLICATION_ID:
            raise SegdError(f"{self.path} is not a segd store; it was left untouched")
        if (verdict := self._value("PRAGMA quick_check(1)")) != "ok":
            raise sqlite3.DatabaseError(verdict.splitlines()[-1])
        with closing(sqlite3.connect(":memory:")) as model:
            model.executescript("".join(MIGRATIONS[:version]))
            if missing := set(model.execute(_TABLES)) - set(self._db.execute(_TABLES)):
                raise sqlite3.DatabaseError(f"it has no table {min(missing)[0]}")
        if 0 < version < len(MIGRATIONS):
            # Recovery would find a bad checksum only after the migration had written to the file.
            deque(chain(self.snapshots(), self.journal(), self.progress()), maxlen=0)
        return version

    def _value(self, query: str) -> Any:
        row = self._db.execute(query).fetchone()
        if row is None:
            raise sqlite3.DatabaseError(f"no row for {query}")
        return row[0]


def _lock(folder: Path) -> int:
    """The kernel lets go of this lock however the process ends."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        descriptor = os.open(folder, os.O_RDONLY)
    except OSError as error:
        raise SegdError(f"cannot use {folder} as the state folder: {error.strerror}") from None
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        os.close(descriptor)
        raise SegdError(f"the store in {folder} is locked: it is in use by another segd") from None
    return descriptor


def _seal(value: object) -> bytes:
    """SQLite checks its own structure but not the bytes of a blob, so these carry a checksum."""
    body = pack(value)
    return zlib.crc32(body).to_bytes(4) + body


def _unseal(*parts: bytes) -> Any:
    sealed = b"".join(part for part in parts if isinstance(part, bytes))
    if zlib.crc32(memoryview(sealed)[4:]).to_bytes(4) != sealed[:4]:
        raise sqlite3.DatabaseError("a checksum does not match")
    return unpackb(memoryview(sealed)[4:])
