"""Notifications on disk, from the moment a rule picks an event until a sink has taken it."""

import json
import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from hashlib import blake2b
from typing import NamedTuple

from segd.config.alerts import AlertRule
from segd.daemon.alerts.matching import dwarfs
from segd.daemon.alerts.pages import Page, Pages
from segd.daemon.store.database import Store
from segd.daemon.store.records import seal
from segd.model.cut import Event

_SIZE_KEYS = ("kind", "fields", "size", "relative_size")
_SETTLED = "(SELECT value FROM json_each(:settled))"
_IN_LINE = f"""
SELECT id, due, attempts FROM alerts
WHERE rule = :rule AND id NOT IN {_SETTLED} AND (incident IS NULL OR rowid = (
    SELECT min(rowid) FROM alerts AS other
    WHERE other.rule = :rule AND other.incident = alerts.incident AND other.id NOT IN {_SETTLED}
))
ORDER BY due, rowid
"""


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


class _Standing(NamedTuple):
    due: float
    attempts: int


class Outbox:
    """Any thread may use it. Rules are known here by name.

    Delivery must go on while the disk is full. So what it changes is kept in memory until it can be written.
    """

    def __init__(self, store: Store) -> None:
        self._store, self._db, self._damage = store, store.db, store.damage
        self._pages = Pages(store.db, store.damage)
        self._tried: dict[str, _Standing] = {}
        self._settled: set[str] = set()
        with store.turn:
            self.cursor: int = self._db.execute("SELECT seq FROM alert_cursor").fetchone()[0]
            self.waiting = self._count()
            """Notifications by rule, as of the last change."""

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
        with self._store.turn:
            first = self._first(rule)
        return first[1].due if first else None

    def claim(self, rule: str, now: float) -> Claim | None:
        """The rule's longest-due notification. Claiming closes it, so that every attempt sends the same.

        It lacks the cuts that are damaged, which may be all of them.
        """
        with self._store.turn:
            first = self._first(rule)
            if first is None or first[1].due > now:
                return None
            alert, (due, attempts) = first
            self._tried[alert] = _Standing(due, attempts + 1)
            self.save()
            return Claim(alert, attempts + 1, *self._contents(alert))

    def postpone(self, claim: Claim, due: float) -> None:
        with self._store.turn:
            self._tried[claim.id] = _Standing(due, claim.attempt)
            self.save()

    def remove(self, alert: str) -> None:
        with self._store.turn:
            self._settled.add(alert)
            self.save()

    def save(self) -> None:
        """Write what delivery has changed, if the store will take it."""
        with self._store.turn:
            if self._tried or self._settled:
                with suppress(sqlite3.Error), self._transaction():
                    pass

    def sweep(self, now: float) -> Counter[str]:
        """Forget ended cooldowns and expired notifications. Returns how many of the latter, by rule."""
        with self._transaction():
            self._db.execute("DELETE FROM alert_cooldowns WHERE until <= ?", (now,))
            self._pages.sweep(now)
            expired = self._db.execute("SELECT id, rule FROM alerts WHERE expires <= ?", (now,)).fetchall()
            for alert, _ in expired:
                self._remove(alert)
        return Counter(rule for _, rule in expired)

    def _first(self, rule: str) -> tuple[str, _Standing] | None:
        rivals = []
        with closing(self._db.execute(_IN_LINE, {"rule": rule, **self._terms()})) as rows:
            for alert, due, attempts in rows:
                rivals.append((alert, self._tried.get(alert) or _Standing(due, attempts)))
                if alert not in self._tried:
                    break
        return min(rivals, key=lambda rival: rival[1].due, default=None)

    def _contents(self, alert: str) -> tuple[list[Event], Event | None]:
        query = "SELECT stream, event FROM alert_cuts WHERE alert = ? ORDER BY rowid"
        rows = [((alert, stream), event) for stream, event in self._db.execute(query, (alert,))]
        row = self._db.execute("SELECT previous FROM alerts WHERE id = ?", (alert,)).fetchone()
        if not rows:
            self._damage.note("alert", alert)
        previous = self._damage.read("alert", alert, row[0]) if row and row[0] else None
        return list(self._damage.sound("alert", rows)), previous

    def _terms(self) -> dict[str, str]:
        return {"settled": json.dumps(list(self._settled))}

    def _pass_cooldown(self, pick: Pick, now: float) -> bool:
        if not pick.rule.cooldown:
            return True
        cut = pick.cut.get("streams", [pick.cut])[0]  # An incident's origin stands for it.
        query = "SELECT cut FROM alert_cooldowns WHERE rule = ? AND stream = ? AND until > ?"
        cooling = self._db.execute(query, (pick.name, cut["stream"], now)).fetchone()
        if cooling:
            began = cooling[0] and self._damage.read("cooldown", (pick.name, cut["stream"]), cooling[0])
            if not (began and dwarfs(cut, began)):
                return False
        size = seal({key: cut.get(key) for key in _SIZE_KEYS})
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
            (alert, name, now, now, now + rule.retry_for, event["id"], previous and seal(previous)),
        )
        self._db.execute("INSERT INTO alert_cuts VALUES (?, '', ?)", (alert, seal(event)))

    def _file(self, pick: Pick, now: float) -> None:
        alert = self._join(pick, now) or self._open(pick, now)
        self._db.execute("UPDATE alerts SET size = size + 1 WHERE id = ?", (alert,))
        self._db.execute(
            "INSERT INTO alert_cuts VALUES (?, ?, ?)", (alert, pick.cut["stream"], seal(pick.cut))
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
        query = f"SELECT rule, count(*) FROM alerts WHERE id NOT IN {_SETTLED} GROUP BY rule"
        if not self._settled:  # The index alone can answer this.
            query = "SELECT rule, count(*) FROM alerts GROUP BY rule"
        return dict(self._db.execute(query, self._terms()))

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        # A power cut may undo the last commits, but then the cursor goes back too, and ids are repeatable.
        with self._store.turn:
            try:
                with self._store.transaction(synced=False):
                    rows = ((*standing, alert) for alert, standing in self._tried.items())
                    self._db.executemany("UPDATE alerts SET due = ?, attempts = ? WHERE id = ?", rows)
                    for alert in self._settled:
                        self._remove(alert)
                    yield
                self._tried, self._settled = {}, set()
            finally:
                self.waiting = self._count()


def _alert_id(rule: str, subject: str) -> str:
    return "alert_" + blake2b(f"{rule}\0{subject}".encode(), digest_size=12).hexdigest()
