"""A rule's thread, so that a slow receiver holds up nobody else, and what is known of its health."""

import logging
import random
from abc import ABC, abstractmethod
from collections import Counter
from threading import Event, Thread
from time import monotonic

from segd import wire
from segd.daemon.alerts.routes import Route
from segd.daemon.redact import explain_failure
from segd.plugin.sink import RetryLater

log = logging.getLogger(__name__)

OUTCOMES = ("delivered", "failed", "dropped", "suppressed")

HUNG = 10.0
"""Seconds after which a sink that has not returned is reported."""
LONGEST_PAUSE = 5.0
"""The most that a rule rests after a failure. A receiver that is down is not hammered however many
notifications wait for it, and one that refuses a single notification still gets the others soon."""


def backoff(failures: int, longest: float) -> float:
    return min(2.0 ** min(failures - 1, 16), longest) * random.uniform(0.75, 1.0)


def asked_wait(error: BaseException | None) -> float:
    return error.seconds if isinstance(error, RetryLater) else 0.0


class Sender(ABC):
    def __init__(self, route: Route) -> None:
        self.route = route
        self.counts = Counter(dict.fromkeys(OUTCOMES, 0))
        self._problem: str | None = None
        self._sending_since: float | None = None
        self._stopping, self._woken = Event(), Event()
        self._thread = Thread(target=self._run, name="segd-sender", daemon=True)
        self._thread.start()

    @property
    def hung(self) -> bool:
        since = self._sending_since
        return since is not None and monotonic() - since > HUNG

    @property
    def problem(self) -> str | None:
        return f"the sink has not answered for over {HUNG:g} s" if self.hung else self._problem

    def wake(self) -> None:
        self._woken.set()

    def stop(self) -> None:
        self._stopping.set()
        self._woken.set()

    def join(self, timeout: float) -> None:
        self._thread.join(max(timeout, 0))

    @abstractmethod
    def _serve(self) -> None:
        """Send one notification, or wait until there may be one."""

    def _run(self) -> None:
        while True:
            self._woken.clear()
            if self._stopping.is_set():
                return
            try:
                self._serve()
            except Exception as error:
                self._report(f"delivery failed: {type(error).__name__}: {error}")
                self._stopping.wait(LONGEST_PAUSE)

    def _send(
        self, alert: str, events: list[wire.Event], previous: wire.Event | None = None
    ) -> BaseException | None:
        """Returns how it failed, which has been reported."""
        route, self._sending_since = self.route, monotonic()
        try:
            route.send(alert, events, previous)
        except BaseException as error:  # Even SystemExit or asyncio's CancelledError must not end the thread.
            self._report(explain_failure(route.sink, error))
            return error
        finally:
            self._sending_since = None
        self._problem = None
        return None

    def _report(self, problem: str) -> None:
        if problem != self._problem:
            log.warning("alert rule %r: %s", self.route.name, problem)
        self._problem = problem
