"""The daemon's life: start, one turn of the main loop, reload and stop.

One thread owns the engine and the ZeroMQ sockets, so they need no lock.
"""

import gc
import logging
import signal
import tempfile
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from contextlib import ExitStack
from pathlib import Path
from time import monotonic, time
from typing import Any

import zmq

from segd import __version__, wire
from segd.config import Config, check_plugins, load_config
from segd.daemon.actions.desk import Desk
from segd.daemon.census import Census
from segd.daemon.collector import short_collections, without_collections
from segd.daemon.counters import Counters
from segd.daemon.gateway import Gateway
from segd.daemon.history import history_of
from segd.daemon.incidents import LiveIncidents
from segd.daemon.inputs.control import Control
from segd.daemon.inputs.intake import Intake
from segd.daemon.inputs.security import check_keys
from segd.daemon.inputs.sockets import Sockets
from segd.daemon.logs import Throttle, configure_logging, log_event
from segd.daemon.mailbox import Mailbox
from segd.daemon.services import Services
from segd.daemon.store.actions import Action
from segd.daemon.store.archive import load_packing
from segd.daemon.store.database import Store
from segd.daemon.store.eventlog import EventLog
from segd.daemon.store.ledger import Ledger
from segd.daemon.store.onsets import index_older_log
from segd.daemon.store.recovery import recover
from segd.daemon.systemd import Systemd
from segd.daemon.threads import watching_threads
from segd.daemon.workers.dispatcher import Dispatcher
from segd.daemon.workers.lanes import Lanes
from segd.engine.detect.warm import keep_freed_memory
from segd.engine.history.query import Query
from segd.model.batch import Batch
from segd.model.errors import ConfigError, Refused, SegdError

log = logging.getLogger(__name__)

_IDLE = 0.1  # Seconds: the longest wait, which bounds how late a timer can be.
_GATHER = 0.002  # The ingest socket rests this long once empty, so a trickle is read in handfuls.
_BRIEF = 0.01  # The wait while a flush is open, or a hurried turn has left streams unchecked.
_HEARTBEAT = 1.0
_STREAMS_A_SECOND = 5000  # Upkeep visits every stream, so with many it comes round less often.
_LAST_READS = 2.0
_STALL = 5.0  # Seconds between two turns: the process was stopped, or the clock has jumped.
_NEED_A_RESTART = ("ingest", "publish", "control", "http", "state")


def run(config: Config, path: Path | None, on_ready: Callable[[], None] | None) -> None:
    configure_logging(config.log)
    with ExitStack() as stack:
        Daemon(config, path, stack).serve(on_ready)


