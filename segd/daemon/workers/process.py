"""A worker's own code: warm up, then run each job that comes down the pipe."""

import ctypes
import gc
import importlib
import operator
import os
import pickle
import signal
import socket
import sys
import threading
import time
from contextlib import suppress
from typing import Any

from numba.core import event

from segd.daemon.workers.beacon import Beacon
from segd.daemon.workers.messages import Compiling, Fault, Loaded, News, Setup, Task, Unfit
from segd.engine import Job, Outcome, run_job, warm_up
from segd.model.errors import SegdError
from segd.plugin.registry import Registry
from segd.wire import pack, unpack

_PR_SET_PDEATHSIG = 1


class _Pipe:
    def __init__(self, descriptor: int) -> None:
        self._socket = socket.socket(fileno=descriptor)
        self._socket.set_inheritable(False)
        self._incoming = self._socket.makefile("rb")

    def send(self, news: News) -> None:
        self._socket.sendall(pickle.dumps(news, pickle.HIGHEST_PROTOCOL))

    def recv(self) -> Any:
        return pickle.load(self._incoming)


class _CompilerWatch(event.Listener):  # type: ignore[misc]
    """Stops the hang clock while numba compiles or loads code, and reports the first compilation."""

    def __init__(self, beacon: Beacon, pipe: _Pipe) -> None:
        self._beacon, self._pipe, self._told = beacon, pipe, False
        event.register("numba:compiler_lock", self)
        event.register("numba:compile", self)

    def on_start(self, started: event.Event) -> None:
        self._beacon.pause(1)
        if started.kind == "numba:compile" and not self._told:
            self._told = True
            self._pipe.send(Compiling())

    def on_end(self, ended: event.Event) -> None:
        self._beacon.pause(-1)


class _Runner:
    def __init__(self, pipe: _Pipe, beacon: Beacon, setup: Setup) -> None:
        self._pipe, self._beacon, self._setup = pipe, beacon, setup
        self._unloaded: set[str] = set()
        """Plugins that failed for want of a module, which is imported again before they are next run."""
        self._load()

    def warm_up(self, skipped: frozenset[str]) -> None:
        for rule in self._setup.rules:
            self._registry.segmenter(rule.segmenter)
        for rule in self._setup.rules:
            self._beacon.begin_job()
            faults = warm_up([rule], self._registry, skipped, self._setup.segmenters_first)
            self._note(faults)
            for plugin, reason in faults.items():
                self._pipe.send(Fault(plugin, reason, None, fatal=False))
        gc.freeze()
        self._pipe.send(Loaded(self._registry.broken))

    def run(self, task: Task) -> Outcome:
        job, retrying = task.job, bool(self._unloaded - task.suspended)
        self._beacon.begin_job()
        try:
            if retrying:
                self._load()
            outcome = run_job(job, self._registry, task.suspended, task.shown)
            _check_fit_to_publish(outcome, job)
        except Exception as error:
            outcome = Outcome.failed(job, f"the job failed: {type(error).__name__}: {error}")
        self._note(outcome.report.faults)
        if retrying:
            self._pipe.send(Loaded(self._registry.broken))
        return outcome

    def _load(self) -> None:
        self._unloaded.clear()
        importlib.invalidate_caches()
        self._registry = Registry(self._setup.plugin_dirs)
        self._registry.monitor.on_switch = self._beacon.switch

    def _note(self, faults: dict[str, str]) -> None:
        for plugin, reason in faults.items():
            if any(why in reason for why in self._registry.broken.values()):
                self._unloaded.add(plugin)


def _check_fit_to_publish(outcome: Outcome, job: Job) -> None:
    """Parts of a plugin's `details` go into events. If they are nonsense, let it be the job that fails."""
    members = {name: [operator.index(row) for row in rows] for name, rows in outcome.members.items()}
    if not all(0 <= row < len(job.rows) for rows in members.values() for row in rows):
        raise ValueError("a member's cut lies outside the window")
    unpack(pack([members, [finding.votes for finding in outcome.findings]]))
    outcome.members = members


def _end_with(parent: int) -> None:
    """A hung worker never notices that its pipe has closed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if sys.platform == "linux":  # Works even while native code holds the interpreter's lock.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    threading.Thread(target=watch, daemon=True).start()


def main(parent: int, pipe_descriptor: int, beacon_descriptor: int) -> None:
    _end_with(parent)
    pipe, beacon = _Pipe(pipe_descriptor), Beacon(beacon_descriptor)
    _CompilerWatch(beacon, pipe)
    with suppress(EOFError, ConnectionError):
        setup, skipped = pipe.recv()
        try:
            runner = _Runner(pipe, beacon, setup)
            runner.warm_up(skipped)
        except Exception as error:
            pipe.send(
                Unfit(str(error) if isinstance(error, SegdError) else f"{type(error).__name__}: {error}")
            )
            return
        while True:
            pipe.send(runner.run(pipe.recv()))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
