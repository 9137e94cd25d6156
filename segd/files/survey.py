"""A sample of a table of any length, from which the meaning of its columns is settled."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from segd.files.table import Table, stacked

_RUN = 1000
"""Rows are taken in runs, since neighbours show the order of times and the turns of tags."""
_MOST_ROWS = 40_000
_MOST_CELLS = 1_000_000


class Survey:
    """A short table whole. Of a long one, evenly spread runs, and the rows where a column is unusual."""

    def __init__(self) -> None:
        self._runs: dict[int, Table] = {}
        self._singles: dict[int, Table] = {}
        self._last: dict[int, Table] = {}
        self._stride = 1
        self._count = 0
        self._varied: set[str] = set()

    def add(self, table: Table) -> None:
        first, self._count = self._count, self._count + -(-len(table) // _RUN)
        most = max(4 * _RUN, min(_MOST_ROWS, _MOST_CELLS // max(1, len(table.columns))))
        while self._count * _RUN > self._stride * most:
            self._stride *= 2
        self._runs = {number: run for number, run in self._runs.items() if number % self._stride == 0}
        for number in range(first + -first % self._stride, self._count, self._stride):
            start = (number - first) * _RUN
            self._runs[number] = table.take(np.arange(start, min(len(table), start + _RUN)))
        self._last = {first * _RUN + len(table) - 1: table.take(np.array([len(table) - 1]))}
        for row in set(self._extremes(table, first)):
            self._singles[first * _RUN + row] = table.take(np.array([row]))

    def table(self) -> Table:
        singles = self._singles | self._last
        parts = {row: single for row, single in singles.items() if row // _RUN not in self._runs}
        parts |= {number * _RUN: run for number, run in self._runs.items()}
        return stacked([parts[row] for row in sorted(parts)])

    def _extremes(self, table: Table, first: int) -> Iterator[int]:
        """Without them, a column that is nearly empty or nearly constant would pass for wholly so."""
        for name in table.columns.keys() - self._varied:
            values = table.columns[name]
            if first == 0 and len(values[:_RUN].drop_null().unique()) > 1:
                self._varied.add(name)
                continue
            values = values.dictionary_decode() if pa.types.is_dictionary(values.type) else values
            yield from (pc.index(values, end).as_py() for end in pc.min_max(values).values() if end.is_valid)
