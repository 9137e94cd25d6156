"""Notices a sensor that goes on reporting, but always the same value."""

import math

import numpy as np

from segd.arrays import Floats
from segd.numerics.jit import kernel

_SHORTEST_RUN = 32
_FEWEST_CHANGES = 16  # A flag or a setting changes more rarely, and is not frozen for standing still.
_TIMES_LONGER = 8  # Than any earlier run. A coarse sensor repeats itself often, and is not frozen either.
_LATELY = 128  # Changes. A status heeds only the runs among them, so that it shows a second freeze too.


def frozen_fields(cells: Floats, known: tuple[int, ...]) -> tuple[int, ...]:
    """The columns that used to vary, and have stopped.

    Those `known` to have been frozen stay so after the window has lost sight of their varying.
    """
    runs = _runs(cells).tolist()
    return tuple(
        j for j, (run, enough) in enumerate(runs) if run >= (_SHORTEST_RUN if j in known else enough)
    )


def points_to_freeze(x: Floats, start: int, is_seasonal: bool) -> float:
    """How many equal values would be a change, in the segment from `start`."""
    run, enough = last_run(x, len(x))
    # Each day may rest at its floor or its ceiling, as a solar panel does, for longer than a window.
    is_resting = is_seasonal and run >= enough and not x.min() < x[-1] < x.max()
    return math.inf if is_resting or len(x) - run < start + _FEWEST_CHANGES else enough


@kernel(_nrt=False)
def has_frozen(x: Floats, start: int) -> bool:
    """Whether the segment from `start` began with a freeze. Its cut may lie a little early."""
    stop = start + _FEWEST_CHANGES
    while stop < len(x) and x[stop] == x[stop - 1]:
        stop += 1
    if 2 * last_run(x[:stop], 0)[0] < _SHORTEST_RUN:  # Spares most segments a pass over the window.
        return False
    run, enough = last_run(x[:stop], len(x))
    return 2 * run >= enough  # Its fall of spread may have been told that soon.


@kernel
def _runs(cells: Floats) -> Floats:
    runs = np.empty((cells.shape[1], 2))
    for j in range(len(runs)):
        runs[j, 0], runs[j, 1] = last_run(cells[:, j], _LATELY)
    return runs


@kernel(_nrt=False)
def last_run(x: Floats, most_changes: int) -> tuple[int, float]:
    """How many of the newest values are equal, and how many would be a freeze."""
    value, run, last, longest, changes = np.nan, 0, 0, 0, -1
    for i in range(len(x) - 1, -1, -1):
        if np.isnan(x[i]):
            continue
        if x[i] != value:
            value, run, changes = x[i], 0, changes + 1
        if changes > most_changes:
            break
        run += 1
        last, longest = (last, max(longest, run)) if changes else (run, 0)
    return last, max(_SHORTEST_RUN, _TIMES_LONGER * longest + 1) if changes >= _FEWEST_CHANGES else math.inf


@kernel(_nrt=False)
def first_frozen(x: Floats, first: int, enough: float) -> int:
    """The first point from `first` on that ends a run of `enough` equal values, or else the length."""
    run = 0
    for i in range(int(max(0, first - enough)), len(x) if enough < math.inf else 0):
        run = run + 1 if run and x[i] == x[i - 1] else 1
        if run >= enough and i >= first:
            return i
    return len(x)
