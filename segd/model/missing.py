"""Turns columns with holes into a Series without any."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from segd.arrays import Floats, Ints
from segd.model.batch import Batch, Column
from segd.model.errors import InputError
from segd.model.series import Series

LARGEST_VALUE = 1e150
"""Beyond this a value's square overflows, so it counts as missing, like an infinite one."""

Categories = Mapping[str, Sequence[str] | None]
"""For each field in order: its categories, or None if it is numeric."""


_PLACEHOLDERS = {
    "",
    "-",
    "--",
    "n/a",
    "na",
    "nan",
    "nil",
    "none",
    "null",
    "offline",
    "unavailable",
    "unknown",
}


def is_placeholder(word: str) -> bool:
    """Whether a word is what sensors send when they have no number."""
    return word.strip().lower() in _PLACEHOLDERS


def encode(column: Column) -> tuple[Floats, list[str] | None]:
    """A column's cells as `fill_holes` takes them, and its categories if it has any."""
    if isinstance(column, np.ndarray):
        if len(column) and column.min() >= -LARGEST_VALUE and column.max() <= LARGEST_VALUE:
            return column, None
        return np.where(np.abs(column) <= LARGEST_VALUE, column, math.nan), None
    codes: dict[str, int] = {}
    cells = [math.nan if label is None else codes.setdefault(label, len(codes)) for label in column]
    return np.array(cells, dtype=np.float64), list(codes)


def fill_holes(t: Floats, cells: Floats, categories: Categories, live: bool = False) -> Series:
    """Build a Series from (n, fields) cells, with categories as codes and NaN for a missing cell.

    A hole takes its field's previous value, or its first. A field with no value at all is left out.
    """
    names = list(categories)
    holes = np.isnan(cells)
    if holes.any():
        rows = np.where(holes, np.argmin(holes, axis=0), np.arange(len(cells))[:, None])
        cells = np.take_along_axis(cells, np.maximum.accumulate(rows, axis=0), axis=0)
    present = [i for i in range(len(names)) if len(cells) and not np.isnan(cells[0, i])]
    numeric = [i for i in present if categories[names[i]] is None]
    categorical = [i for i in present if i not in numeric]
    values = cells.copy() if len(numeric) == len(names) else cells.take(numeric, axis=1)
    return Series(
        t=np.ascontiguousarray(t),
        values=values,
        original=values,
        fields=tuple(names[i] for i in numeric),
        codes=cells.take(categorical, axis=1).astype(np.int64),
        categories={names[i]: tuple(categories[names[i]] or ()) for i in categorical},
        live=live,
    )


def as_series(batch: Batch) -> tuple[Series, Ints]:
    """The points that have a time and at least one value, and their indexes in the batch."""
    t = np.arange(len(batch), dtype=np.float64) if batch.t is None else batch.t
    encoded = {name: encode(column) for name, column in batch.columns.items()}
    cells = np.empty((len(batch), len(encoded)))
    for i, (column, _) in enumerate(encoded.values()):
        cells[:, i] = column
    rows = np.arange(len(batch))
    if np.isnan(cells).any() or not np.isfinite(t).all():
        rows = np.flatnonzero(np.isfinite(t) & ~np.isnan(cells).all(axis=1))
        t, cells = t[rows], cells[rows]
    if len(backwards := np.flatnonzero(t[1:] < t[:-1])):
        raise InputError(
            f"times must not decrease, but point {rows[backwards[0] + 1]} goes back; sort by time"
        )
    return fill_holes(t, cells, {name: labels for name, (_, labels) in encoded.items()}), rows
