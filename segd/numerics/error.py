"""The error of a finished segmentation, from the points, which is more precise than from running sums."""

from itertools import pairwise
from typing import Literal

import numpy as np

from segd.arrays import Floats, Ints

_LONG = 4096
"""Segments of this many points are cheaper one by one, since each then stays in the processor's cache."""


def fit_error(x: Floats, cuts: Ints, norm: Literal["l1", "l2"], weights: Floats | None = None) -> float:
    """The summed absolute error around each segment's median, or squared error around its mean."""
    starts = np.concatenate(([0], cuts))
    sizes = np.diff(starts, append=len(x))
    if norm == "l2" and weights is None and len(x) > _LONG * len(starts):
        return sum(_squared_error(x[start:stop]) for start, stop in pairwise([*starts, len(x)]))
    total = 0.0
    for column in x.T:
        errors = column[starts].repeat(sizes)
        np.subtract(column, errors, out=errors)
        if norm == "l1":
            errors -= _medians(errors, starts, sizes, weights).repeat(sizes)
            np.abs(errors, out=errors)
        else:
            errors -= _means(errors, starts, sizes, weights).repeat(sizes)
            np.square(errors, out=errors)
        total += (errors if weights is None else errors * weights).sum()
    return float(total)


def _squared_error(x: Floats) -> float:
    errors = x - x[0]
    errors -= errors.mean(axis=0)
    return float(np.square(errors, out=errors).sum())


def _means(x: Floats, starts: Ints, sizes: Ints, weights: Floats | None) -> Floats:
    if weights is None:
        return np.asarray(np.add.reduceat(x, starts) / sizes)
    return np.asarray(np.add.reduceat(x * weights, starts) / np.add.reduceat(weights, starts))


def _medians(x: Floats, starts: Ints, sizes: Ints, weights: Floats | None) -> Floats:
    order = np.lexsort((x, starts.repeat(sizes)))
    if weights is None:
        return np.asarray(x[order[starts + sizes // 2]])
    running = np.cumsum(weights[order])
    last = starts + sizes - 1
    middles = running.searchsorted(running[last] - np.add.reduceat(weights, starts) / 2)
    return np.asarray(x[order[middles.clip(starts, last)]])
