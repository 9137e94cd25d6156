"""Workers on a Dask cluster. All state stays in the daemon, so whatever fails there costs only time.

The main loop sees one DaskThread for each thread of each Dask worker. Dask's client runs on its own thread.
"""

import asyncio
import logging
import pickle
import uuid
import warnings
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from threading import Thread
from time import monotonic
from typing import Any

from distributed import Client

import segd
from segd.daemon.workers.messages import Answer, Lost, News, Setup, Task, Unfit
from segd.daemon.workers.pool import Pool
from segd.daemon.workers.remote import IDLE_TIMEOUT, run_batch
from segd.daemon.workers.worker import RESTART_DELAY
from segd.engine import Outcome

log = logging.getLogger(__name__)

_POLL_INTERVAL = 0.5  # Seconds between looks at the scheduler's list of workers.
_SCHEDULER_TIMEOUT = 10.0  # Seconds without an answer, after which the scheduler is taken to be away.
_FROZEN_AFTER = 10.0  # Seconds without a heartbeat. Dask itself waits for five minutes.
_KEEP_ALIVE = IDLE_TIMEOUT / 4


class DaskThread:
    """One thread of one Dask worker. `serve` and `answer` run on the client's thread."""

    def __init__(self, address: str, setup: Setup, wake: Callable[[], None]) -> None:
        self.ready = False
        self.error: str | None = None
        self.gone = False
        self._address, self._setup, self._wake = address, setup, wake
        self._loop = asyncio.get_running_loop()
        self._batches: asyncio.Queue[list[Task]] = asyncio.Queue()
        self._answers: deque[tuple[list[Task], Answer | None]] = deque()
        self._streams: set[str] = set()

    @property
    def idle(self) -> bool:
        return self.ready and not self._streams

    def submit(self, tasks: list[Task]) -> None:
        self._streams = {task.job.stream for task in tasks}
        self._loop.call_soon_threadsafe(self._batches.put_nowait, tasks)

    def collect(self) -> list[News]:
        news: list[News] = []
        while self._answers:
            tasks, answer = self._answers.popleft()
            self.gone, answer = answer is None, answer or Answer([], False, None)
            self.ready = answer.ready
            self.error = answer.error and f"Dask worker {self._address}: {answer.error}"
            news += [item for item in answer.news if not isinstance(item, Unfit)]
            news += [Unfit(self.error)] if self.error else []
            if tasks or self.gone:
                accounted = {item.stream for item in answer.news if isinstance(item, Outcome | Lost)}
                news += map(Lost, self._streams - accounted)
                self._streams = set()
        return news

    async def serve(self, client: Client) -> None:
        """Send each batch and await its answer. An empty one starts the remote process, or keeps it alive."""
        name, tasks = uuid.uuid4().hex, list[Task]()
        while True:
            # A worker that is alive may still be taken up with someone else's work.
            deadline = _FROZEN_AFTER + self._setup.timeout * len(tasks) if tasks else None
            try:
                payload = pickle.dumps((self._setup, tasks), pickle.HIGHEST_PROTOCOL)
                call = partial(client.submit, run_batch, pure=False, workers=[self._address])
                async with asyncio.timeout(deadline):
                    answer: Answer = pickle.loads(await call(segd.__version__, name, payload))
            except TimeoutError:
                answer = Answer([], False, "it missed a batch's deadline, so the jobs went to the others")
            except Exception as error:
                answer = Answer([], False, f"{type(error).__name__}: {error}")
            self.answer(tasks, answer)
            tasks = []
            with suppress(TimeoutError):
                pause = _KEEP_ALIVE if answer.ready else RESTART_DELAY if answer.error else 0.01
                async with asyncio.timeout(pause):
                    tasks = await self._batches.get()

    def answer(self, tasks: list[Task], answer: Answer | None) -> None:
        """An answer of None means that the Dask worker has left the cluster."""
        self._answers.append((tasks, answer))
        self._wake()


class _Heartbeats:
    """The scheduler's clock may not be ours, so only a change in when it last saw a worker counts."""

    def __init__(self) -> None:
        self._seen: dict[str, tuple[float, float]] = {}

    def frozen(self, workers: dict[str, dict[str, Any]]) -> list[str]:
        now, before, self._seen = monotonic(), self._seen, {}
        for address, worker in workers.items():
            beat, since = before.get(address, (None, now))
            self._seen[address] = worker["last_seen"], since if beat == worker["last_seen"] else now
        return [address for address, (_, since) in self._seen.items() if now - since > _FROZEN_AFTER]


