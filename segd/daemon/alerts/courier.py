"""One rule's deliveries, on a thread of their own, so that a slow receiver holds up nobody else."""

import logging
import random
import sqlite3
import time
from collections import Counter
from threading import Event, Thread

from segd.daemon.alerts.outbox import Claim, Outbox
from segd.daemon.alerts.routes import Route
from segd.daemon.redact import explain_failure
from segd.plugin.sink import Undeliverable

log = logging.getLogger(__name__)

OUTCOMES = ("delivered", "failed", "dropped", "suppressed")

LONGEST_RETRY = 60.0
"""The most that one notification waits between attempts."""
LONGEST_PAUSE = 5.0
"""The most that a rule rests after a failure. A receiver that is down is not hammered however many
notifications wait for it, and one that refuses a single notification still gets the others soon."""


def backoff(failures: int, longest: float) -> float:
    return min(2.0 ** min(failures - 1, 16), longest) * random.uniform(0.75, 1.0)


class Courier:
    def __init__(self, route: Route, outbox: Outbox) -> None:
        self.route = route
        self.counts = Counter(dict.fromkeys(OUTCOMES, 0))
        self.problem: str | None = None
        self._outbox = outbox
        self._failures = 0
        self._stopping, self._woken = Event(), Event()
        self._thread = Thread(target=self._run, name="segd-courier", daemon=True)
        self._thread.start()

    def wake(self) -> None:
        self._woken.set()

    def stop(self) -> None:
        self._stopping.set()
        self._woken.set()

    def join(self, timeout: float) -> None:
        self._thread.join(max(timeout, 0))

    def _run(self) -> None:
        while not self._stopping.is_set():
            self._woken.clear()
            try:
                self._serve()
            except sqlite3.Error as error:
                self.problem = f"the outbox failed: {error}"
                self._stopping.wait(LONGEST_PAUSE)

    def _serve(self) -> None:
        now, due = time.time(), self._outbox.next_due(self.route.name)
        if due is None or due > now:
            self._woken.wait(None if due is None else min(due - now, LONGEST_RETRY))
        elif claim := self._outbox.claim(self.route.name, now):
            self._deliver(claim)

    def _deliver(self, claim: Claim) -> None:
        route = self.route
        try:
            route.send(claim.id, claim.cuts, claim.previous)
        except Undeliverable as error:
            self.problem = explain_failure(route.sink, error)
            log.error("alert rule %r: dropped %s: %s", route.name, claim.id, self.problem)
            self._settle(claim, "dropped")
        except (Exception, SystemExit) as error:
            self._retry(claim, explain_failure(route.sink, error))
        else:
            level = logging.DEBUG if claim.cuts[0].get("phase") == "updated" else logging.INFO
            log.log(level, "alert rule %r: delivered %s", route.name, claim.id)
            self.problem, self._failures = None, 0
            self._settle(claim, "delivered")

    def _retry(self, claim: Claim, problem: str) -> None:
        if problem != self.problem:
            log.warning("alert rule %r: %s; will try again", self.route.name, problem)
        self.problem = problem
        self._failures += 1
        self.counts["failed"] += 1
        self._outbox.postpone(claim.id, time.time() + backoff(claim.attempt, LONGEST_RETRY))
        self._stopping.wait(backoff(self._failures, LONGEST_PAUSE))

    def _settle(self, claim: Claim, outcome: str) -> None:
        # While the disk is full the notification cannot be struck off, and it must not be sent again.
        while True:
            try:
                self._outbox.remove(claim.id)
                break
            except sqlite3.Error:
                if self._stopping.wait(1.0):
                    break
        self.counts[outcome] += 1
