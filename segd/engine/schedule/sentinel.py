"""A cheap check on every point, which asks for a recompute when the stream leaves its forecast.

It only schedules. A false alarm costs one job, and a missed change waits for the next periodic one.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from segd.arrays import Floats, Ints
from segd.engine.history.buffer import CELLS
from segd.numerics.jit import kernel

ALARM = 9.0
"""A log-likelihood ratio about half of what confirms a cut. Noise reaches it once in some 10,000 points."""
_CLIP = 3.5
"""The most that one point counts for, in standard deviations, so that one spike is no alarm."""

COLUMNS = LEVEL, SLOPE, PERSISTENCE, SCALE, WANDER, RESIDUAL = range(6)
SUMS = 4
"""Each field has a cumulative sum for a rise, a fall, a wider spread and a narrower one."""


class Forecast(NamedTuple):
    """What the points after a window should look like. Every array has one row a field."""

    model: Floats
    """LEVEL, SLOPE a point, lag-one PERSISTENCE, the SCALE of what is left, how much further than
    independent points its sums WANDER, and the last RESIDUAL."""
    cycle: NDArray[np.float32]
    """What to add to the level at each point ahead."""
    surprise: NDArray[np.float32]
    """For a categorical field, each code's standardised surprise. NaN in the first column if numeric."""


@kernel
def scan(
    rows: Floats,
    ahead: int,
    rests: Ints,
    model: Floats,
    cycle: NDArray[np.float32],
    surprise: NDArray[np.float32],
    sums: Floats,
) -> int:
    """Follow rows that start `ahead` points after the forecast. Returns the row of an alarm, or -1.

    Each kind of sum raises none until its number of `rests` points have come.
    """
    for i in range(len(rows)):
        step, loudest = ahead + i, 0.0
        for j in range(len(model)):
            x = rows[i, CELLS + j]
            if math.isnan(x):
                continue
            if math.isnan(surprise[j, 0]):
                residual = x - model[j, LEVEL] - model[j, SLOPE] * step
                if step < cycle.shape[1]:
                    residual -= cycle[j, step]
                innovation = residual - model[j, PERSISTENCE] * model[j, RESIDUAL]
                z = innovation / model[j, SCALE] if innovation else 0.0
                # A jump is followed a little at a time. In a wandering stream it would else be one odd point.
                model[j, RESIDUAL] = residual - (innovation * (1 - _CLIP / abs(z)) if abs(z) > _CLIP else 0.0)
                if model[j, SCALE]:
                    sums[j, 3] = max(0.0, sums[j, 3] + math.log(3) - 4 * z * z)
            else:
                z = surprise[j, min(int(x), surprise.shape[1] - 1)]
            z = min(_CLIP, max(-_CLIP, z))
            sums[j, 0] = max(0.0, sums[j, 0] + z / (1 + model[j, WANDER]) - 0.5)
            sums[j, 1] = max(0.0, sums[j, 1] - z / (1 + model[j, WANDER]) - 0.5)
            sums[j, 2] = max(0.0, sums[j, 2] + 0.375 * z * z - math.log(2))
            for k in range(SUMS):
                if step + 1 >= rests[k]:
                    loudest = max(loudest, sums[j, k])
        if loudest >= ALARM + math.log(len(model)):
            return i
    return -1
