"""Reads the stored events, from any thread."""

import sqlite3
from contextlib import closing
from pathlib import Path

from msgpack import unpackb

from segd.daemon.store.incidents import IncidentList
from segd.wire import Event


class EventLog:
    """Each call opens its own connection, so no reader outlives its query and holds up the store."""

    def __init__(self, path: Path) -> None:
        self._uri = f"{path.absolute().as_uri()}?mode=ro"
        self.incidents = IncidentList(path)

    def after(self, seq: int, limit: int, stream: str | None = None) -> list[Event]:
        """Oldest first."""
        if stream is None:
            return self._select("WHERE seq > ? ORDER BY seq LIMIT ?", seq, limit)
        return self._select("WHERE stream = ? AND seq > ? ORDER BY seq LIMIT ?", stream, seq, limit)

    def newest(self, limit: int, stream: str | None = None) -> list[Event]:
        """Newest first."""
        if stream is None:
            return self._select("ORDER BY seq DESC LIMIT ?", limit)
        return self._select("WHERE stream = ? ORDER BY seq DESC LIMIT ?", stream, limit)

    def of_cut(self, cut_id: str) -> list[Event]:
        """One cut's, silence's or incident's life, oldest first."""
        return self._select("WHERE cut = ? ORDER BY seq", cut_id)

    def _select(self, clauses: str, *parameters: object) -> list[Event]:
        with closing(sqlite3.connect(self._uri, uri=True)) as db:
            return [unpackb(body) for (body,) in db.execute(f"SELECT body FROM events {clauses}", parameters)]
