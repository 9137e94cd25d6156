"""The store's tables for incidents: what the correlator remembers, and each incident's latest event."""

import sqlite3
from collections.abc import Iterable
from contextlib import closing
from itertools import islice
from pathlib import Path

from segd.daemon.store.records import Damage, connect, seal
from segd.model.labels import Selector
from segd.wire import Event

SCHEMA = """
CREATE TABLE incident_memory (  -- the correlator's rows
    kind TEXT NOT NULL,
    key TEXT NOT NULL,
    body BLOB NOT NULL,
    PRIMARY KEY (kind, key)
);

CREATE TABLE incidents (        -- each one's latest event, which may outlive the log
    id TEXT PRIMARY KEY,
    state TEXT NOT NULL,        -- open or resolved
    t REAL NOT NULL,
    body BLOB NOT NULL
);
CREATE INDEX incidents_by_state ON incidents (state, t DESC);
"""

STATES = ("open", "resolved")

_KEPT = 10_000


def index_incidents(db: sqlite3.Connection, events: Iterable[Event]) -> None:
    for event in events:
        state = _state(event)
        db.execute(
            "REPLACE INTO incidents VALUES (?, ?, ?, ?)", (event["id"], state, event["t"], seal(event))
        )
        if state == "resolved":
            oldest = "SELECT rowid FROM incidents WHERE state = 'resolved' ORDER BY t DESC LIMIT -1 OFFSET ?"
            db.execute(f"DELETE FROM incidents WHERE rowid IN ({oldest})", (_KEPT,))


def _state(event: Event) -> str:
    return "resolved" if event["phase"] == "resolved" else "open"


class IncidentList:
    """Reads from any thread. An incident is given as its latest event, with its `state`."""

    def __init__(self, path: Path, damage: Damage) -> None:
        self._path, self._damage = path, damage

    def newest(self, limit: int, state: str | None = None, selector: Selector | None = None) -> list[Event]:
        """The open ones first, and then by onset."""
        return self._select("state = coalesce(?, state) ORDER BY state, t DESC", state, limit, selector)

    def get(self, incident_id: str) -> Event | None:
        return next(iter(self._select("id = ?", incident_id, 1, None)), None)

    def _select(
        self, where: str, parameter: str | None, limit: int, selector: Selector | None
    ) -> list[Event]:
        with closing(connect(self._path)) as db:
            rows = db.execute(f"SELECT id, body FROM incidents WHERE {where}", (parameter,))
            incidents = (each | {"state": _state(each)} for each in self._damage.sound("incident", rows))
            return list(islice(filter(selector.selects_event, incidents) if selector else incidents, limit))
