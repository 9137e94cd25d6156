"""A set of workers, and the pool of processes on this machine."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar, Generic, Protocol, TypeVar

from segd.daemon.workers.messages import Compiling, News, Setup, Task
from segd.daemon.workers.worker import Worker

_LARGEST_BATCH = 64
"""Batches grow with the queue. A busy main loop's turns are long, and a batch must last for one."""


class BatchRunner(Protocol):
    """Takes one batch at a time. Each of its tasks comes back once, as an Outcome or as Lost."""

    ready: bool
    error: str | None

    @property
    def idle(self) -> bool: ...

    def submit(self, tasks: list[Task]) -> None: ...

    def collect(self) -> list[News]: ...


Runner = TypeVar("Runner", bound=BatchRunner)


class Pool(ABC, Generic[Runner]):
    """Deals batches out to its idle runners. No method blocks while a job runs."""

    kind: ClassVar[str]
    batch: ClassVar[int]
    """The jobs in a usual batch. Larger ones cost less to send, and keep an urgent job waiting longer."""

    def __init__(self) -> None:
        self._runners: list[Runner] = []

    def capacity(self, due: int = 0) -> int:
        """How many tasks it would take now, while so many are due."""
        return max(self.batch, min(due // 4, _LARGEST_BATCH)) * sum(runner.idle for runner in self._runners)

    def submit(self, tasks: list[Task]) -> None:
        idle = [runner for runner in self._runners if runner.idle][: len(tasks)]
        for position, runner in enumerate(idle):
            runner.submit(tasks[position :: len(idle)])

    def collect(self) -> list[News]:
        return [item for runner in self._runners for item in runner.collect()]

    def status(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "count": len(self._runners),
            "ready": sum(runner.ready for runner in self._runners),
            "errors": sorted({runner.error for runner in self._runners if runner.error}),
        }

    @abstractmethod
    def close(self) -> None: ...


class LocalPool(Pool[Worker]):
    kind, batch = "local", 8

    def __init__(self, setup: Setup, count: int, wake: Callable[[], None], on_demand: bool) -> None:
        """With `on_demand`, a further worker starts only when the others have their hands full."""
        skipped: set[str] = set()
        self._workers = [Worker(replace(setup, segmenters_first=n == 1), skipped, wake) for n in range(count)]
        self._wanted = 1 if on_demand else count
        # Only the first starts now. If it must compile, the second helps. The rest wait for the cache.
        self._runners = [self._workers[0]]

    def submit(self, tasks: list[Task]) -> None:
        if len(tasks) >= self.capacity() and all(runner.ready for runner in self._runners):
            self._wanted = max(self._wanted, min(len(self._runners) + 1, len(self._workers)))
        super().submit(tasks)

    def collect(self) -> list[News]:
        if len(self._runners) < self._wanted and self._runners[0].ready:
            self._runners = self._workers[: self._wanted]
        news = super().collect()
        if len(self._runners) == 1 < (os.cpu_count() or 1) and Compiling() in news:
            self._runners = self._workers[: min(2, self._wanted)]
        return news

    def status(self) -> dict[str, Any]:
        return super().status() | {"count": len(self._workers)}

    def close(self) -> None:
        for worker in self._workers:
            worker.close()
