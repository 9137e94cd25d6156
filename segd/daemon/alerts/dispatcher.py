"""Follows the event log, and files in the outbox each cut and incident that a rule wants."""

import logging
import time
from threading import Event, Thread
from typing import Any

from segd import wire
from segd.daemon.alerts.courier import Courier
from segd.daemon.alerts.heartbeat import Heartbeat
from segd.daemon.alerts.matching import wants
from segd.daemon.alerts.muting import left_silent, unmuted
from segd.daemon.alerts.outbox import Outbox, Pick
from segd.daemon.alerts.routes import Route
from segd.daemon.alerts.sender import Sender
from segd.daemon.gateway import Gateway
from segd.daemon.store.database import Store

log = logging.getLogger(__name__)

_PAGE = 500
_SWEEP_SECONDS = 60.0
_STOP_SECONDS = 5.0
"""How long a delivery under way may delay a shutdown. One that is cut short is repeated, with its id."""


class Dispatcher:
    def __init__(self, gateway: Gateway, store: Store, routes: list[Route]) -> None:
        self._gateway = gateway
        self._outbox = Outbox(store)
        self._senders: dict[str, Sender] = {}
        self._hung: set[str] = set()
        self.problem: str | None = None
        """Why no alerts are being filed."""
        self._stopping = Event()
        self._running_mutes = {mute["id"]: mute for mute in gateway.actions.standing("mute")}
        self.configure(routes)
        self._thread = Thread(target=self._run, name="segd-alerts", daemon=True)
        self._thread.start()

    def configure(self, routes: list[Route]) -> None:
        senders = {route.name: self._sender_for(route) for route in routes}
        for name, sender in self._senders.items():
            if senders.get(name) is not sender:
                sender.stop()
        self._senders = senders
        for name in self._outbox.waiting.keys() - senders.keys():
            log.warning("undelivered alerts wait for a rule named %r, which the config no longer has", name)

    def stop(self) -> None:
        deadline = time.monotonic() + _STOP_SECONDS
        self._stopping.set()
        self._gateway.new_events.set()
        for sender in self._senders.values():
            sender.stop()
        self._thread.join(_STOP_SECONDS)
        for sender in self._senders.values():
            sender.join(deadline - time.monotonic())
        self._outbox.save()

    def status(self) -> dict[str, dict[str, Any]]:
        """By rule. Touches no disk, since the main loop asks."""
        return {
            name: {
                "ok": (problem := sender.problem or self.problem) is None,
                "error": problem,
                "pending": self._outbox.waiting.get(name, 0),
                **sender.counts,
            }
            for name, sender in self._senders.items()
        }

    def _sender_for(self, route: Route) -> Sender:
        """A thread that hangs in the old sink is left behind, and a new one takes over."""
        old, kind = self._senders.get(route.name), Heartbeat if route.rule.send == "heartbeat" else Courier
        if old and isinstance(old, kind) and not old.hung:
            old.route = route
            old.wake()
            return old
        new = Heartbeat(route, self._gateway) if kind is Heartbeat else Courier(route, self._outbox)
        new.counts.update(old.counts if old else {})
        return new

    def _run(self) -> None:
        next_sweep = 0.0
        while not self._stopping.is_set():
            self._gateway.new_events.clear()
            try:
                if time.monotonic() >= next_sweep:
                    self._sweep()
                    next_sweep = time.monotonic() + _SWEEP_SECONDS
                while self._collect_page() and not self._stopping.is_set():
                    pass
                self._page_those_left_silent()
                self._repeat()
                self.problem = None
            except Exception as error:
                if (problem := f"cannot file alerts: {type(error).__name__}: {error}") != self.problem:
                    log.error("%s; will try again", problem)
                self.problem = problem
            self._outbox.save()
            self._log_hung()
            self._gateway.new_events.wait(1.0)

    def _log_hung(self) -> None:
        hung = {name: sender.problem for name, sender in self._senders.items() if sender.hung}
        for name in hung.keys() - self._hung:
            log.warning("alert rule %r: %s", name, hung[name])
        self._hung = set(hung)

    def _collect_page(self) -> bool:
        """Returns whether more events may be waiting."""
        events = self._gateway.events.after(self._outbox.cursor, _PAGE)
        if not events:
            return False
        self._collect(events, events[-1]["seq"])
        return len(events) == _PAGE

    def _page_those_left_silent(self) -> None:
        """A silence has no further event that could page once its mute has ended."""
        now = time.time()
        running = {mute["id"]: mute for mute in self._gateway.actions.standing("mute") if mute["end"] >= now}
        if ended := [mute for key, mute in self._running_mutes.items() if key not in running]:
            # A later event than the cursor's is yet to be collected, and must not be overtaken.
            cursor, incidents = self._outbox.cursor, self._gateway.events.incidents.newest(_PAGE, "open")
            silent = (each for each in incidents if each["seq"] <= cursor and left_silent(each, ended))
            self._collect([each | {"phase": "updated", "seen_t": now} for each in silent], cursor)
        self._running_mutes = running

    def _collect(self, events: list[wire.Event], cursor: int) -> None:
        now, senders = time.time(), self._senders
        mutes = self._gateway.actions.standing("mute")
        rules = {name: sender.route.rule for name, sender in senders.items()}
        picks = [
            Pick(name, rule, event, wanted)
            for event in events
            if (audible := unmuted(event, mutes, now))
            for name, rule in rules.items()
            if (wanted := wants(rule, audible, now))
            or (rule.send, event["type"]) == ("incidents", "incident")
        ]
        for name, held_back in self._outbox.collect(picks, cursor, now).items():
            senders[name].counts["suppressed"] += held_back
        for name in {pick.name for pick in picks}:
            senders[name].wake()

    def _repeat(self) -> None:
        for name, sender in self._senders.items():
            route = sender.route
            if route.repeat_every and self._outbox.repeat(name, route.rule, route.repeat_every, time.time()):
                sender.wake()

    def _sweep(self) -> None:
        for name, expired in self._outbox.sweep(time.time()).items():
            log.error("alert rule %r: gave up on %d alerts that were older than retry_for", name, expired)
            if sender := self._senders.get(name):
                sender.counts["dropped"] += expired
