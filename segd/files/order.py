"""Puts rows in time order, holding only a piece of them in memory at once."""

import pickle
import tempfile
from collections.abc import Iterable, Iterator
from typing import Protocol

import numpy as np

from segd.arrays import Floats
from segd.files.notes import Note, counted
from segd.files.table import TIME, Table, stacked

_IN_MEMORY = 16 << 20
_LANDMARKS = 64


class Shelf(Protocol):
    """Keeps tables for later. A list will do, where the result is to be held whole anyway."""

    def append(self, table: Table, /) -> None: ...
    def __getitem__(self, position: int, /) -> Table: ...
    def __len__(self) -> int: ...
    def clear(self) -> None: ...


class DiskShelf:
    """In a nameless temporary file, once they no longer fit in a little memory."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        self._starts: list[int] = []

    def append(self, table: Table) -> None:
        self._starts.append(self._file.seek(0, 2))
        pickle.dump(table, self._file, pickle.HIGHEST_PROTOCOL)

    def __getitem__(self, position: int) -> Table:
        self._file.seek(self._starts[position])
        table: Table = pickle.load(self._file)
        return table

    def __len__(self) -> int:
        return len(self._starts)

    def clear(self) -> None:
        self._file.close()


def in_time_order(tables: Iterable[Table], shelf: Shelf, note: Note, is_long: bool) -> Iterator[Table]:
    """Reads every piece before it yields one. Rows of the same time keep their order."""
    steps = _Steps()
    for table in tables:
        shelf.append(table)
        if TIME in table.columns:
            steps.add(table)
    positions = range(len(shelf))
    if steps.falls.count and not is_long:
        note(steps.describe())
    if steps.falls.count > steps.rises.count:
        pieces = (_reversed(shelf[position]) for position in reversed(positions))
    else:
        pieces = (shelf[position] for position in positions)
    yield from _sorted(pieces, steps.bounds(), shelf) if steps.rises.count and steps.falls.count else pieces
    shelf.clear()


def _times(table: Table) -> Floats:
    return np.asarray(table.columns[TIME])


def _reversed(table: Table) -> Table:
    return table.take(np.arange(len(table))[::-1])


def _sorted(tables: Iterable[Table], bounds: Floats, shelf: Shelf) -> Iterator[Table]:
    """The rows are dealt into spans of time that each hold about a piece, and each span is sorted alone."""
    spans: dict[int, list[int]] = {}
    for table in tables:
        numbers = np.searchsorted(bounds, _times(table))
        for number in np.unique(numbers).tolist():
            spans.setdefault(number, []).append(len(shelf))
            shelf.append(table.take(np.flatnonzero(numbers == number)))
    for number in sorted(spans):
        table = stacked([shelf[position] for position in spans[number]])
        yield table.take(np.argsort(_times(table), kind="stable"))


class _Way:
    """The steps in time that go one way: how many, and the first."""

    count, size, place = 0, 0.0, ""


class _Steps:
    def __init__(self) -> None:
        self.rises, self.falls = _Way(), _Way()
        self._landmarks: list[Floats] = []
        self._latest: float | None = None
        self._unit = ""

    def add(self, table: Table) -> None:
        t, self._unit = _times(table), table.unit
        steps = np.diff(t, prepend=t[0] if self._latest is None else self._latest)
        for way, taken in ((self.rises, steps > 0), (self.falls, steps < 0)):
            if not way.count and taken.any():
                way.size, way.place = (
                    abs(steps[taken.argmax()]),
                    f"{table.unit} {table.lines[taken.argmax()]}",
                )
            way.count += int(np.count_nonzero(taken))
        self._latest = t[-1]
        self._landmarks.append(t[np.random.default_rng(0).integers(len(t), size=_LANDMARKS)])

    def bounds(self) -> Floats:
        return np.sort(np.concatenate(self._landmarks))[_LANDMARKS::_LANDMARKS]

    def describe(self) -> str:
        strays = self.rises if self.falls.count > self.rises.count else self.falls
        if not strays.count:
            return "the newest row comes first, so indexes count from the last row"
        repeats_hour = strays.count < 10 and 1800 <= strays.size <= 3600
        return (
            f"{strays.place} is out of time order ({counted(strays.count, self._unit)} in all), "
            "so the rows were sorted, and indexes count the sorted rows"
            + ("; if the clocks went back, set --timezone" if repeats_hour else "")
        )
