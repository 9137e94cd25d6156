"""Notices a sensor that goes on reporting, but always the same value."""

import numpy as np

from segd.arrays import Floats
from segd.numerics.jit import kernel

_SHORTEST_RUN = 32
_FEWEST_CHANGES = 16  # A flag or a setting changes more rarely, and is not frozen for standing still.
_TIMES_LONGER = 8  # Than any earlier run. A coarse sensor repeats itself often, and is not frozen either.


def frozen_fields(cells: Floats, known: tuple[int, ...]) -> tuple[int, ...]:
    """The columns that used to vary, and have stopped.

    Those `known` to have been frozen stay so after the window has lost sight of their varying.
    """
    stopped = _stopped(cells).tolist()
    return tuple(j for j, verdict in enumerate(stopped) if verdict == _UNUSUAL or (verdict and j in known))


_VARIES, _STILL, _UNUSUAL = range(3)


@kernel
def _stopped(cells: Floats) -> Floats:
    verdicts = np.zeros(cells.shape[1])
    for j in range(cells.shape[1]):
        value, run, last_run, longest, changes = np.nan, 0, 0, 0, -1
        for i in range(len(cells) - 1, -1, -1):
            if np.isnan(cells[i, j]):
                continue
            if cells[i, j] != value:
                value, run, changes = cells[i, j], 0, changes + 1
            run += 1
            if not changes:
                last_run = run
            elif last_run < _SHORTEST_RUN or changes > 8 * _FEWEST_CHANGES:
                break
            else:
                longest = max(longest, run)
        if last_run >= _SHORTEST_RUN:
            unusual = changes >= _FEWEST_CHANGES and last_run > _TIMES_LONGER * longest
            verdicts[j] = _UNUSUAL if unusual else _STILL
    return verdicts
