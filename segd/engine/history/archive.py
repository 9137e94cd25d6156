"""Where closed buckets go. The engine is handed an archive, and so does no I/O itself."""

import math
from collections.abc import Mapping
from typing import Protocol

import numpy as np

from segd.arrays import Floats
from segd.config.streams import DEFAULT_HISTORY
from segd.engine.history.buckets import COLUMNS, joined, widened
from segd.engine.history.buffer import TIME, first_from
from segd.numerics.jit import kernel


class Archive(Protocol):
    """Tables of buckets, one for each stream and resolution. A resolution is a bucket's width in seconds."""

    @property
    def retention(self) -> Mapping[float, float]:
        """For how many seconds each resolution is kept, finest first."""

    def append(self, stream: str, seconds: float, buckets: Floats, expired: float) -> None:
        """Add buckets, which late points may have put out of order. Those before `expired` may go."""

    def read(self, stream: str, seconds: float, start: float, stop: float = math.inf) -> Floats:
        """The buckets with start <= time < stop, in order. Not to be changed, nor kept past an `append`."""

    def forget(self, stream: str) -> None: ...


class MemoryArchive:
    def __init__(self, retention: Mapping[float, float] = DEFAULT_HISTORY) -> None:
        self.retention = retention
        self._tables: dict[tuple[str, float], _Table] = {}

    def append(self, stream: str, seconds: float, buckets: Floats, expired: float) -> None:
        if (stream, seconds) not in self._tables:
            self._tables[stream, seconds] = _Table(seconds)
        self._tables[stream, seconds].append(buckets, expired)

    def read(self, stream: str, seconds: float, start: float, stop: float = math.inf) -> Floats:
        table = self._tables.get((stream, seconds))
        return between(table.rows(), start, stop) if table else np.empty((0, COLUMNS))

    def forget(self, stream: str) -> None:
        for seconds in self.retention:
            self._tables.pop((stream, seconds), None)


def between(table: Floats, start: float, stop: float) -> Floats:
    """The rows with start <= time < stop, of a table in time order."""
    return table[first_from(table, start) : first_from(table, stop)]


@kernel
def _ascends(table: Floats, start: int, stop: int, seconds: float) -> bool:
    for i in range(max(1, start), stop):
        if np.floor(table[i, TIME] / seconds) <= np.floor(table[i - 1, TIME] / seconds):
            return False
    return True


class _Table:
    """Grows by doubling, and sheds what has expired each time that it does."""

    __slots__ = ("_ordered", "_rows", "_seconds", "_size")

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._rows = np.empty((0, COLUMNS))
        self._size = self._ordered = 0

    def append(self, buckets: Floats, expired: float) -> None:
        if self._size + len(buckets) > len(self._rows) or buckets.shape[1] != self._rows.shape[1]:
            kept = widened(between(self.rows(), expired, math.inf), buckets.shape[1])
            self._rows = np.empty((2 * (len(kept) + len(buckets)), buckets.shape[1]))
            self._replace(kept)
        self._rows[self._size : self._size + len(buckets)] = buckets
        self._size += len(buckets)

    def rows(self) -> Floats:
        if not _ascends(self._rows, self._ordered, self._size, self._seconds):
            self._replace(joined([self._rows[: self._size]], self._seconds))
        self._ordered = self._size
        return self._rows[: self._size]

    def _replace(self, rows: Floats) -> None:
        self._rows[: len(rows)] = rows
        self._size = self._ordered = len(rows)
