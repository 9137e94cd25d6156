"""Reads the stored events, from any thread."""

import json
from contextlib import closing
from itertools import islice
from operator import itemgetter

from segd.daemon.store.database import Store
from segd.daemon.store.incidents import IncidentList
from segd.daemon.store.records import connect
from segd.wire import Event

_EARLIER = 8


class EventLog:
    """Each call opens its own connection, so no reader outlives its query and holds up the store.

    Damaged events are left out, and do not count towards a limit.
    """

    def __init__(self, store: Store) -> None:
        self._path, self._damage = store.path, store.damage
        self.incidents = IncidentList(store.path, store.damage)

    def after(self, seq: int, limit: int, stream: str | None = None) -> list[Event]:
        """Oldest first."""
        if stream is None:
            return self._select("WHERE seq > ? ORDER BY seq", seq, limit=limit)
        return self._select("WHERE stream = ? AND seq > ? ORDER BY seq", stream, seq, limit=limit)

    def newest(self, limit: int, stream: str | None = None) -> list[Event]:
        """Newest first."""
        if stream is None:
            return self._select("ORDER BY seq DESC", limit=limit)
        return self._select("WHERE stream = ? ORDER BY seq DESC", stream, limit=limit)

    def of_cut(self, cut_id: str) -> list[Event]:
        """One cut's, silence's or incident's life, oldest first."""
        return self._select("WHERE cut = ? ORDER BY seq", cut_id)

    def around(self, stream: str, start: float, stop: float, limit: int) -> list[Event]:
        """A stream's cuts and silences in a span, the most surprising of them, and the last few before it."""
        within = "stream = ?1 AND t BETWEEN ?2 AND ?3 ORDER BY state = 'routine', surprise DESC LIMIT ?4"
        earlier = f"stream = ?1 AND t < ?2 ORDER BY t DESC LIMIT {_EARLIER}"
        found = self._latest(within, stream, start, stop, limit) + self._latest(earlier, stream, start)
        return sorted(found, key=itemgetter("t"))

    def most_surprising(self, start: float, stop: float, offset: int, limit: int) -> list[Event]:
        """All streams' cuts and silences in a span."""
        clauses = "t BETWEEN ? AND ? ORDER BY surprise DESC, seq LIMIT ? OFFSET ?"
        return self._latest(clauses, start, stop, limit, offset)

    def _latest(self, clauses: str, *parameters: object) -> list[Event]:
        """Each as its latest event, with its `state`. A silence's `t` is its start, and it has an `end`."""
        with closing(connect(self._path)) as db:
            rows = db.execute(f"SELECT seq, t, state FROM onsets WHERE {clauses}", parameters).fetchall()
        numbers = json.dumps([seq for seq, *_ in rows])
        found = self._select("WHERE seq IN (SELECT value FROM json_each(?))", numbers)
        events = {event["seq"]: event for event in found}
        return [_as_of(events[seq], t, state) for seq, t, state in rows if seq in events]

    def _select(self, clauses: str, *parameters: object, limit: int | None = None) -> list[Event]:
        with closing(connect(self._path)) as db:
            rows = db.execute(f"SELECT seq, body FROM events {clauses}", parameters)
            return list(islice(self._damage.sound("event", rows), limit))


def _as_of(event: Event, t: float, state: str) -> Event:
    ending = {} if "kind" in event else {"end": event["t"] if state == "resumed" else None}
    return event | ending | {"t": t, "state": state}
