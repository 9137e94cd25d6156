"""One worker process, and the threads that talk to it so that the main loop never waits for it."""

import os
import pickle
import signal
import socket
import subprocess
import sys
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, suppress
from queue import SimpleQueue
from threading import Thread

import psutil

from segd.daemon.workers.beacon import Beacon
from segd.daemon.workers.messages import News

_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


class Child:
    """`wake` is called, on another thread, whenever `inbox` has grown. Raises OSError if it cannot start."""

    def __init__(self, wake: Callable[[], None]) -> None:
        self.inbox: deque[News | None] = deque()
        """Messages from the process. None means that it has ended."""
        self._outbox: SimpleQueue[bytes] = SimpleQueue()
        self._wake = wake
        with ExitStack() as undo:
            self.beacon = Beacon()
            undo.callback(self.beacon.close)
            self._pipe, far_end = socket.socketpair()
            undo.callback(self._pipe.close)
            with far_end:
                self._process = _spawn(far_end.fileno(), self.beacon.descriptor)
            undo.pop_all()
        self._threads = [
            Thread(target=job, name="segd-pipe", daemon=True) for job in (self._read, self._write)
        ]
        for thread in self._threads:
            thread.start()

    def memory(self) -> int:
        """Its resident bytes, or 0 if it has ended."""
        try:
            return psutil.Process(self._process.pid).memory_info().rss
        except psutil.Error:
            return 0

    def send(self, message: object) -> None:
        self._outbox.put(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))

    def end(self) -> int:
        """Kill it, with anything that it started, and return its exit status."""
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        with suppress(OSError):
            self._pipe.shutdown(socket.SHUT_RDWR)
        self._outbox.put(b"")
        for thread in self._threads:
            thread.join()
        self._pipe.close()
        self.beacon.close()
        return self._process.wait()

    def _read(self) -> None:
        # A process that dies while writing can make unpickling fail in any way.
        with self._pipe.makefile("rb") as incoming, suppress(Exception):
            while True:
                self.inbox.append(pickle.load(incoming))
                self._wake()
        self.inbox.append(None)
        self._wake()

    def _write(self) -> None:
        with suppress(OSError):  # The process has died, and `_read` reports that.
            while message := self._outbox.get():
                self._pipe.sendall(message)


def _spawn(pipe: int, beacon: int) -> "subprocess.Popen[bytes]":
    arguments = map(str, (os.getpid(), pipe, beacon))
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "segd.daemon.workers.process", *arguments],
        stdin=subprocess.DEVNULL,
        pass_fds=(pipe, beacon),
        env=_ONE_THREAD | dict(os.environ),
        start_new_session=True,  # Ctrl-C is the daemon's to handle.
    )
