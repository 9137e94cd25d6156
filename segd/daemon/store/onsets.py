"""Finds cuts and silences by when they happened. The log itself is in the order in which they were told."""

import sqlite3
from collections.abc import Iterable
from typing import TYPE_CHECKING

from segd.wire import Event

if TYPE_CHECKING:
    from segd.daemon.store.database import Store
    from segd.daemon.store.eventlog import EventLog

SCHEMA = """
CREATE TABLE onsets (           -- one row for each cut or silence that is in the log
    id TEXT PRIMARY KEY,
    stream TEXT NOT NULL,
    t REAL NOT NULL,
    seq INTEGER NOT NULL,       -- its latest event
    state TEXT NOT NULL,        -- provisional, confirmed, routine, silent or resumed
    surprise REAL NOT NULL
) WITHOUT ROWID;
CREATE INDEX onsets_by_time ON onsets (t, surprise, seq, state);
CREATE INDEX onsets_by_stream ON onsets (stream, t);
CREATE INDEX onsets_by_seq ON onsets (seq);
"""

_PAGE = 1000
_PLAIN = 5.0  # The surprise of what has none: a silence, or a cut from a store of version 1.


def index_onsets(db: sqlite3.Connection, events: Iterable[Event]) -> None:
    """In the transaction that has appended the events."""
    for event in events:
        kind, key, seq = event["type"], event["id"], event["seq"]
        surprise = event.get("surprise", _PLAIN)
        if kind in ("provisional", "confirmed", "routine", "silent"):
            row = key, event["stream"], event["t"], seq, kind, surprise
            db.execute("REPLACE INTO onsets VALUES (?, ?, ?, ?, ?, ?)", row)
        elif kind in ("moved", "revised"):
            db.execute(
                "INSERT INTO onsets VALUES (?1, ?2, ?3, ?4, 'confirmed', ?5)"
                " ON CONFLICT (id) DO UPDATE SET t = ?3, seq = ?4, surprise = ?5",
                (key, event["stream"], event["t"], seq, surprise),
            )
        elif kind == "resumed":
            db.execute("UPDATE onsets SET seq = ?, state = 'resumed' WHERE id = ?", (seq, key))
        elif kind == "retracted":
            db.execute("DELETE FROM onsets WHERE id = ?", (key,))
    db.execute("DELETE FROM onsets WHERE seq < (SELECT min(seq) FROM events)")


def index_older_log(store: "Store", log: "EventLog") -> None:
    """A store of version 1 has events, and no index of them."""
    with store.reading():
        if store.db.execute("SELECT 1 FROM onsets").fetchone() or not (events := log.after(0, _PAGE)):
            return
        with store.transaction():
            while events:
                index_onsets(store.db, events)
                events = log.after(events[-1]["seq"], _PAGE)
