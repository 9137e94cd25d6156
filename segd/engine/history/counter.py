"""Reads a counter as a rate."""

import numpy as np

from segd.arrays import Bools, Floats
from segd.engine.history.buffer import FURTHEST_AHEAD, in_seconds
from segd.numerics.jit import kernel


@kernel
def to_rates(points: Floats, numeric: Bools, last: Floats, timed: bool, now: float) -> None:
    """Replace the totals in rows of a time and the cells by their growth a second (a point, if not timed).

    `last` carries each field's previous time and total between calls. A reset, a first reading and a
    reading out of order have no rate, and become missing.
    """
    for i in range(len(points)):
        t = in_seconds(points[i, 0])
        if not t <= now + FURTHEST_AHEAD:
            continue
        for j in range(len(numeric)):
            total = points[i, j + 1]
            if numeric[j] and np.isfinite(total):
                elapsed, growth = t - last[j, 0] if timed else 1.0, total - last[j, 1]
                points[i, j + 1] = growth / elapsed if growth >= 0 and elapsed > 0 else np.nan
                last[j, 0], last[j, 1] = t, total