class DaskPool(Pool[DaskThread]):
    kind, batch = "dask", 64

    def __init__(self, setup: Setup, scheduler: str, wake: Callable[[], None]) -> None:
        super().__init__()
        # Every failure that Dask would log, with a traceback, is reported here in one line.
        logging.getLogger("distributed").setLevel(logging.CRITICAL + 1)
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL + 1)
        warnings.filterwarnings("ignore", "Sending large graph")
        self._setup, self._scheduler, self._wake = setup, scheduler, wake
        self._joined: deque[DaskThread] = deque()
        self._problem: str | None = f"connecting to the Dask scheduler at {scheduler}"
        self._frozen: list[str] = []
        self._closing = asyncio.Event()
        self._loop = asyncio.new_event_loop()
        self._thread = Thread(target=self._run, name="segd-dask", daemon=True)
        self._thread.start()

    def collect(self) -> list[News]:
        while self._joined:
            self._runners.append(self._joined.popleft())
        news = super().collect()
        self._runners = [runner for runner in self._runners if not runner.gone]
        return news

    def status(self) -> dict[str, Any]:
        status = super().status()
        status["errors"] += filter(None, [self._problem, *map(_frozen_words, self._frozen)])
        return status

    def close(self) -> None:
        with suppress(RuntimeError):  # The loop is closed already.
            self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join(1.0)

    def _run(self) -> None:
        async def until_closed() -> None:
            connection = asyncio.create_task(self._stay_connected())
            await self._closing.wait()
            connection.cancel()
            await asyncio.wait([connection])

        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(until_closed())

    async def _stay_connected(self) -> None:
        while True:
            client = None
            try:
                client = Client(
                    self._scheduler, asynchronous=True, set_as_default=False, timeout=_SCHEDULER_TIMEOUT
                )
                await asyncio.wait_for(client, _SCHEDULER_TIMEOUT)
                await self._follow_workers(client)
            except Exception as error:
                log.debug("the Dask client failed: %r", error)
                self._report(f"cannot reach the Dask scheduler at {self._scheduler}")
            finally:
                if client:
                    with suppress(Exception):
                        await asyncio.wait_for(client.close(), 1.0)
            await asyncio.sleep(_POLL_INTERVAL)

    async def _follow_workers(self, client: Client) -> None:
        """Follow the scheduler's list of workers until the connection fails."""
        runners: dict[tuple[str, int], tuple[DaskThread, asyncio.Task[None]]] = {}
        heartbeats = _Heartbeats()

        def remove(key: tuple[str, int]) -> None:
            runner, serving = runners.pop(key)
            serving.cancel()
            runner.answer([], None)

        try:
            while client.status == "running":
                workers = (await asyncio.wait_for(client.scheduler.identity(), _SCHEDULER_TIMEOUT))["workers"]
                self._note_frozen(heartbeats.frozen(workers))
                alive = workers.keys() - self._frozen
                present = {(address, n) for address in alive for n in range(workers[address]["nthreads"])}
                for key in runners.keys() - present:
                    remove(key)
                for key in present - runners.keys():
                    runner = DaskThread(key[0], self._setup, self._wake)
                    runners[key] = runner, asyncio.create_task(runner.serve(client))
                    self._joined.append(runner)
                self._report(None if runners else f"the Dask scheduler at {self._scheduler} has no workers")
                await asyncio.sleep(_POLL_INTERVAL)
            raise ConnectionError(client.status)
        finally:
            self._frozen = []
            for key in list(runners):
                remove(key)

    def _note_frozen(self, frozen: list[str]) -> None:
        for address in set(frozen) - set(self._frozen):
            log.warning("%s", _frozen_words(address))
        self._frozen = frozen

    def _report(self, problem: str | None) -> None:
        if problem and problem != self._problem:
            log.warning("%s; points are kept, and examined when it is back", problem)
        elif self._problem and not problem:
            log.info("the Dask cluster at %s has workers", self._scheduler)
        self._problem = problem


def _frozen_words(address: str) -> str:
    return f"Dask worker {address} is frozen, so its jobs go to the others"
