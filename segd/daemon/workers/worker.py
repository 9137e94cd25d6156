"""The parent's handle on one worker process: it feeds it, watches it, and starts it again."""

import signal
from collections import deque
from collections.abc import Callable
from time import monotonic

from segd.daemon.workers.child import Child
from segd.daemon.workers.messages import Bloated, Compiling, Fault, Loaded, Lost, News, Setup, Task, Unfit

RESTART_DELAY = 3.0  # Seconds, after a start that failed through no plugin's fault. It doubles each time.
_LONGEST_DELAY = 60.0
_WEIGHED_EVERY = 0.25

_TIMEOUTS_OUTSIDE_PLUGINS = 3  # segd's own code gets this many times a plugin's timeout.


class Worker:
    """No method blocks. On Linux the process is killed when the thread whose `collect` started it ends."""

    def __init__(self, setup: Setup, skipped: set[str], wake: Callable[[], None]) -> None:
        self.ready = False
        self.error: str | None = None
        """Why it cannot start."""
        self._setup, self._wake = setup, wake
        self._skipped = skipped
        """Plugins that hung or crashed during a warm-up, and are left out of the next."""
        self._child: Child | None = None
        self._streams: deque[str] = deque()
        self._start_at = self._submitted = 0.0
        self._delay = RESTART_DELAY
        self._warm_bytes, self._weighed = 0, 0.0

    @property
    def idle(self) -> bool:
        return self.ready and not self._streams

    @property
    def starting(self) -> bool:
        return self._child is not None and not self.ready

    def submit(self, tasks: list[Task]) -> None:
        assert self._child and self.idle
        self._streams.extend(task.job.stream for task in tasks)
        self._submitted = monotonic()
        for task in tasks:  # One by one, so that it begins at once, and no message is huge.
            self._child.send(task)

    def collect(self) -> list[News]:
        if (child := self._child) is None:
            self._start()
            return []
        news: list[News] = []
        while child.inbox:
            if (item := child.inbox.popleft()) is None:
                return news + self._after_exit(child, hung=False)
            self._note(item)
            news.append(item)
        if self._has_hung(child):
            return news + self._after_exit(child, hung=True)
        return news + self._weigh(child)

    def close(self) -> None:
        if self._child:
            self._child.end()
        self._child, self.ready = None, False

    def _start(self) -> None:
        if monotonic() >= self._start_at:
            try:
                self._child, self._warm_bytes, self._weighed = Child(self._wake), 0, 0.0
                self._child.send((self._setup, frozenset(self._skipped)))
            except OSError as error:
                self._delay_restart(f"cannot start a worker: {error}")

    def _delay_restart(self, error: str) -> None:
        self.error, self._start_at = error, monotonic() + self._delay
        self._delay = min(2 * self._delay, _LONGEST_DELAY)

    def _note(self, item: News) -> None:
        if isinstance(item, Loaded):
            self.ready, self.error, self._delay = True, None, RESTART_DELAY
        elif isinstance(item, Unfit):
            self.error = item.reason
        elif not isinstance(item, Compiling | Fault):
            self._streams.popleft()

    def _weigh(self, child: Child) -> list[News]:
        """Only between batches: a large window may need much memory for a while."""
        if not self.idle or monotonic() < self._weighed + _WEIGHED_EVERY:
            return []
        held, self._weighed = child.memory(), monotonic()
        self._warm_bytes = self._warm_bytes or held
        if (grown := held - self._warm_bytes) <= self._setup.memory:
            return []
        self.close()
        return [Bloated(grown)]

    def _has_hung(self, child: Child) -> bool:
        plugin, seconds = child.beacon.read()
        if plugin:
            return seconds > self._setup.timeout
        # The beacon's clock runs on while the process is idle.
        seconds = min(seconds, monotonic() - self._submitted)
        return bool(self._streams) and seconds > _TIMEOUTS_OUTSIDE_PLUGINS * self._setup.timeout

    def _after_exit(self, child: Child, hung: bool) -> list[News]:
        plugin, _ = child.beacon.read()
        status = child.end()
        was_ready, self._child, self.ready = self.ready, None, False
        streams, self._streams = self._streams, deque()
        cause = f"exit status {status}" if status >= 0 else signal.strsignal(-status) or f"signal {-status}"
        reason = f"hung for over {self._setup.timeout:g} s" if hung else f"crashed its worker ({cause})"
        # An operator or the kernel may have killed it, which is not the running plugin's fault.
        plugin_at_fault = plugin and (hung or status not in (-signal.SIGKILL, -signal.SIGTERM))
        if not was_ready and plugin:
            self._skipped.add(plugin)
            return [Fault(plugin, reason, None, fatal=True)] if plugin_at_fault else []
        if not was_ready:
            self._delay_restart(self.error or f"a worker ended while starting ({cause})")
        if not streams:
            return []
        fault = Fault(plugin, reason, streams[0], fatal=True)
        if plugin_at_fault:
            return [fault, *map(Lost, streams)]
        return [Lost(streams.popleft(), suspect=fault), *map(Lost, streams)]
