"""Hands the engine's jobs to a pool, passes the outcomes back, and records the plugins' faults."""

import logging
from collections import deque
from dataclasses import dataclass
from time import monotonic
from typing import Any

from segd.daemon.counters import Counters
from segd.daemon.logs import Throttle
from segd.daemon.store.ledger import Ledger
from segd.daemon.workers.health import PluginHealth
from segd.daemon.workers.lanes import Lane, Lanes
from segd.daemon.workers.messages import Bloated, Compiling, Fault, Loaded, Lost, News, Task, Unfit
from segd.engine import Engine, Job, Outcome

log = logging.getLogger(__name__)

_LONGEST_REASON = 300
_SLOW_SECONDS = 0.05
_LARGE_CELLS = 2**16
_CROWD = 1000  # While so many streams wait for a look, no time goes on what is only shown.


@dataclass(slots=True)
class _Attempts:
    """What happened to a stream's job on its earlier attempts."""

    fatal_plugins: frozenset[str] = frozenset()
    deaths: int = 0


class Dispatcher:
    def __init__(
        self,
        engine: Engine,
        ledger: Ledger,
        counters: Counters,
        warnings: Throttle,
        lanes: Lanes,
        timeout: float,
    ) -> None:
        self.lanes = lanes
        engine.sort_into_lanes(lanes.lane_of)
        self.health = PluginHealth(timeout)
        self._cold = set(lanes.pools)
        """The lanes that have never had a worker ready."""
        self._engine, self._ledger, self._counters, self._warnings = engine, ledger, counters, warnings
        self._running: dict[str, Job] = {}
        self._attempts: dict[str, _Attempts] = {}
        self._broken: dict[str, str] = {}
        self._slow: set[str] = set()
        """Streams whose last job took long. They go last in a batch, where they hold nobody up."""
        self._unfit: deque[str] = deque(maxlen=100)
        """Reasons already logged. A worker that cannot start repeats its reason at each attempt."""
        self._said_compiling = False

    @property
    def warm(self) -> bool:
        return not self._cold

    def collect(self, now: float) -> None:
        for lane, item in self.lanes.collect():
            self._take(lane, item, now)

    def dispatch(self, now: float, hurried: bool) -> None:
        for lane, pool in self.lanes.pools.items():
            due = self._engine.streams_due
            if jobs := self._engine.jobs(now, pool.capacity(due), hurried, lane):
                self._running.update((job.stream, job) for job in jobs)
                jobs.sort(key=lambda job: job.stream in self._slow or job.rows.size > _LARGE_CELLS)
                pool.submit([Task(job, self._suspended(job.stream), due < _CROWD) for job in jobs])

    def replace_lanes(self, lanes: Lanes, timeout: float) -> None:
        """Fresh workers import the plugins anew, so every plugin gets a fresh start too."""
        self.lanes.close()
        for job in self._running.values():
            self._engine.abandon(job)
        self._engine.sort_into_lanes(lanes.lane_of)
        self._cold = set() if self.warm else set(lanes.pools)
        self.lanes, self.health = lanes, PluginHealth(timeout)
        self._running, self._attempts, self._broken = {}, {}, {}

    def forget(self, stream: str) -> None:
        self.health.forget(stream)
        self._slow.discard(stream)

    def plugins(self) -> dict[str, dict[str, Any]]:
        counters = self._counters
        failing = {module: {"ok": False, "error": why} for module, why in self._broken.items()}
        failing |= self.health.status(monotonic())
        return {
            name: {
                "ok": True,
                "runs": counters.plugin_runs[name],
                "seconds": counters.plugin_seconds.get(name, 0.0),
                "faults": counters.plugin_faults[name],
                "error": None,
                "retry_in": 0.0,
            }
            | failing.get(name, {})
            for name in sorted({*counters.plugin_runs, *counters.plugin_faults, *failing})
        }

    def _suspended(self, stream: str) -> frozenset[str]:
        suspended = self.health.suspended(stream, monotonic())
        return suspended | self._attempts[stream].fatal_plugins if stream in self._attempts else suspended

    def _take(self, lane: Lane, item: News, now: float) -> None:
        match item:
            case Outcome():
                self._finish(item, now)
            case Fault():
                self._fault(item)
            case Lost():
                self._retry(item, now)
            case Loaded(broken):
                for module, why in broken.items() - self._broken.items():
                    log.warning("plugin module %r %s", module, why)
                self._broken = {name: _printable(why) for name, why in broken.items()}
                self._cold.discard(lane)
            case Bloated(grown):
                self._bloated(lane, grown)
            case Unfit(reason) if reason not in self._unfit:
                self._unfit.append(reason)
                self._warnings.warn("a worker cannot run this config", reason)
            case Compiling() if not self._said_compiling:
                self._said_compiling = True
                log.info("compiling the segmenters for this machine; with a cache, this happens only once")

    def _finish(self, outcome: Outcome, now: float) -> None:
        stream, report, counters = outcome.stream, outcome.report, self._counters
        del self._running[stream]
        self._attempts.pop(stream, None)
        counters.recomputes += 1
        (self._slow.add if max(report.seconds.values(), default=0) > _SLOW_SECONDS else self._slow.discard)(
            stream
        )
        for plugin, seconds in report.seconds.items():
            counters.plugin_runs[plugin] += 1
            counters.plugin_seconds[plugin] = counters.plugin_seconds.get(plugin, 0.0) + seconds
            if plugin not in report.faults:
                self.health.worked(plugin, stream)
        for plugin, reason in report.faults.items():
            self._fault(Fault(plugin, reason, stream, fatal=False))
        if outcome.error is not None:
            counters.failed_recomputes += 1
            outcome.error = _printable(outcome.error)
            if not report.faults:
                self._warnings.warn("no result", f"stream {stream!r}: {outcome.error}")
        self._ledger.examined(stream, self._engine.finish(outcome, now))

    def _fault(self, fault: Fault) -> None:
        fault = Fault(fault.plugin, _printable(fault.reason), fault.stream, fault.fatal)
        self._counters.plugin_faults[fault.plugin] += 1
        self.health.failed(fault, monotonic())
        where = "during warm-up" if fault.stream is None else f"on stream {fault.stream!r}"
        self._warnings.warn(f"plugin {fault.plugin!r}", f"{fault.reason}, {where}")
        if fault.fatal and fault.stream is not None:
            # The retry must skip this plugin, even if its suspension has ended by then.
            self._attempts.setdefault(fault.stream, _Attempts()).fatal_plugins |= {fault.plugin}

    def _bloated(self, lane: Lane, grown: int) -> None:
        self._counters.bloated_workers += 1
        suspects = f"; suspect {', '.join(sorted(lane))}" if lane else ""
        message = f"it grew by {grown / 2**20:,.0f} MiB, which is over workers.memory{suspects}"
        self._warnings.warn("a worker was replaced", message)
        if len(lane) == 1:
            self._counters.plugin_faults.update(lane)

    def _retry(self, lost: Lost, now: float) -> None:
        """Run the job again. Its worker may have been killed from outside, so a first death blames nobody."""
        job = self._running[lost.stream]
        if suspect := lost.suspect:
            attempts = self._attempts.setdefault(lost.stream, _Attempts())
            attempts.deaths += 1
            if attempts.deaths == 1:
                self._warnings.warn("a worker died", f"the job of stream {lost.stream!r} is run again")
            elif suspect.plugin:
                self._fault(suspect)
            elif attempts.deaths > 2:
                self._finish(Outcome.failed(job, f"the job {suspect.reason}"), now)
                return
        self._engine.abandon(self._running.pop(lost.stream))


def _printable(reason: str) -> str:
    """A plugin's message may be of any length, and need not even be valid Unicode."""
    return reason[:_LONGEST_REASON].encode(errors="replace").decode()
