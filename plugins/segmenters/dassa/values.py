"""Turns fields of either type into small integers."""

from dataclasses import dataclass

import numpy as np

import segd
from segd.arrays import Floats, Ints
from segd.numerics import kernel

TRIMMED = 0.005
"""The share of points at each extreme that does not stretch the bins, so that a spike cannot empty them."""
RARE = 4
"""Categories seen fewer times are pooled as one value, so that a burst of different rare ones shows."""


@dataclass(frozen=True)
class Values:
    """A series' fields, the numeric ones first. In field f, each point has a value below `sizes[f]`."""

    codes: Ints
    """(fields, n)"""
    sizes: Ints
    numeric: int
    """How many of the fields are numeric."""


def discretise(series: segd.Series, bins: int) -> Values:
    columns = [_binned(column, bins) for column in series.values.T]
    columns += [_pooled(column) for column in series.codes.T]
    codes = np.array(columns)
    return Values(codes, codes.max(axis=1) + 1, len(series.fields))


def renumbered(codes: Ints) -> Ints:
    """The same values in the same order, with no number left unused."""
    return np.asarray((np.cumsum(np.bincount(codes) > 0) - 1)[codes])


def _pooled(codes: Ints) -> Ints:
    common = np.bincount(codes) >= RARE
    return np.asarray(np.where(common, common.cumsum() - 1, common.sum())[codes])


def _binned(x: Floats, bins: int) -> Ints:
    ordered = np.sort(x)
    skipped = int(TRIMMED * len(x))
    low, high = ordered[skipped], ordered[-1 - skipped]
    if low == high:
        low, high = ordered[0], ordered[-1]
    return _bins_of(np.ascontiguousarray(x), low, (high - low) or 1.0, bins)


@kernel
def _bins_of(x: Floats, low: float, span: float, bins: int) -> Ints:
    codes = np.empty(len(x), np.int64)
    for i in range(len(x)):
        # The nudge keeps whole numbers that lie on a bin's edge on one side of it, whatever the rounding.
        codes[i] = min(max((x[i] - low) / span * bins + 1e-4, 0.0), bins - 1.0)
    return codes
