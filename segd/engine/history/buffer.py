"""A stream's recent points, in time order."""

import numpy as np

from segd.arrays import Floats
from segd.model.missing import LARGEST_VALUE
from segd.numerics.jit import kernel

TIME, INDEX, CELLS = 0, 1, 2
"""A row holds a point's time, its index as it was given, and then one cell a field."""

DROP_REASONS = ("missing", "late", "bad_time")

ALWAYS_REORDERED = 32
"""A point this few places out of order is put right, however late it is."""
MOST_REORDERED = 4096
"""Bounds the work that one late point can cause."""
MOST_STRAYS = 3
"""This many points with a time far ahead are taken for a glitch, once the old clock carries on."""
FURTHEST_AHEAD = 10 * 365 * 86400.0

_SPARE_ROWS = 128


class Buffer:
    """A position counts the points kept since the stream began. `first` is the oldest one still held."""

    __slots__ = ("_table", "first", "given", "size")

    def __init__(self, rows: Floats | None = None, first: int = 0, given: int = 0) -> None:
        self._table = np.empty((0, CELLS)) if rows is None else rows.copy()
        self.size = len(self._table)
        self.first = first
        self.given = given

    @property
    def stop(self) -> int:
        return self.first + self.size

    @property
    def rows(self) -> Floats:
        return self._table[: self.size]

    def between(self, start: int, stop: int) -> Floats:
        return self._table[start - self.first : stop - self.first]

    def time_at(self, position: int) -> float:
        return float(self._table[position - self.first, TIME])

    def index_at(self, position: int) -> int:
        return int(self._table[position - self.first, INDEX])

    def trusted(self, stop: int) -> int:
        """`stop`, less any last points that are so far ahead that their times may yet be put right."""
        return self.first + _first_stray(self._table, stop - self.first)

    def position_after(self, t: float) -> int:
        """The position of the first point that is later than t."""
        return self.first + int(np.searchsorted(self.rows[:, TIME], t, side="right"))

    def has_room(self, count: int) -> bool:
        return self.size + count <= len(self._table)

    def add_field(self) -> None:
        self._table = np.column_stack([self._table, np.full(len(self._table), np.nan)])

    def resize(self, keep_from: int, extra: int, window: int) -> None:
        """Forget the points before `keep_from`, and make room for `extra` more."""
        kept = self.between(keep_from, self.stop)
        needed = len(kept) + extra
        # A full window needs only a little slack. Anything else may be growing, so it gets more.
        steady = window + max(_SPARE_ROWS, window // 16)
        capacity = min(2 * needed, steady) if needed <= steady else needed + needed // 2
        if capacity != len(self._table):
            self._table = np.empty((capacity, kept.shape[1]))
        self._table[: len(kept)] = kept
        self.first, self.size = keep_from, len(kept)

    def replace(self, start: int, rows: Floats) -> None:
        """Put other rows in place of those from a position on."""
        self.size = start - self.first
        if not self.has_room(len(rows)):
            self.resize(self.first, len(rows), 0)
        self._table[self.size : self.size + len(rows)] = rows
        self.size += len(rows)

    def append(self, points: Floats, lateness: float, now: float) -> tuple[int, int, int]:
        """Take rows of a time and the cells, which must fit. Counts those left out, by DROP_REASONS."""
        self.size, dropped = _insert(self._table, self.size, points, self.given, lateness, now)
        self.given += len(points)
        return dropped


def without(rows: Floats, others: Floats) -> Floats:
    """The rows that are not among the others. A point is known by its time and its index."""
    own, theirs = (table[:, TIME] + 1j * table[:, INDEX] for table in (rows, others))
    return rows[~np.isin(own, theirs)]


@kernel
def in_seconds(t: float) -> float:
    """Epoch times in ms, µs and ns are told by their size: 1e11 is the year 5138 in seconds, 1973 in ms."""
    size = abs(t)
    return t / (1e9 if size >= 1e17 else 1e6 if size >= 1e14 else 1e3 if size >= 1e11 else 1.0)


@kernel
def all_in_seconds(t: Floats) -> Floats:
    return np.array([in_seconds(each) for each in t])


@kernel
def _insert(
    table: Floats, size: int, points: Floats, given: int, lateness: float, now: float
) -> tuple[int, tuple[int, int, int]]:
    width = table.shape[1]
    missing = late = bad_time = 0
    for i in range(len(points)):
        t = in_seconds(points[i, 0])
        present = 0
        for j in range(CELLS, width):
            present += abs(points[i, j - 1]) <= LARGEST_VALUE
        if not present:
            missing += 1
            continue
        if not (t > -1e11 and t <= now + FURTHEST_AHEAD):
            bad_time += 1
            continue
        row = _place(table, size, t, lateness)
        if row < 0:
            late += 1
            continue
        for later in range(size, row, -1):
            for j in range(width):
                table[later, j] = table[later - 1, j]
        table[row, TIME], table[row, INDEX] = t, given + i
        for j in range(CELLS, width):
            table[row, j] = points[i, j - 1] if abs(points[i, j - 1]) <= LARGEST_VALUE else np.nan
        size += 1
    return size, (missing, late, bad_time)


@kernel
def _place(table: Floats, size: int, t: float, lateness: float) -> int:
    """The row at which a point of time t belongs, or -1 if it is too late."""
    if size == 0 or table[size - 1, TIME] <= t:
        return size
    reach = MOST_REORDERED if table[size - 1, TIME] - t <= lateness else ALWAYS_REORDERED
    if size > reach and table[size - 1 - reach, TIME] > t:
        return -1
    row = size
    while row > 0 and table[row - 1, TIME] > t:
        row -= 1
    if size - row <= MOST_STRAYS and table[row, TIME] - t > lateness and _leaps(table, row, t):
        for stray in range(row, size):
            table[stray, TIME] = t
        return size
    return row


@kernel
def _leaps(table: Floats, row: int, t: float) -> bool:
    """Whether a row is further ahead of time t than an hour, and than the points before it span."""
    return bool(table[row, TIME] - t > max(t - table[max(0, row - ALWAYS_REORDERED), TIME], 3600.0))


@kernel
def _first_stray(table: Floats, size: int) -> int:
    for row in range(max(1, size - MOST_STRAYS), size):
        if _leaps(table, row, table[row - 1, TIME]):
            return row
    return size
