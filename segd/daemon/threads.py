"""No thread dies unnoticed."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

log = logging.getLogger(__name__)


@contextmanager
def watching_threads() -> Iterator[list[str]]:
    """Logs each death. Yields a list of those among segd's own threads, which only a restart can mend."""
    deaths: list[str] = []

    def note(death: threading.ExceptHookArgs) -> None:
        name = death.thread.name if death.thread else "?"
        # The message is left out of the status, since it may hold a secret.
        problem = f"the thread {name} died of {death.exc_type.__name__}"
        log.error("%s", problem, exc_info=death.exc_value)
        if name.startswith("segd-") and problem not in deaths:
            deaths.append(problem)

    previous, threading.excepthook = threading.excepthook, note
    try:
        yield deaths
    finally:
        threading.excepthook = previous
