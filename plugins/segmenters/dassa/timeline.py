"""Divides time into units, and says which runs of units are segments."""

import math
from dataclasses import dataclass

import numpy as np

import segd
from segd.arrays import Floats, Ints
from segd.numerics import kernel

UNITS = 40
LIVE_UNITS = 16
MOST_UNITS = 400
"""The graph has about units³/6 edges, which at this size takes around a second to search."""


@dataclass(frozen=True)
class Timeline:
    """The M units that hold points. Units i to j - 1 form a segment if `i < j <= reach[i]`."""

    openings: Ints
    """The points at which a segment may start: the first of each time."""
    bounds: Ints
    """(M + 1,) each unit's first point, and then n."""
    reach: Ints
    unit: float

    def count(self, codes: Ints) -> Ints:
        """(M + 1, values) how often each value occurs before each bound."""
        return _running_counts(codes, self.bounds)


def divide(series: segd.Series, s_min: float | None, s_max: float | None) -> Timeline:
    """Units start at multiples of their length, so they stay put as a window slides."""
    n = len(series)
    t = series.t if series.t[-1] > series.t[0] else np.arange(float(n))
    unit = s_min or _automatic_unit(t, LIVE_UNITS if series.live else UNITS, s_max)
    bounds, cells = _units(t, unit)
    if len(cells) > MOST_UNITS:
        cause = "s_min" if s_min else "s_max"
        raise segd.InputError(f"dassa takes {MOST_UNITS} units of time, not {len(cells)}: raise {cause}")
    span = math.floor(s_max / unit + 1e-9) if s_max else math.inf
    # Live points that share a time came in one message, and their order is still that of their arrival.
    openings = np.arange(n) if series.live else np.unique(t, return_index=True)[1]
    return Timeline(openings, bounds, cells.searchsorted(cells + span), unit)


def _automatic_unit(t: Floats, wanted: int, s_max: float | None) -> float:
    """A power of two that gives roughly the wanted number of units, however long the gaps in t."""
    marks = t[:: max(1, (len(t) - 1) // wanted)]
    paces = np.sort(marks[1:] - marks[:-1])
    paces = paces[paces > 0]
    pace = paces[len(paces) // 2] if len(paces) else t[-1] - t[0]
    unit = 2.0 ** round(math.log2(pace))
    while (t[-1] - t[0]) / unit > 2 * wanted and len(_units(t, unit)[1]) > 2 * wanted:
        unit *= 2
    return min(unit, s_max or unit)


def _units(t: Floats, unit: float) -> tuple[Ints, Floats]:
    cells = np.floor(t / unit)
    bounds = np.concatenate(([0], (cells[1:] != cells[:-1]).nonzero()[0] + 1, [len(t)]))
    return bounds, cells[bounds[:-1]]


@kernel
def _running_counts(codes: Ints, bounds: Ints) -> Ints:
    size = 1
    for code in codes:
        size = max(size, code + 1)
    counts = np.empty((len(bounds), size), np.int64)
    for row in range(len(bounds)):
        for value in range(size):
            counts[row, value] = counts[row - 1, value] if row else 0
        for i in range(bounds[max(row - 1, 0)], bounds[row]):
            counts[row, codes[i]] += 1
    return counts
