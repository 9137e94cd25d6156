"""The way into a running daemon for HTTP, sources and alert delivery, which have their own threads."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from threading import Event, Lock
from time import monotonic
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from segd.daemon.counters import Counters
from segd.daemon.mailbox import Mailbox
from segd.daemon.store.actions import Action, Actions
from segd.daemon.store.eventlog import EventLog
from segd.model.batch import Batch
from segd.model.errors import Refused

if TYPE_CHECKING:
    from segd.engine import Engine
    from segd.engine.history.query import Query

T = TypeVar("T")

_STALLED = 30.0  # Seconds without a sign of life from the main loop.


class Core(Protocol):
    """What the main loop offers. Only its own thread may use these."""

    @property
    def engine(self) -> "Engine": ...

    def submit(self, batches: Sequence[Batch], done: Future[list[Refused]]) -> None: ...

    def status(self) -> dict[str, Any]: ...

    def history(self, stream: str, query: "Query") -> dict[str, Any]: ...

    def reject(self, refusal: Refused) -> None: ...

    def act(self, action: str, form: Mapping[str, Any], done: Future[Action]) -> None: ...


class Gateway:
    """Every method is safe on any thread. Once the daemon stops, futures fail with Refused("overload")."""

    def __init__(
        self, core: Core, mailbox: Mailbox, counters: Counters, events: EventLog, actions: Actions
    ) -> None:
        self.counters = counters
        self.events = events
        self.actions = actions
        self.new_events = Event()
        """Set after each commit that holds cut events. Alert delivery clears it."""
        self.ready = False
        """Whether a worker is warm. Points are taken before that too."""
        self._core = core
        self._mailbox = mailbox
        self._health: tuple[float, list[str]] = (monotonic(), [])
        self._lock = Lock()
        self._closed = False

    def submit(self, batches: Sequence[Batch]) -> Future[list[Refused]]:
        """Done once the points are on disk. Each batch is taken or refused alone, and the result lists
        the refusals, which are counted already.

        Fails with Refused("overload") when the daemon is backed up or cannot write: try again later.
        """
        return self._post(lambda future: self._core.submit(batches, future))

    def ask(self, question: Callable[["Engine"], T]) -> Future[T]:
        """Run a quick, read-only function on the main loop. It must return copies."""
        return self._post(lambda future: future.set_result(question(self._core.engine)))

    def status(self) -> Future[dict[str, Any]]:
        """The control socket's reply to `status`."""
        return self._post(lambda future: future.set_result(self._core.status()))

    def history(self, stream: str, query: "Query") -> Future[dict[str, Any]]:
        return self._post(lambda future: future.set_result(self._core.history(stream, query)))

    def act(self, action: str, form: Mapping[str, Any]) -> Future[Action]:
        """Done once the action is on disk. Fails with Refused."""
        return self._post(lambda future: self._core.act(action, form, future))

    def reject(self, reason: str, detail: str) -> None:
        """Count and log a message that was not submitted. `reason` becomes a metric's label."""
        self._mailbox.post(lambda: self._core.reject(Refused(reason, detail)))

    def problems(self) -> list[str]:
        """Why the daemon is unhealthy; nothing if it is well. Does not wait for the main loop."""
        reported, problems = self._health
        silence = monotonic() - reported
        return [f"the main loop has been stalled for {silence:.0f} s"] if silence > _STALLED else problems

    def report_health(self, problems: list[str]) -> None:
        self._health = (monotonic(), problems)

    def close(self) -> None:
        """Take no more work. The main loop must then empty the mailbox one last time."""
        with self._lock:
            self._closed, self.ready = True, False

    def _post(self, task: Callable[[Future[T]], None]) -> Future[T]:
        future: Future[T] = Future()

        def run() -> None:
            if future.set_running_or_notify_cancel():
                try:
                    task(future)
                except Exception as error:
                    future.set_exception(error)

        with self._lock:
            if self._closed:
                future.set_exception(Refused("overload", "the daemon is stopping"))
            else:
                self._mailbox.post(run)
        return future
