"""Notifications on disk, from the moment a rule picks an event until a sink has taken it."""

import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from hashlib import blake2b
from pathlib import Path
from threading import Lock
from typing import NamedTuple

import msgpack

from segd.config.alerts import AlertRule
from segd.daemon.alerts.matching import dwarfs
from segd.daemon.alerts.pages import Page, Pages
from segd.model.cut import Event

_SIZE_KEYS = ("kind", "fields", "size", "relative_size")
_IS_NEXT = """(incident IS NULL OR rowid = (
    SELECT min(rowid) FROM alerts AS other WHERE other.rule = alerts.rule AND other.incident = alerts.incident
))"""


class Pick(NamedTuple):
    """A cut that a rule wants delivered, or an incident's event."""

    name: str
    rule: AlertRule
    cut: Event
    wanted: bool = True
    """A rule that follows an incident needs its later events, whether or not it would have picked them."""


class Claim(NamedTuple):
    id: str
    attempt: int
    cuts: list[Event]
    previous: Event | None = None


class Outbox:
    """Has its own connection to the store, which any thread may use. Rules are known here by name."""

    def __init__(self, store: Path) -> None:
        self._lock = Lock()
        self._db = sqlite3.connect(store, timeout=10, isolation_level=None, check_same_thread=False)
        # A power cut may undo the last commits, but then the cursor goes back too, and ids are repeatable.
        self._db.execute("PRAGMA synchronous = NORMAL")
        self.cursor: int = self._db.execute("SELECT seq FROM alert_cursor").fetchone()[0]
        self._pages = Pages(self._db)
        self.waiting = self._count()
        """Notifications by rule, as of the last change."""

    def close(self) -> None:
        with self._lock:
            self._db.close()

    def collect(self, picks: Iterable[Pick], cursor: int, now: float) -> Counter[str]:
        """File the picks and move the cursor, as one step. Counts those in a cooldown, by rule."""
        cooling: Counter[str] = Counter()
        with self._transaction():
            for pick in picks:
                is_incident = pick.rule.send == "incidents"
                if is_incident and self._pages.follows(pick.name, pick.cut["id"]):
                    self._file_incident(pick, now)
                elif not pick.wanted:
                    continue
                elif not self._pass_cooldown(pick, now):
                    cooling[pick.name] += 1
                elif is_incident:
                    self._file_incident(pick, now)
                else:
                    self._file(pick, now)
            self._db.execute("UPDATE alert_cursor SET seq = ?", (cursor,))
        self.cursor = cursor
        return cooling

    def repeat(self, name: str, rule: AlertRule, every: float, now: float) -> bool:
        """File a reminder of each open incident that has had none for so long. Returns whether any was."""
        with self._transaction():
            pages = list(self._pages.repeats(name, now - every, now))
            for page in pages:
                self._file_page(name, rule, page, f"repeat {now}", now)
        return bool(pages)

    def next_due(self, rule: str) -> float | None:
        with self._lock:
            query = f"SELECT due FROM alerts WHERE rule = ? AND {_IS_NEXT} ORDER BY due LIMIT 1"
            row = self._db.execute(query, (rule,)).fetchone()
        return None if row is None else float(row[0])

    def claim(self, rule: str, now: float) -> Claim | None:
        """The rule's longest-due notification. Claiming closes it, so that every attempt sends the same."""
        with self._transaction():
            row = self._db.execute(
                f"SELECT id, attempts + 1, previous FROM alerts WHERE rule = ? AND due <= ? AND {_IS_NEXT}"
                " ORDER BY due, rowid LIMIT 1",
                (rule, now),
            ).fetchone()
            if row is None:
                return None
            alert, attempt, previous = row
            self._db.execute("UPDATE alerts SET attempts = ? WHERE id = ?", (attempt, alert))
            events = self._db.execute("SELECT event FROM alert_cuts WHERE alert = ? ORDER BY rowid", (alert,))
            cuts = [msgpack.unpackb(event) for (event,) in events]
            return Claim(alert, attempt, cuts, previous and msgpack.unpackb(previous))

    def postpone(self, alert: str, due: float) -> None:
        with self._transaction():
            self._db.execute("UPDATE alerts SET due = ? WHERE id = ?", (due, alert))

    def remove(self, alert: str) -> None:
        with self._transaction():
            self._remove(alert)

    def sweep(self, now: float) -> Counter[str]:
        """Forget ended cooldowns and expired notifications. Returns how many of the latter, by rule."""
        with self._transaction():
            self._db.execute("DELETE FROM alert_cooldowns WHERE until <= ?", (now,))
            self._pages.sweep(now)
            expired = self._db.execute("SELECT id, rule FROM alerts WHERE expires <= ?", (now,)).fetchall()
            for alert, _ in expired:
                self._remove(alert)
        return Counter(rule for _, rule in expired)

    def _pass_cooldown(self, pick: Pick, now: float) -> bool:
        if not pick.rule.cooldown:
            return True
        cut = pick.cut.get("streams", [pick.cut])[0]  # An incident's origin stands for it.
        query = "SELECT cut FROM alert_cooldowns WHERE rule = ? AND stream = ? AND until > ?"
        cooling = self._db.execute(query, (pick.name, cut["stream"], now)).fetchone()
        if cooling and not (cooling[0] and dwarfs(cut, msgpack.unpackb(cooling[0]))):
            return False
        size = msgpack.packb({key: cut.get(key) for key in _SIZE_KEYS})
        row = pick.name, cut["stream"], now + pick.rule.cooldown, size
        self._db.execute("REPLACE INTO alert_cooldowns VALUES (?, ?, ?, ?)", row)
        return True

    def _file_incident(self, pick: Pick, now: float) -> None:
        if page := self._pages.next_page(pick.name, pick.cut, now):
            self._file_page(pick.name, pick.rule, page, pick.cut["seq"], now)

    def _file_page(self, name: str, rule: AlertRule, page: Page, occasion: object, now: float) -> None:
        event, previous = page
        alert = _alert_id(name, f"{event['id']}\0{occasion}")
        self._db.execute(
            "INSERT INTO alerts (id, rule, opened, due, expires, incident, previous)"
            " VALUES (?, ?, ?, ?, ?, ?, ?)",
            (alert, name, now, now, now + rule.retry_for, event["id"], previous and msgpack.packb(previous)),
        )
        self._db.execute("INSERT INTO alert_cuts VALUES (?, '', ?)", (alert, msgpack.packb(event)))

    def _file(self, pick: Pick, now: float) -> None:
        alert = self._join(pick, now) or self._open(pick, now)
        self._db.execute("UPDATE alerts SET size = size + 1 WHERE id = ?", (alert,))
        self._db.execute(
            "INSERT INTO alert_cuts VALUES (?, ?, ?)", (alert, pick.cut["stream"], msgpack.packb(pick.cut))
        )

    def _join(self, pick: Pick, now: float) -> str | None:
        """The oldest open notification with room, unless it has this stream: two changes are two alerts."""
        group = pick.rule.group
        is_open = "rule = :rule AND due > :now AND attempts = 0 AND incident IS NULL"
        terms = {"rule": pick.name, "now": now, "stream": pick.cut["stream"], **dict(group)}
        row = self._db.execute(
            f"SELECT id FROM alerts WHERE {is_open} AND size < :size AND NOT EXISTS"
            " (SELECT 1 FROM alert_cuts WHERE alert = alerts.id AND stream = :stream) ORDER BY rowid LIMIT 1",
            terms,
        ).fetchone()
        if row is None:
            return None
        # All the open ones wait, so that a stream's second cut cannot overtake its first.
        self._db.execute(
            f"UPDATE alerts SET due = min(:now + :wait, opened + :max_wait) WHERE {is_open}", terms
        )
        return str(row[0])

    def _open(self, pick: Pick, now: float) -> str:
        name, rule, cut, _ = pick
        alert = _alert_id(name, cut["id"])
        due = now + min(rule.group.wait, rule.group.max_wait)
        self._db.execute(
            "INSERT INTO alerts (id, rule, opened, due, expires) VALUES (?, ?, ?, ?, ?)",
            (alert, name, now, due, now + rule.group.max_wait + rule.retry_for),
        )
        return alert

    def _remove(self, alert: str) -> None:
        self._db.execute("DELETE FROM alerts WHERE id = ?", (alert,))
        self._db.execute("DELETE FROM alert_cuts WHERE alert = ?", (alert,))

    def _count(self) -> dict[str, int]:
        return dict(self._db.execute("SELECT rule, count(*) FROM alerts GROUP BY rule"))

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._lock:
            with self._db:
                self._db.execute("BEGIN IMMEDIATE")
                yield
            self.waiting = self._count()


def _alert_id(rule: str, subject: str) -> str:
    return "alert_" + blake2b(f"{rule}\0{subject}".encode(), digest_size=12).hexdigest()
