"""The record of what people have done, and of who undid it. All of it is in memory too."""

import sqlite3
from itertools import chain, islice
from operator import itemgetter
from typing import Any

from segd.daemon.store.records import Damage, seal
from segd.model.labels import Selector
from segd.wire import Event

SCHEMA = """
CREATE TABLE actions (          -- mutes, notes, feedback and the like, in the order in which they came
    id TEXT PRIMARY KEY,
    body BLOB NOT NULL
);
"""

Action = dict[str, Any]
"""docs/http.md gives the keys."""

KINDS = ("ack", "resolve", "mute", "note", "feedback", "forget", "relearn", "name")

_KEPT = 10_000
"""Of each kind, so that a pipeline's notes push out nothing else."""


def selector_of(action: Action) -> Selector:
    """Of a mute or a note."""
    return Selector(tuple(action["match"] or "*"), action["labels"])


class Actions:
    """The main loop changes it and any thread may read it: a change replaces a map, and never alters one."""

    def __init__(self, db: sqlite3.Connection, damage: Damage) -> None:
        self._kinds: dict[str, dict[str, Action]] = {kind: {} for kind in KINDS}
        self._unwritten: dict[str, Action | None] = {}
        for action in damage.sound("action", db.execute("SELECT id, body FROM actions ORDER BY rowid")):
            self._kinds[action["action"]][action["id"]] = action

    def get(self, action_id: str) -> Action | None:
        return next((kind[action_id] for kind in self._kinds.values() if action_id in kind), None)

    def of(self, *kinds: str) -> list[Action]:
        """Newest first, with those that were undone."""
        actions = chain.from_iterable(self._kinds[kind].values() for kind in kinds)
        return sorted(actions, key=itemgetter("at"), reverse=True)

    def standing(self, kind: str) -> list[Action]:
        """Oldest first."""
        return [action for action in self._kinds[kind].values() if not action["undone"]]

    def ack_of(self, incident: Event) -> Action | None:
        return self.acknowledged([incident])[0]["acknowledged"] or None

    def acknowledged(self, incidents: list[Event]) -> list[Event]:
        """Each with its acknowledgement, which holds until the incident pages again."""
        acks = {(ack["incident"], ack["pages"]): ack for ack in self.standing("ack")}
        return [each | {"acknowledged": acks.get((each["id"], each["pages"]))} for each in incidents]

    def put(self, action: Action) -> list[Action]:
        """Returns the old ones that make way. Nothing that is still in force does."""
        kind = self._kinds[action["action"]] | {action["id"]: action}
        spent = (each for each in kind.values() if not _is_in_force(each, action["at"]))
        dropped = list(islice(spent, max(0, len(kind) - _KEPT)))
        self._unwritten[action["id"]] = action
        for each in dropped:
            del kind[each["id"]]
            self._unwritten[each["id"]] = None
        self._kinds[action["action"]] = kind
        return dropped

    def write(self, db: sqlite3.Connection) -> None:
        """In a transaction. If that commits, call `written`."""
        upsert = "INSERT INTO actions VALUES (?, ?) ON CONFLICT (id) DO UPDATE SET body = excluded.body"
        for action_id, action in self._unwritten.items():
            if action is None:
                db.execute("DELETE FROM actions WHERE id = ?", (action_id,))
            else:
                db.execute(upsert, (action_id, seal(action)))

    def written(self) -> None:
        self._unwritten = {}


def _is_in_force(action: Action, now: float) -> bool:
    return not action["undone"] and (action["action"] == "feedback" or action.get("end", now) > now)
