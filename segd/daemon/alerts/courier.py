"""Takes one rule's notifications from the outbox to its sink."""

import logging
import time

from segd.daemon.alerts.outbox import Claim, Outbox
from segd.daemon.alerts.routes import Route
from segd.daemon.alerts.sender import LONGEST_PAUSE, Sender, asked_wait, backoff
from segd.plugin.sink import Undeliverable

log = logging.getLogger(__name__)

LONGEST_RETRY = 60.0
"""The most that one notification waits between attempts, unless its receiver asks for more."""


class Courier(Sender):
    def __init__(self, route: Route, outbox: Outbox) -> None:
        self._outbox = outbox
        self._failures = 0
        super().__init__(route)

    def _serve(self) -> None:
        now, due = time.time(), self._outbox.next_due(self.route.name)
        if due is None or due > now:
            self._woken.wait(None if due is None else min(due - now, LONGEST_RETRY))
        elif claim := self._outbox.claim(self.route.name, now):
            self._deliver(claim)

    def _deliver(self, claim: Claim) -> None:
        if not claim.cuts:
            self._report("a notification was damaged in the store")
            self._drop(claim)
        elif (error := self._send(claim.id, claim.cuts, claim.previous)) is None:
            level = logging.DEBUG if claim.cuts[0].get("phase") == "updated" else logging.INFO
            log.log(level, "alert rule %r: delivered %s", self.route.name, claim.id)
            self._failures = 0
            self._outbox.remove(claim.id)
            self.counts["delivered"] += 1
        elif isinstance(error, Undeliverable):
            self._drop(claim)
        else:
            self._retry(claim, asked_wait(error))

    def _drop(self, claim: Claim) -> None:
        log.error("alert rule %r: dropped %s: %s", self.route.name, claim.id, self.problem)
        self._outbox.remove(claim.id)
        self.counts["dropped"] += 1

    def _retry(self, claim: Claim, asked: float) -> None:
        """A wait that the receiver asks for holds for all the rule's notifications."""
        self._failures += 1
        self.counts["failed"] += 1
        self._outbox.postpone(claim, time.time() + max(asked, backoff(claim.attempt, LONGEST_RETRY)))
        self._stopping.wait(max(asked, backoff(self._failures, LONGEST_PAUSE)))
