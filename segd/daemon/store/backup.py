"""A sound copy of a store, made beside a running daemon or without one."""

import os
import sqlite3
import tempfile
from collections import Counter
from contextlib import closing
from itertools import groupby
from pathlib import Path
from typing import Any

from segd.daemon.store.opening import FILE_NAME, RECOVERED_FROM, broken_indexes_of, version_of
from segd.daemon.store.records import Damaged, connect, unseal
from segd.model.errors import InputError, SegdError

_SEALED_SINCE_1 = {"journal": "entries", "progress": "body"}
_SEALED_SINCE_2 = dict.fromkeys(("events", "incidents", "incident_memory", "actions"), "body") | {
    "alert_cuts": "event"
}
_ONLY_MADE_ANEW = ("identity_copy", "expired")  # Any origin will do, and the second holds only some rows.


def back_up(folder: Path, target: Path) -> dict[str, int]:
    """The copy appears whole or not at all. Returns how many damaged records it leaves out, by table."""
    source = folder / FILE_NAME
    if not source.is_file():
        raise InputError(f"there is no store in {folder}")
    if target.exists():
        raise InputError(f"{target} already exists")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {target}: there is no folder {target.parent}")
    descriptor, name = tempfile.mkstemp(prefix=f".{target.name}.", dir=target.parent)
    draft = Path(name)
    try:
        damaged = _copy(source, draft)
        os.fsync(descriptor)
        draft.rename(target)
    except sqlite3.Error as error:
        raise SegdError(f"cannot back up {source} to {target}: {error}") from None
    finally:
        os.close(descriptor)
        draft.unlink(missing_ok=True)
    return damaged


def _copy(source: Path, draft: Path) -> dict[str, int]:
    if not source.stat().st_size:
        raise sqlite3.DatabaseError("it is empty")
    # A reader sees one commit, and never checkpoints, so the daemon stays the only writer.
    with closing(connect(source)) as db:
        version = version_of(db, source)
        db.execute("VACUUM INTO ?", (str(draft),))
    if not version:
        return {}
    with closing(connect(draft, "mode=rw")) as db, db:
        db.execute("BEGIN")
        damaged = Counter[str]()
        for index, table in broken_indexes_of(db).items():
            damaged[table] += _reindex(db, index, table)
        sealed = _SEALED_SINCE_1 | (_SEALED_SINCE_2 if version > 1 else {})
        damaged.update({table: _weed(db, table, column) for table, column in sealed.items()})
        damaged["snapshots"] += _weed_snapshots(db)
        if damaged["incident_memory"]:  # Its rows refer to each other.
            db.execute("DELETE FROM incident_memory")
    return {table: count for table, count in damaged.items() if count}


def _reindex(db: sqlite3.Connection, index: str, table: str) -> int:
    """Rows that a start depends on are left out if their index tells them otherwise. Returns how many."""
    rows = []
    if table in RECOVERED_FROM and index not in _ONLY_MADE_ANEW:
        columns = ", ".join(name for (name,) in db.execute("SELECT name FROM pragma_index_info(?)", (index,)))
        select = f"SELECT rowid, {columns} FROM {table}"
        rows = [row for row, *_ in db.execute(f"{select} NOT INDEXED EXCEPT {select} INDEXED BY {index}")]
    db.execute(f"REINDEX {index}")
    if table == "snapshots":  # Spoilt, so that all of the stream is weeded out, and counted then.
        db.executemany("UPDATE snapshots SET body = x'' WHERE rowid = ?", zip(rows))
        return 0
    db.executemany(f"DELETE FROM {table} WHERE rowid = ?", zip(rows))
    return len(rows)


def _weed(db: sqlite3.Connection, table: str, column: str) -> int:
    rows = [row for row, body in db.execute(f"SELECT rowid, {column} FROM {table}") if not _is_sound(body)]
    db.executemany(f"DELETE FROM {table} WHERE rowid = ?", zip(rows))
    return len(rows)


def _weed_snapshots(db: sqlite3.Connection) -> int:
    """A stream without its snapshot starts anew, so its progress goes too."""
    rows = db.execute("SELECT stream, body FROM snapshots WHERE body IS NOT NULL ORDER BY stream, part")
    streams = [
        stream
        for stream, parts in groupby(rows, key=lambda row: row[0])
        if not _is_sound(*(body for _, body in parts))
    ]
    for table in ("snapshots", "progress"):
        db.executemany(f"DELETE FROM {table} WHERE stream = ?", zip(streams))
    return len(streams)


def _is_sound(*parts: Any) -> bool:
    try:
        unseal(*parts)
    except Damaged:
        return False
    return True
