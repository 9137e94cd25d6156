"""Shared memory in which a worker shows which plugin is running, to tell which one hung or crashed it."""

import math
import mmap
import os
import struct
import tempfile
from time import monotonic

_LAYOUT = struct.Struct("d248p")


class Beacon:
    def __init__(self, descriptor: int | None = None) -> None:
        """Makes the memory, unless given the descriptor of one that the parent made."""
        self.descriptor = _anonymous_file(_LAYOUT.size) if descriptor is None else descriptor
        self._memory = mmap.mmap(self.descriptor, _LAYOUT.size)
        self._plugin = ""
        self._switched = monotonic()
        self._spent: dict[str, float] = {}
        self._paused = 0

    # The worker's side

    def begin_job(self) -> None:
        self._spent.clear()
        self._switched = monotonic()
        self.switch(self._plugin)

    def switch(self, plugin: str) -> None:
        """Each plugin has its own clock for the job, so a consensus is not charged for its members."""
        now = monotonic()
        if not self._paused:
            self._spent[self._plugin] = self._spent.get(self._plugin, 0.0) + now - self._switched
        self._plugin, self._switched = plugin, now
        since = math.inf if self._paused else now - self._spent.get(plugin, 0.0)
        self._memory[:] = _LAYOUT.pack(since, plugin.encode())

    def pause(self, depth: int) -> None:
        """Stop the clock with 1 and restart it with -1. Pauses nest."""
        self.switch(self._plugin)
        self._paused += depth
        self.switch(self._plugin)

    # The parent's side

    def read(self) -> tuple[str, float]:
        """The plugin in control, or "", and for how many seconds of this job it has been."""
        now = monotonic()
        while (shown := self._memory[:]) != self._memory[:]:
            pass  # Caught in the middle of a write.
        since, plugin = _LAYOUT.unpack(shown)
        return plugin.decode(errors="replace"), now - since

    def close(self) -> None:
        self._memory.close()
        os.close(self.descriptor)


def _anonymous_file(size: int) -> int:
    if hasattr(os, "memfd_create"):  # Needs no writable folder.
        descriptor = os.memfd_create("segd-beacon")
    else:
        descriptor, path = tempfile.mkstemp()
        os.unlink(path)
    os.ftruncate(descriptor, size)
    return descriptor
