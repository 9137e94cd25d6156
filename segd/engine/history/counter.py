"""Reads counters as rates. The latest totals are kept as they came, so that a late one can go between two."""

import sys
from typing import Any

import numpy as np

from segd.arrays import Bools, Floats
from segd.engine.history.buffer import ALWAYS_REORDERED, CELLS, INDEX, TIME, Buffer
from segd.engine.history.placing import MOST_REORDERED
from segd.model.missing import LARGEST_VALUE
from segd.numerics.jit import kernel

GAP = -LARGEST_VALUE
"""In place of a total, says that counting broke off. No rate is taken across it."""

_KEPT = ALWAYS_REORDERED + 2
_SPARE = 96


class Totals:
    """With a counter, points go into `buffer` first, and from there, as rates, into the stream's own."""

    __slots__ = ("buffer", "earlier")

    def __init__(self, buffer: Buffer, earlier: Floats | None = None) -> None:
        self.buffer = buffer
        self.earlier = np.full((buffer.rows.shape[1] - CELLS, 2), np.nan) if earlier is None else earlier
        """Each field's last time and total before the buffer's, for a field that few points have."""

    def add_field(self) -> None:
        self.buffer.add_field()
        self.earlier = np.vstack([self.earlier, [np.nan, np.nan]])

    def expendable(self, lateness: float) -> int:
        """The position before which no late point can come."""
        buffer = self.buffer
        if buffer.size <= _KEPT:
            return buffer.first
        recent = buffer.position_after(buffer.time_at(buffer.stop - 1) - lateness) - 2
        return max(buffer.first, min(buffer.stop - _KEPT, max(recent, buffer.stop - MOST_REORDERED - 2)))

    def trim(self, keep_from: int, extra: int) -> None:
        _carry(self.buffer.between(self.buffer.first, keep_from), self.earlier)
        self.buffer.resize(keep_from, extra + _SPARE, window=0)

    def shift(self, seconds: float) -> None:
        self.buffer.rows[:, TIME] += seconds
        self.earlier[:, 0] += seconds

    @staticmethod
    def convert(rows: Floats, field: int, timed: bool) -> None:
        """Replace one field's totals by its rates, in rows that are held."""
        counters, earlier = (
            np.arange(rows.shape[1] - CELLS) == field,
            np.full((rows.shape[1] - CELLS, 2), np.nan),
        )
        _write(rows, 0, sys.maxsize, rows.copy(), 0, earlier, counters, timed)

    def write(self, rates: Buffer, start: int, counters: Bools, timed: bool) -> tuple[int, bool]:
        """Bring `rates` up to date with the rows from `start` on.

        Returns how many new points have no rate, as a first one and a reset do not, and whether a total fell.
        """
        rates.size, missing, fell = _write(
            rates.table, rates.size, rates.given, self.buffer.rows, start, self.earlier, counters, timed
        )
        rates.given = self.buffer.given
        return missing, fell

    def saved(self, lateness: float) -> dict[str, Any]:
        start, earlier = self.expendable(lateness), self.earlier.copy()
        _carry(self.buffer.between(self.buffer.first, start), earlier)
        rows = self.buffer.between(start, self.buffer.stop)
        return {
            "first": start,
            "rows": rows.astype("<f8").tobytes(),
            "earlier": earlier.astype("<f8").tobytes(),
        }

    @classmethod
    def load(cls, saved: dict[str, Any], given: int) -> "Totals":
        earlier = np.frombuffer(saved["earlier"], "<f8").reshape(-1, 2).copy()
        rows = np.frombuffer(saved["rows"], "<f8").reshape(-1, CELLS + len(earlier))
        return cls(Buffer(rows, saved["first"], given), earlier)


@kernel
def _carry(rows: Floats, earlier: Floats) -> None:
    for row in range(len(rows)):
        for field in range(len(earlier)):
            if not np.isnan(rows[row, CELLS + field]):
                earlier[field, 0], earlier[field, 1] = rows[row, TIME], rows[row, CELLS + field]


@kernel
def _write(
    table: Floats,
    size: int,
    given: int,
    totals: Floats,
    start: int,
    earlier: Floats,
    counters: Bools,
    timed: bool,
) -> tuple[int, int, bool]:
    for row in range(len(totals) - 1, start - 1, -1):  # Those that were written before are written again.
        is_filled_in = size > 1 and table[size - 1, INDEX] == table[size - 2, INDEX]  # By `zero_fill`.
        if size and table[size - 1, INDEX] == totals[row, INDEX] and not is_filled_in:
            size -= 1
    missing, fell = 0, False
    for row in range(start, len(totals)):
        t, index, present = totals[row, TIME], totals[row, INDEX], False
        table[size, TIME], table[size, INDEX] = t, index
        for field in range(len(counters)):
            cell = totals[row, CELLS + field]
            if cell == GAP:
                cell = np.nan
            elif counters[field] and not np.isnan(cell):
                before = row - 1
                while before >= 0 and np.isnan(totals[before, CELLS + field]):
                    before -= 1
                then = totals[before, TIME] if before >= 0 else earlier[field, 0]
                total = totals[before, CELLS + field] if before >= 0 else earlier[field, 1]
                elapsed, growth = t - then if timed else 1.0, cell - total
                usable = growth >= 0 and elapsed > 0 and total != GAP
                cell = min(growth / elapsed, LARGEST_VALUE) if usable else np.nan
                fell |= growth < 0
            table[size, CELLS + field] = cell
            present |= not np.isnan(cell)
        # A row that has been there stays, even if empty, since positions have been counted by it.
        if (present or index < given) and not (size and t < table[size - 1, TIME]):
            size += 1
        elif index >= given:
            missing += 1
    return size, missing, fell