class Daemon:
    def __init__(self, config: Config, path: Path | None, stack: ExitStack) -> None:
        """Everything that is opened goes on `stack`, which closes it in reverse."""
        self._config, self._path = config, path
        self._started = self._next_beat = self._next_upkeep = self._rest_until = monotonic()
        self._stopping = self._hurried = False
        self._deaf, self._last_turn = True, time()
        """Whether points may have gone unread since the last upkeep."""
        self._reloads = 0
        self._config_error: str | None = None
        self._counters = counters = Counters()
        self._warnings = warnings = Throttle(log)
        self._mailbox = Mailbox()
        stack.callback(self._mailbox.close)
        for number, task in (
            (signal.SIGINT, self._stop),
            (signal.SIGTERM, self._stop),
            (signal.SIGHUP, self._reload),
        ):
            previous = signal.signal(number, lambda *_, task=task: self._mailbox.post(task))
            stack.callback(signal.signal, number, previous)
        held = signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGHUP])
        stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, held)
        self._systemd = Systemd()
        self._dead_threads = stack.enter_context(watching_threads())

        lanes = Lanes(config, self._mailbox.ring)
        stack.callback(lanes.close)
        lanes.collect()  # Starts a worker, which warms up while the rest is set up.
        registry = check_plugins(config)
        self._sockets = Sockets(config, check_keys(config))
        stack.callback(self._sockets.close)
        store = Store(config.state or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="segd-"))))
        stack.callback(store.close)
        stack.enter_context(short_collections())
        with without_collections(), store.reading():
            self.engine, unsaved = recover(store, config, time())
            incidents = LiveIncidents(self.engine, config.incidents, store.incident_memory())
        counters.dropped = self.engine.dropped
        store.start_writing()
        counters.damage, self._census = store.damage, Census(self.engine, counters)

        self._ledger = Ledger(store, self.engine, incidents, unsaved, config.retention.events, self._announce)
        self._intake = Intake(self.engine, self._ledger, counters, warnings)
        events = EventLog(store)
        index_older_log(store, events)
        self._desk = Desk(self.engine, self._ledger, events, lambda stream: self._dispatcher.forget(stream))
        self._control = Control(
            self._sockets.control, self.engine, self._intake, self._ledger, store, self.status, self._desk
        )
        self._dispatcher = Dispatcher(
            self.engine, self._ledger, counters, warnings, lanes, config.workers.timeout
        )
        stack.callback(lambda: self._dispatcher.lanes.close())
        self._gateway = Gateway(self, self._mailbox, counters, events, self._ledger.actions)
        self._services = Services(config, registry, self._gateway, store)
        self._services.start()
        stack.callback(self._services.stop)
        stack.callback(self._close_gateway)

    def serve(self, on_ready: Callable[[], None] | None) -> None:
        config = self._config
        addresses = f"ingest {config.ingest}, publish {config.publish}, control {config.control}"
        log.info("segd %s: %s, http %s", __version__, addresses, self._services.url or "off")
        if len(self.engine):
            log.info("resumed %d streams at seq %d", len(self.engine), self.engine.seq)
        self.engine.load_kernels()
        load_packing()
        keep_freed_memory()
        gc.freeze()  # Otherwise each full collection walks all of numba.
        while not self._stopping:
            self._turn()
            if self._dispatcher.warm and not self._gateway.ready:
                self._gateway.ready = True
                log.info("ready")
                if on_ready:
                    on_ready()
        self._wind_down()

    def _turn(self) -> None:
        sockets, intake, dispatcher = self._sockets, self._intake, self._dispatcher
        readable = self._wait()
        now, self._hurried = time(), False
        self._deaf |= now - self._last_turn > _STALL or not intake.open
        self._last_turn = now
        dispatcher.collect(now)
        if (sockets.ingest in readable or self._control.flushes) and intake.open:
            self._hurried = intake.read(sockets.ingest, now)
            self._rest_until = 0.0 if self._hurried else monotonic() + _GATHER
        if sockets.control in readable:
            self._control.serve()
        if self._mailbox.fileno() in readable:
            self._mailbox.run()
        intake.admit_waiting(now)
        self._control.advance_flushes()
        if not self._ledger.failure:
            # Before the commit, so that workers do not wait for the disk.
            dispatcher.dispatch(now, self._hurried)
        self._ledger.commit_if_due()
        if (sockets.publisher in readable and sockets.new_listener()) or monotonic() >= self._next_beat:
            self._beat()
        if monotonic() >= self._next_upkeep:
            self._upkeep(now)
        self._census.advance(now)
        if self._systemd.due:
            self._systemd.report(self._gateway.ready, self._problems(), alive=not self._dead_threads)

    def _wait(self) -> list[Any]:
        sockets = self._sockets
        watched = [sockets.control, sockets.publisher, self._mailbox.fileno()]
        unfinished = self._hurried or self._control.flushes
        timeout = min(_BRIEF if unfinished else _IDLE, self._next_beat - monotonic())
        if (rest := self._rest_until - monotonic()) > 0:
            timeout = min(timeout, rest)
        elif self._intake.open:
            watched.append(sockets.ingest)
        return zmq.select(watched, [], [], max(timeout, 0.001))[0]

    def _announce(self, events: list[wire.Event]) -> None:
        for event in events:
            self._sockets.publish(event)
            if "seq" in event:
                self._counters.events[event["type"]] += 1
                self._gateway.new_events.set()
                log_event(log, event)

    def _beat(self) -> None:
        self._next_beat = monotonic() + _HEARTBEAT
        beat = {"v": wire.VERSION, "type": "heartbeat", "seq": self._ledger.seq, "origin": self.engine.origin}
        self._sockets.publish(beat | {"t": time()})
        self._counters.streams, self._counters.backlog = len(self.engine), self.engine.backlog
        self._counters.open_incidents = len(self._ledger.incidents.correlator.memory.open)
        self._gateway.report_health(self._problems())
        self._warnings.tick()

    def _upkeep(self, now: float) -> None:
        self._next_upkeep = monotonic() + max(1.0, len(self.engine) / _STREAMS_A_SECOND)
        if self._deaf:
            self._deaf = False
            for stream in self.engine.listen(now):
                self._ledger.examined(stream, [])
        for event in self.engine.silences(now):
            self._ledger.examined(event["stream"], [event])
        expired = self.engine.expire(now)
        self._ledger.expired(expired)
        for stream in expired:
            self._dispatcher.forget(stream)

    def _problems(self) -> list[str]:
        problems = [*self._dead_threads, *self._services.problems(), *self._dispatcher.lanes.problems()]
        return [self._ledger.failure.detail, *problems] if self._ledger.failure else problems

    # What the gateway offers to other threads

    def status(self) -> dict[str, Any]:
        return {
            "ready": self._gateway.ready,
            "problems": self._problems(),
            "version": __version__,
            "uptime": monotonic() - self._started,
            "streams": len(self.engine),
            "points": self._counters.points,
            "rejected": self._counters.rejected.total(),
            "rejects": dict(self._counters.rejected),
            "dropped": dict(self.engine.dropped),
            "damaged": self._counters.damage.counts,
            "backlog": self.engine.backlog,
            "incidents": len(self._ledger.incidents.correlator.memory.open),
            "recomputes": self._counters.recomputes,
            "seq": self._ledger.seq,
            "origin": self.engine.origin,
            "http": self._services.url,
            "plugins": self._dispatcher.plugins(),
            "workers": self._dispatcher.lanes.status() | {"bloated": self._counters.bloated_workers},
            "reloads": self._reloads,
            "config_error": self._config_error,
            **self._services.status(),
        }

    def submit(self, batches: Sequence[Batch], done: Future[list[Refused]]) -> None:
        def admit(now: float) -> None:
            refusals = self._intake.add_each(batches, now)
            self._ledger.when_durable(
                lambda failure: done.set_exception(failure) if failure else done.set_result(refusals)
            )

        self._intake.queue(wire.Load(batches=batches), admit, done.set_exception)

    def history(self, stream: str, query: Query) -> dict[str, Any]:
        return history_of(stream, query, self.engine, self._ledger.excerpts)

    def act(self, action: str, form: Mapping[str, Any], done: Future[Action]) -> None:
        record = self._desk.act(action, form)
        self._ledger.when_durable(
            lambda failure: done.set_exception(failure) if failure else done.set_result(record)
        )

    def reject(self, refusal: Refused) -> None:
        self._intake.reject(refusal)

    # Signals

    def _reload(self) -> None:
        self._reloads += 1
        try:
            self._apply(load_config(self._path) if self._path else self._config)
        except SegdError as error:
            self._config_error = str(error)
            log.error("the config was not reloaded, and the old one stays: %s", error)
        else:
            self._config_error = None
            log.info("reloaded the config")

    def _apply(self, config: Config) -> None:
        old, doorkeeper = self._config, self._sockets.doorkeeper
        keys = check_keys(config)
        fixed = [key for key in _NEED_A_RESTART if getattr(config, key) != getattr(old, key)]
        if (keys and keys.public) != (doorkeeper and doorkeeper.keys.public):
            fixed.append("curve")
        if config.limits.message_bytes > self._sockets.largest:
            fixed.append("limits.message_bytes")
        if config.retention.history != old.retention.history:
            fixed.append("retention.history")
        if fixed:
            raise ConfigError(f"a change to `{fixed[0]}` needs a restart")
        registry = check_plugins(config)
        # Rules are part of how the journal is read, so nothing may be left in it from before the change.
        if config.rules != old.rules:
            self._ledger.checkpoint()
        if (
            config.plugin_dirs
            or (config.rules, config.workers) != (old.rules, old.workers)
            or old.plugin_dirs
        ):
            self._dispatcher.replace_lanes(Lanes(config, self._mailbox.ring), config.workers.timeout)
        self._services.reconfigure(config, registry)
        self.engine.reconfigure(config.rules, config.limits)
        self.engine.load_kernels()
        self._ledger.incidents.correlator.reconfigure(config.incidents)
        self._ledger.keep = config.retention.events
        if doorkeeper and keys:
            doorkeeper.keys = keys
        configure_logging(config.log)
        self._config = config

    def _stop(self) -> None:
        self._stopping = True

    def _wind_down(self) -> None:
        """Points that have reached this machine are stored; they are examined after the next start."""
        self._systemd.stopping()
        self._dispatcher.lanes.close()
        deadline = monotonic() + _LAST_READS
        while not self._ledger.failure and monotonic() < deadline and self._sockets.ingest.poll(20):
            self._intake.read(self._sockets.ingest, time())
            self._ledger.commit_if_due()
        self._control.close()
        self._close_gateway()
        self._ledger.checkpoint()
        if self._ledger.failure:
            raise SegdError(f"stopped without saving the last points: {self._ledger.failure.detail}")
        log.info("stopped")

    def _close_gateway(self) -> None:
        self._gateway.close()
        self._mailbox.run()
        self._intake.close()
