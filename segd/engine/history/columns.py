"""Which column of a bucket holds what. Columns are only ever added, so old buckets stay readable."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from segd.arrays import Floats, Ints
from segd.engine.history.buckets import COUNT, MEAN, figures_of
from segd.engine.history.buffer import CELLS, INDEX, TIME
from segd.engine.history.fields import Fields
from segd.engine.history.rollup import Rollup

MOST_SHARES = 16
"""The categories of one field whose shares are kept. Each costs about as much as a field of numbers."""


class Columns:
    """A field has a column. So has a category: its values are 1 and 0, and so its mean is its share."""

    __slots__ = ("keys",)

    def __init__(self, keys: Iterable[Sequence[Any]] = ()) -> None:
        self.keys: tuple[tuple[int, str | None], ...] = tuple((field, category) for field, category in keys)
        """Each column's field, by its number, and its category if it has one."""

    def __len__(self) -> int:
        return len(self.keys)

    def cells(self, rows: Floats, fields: Fields) -> Floats:
        """A buffer's rows with one cell a column. Adds the columns that they need."""
        codes = list(fields.codes.values())
        if len(codes) == len(self.keys) and not any(codes):
            return rows
        self._extend(rows, fields)
        table = rows[:, [TIME, INDEX, *(CELLS + field for field, _ in self.keys)]].copy()
        for cells, (field, category) in zip(table.T[CELLS:], self.keys, strict=True):
            if (known := codes[field]) is not None:
                present = ~np.isnan(cells)
                cells[present] = category is not None and cells[present] == known.get(category, -1)
        return table

    def _extend(self, rows: Floats, fields: Fields) -> None:
        keys = dict.fromkeys(self.keys)
        for field, codes in enumerate(fields.codes.values()):
            keys[field, None] = None
            if codes and (room := 1 + MOST_SHARES - sum(owner == field for owner, _ in keys)):
                cells, categories = rows[:, CELLS + field], list(codes)
                used, counts = np.unique(cells[~np.isnan(cells)], return_counts=True)
                commonest = (
                    (field, categories[int(code)]) for code in used[np.argsort(-counts, stable=True)]
                )
                keys |= dict.fromkeys([key for key in commonest if key not in keys][:room])
        self.keys = tuple(keys)

    def rollup(self, seconds: float, older: Floats, newer: Floats, fields: Fields) -> Rollup:
        """Two tables of buckets as one series."""
        figures = figures_of(older, newer, self._find((field, None) for field in range(len(fields))))
        shares = {}
        for field, (name, codes) in enumerate(fields.codes.items()):
            if codes is not None:
                figures[COUNT + 1 :, :, field] = np.nan
                categories = [
                    category for owner, category in self.keys if owner == field and category is not None
                ]
                own = figures_of(older, newer, self._find((field, category) for category in categories))
                # Before a category had its column, it had no share.
                with np.errstate(invalid="ignore"):
                    means = np.nan_to_num(own[MEAN]) * own[COUNT] / figures[COUNT, :, field, None]
                shares[name] = dict(zip(categories, means.T, strict=True))
        t, index = (np.concatenate([older[:, column], newer[:, column]]) for column in (TIME, INDEX))
        count, mean, least, most, sd = figures
        return Rollup(seconds, t, index.astype(np.int64), count, mean, least, most, sd, shares)

    def _find(self, keys: Iterable[tuple[int, str | None]]) -> Ints:
        columns = {key: column for column, key in enumerate(self.keys)}
        return np.array([columns.get(key, -1) for key in keys], dtype=np.int64)
