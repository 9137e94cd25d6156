"""Which plugins are failing, and when each is tried again. The caller supplies the time."""

from dataclasses import dataclass, field
from typing import Any

from segd.daemon.workers.messages import Fault

_FAULTS_TO_SUSPEND = 3
_LONGEST_PAUSE = 600.0


@dataclass(slots=True)
class _Backoff:
    error: str
    pause: float = 0.0
    until: float = 0.0

    def extend(self, first: float, now: float) -> None:
        # Jobs that were running at the first fault will fail too, and must not lengthen the pause.
        if now >= self.until:
            self.pause = min(max(first, 3 * self.pause), max(first, _LONGEST_PAUSE))
            self.until = now + self.pause


@dataclass
class _Failures:
    faults: int = 0
    """Faults since its last good result on any stream. A hang or a crash counts twice."""
    backoffs: dict[str | None, _Backoff] = field(default_factory=dict)
    """By stream, with None for all streams."""


class PluginHealth:
    """One stream's odd data must not cost the others a plugin, and a broken plugin must not cost much time.

    So a hang or a crash suspends the plugin on that stream, and a run of faults suspends it on all of them.
    """

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._failing: dict[str, _Failures] = {}

    def failed(self, fault: Fault, now: float) -> None:
        failures = self._failing.setdefault(fault.plugin, _Failures())
        failures.faults += _FAULTS_TO_SUSPEND if fault.fatal and fault.stream is None else 1 + fault.fatal
        first_pause = self._timeout if fault.fatal else 1.0
        here = failures.backoffs.setdefault(fault.stream, _Backoff(fault.reason))
        here.error = fault.reason
        if fault.fatal:
            here.extend(first_pause, now)
        if failures.faults >= _FAULTS_TO_SUSPEND:
            failures.backoffs.setdefault(None, _Backoff(fault.reason)).extend(first_pause, now)

    def worked(self, plugin: str, stream: str) -> None:
        if failures := self._failing.get(plugin):
            failures.faults = 0
            self._clear(plugin, stream, None)

    def forget(self, stream: str) -> None:
        for plugin in list(self._failing):
            self._clear(plugin, stream)

    def suspended(self, stream: str, now: float) -> frozenset[str]:
        return frozenset(
            plugin
            for plugin, failures in self._failing.items()
            if any(key in failures.backoffs and now < failures.backoffs[key].until for key in (stream, None))
        )

    def status(self, now: float) -> dict[str, dict[str, Any]]:
        """The plugins that are failing somewhere."""
        report = {}
        for plugin, failures in self._failing.items():
            worst = max(failures.backoffs.values(), key=lambda backoff: backoff.until)
            report[plugin] = {"ok": False, "error": worst.error, "retry_in": max(0.0, worst.until - now)}
        return report

    def _clear(self, plugin: str, *keys: str | None) -> None:
        backoffs = self._failing[plugin].backoffs
        for key in keys:
            backoffs.pop(key, None)
        if not backoffs:
            del self._failing[plugin]
