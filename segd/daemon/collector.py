"""Keeps Python's collector of cycles from stalling the main loop.

A full collection visits every object, and a large fleet has millions. Streams hold no cycles, so they are
freed without it.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from time import thread_time

_LONG = 0.05  # Seconds.


@contextmanager
def short_collections() -> Iterator[None]:
    """Whatever outlives a long collection is not visited again."""
    began = 0.0

    def watch(phase: str, _: dict[str, int]) -> None:
        nonlocal began
        if phase == "start":
            began = thread_time()
        elif thread_time() - began > _LONG:
            gc.freeze()

    gc.callbacks.append(watch)
    try:
        yield
    finally:
        gc.callbacks.remove(watch)


@contextmanager
def without_collections() -> Iterator[None]:
    """For making many objects that will stay."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
