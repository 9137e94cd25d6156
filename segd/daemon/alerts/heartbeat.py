"""Feeds a dead man's switch, which tells someone when segd itself is dead or deaf."""

import time
from secrets import token_hex
from typing import NamedTuple

from segd.daemon.alerts.routes import Route
from segd.daemon.alerts.sender import LONGEST_PAUSE, Sender, asked_wait
from segd.daemon.gateway import Gateway
from segd.wire import VERSION, Event

_LOOK_AGAIN = 1.0


class _Totals(NamedTuple):
    points: int = 0
    """Those that could be used."""
    results: int = 0
    failures: int = 0


def heartbeat_event(points: int, streams: int) -> Event:
    return {
        "v": VERSION,
        "type": "heartbeat",
        "id": "heartbeat",
        "stream": "segd",
        "labels": {},
        "t": time.time(),
        "points": points,
        "streams": streams,
        "summary": f"segd is examining points: {points:,} since its last heartbeat",
    }


class Heartbeat(Sender):
    """A beat never waits in the outbox, since one that came late would be a lie."""

    def __init__(self, route: Route, gateway: Gateway) -> None:
        self._gateway = gateway
        self._last = self._totals()
        self._is_failing = False
        super().__init__(route)

    def _serve(self) -> None:
        every, totals = self.route.rule.every, self._totals()
        if not self._is_examining(totals):
            self._stopping.wait(min(every, _LOOK_AGAIN))
            return
        event = heartbeat_event(totals.points - self._last.points, self._gateway.counters.streams)
        self._last = totals
        error = self._send(f"alert_{token_hex(12)}", [event])
        self.counts["failed" if error else "delivered"] += 1
        self._woken.wait(max(asked_wait(error), min(every, LONGEST_PAUSE)) if error else every)

    def _is_examining(self, totals: _Totals) -> bool:
        """A calm stream is seldom recomputed, so it is enough that points come and none is overdue."""
        gateway, last = self._gateway, self._last
        has_results = totals.results > last.results
        if has_results or totals.failures > last.failures:
            self._is_failing = not has_results
        if not gateway.ready or gateway.problems() or self._is_failing:
            return False
        return totals.points > last.points and (has_results or not gateway.counters.backlog)

    def _totals(self) -> _Totals:
        counts = self._gateway.counters
        failures = counts.failed_recomputes
        return _Totals(
            counts.points - sum(dict(counts.dropped).values()), counts.recomputes - failures, failures
        )
