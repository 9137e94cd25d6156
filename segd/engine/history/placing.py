"""Puts points into a buffer's table in time order, and says which it left out."""

from typing import cast

import numpy as np

from segd.arrays import Floats, Ints
from segd.engine.history.buffer import (
    ALWAYS_REORDERED,
    CELLS,
    FURTHEST_AHEAD,
    INDEX,
    MOST_STRAYS,
    TIME,
    first_from,
    in_seconds,
    leaps,
)
from segd.model.missing import LARGEST_VALUE
from segd.numerics.jit import kernel

MOST_REORDERED = 4096
"""Bounds the work that one late point can cause."""
SMALLEST_VALUE = 1 / LARGEST_VALUE
CLOCK_SLACK = 600.0
"""How far a sender's clock may be from ours and still be right."""
LONG_RUN = 64
"""So many points in a row that are off the stream's clock may be on a new one."""

# What can become of a point, other than a row. `~fate` is its place in a tally.
MISSING, LATE, AHEAD, OUT_OF_RANGE, REPEAT, IMPOSSIBLE, RETIMED = -1, -2, -3, -4, -5, -6, -7
FATES = 7

_MOST_COMPARED = 256
"""Of the points that share one time. Bounds the work that a stuck clock can cause."""
_TIMED = cast(bool, np.True_)  # For a literal, numba would compile `_fate` a second time.
_YEAR = 365 * 86400.0
ERA = 20 * _YEAR
"""A gap this long, after less than a year of points, is a clock being set for the first time."""


@kernel
def place(
    table: Floats,
    size: int,
    points: Floats,
    given: int,
    lateness: float,
    now: float,
    timed: bool,
    indexes_repeats: bool,
    tally: Ints,
) -> tuple[int, int, int, bool]:
    """Take rows of a time and the cells, up to a run of them that may be on a clock of its own.

    Returns the new size, how many points were dealt with, the lowest row that changed, and whether any was
    added to `tally`.
    """
    lowest, tallied, short_run = size, False, 0
    for i in range(len(points)):
        # Nearly every point is the newest, and needs none of the calls below, which cost ten times as much.
        t = in_seconds(points[i, 0])
        is_plain = size > 0 and is_next(t, table[size - 1, TIME], now)
        for j in range(1, points.shape[1]):
            is_plain &= is_ordinary(points[i, j])
        if is_plain:
            table[size, TIME], table[size, INDEX] = t, given
            for j in range(CELLS, table.shape[1]):
                table[size, j] = points[i, j - 1]
            size, given = size + 1, given + 1
            continue
        row = _fate(table, size, points[i], lateness, now, timed)
        if row in (LATE, AHEAD) and i >= short_run:
            short_run = i + run_length(table, size, points[i : i + LONG_RUN], lateness, now)
            if timed and short_run == min(i + LONG_RUN, len(points)):
                return size, i, lowest, tallied
        if row < 0:
            tally[~row], tallied = tally[~row] + 1, True
            given += indexes_repeats or row != REPEAT
            continue
        lowest = min(lowest, row)
        if (
            row < size
            and size - row <= MOST_STRAYS
            and table[row, TIME] - t > lateness
            and leaps(table, row, t)
        ):
            table[row:size, TIME] = t
            tally[~RETIMED], tallied, row = tally[~RETIMED] + size - row, True, size
        for later in range(size, row, -1):
            for j in range(table.shape[1]):
                table[later, j] = table[later - 1, j]
        table[row, TIME], table[row, INDEX] = t, given
        for j in range(CELLS, table.shape[1]):
            table[row, j] = _cell(table, size, points[i, j - 1], j)
            if np.isnan(table[row, j]) and np.isfinite(points[i, j - 1]):
                tally[~OUT_OF_RANGE], tallied = tally[~OUT_OF_RANGE] + 1, True
        size, given = size + 1, given + 1
    return size, len(points), lowest, tallied


@kernel(forceinline=True)
def is_next(t: float, last: float, now: float) -> bool:
    return 0 < t - last < ERA and t <= now + CLOCK_SLACK


@kernel(forceinline=True)
def is_ordinary(value: float) -> bool:
    return SMALLEST_VALUE <= abs(value) <= LARGEST_VALUE or value == 0


@kernel
def run_length(table: Floats, size: int, points: Floats, lateness: float, now: float) -> int:
    """How many of the first points go forward together, with no row for any of them."""
    for i in range(len(points)):
        goes_back = i and in_seconds(points[i, 0]) < in_seconds(points[i - 1, 0]) - lateness
        if goes_back or _fate(table, size, points[i], lateness, now, _TIMED) >= 0:
            return i
    return len(points)


@kernel
def fates(table: Floats, size: int, points: Floats, lateness: float, now: float) -> Ints:
    result = np.empty(len(points), np.int64)
    for i in range(len(points)):
        result[i] = _fate(table, size, points[i], lateness, now, _TIMED)
    return result


@kernel
def _fate(table: Floats, size: int, point: Floats, lateness: float, now: float, timed: bool) -> int:
    """The row at which a point belongs, or why it has none."""
    present = finite = False
    for j in range(CELLS, table.shape[1]):
        present |= not np.isnan(_cell(table, size, point[j - 1], j))
        finite |= np.isfinite(point[j - 1])
    if not present:
        return OUT_OF_RANGE if finite else MISSING
    t = in_seconds(point[0])
    if not -1e11 < t < 1e11:
        return IMPOSSIBLE
    if size == 0:
        return 0 if t <= now + FURTHEST_AHEAD else IMPOSSIBLE
    last = table[size - 1, TIME]
    if t > last:
        if t <= now + CLOCK_SLACK:
            return AHEAD if timed and t - last >= ERA > 20 * (last - table[0, TIME]) else size
        # Our clock says nothing about the gaps of a stream that has been ahead of it all along.
        span = last - table[max(0, size - ALWAYS_REORDERED), TIME]
        allowed = max(CLOCK_SLACK, span) if last <= now + CLOCK_SLACK else max(_YEAR, span)
        return size if t - last <= allowed and t <= now + FURTHEST_AHEAD else AHEAD
    row = size if t == last else first_from(table[:size], np.nextafter(t, np.inf))
    if timed and _is_held(table, size, row, t, point):
        return REPEAT
    reach = MOST_REORDERED if last - t <= lateness else ALWAYS_REORDERED
    # Before the first row, only a young stream has room, and not for a time from another era.
    too_early = row == 0 and table[0, TIME] - t > max(_YEAR, ALWAYS_REORDERED * (last - table[0, TIME]))
    return LATE if size - row > reach or (too_early and size > MOST_STRAYS) else row


@kernel
def _is_held(table: Floats, size: int, stop: int, t: float, point: Floats) -> bool:
    """Whether one of the last rows before `stop` has this time and these values."""
    for row in range(stop - 1, max(-1, stop - 1 - _MOST_COMPARED), -1):
        if table[row, TIME] != t:
            break
        same = True
        for j in range(CELLS, table.shape[1]):
            cell = _cell(table, size, point[j - 1], j)
            same &= np.isnan(cell) or cell == table[row, j]
        if same:
            return True
    return False


@kernel(inline="always")
def _cell(table: Floats, size: int, value: float, column: int) -> float:
    """A value too small to square is 0 in a field that has had others, as when an average decays."""
    if 0 < abs(value) < SMALLEST_VALUE:
        return 0.0 if size and not np.isnan(table[size - 1, column]) else np.nan
    return value if abs(value) <= LARGEST_VALUE else np.nan
