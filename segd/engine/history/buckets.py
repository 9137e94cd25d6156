"""The arithmetic of buckets: the points of one stretch of time, summed up in one row of a table."""

import numpy as np

from segd.arrays import Floats, Ints
from segd.engine.history.buffer import CELLS, INDEX, TIME
from segd.engine.history.rounding import MILLISECONDS, RANGE_DIGITS, SD_DIGITS, TIME_DIGITS, rounded, unit_of
from segd.numerics.jit import kernel

POINTS, COLUMNS = 2, 3
"""A row holds its points' mean time, the first one's index, their number, and then each column's figures."""
COUNT, MEAN, LEAST, MOST, SD = range(5)
FIGURES = 5
"""A column with no value has zeros. While a bucket is open, SD holds the sum of squared deviations."""


def row_width(columns: int) -> int:
    return COLUMNS + FIGURES * columns


def widened(table: Floats, width: int) -> Floats:
    """Columns that came later have no value in older buckets."""
    missing = width - table.shape[1]
    return np.pad(table, ((0, 0), (0, missing))) if missing > 0 else table


def joined(tables: list[Floats], seconds: float) -> Floats:
    """One table in time order, in which the rows that fall in the same bucket have become one."""
    width = max((table.shape[1] for table in tables), default=COLUMNS)
    table = np.concatenate([np.empty((0, width)), *(widened(table, width) for table in tables)])
    keys = np.floor(table[:, TIME] / seconds)
    if (keys[1:] > keys[:-1]).all():
        return table
    order = np.argsort(table[:, TIME], kind="stable")
    return merged(table[order], keys[order])


def fold(rows: Floats, seconds: float, bucket: Floats) -> Floats:
    """Add a buffer's rows to the open `bucket`, and return the buckets that this closes.

    A point that is older than the open bucket comes back as a bucket by itself, to be `joined` to its own.
    """
    closed = np.empty((len(rows), len(bucket)))
    return closed[: _fold(rows, seconds, bucket, closed)]


@kernel(_nrt=False)
def _fold(rows: Floats, seconds: float, bucket: Floats, closed: Floats) -> int:
    count = 0
    key = np.floor(bucket[TIME] / seconds)
    for i in range(len(rows)):
        row = rows[i]
        own = np.floor(row[TIME] / seconds)
        if bucket[POINTS] and own < key:
            for j in range(len(bucket)):
                closed[count, j] = 0.0
            _add(closed[count], row)
            count += 1
            continue
        if bucket[POINTS] and own > key:
            for j in range(len(bucket)):
                closed[count, j], bucket[j] = bucket[j], 0.0
            close(closed[count])
            _round(closed[count], seconds)
            count += 1
        key = own
        _add(bucket, row)
    return count


@kernel(inline="always")
def _add(bucket: Floats, row: Floats) -> None:
    if not bucket[POINTS]:
        bucket[INDEX] = row[INDEX]
    bucket[POINTS] += 1
    bucket[TIME] += (row[TIME] - bucket[TIME]) / bucket[POINTS]
    for column in range(len(row) - CELLS):
        value, at = row[CELLS + column], COLUMNS + FIGURES * column
        if np.isnan(value):
            continue
        first = not bucket[at + COUNT]
        bucket[at + LEAST] = value if first else min(value, bucket[at + LEAST])
        bucket[at + MOST] = value if first else max(value, bucket[at + MOST])
        bucket[at + COUNT] += 1
        deviation = value - bucket[at + MEAN]  # Welford's update, which a large offset does not upset.
        bucket[at + MEAN] += deviation / bucket[at + COUNT]
        bucket[at + SD] += deviation * (value - bucket[at + MEAN])


@kernel(inline="always")
def close(bucket: Floats) -> None:
    for at in range(COLUMNS, len(bucket), FIGURES):
        if bucket[at + COUNT] > 1:
            bucket[at + SD] = np.sqrt(bucket[at + SD] / bucket[at + COUNT])


@kernel(_nrt=False)
def _round(bucket: Floats, seconds: float) -> None:
    t = rounded(bucket[TIME], MILLISECONDS if bucket[POINTS] == 1 else unit_of(seconds, TIME_DIGITS))
    if np.floor(t / seconds) == np.floor(bucket[TIME] / seconds):
        bucket[TIME] = t
    for at in range(COLUMNS, len(bucket), FIGURES):
        if bucket[at + MOST] > bucket[at + LEAST]:
            unit = unit_of(bucket[at + MOST] - bucket[at + LEAST], RANGE_DIGITS)
            least, most = rounded(bucket[at + LEAST], unit), rounded(bucket[at + MOST], unit)
            unit = unit_of(bucket[at + SD], SD_DIGITS)
            bucket[at + LEAST], bucket[at + MOST], bucket[at + SD] = (
                least,
                most,
                rounded(bucket[at + SD], unit),
            )
            bucket[at + MEAN] = min(max(rounded(bucket[at + MEAN], unit - 1), least), most)


@kernel
def merged(table: Floats, keys: Floats) -> Floats:
    """One closed bucket for each run of rows that share a key."""
    result = np.empty_like(table)
    count = 0
    for i in range(len(table)):
        if i and keys[i] == keys[i - 1]:
            _merge(result[count - 1], table[i])
        else:
            for j in range(table.shape[1]):
                result[count, j] = table[i, j]
            count += 1
    return result[:count]


@kernel(inline="always")
def _merge(bucket: Floats, other: Floats) -> None:
    bucket[POINTS] += other[POINTS]
    bucket[TIME] += (other[TIME] - bucket[TIME]) * other[POINTS] / bucket[POINTS]
    for at in range(COLUMNS, len(bucket), FIGURES):
        if not other[at + COUNT]:
            continue
        first = not bucket[at + COUNT]
        bucket[at + LEAST] = other[at + LEAST] if first else min(other[at + LEAST], bucket[at + LEAST])
        bucket[at + MOST] = other[at + MOST] if first else max(other[at + MOST], bucket[at + MOST])
        bucket[at + COUNT] += other[at + COUNT]
        share, apart = other[at + COUNT] / bucket[at + COUNT], other[at + MEAN] - bucket[at + MEAN]
        within = (1 - share) * bucket[at + SD] ** 2 + share * other[at + SD] ** 2
        bucket[at + SD] = np.sqrt(within + share * (1 - share) * apart * apart)
        bucket[at + MEAN] += share * apart


@kernel
def figures_of(older: Floats, newer: Floats, columns: Ints) -> Floats:
    """Two tables' figures as (figure, bucket, column), with NaN for all but the count of an empty one."""
    figures = np.empty((FIGURES, len(older) + len(newer), len(columns)))
    start = 0
    for table in (older, newer):
        for j, column in enumerate(columns):
            at = COLUMNS + FIGURES * column
            held = column >= 0 and at < table.shape[1]
            for i in range(len(table)):
                count = table[i, at + COUNT] if held else 0.0
                figures[COUNT, start + i, j] = count
                for figure in range(MEAN, FIGURES):
                    figures[figure, start + i, j] = table[i, at + figure] if count else np.nan
        start += len(table)
    return figures
