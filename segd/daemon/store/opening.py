"""Making a store's file, judging one that is there, and bringing it up to date."""

import fcntl
import logging
import os
import re
import sqlite3
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import Any

from segd.daemon.store.records import connect, seal_version_1
from segd.daemon.store.schema import APPLICATION_ID, MIGRATIONS
from segd.model.errors import SegdError

log = logging.getLogger(__name__)

FILE_NAME = "segd.db"
PAGE_BYTES = 8192

_TABLES = "SELECT name FROM sqlite_master WHERE type = 'table'"
_PRAGMAS = """
PRAGMA journal_mode = WAL;
PRAGMA secure_delete = OFF;
PRAGMA journal_size_limit = 16777216;
PRAGMA synchronous = FULL;
"""
_ABOUT_AN_INDEX = re.compile(r"(?:missing from|entries in) index (\w+)$")
RECOVERED_FROM = ("identity", "journal", "snapshots", "progress", "receipts", "incident_memory")
"""A key or a number that has changed here would misplace points, so it is not enough to index it anew."""


def lock(folder: Path) -> int:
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


def create(path: Path) -> None:
    """The file appears with its header, so one that is found empty has been cut short."""
    draft = path.with_suffix(".new")
    if Path(f"{path}-wal").exists():
        log.warning("%s is gone, though its side files are there; starting a new store", path)
    try:
        for leftover in (f"{path}-wal", f"{path}-shm", f"{draft}-journal", draft):
            Path(leftover).unlink(missing_ok=True)
        with closing(sqlite3.connect(draft)) as db:
            db.executescript(
                f"PRAGMA page_size = {PAGE_BYTES}; PRAGMA application_id = {APPLICATION_ID};"
                "PRAGMA journal_mode = WAL;"
            )
        draft.rename(path)
    except (sqlite3.Error, OSError) as error:
        raise SegdError(f"cannot write the store {path}: {error}") from None


def open_to_read(path: Path) -> sqlite3.Connection:
    """Only for whoever holds the lock."""
    if not path.stat().st_size:
        raise sqlite3.DatabaseError("it is empty")
    # Even a read-only connection makes side files, unless it is told that nothing can change.
    return connect(path, "mode=ro" if Path(f"{path}-wal").exists() else "immutable=1")


def open_to_write(path: Path, broken_indexes: Iterable[str]) -> sqlite3.Connection:
    db = connect(path, "mode=rw")
    try:
        db.executescript(_PRAGMAS)
        for index in broken_indexes:
            db.execute(f"REINDEX {index}")
        _migrate(db, value(db, "PRAGMA user_version"), len(MIGRATIONS))
    except BaseException:
        db.close()
        raise
    return db


def version_of(db: sqlite3.Connection, path: Path) -> int:
    """0 for a new store. Raises SegdError for one that is not ours to read."""
    version: int = value(db, "PRAGMA user_version")
    if version > len(MIGRATIONS):
        raise SegdError(
            f"the store {path} is from a newer segd (version {version}; this one reads up to "
            f"{len(MIGRATIONS)}); it was left untouched"
        )
    tables = set(db.execute(_TABLES))
    if tables and value(db, "PRAGMA application_id") != APPLICATION_ID:
        raise SegdError(f"{path} is not a segd store; it was left untouched")
    with closing(sqlite3.connect(":memory:")) as model:
        _migrate(model, 0, version)
        if missing := set(model.execute(_TABLES)) - tables:
            raise sqlite3.DatabaseError(f"it has no table {min(missing)[0]}")
        for (table,) in model.execute(_TABLES):
            columns = f"SELECT * FROM pragma_table_info('{table}')"
            if model.execute(columns).fetchall() != db.execute(columns).fetchall():
                raise sqlite3.DatabaseError(f"its table {table} has other columns")
    return version


def broken_indexes_of(db: sqlite3.Connection) -> dict[str, str]:
    """Those that differ from their tables, with these. Other damage to the structure raises sqlite3.Error."""
    tables = dict(db.execute("SELECT name, tbl_name FROM sqlite_master WHERE type = 'index'"))
    broken = {}
    for (verdict,) in db.execute("PRAGMA integrity_check").fetchall():
        if (named := _ABOUT_AN_INDEX.search(verdict)) and named[1] in tables:
            broken[named[1]] = tables[named[1]]
        elif verdict != "ok":
            raise sqlite3.DatabaseError(verdict.splitlines()[-1])
    return broken


def value(db: sqlite3.Connection, query: str) -> Any:
    row = db.execute(query).fetchone()
    if row is None:
        raise sqlite3.DatabaseError(f"no row for {query}")
    return row[0]


def _migrate(db: sqlite3.Connection, start: int, stop: int) -> None:
    db.create_function("seal_version_1", 1, seal_version_1)
    for version in range(start, stop):
        stamp = f"PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {version + 1};"
        db.executescript(f"BEGIN; {MIGRATIONS[version]} {stamp} COMMIT;")
