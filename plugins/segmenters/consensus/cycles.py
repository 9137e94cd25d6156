"""Takes a whole series' seasons and cycles out, with the baseline that the engine uses on a live window."""

from dataclasses import replace

import numpy as np

import segd
from segd.arrays import Floats
from segd.numerics import find_baseline

_WORTH_REMOVING = 1.5
"""A cycle must leave this many times less variance within the segments than they have with it."""


def without_cycles(series: segd.Series, cuts: list[int]) -> segd.Series | None:
    """None if no field has a cycle that these cuts leave unexplained.

    A machine that goes from one steady state to another by the clock has a cycle too. But its cuts explain
    that cycle, and they are what its owner wants to see.
    """
    values = series.values.copy()
    for x in values.T:
        baseline = find_baseline(series.t, np.ascontiguousarray(x))
        if baseline is not None and _within(x, cuts) > _WORTH_REMOVING * _within(x - baseline, cuts):
            x -= baseline
    return None if np.array_equal(values, series.values) else replace(series, values=values)


def _within(x: Floats, cuts: list[int]) -> float:
    return float(sum(np.abs(part - np.median(part)).sum() for part in np.split(x, cuts)) ** 2)
