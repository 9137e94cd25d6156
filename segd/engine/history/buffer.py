"""A stream's recent points, in time order."""

import math

import numpy as np

from segd.arrays import Floats
from segd.numerics.jit import kernel

TIME, INDEX, CELLS = 0, 1, 2
"""A row holds a point's time, its index as it was given, and then one cell a field."""

ALWAYS_REORDERED = 32
"""A point this few places out of order is put right, however late it is."""
MOST_STRAYS = 3
"""This many points with a time far ahead are taken for a glitch, once the old clock carries on."""
FURTHEST_AHEAD = 10 * 365 * 86400.0

_SPARE_ROWS = 128


class Buffer:
    """A position counts the points kept since the stream began. `first` is the oldest one still held."""

    __slots__ = ("first", "given", "size", "table")

    def __init__(self, rows: Floats | None = None, first: int = 0, given: int = 0, window: int = 0) -> None:
        """Given its `window`, it has room to go on. Growing at once would leave a hole in the heap."""
        rows = np.empty((0, CELLS)) if rows is None else rows
        self.size, self.first, self.given = len(rows), first, given
        self.table = np.empty((_capacity(self.size, window) if window else self.size, rows.shape[1]))
        self.table[: self.size] = rows

    @property
    def stop(self) -> int:
        return self.first + self.size

    @property
    def rows(self) -> Floats:
        return self.table[: self.size]

    def between(self, start: int, stop: int) -> Floats:
        return self.table[start - self.first : stop - self.first]

    def time_at(self, position: int) -> float:
        return self.table.item(position - self.first, TIME)

    def index_at(self, position: int) -> int:
        return int(self.table[position - self.first, INDEX])

    def trusted(self, stop: int) -> int:
        """`stop`, less any last points that are so far ahead that their times may yet be put right."""
        return self.first + _first_stray(self.table, stop - self.first)

    def position_after(self, t: float) -> int:
        """The position of the first point that is later than t."""
        return self.first + first_from(self.rows, math.nextafter(t, math.inf))

    def has_room(self, count: int) -> bool:
        return self.size + count <= len(self.table)

    def make_room(self, count: int) -> None:
        if not self.has_room(count):
            self.resize(self.first, count, window=0)

    def add_field(self) -> None:
        self.table = np.column_stack([self.table, np.full(len(self.table), np.nan)])

    def resize(self, keep_from: int, extra: int, window: int) -> None:
        """Forget the points before `keep_from`, and make room for `extra` more."""
        kept = self.between(keep_from, self.stop)
        if (capacity := _capacity(len(kept) + extra, window)) != len(self.table):
            self.table = np.empty((capacity, kept.shape[1]))
        self.table[: len(kept)] = kept
        self.first, self.size = keep_from, len(kept)

    def replace(self, start: int, rows: Floats) -> None:
        """Put other rows in place of those from a position on."""
        self.size = start - self.first
        self.make_room(len(rows))
        self.table[self.size : self.size + len(rows)] = rows
        self.size += len(rows)


def _capacity(needed: int, window: int) -> int:
    """A full window needs only a little slack. Anything else may be growing, so it gets more."""
    steady = window + max(_SPARE_ROWS, window // 16)
    return min(2 * needed, steady) if needed <= steady else needed + needed // 2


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


@kernel(_nrt=False)
def first_from(table: Floats, t: float) -> int:
    """The first row whose time is t or later. `searchsorted` would copy the column, or compile slowly."""
    low, high = 0, len(table)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if table[middle, TIME] < t else (low, middle)
    return low


@kernel
def leaps(table: Floats, row: int, t: float) -> bool:
    """Whether a row is further ahead of time t than an hour, and than the points before it span."""
    return bool(table[row, TIME] - t > max(t - table[max(0, row - ALWAYS_REORDERED), TIME], 3600.0))


@kernel
def _first_stray(table: Floats, size: int) -> int:
    for row in range(max(1, size - MOST_STRAYS), size):
        if leaps(table, row, table[row - 1, TIME]):
            return row
    return size
