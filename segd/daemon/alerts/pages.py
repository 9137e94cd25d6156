"""What each rule has said of each incident, and so what it has to say next.

A rule follows an incident from the first event that it wants to the end, so that nobody hears of an end
without its beginning, or the reverse.
"""

import sqlite3
from collections.abc import Iterator
from typing import NamedTuple

from segd.daemon.store.records import Damage, seal
from segd.wire import Event

_REMEMBERED = 30 * 86400.0


class Page(NamedTuple):
    event: Event
    previous: Event | None
    """What the rule sent last, if the incident was not over by then."""


class Pages:
    """Works inside the outbox's transactions."""

    def __init__(self, db: sqlite3.Connection, damage: Damage) -> None:
        self._db, self._damage = db, damage

    def follows(self, rule: str, incident: str) -> bool:
        return self._last_sent(rule, incident) is not None

    def next_page(self, rule: str, event: Event, now: float) -> Page | None:
        last = self._last_sent(rule, event["id"])
        if last is None:
            # It may have spread to the rule's streams, or reached its severity, only now.
            return self._send(rule, Page(event | {"phase": "opened"}, None), now)
        firing = None if last["phase"] == "resolved" else last
        if event["phase"] == "escalated" or (firing and event["phase"] == "resolved"):
            return self._send(rule, Page(event, firing), now)
        if firing:
            self._keep_for_repeat(rule, firing, event)
        return None

    def repeats(self, rule: str, before: float, now: float) -> Iterator[Page]:
        """For the open incidents whose last page went before that time, and is delivered."""
        rows = self._db.execute(
            "SELECT incident, sent, latest FROM alert_incidents AS page"
            " WHERE rule = ? AND latest IS NOT NULL AND at <= ?"
            " AND NOT EXISTS (SELECT 1 FROM alerts WHERE rule = page.rule AND incident = page.incident)",
            (rule, before),
        )
        for incident, *bodies in rows.fetchall():
            sent, latest = (self._damage.read("page", (rule, incident), body) for body in bodies)
            if event := latest or sent:
                yield self._send(rule, Page(event | {"phase": "updated"}, sent), now)

    def sweep(self, now: float) -> None:
        self._db.execute("DELETE FROM alert_incidents WHERE at BETWEEN 1 AND ?", (now - _REMEMBERED,))

    def _last_sent(self, rule: str, incident: str) -> Event | None:
        query = "SELECT sent, latest FROM alert_incidents WHERE rule = ? AND incident = ?"
        bodies = self._db.execute(query, (rule, incident)).fetchone() or ()
        # If what was sent is damaged, what a repeat would say stands in, so that the end is still told.
        return next(self._damage.sound("page", (((rule, incident), body) for body in bodies if body)), None)

    def _send(self, rule: str, page: Page, now: float) -> Page:
        packed = seal(page.event)
        latest = None if page.event["phase"] == "resolved" else packed
        row = rule, page.event["id"], now, packed, latest
        self._db.execute("REPLACE INTO alert_incidents VALUES (?, ?, ?, ?, ?)", row)
        return page

    def _keep_for_repeat(self, rule: str, sent: Event, update: Event) -> None:
        """To a receiver such as Alertmanager, other labels are another page, so they seldom change."""
        has_spread = update["groups"] > sent["groups"] and update["labels"] != sent["labels"]
        is_news = has_spread or update["severity"] != sent["severity"]
        latest = update if is_news else sent | {key: update[key] for key in ("summary", "seen_t", "count")}
        self._db.execute(
            "UPDATE alert_incidents SET latest = ?, at = iif(?, 0, at) WHERE rule = ? AND incident = ?",
            (seal(latest), is_news, rule, update["id"]),
        )
