"""How far a cycle's profile can be trusted at each phase: its noise, and how punctual its edges are.

A table has a row a cycle, newest first, and a column a phase.
"""

import math
from typing import NamedTuple

import numpy as np

from segd.arrays import Bools, Floats, Ints
from segd.numerics.jit import kernel
from segd.numerics.loudness import (
    MAD,
    evened,
    hypot,
    jitter_by_phase,
    noise_by_phase,
    noise_when_still,
    without_peaks,
)
from segd.numerics.medians import median, rank_columns

_QUIETEST = 0.3
"""Of the usual noise: the least that is assumed of any hour."""
EXACT = 0.003
"""Of the cycle's height: the noise assumed where there is none."""
FAR = 5.0
"""In standard deviations. A larger error is not noise, and may be an edge that came early or late."""
_DAY_OFF = 1 / 6
"""Of a season. A cycle that is far off for so long has no early or late edge, but a day off."""
_OFTEN = 3
"""So many runs of large errors may be a habit. One incident makes two in two cycles."""
_EXPLAINED = 0.6
"""Of the large errors. If no slack explains so many, the edges are punctual."""
_IN_A_BUCKET = 6.0
"""An edge errs the same way for points on end, so it counts double; and this much if a phase has many."""
_MOST_DOUBTED = 0.35
"""Of a cycle. A slack that casts doubt on more than this would leave little to watch."""
_MOST_SLACK = 0.125
"""Of a cycle: how early or late its edges may come."""


class Doubts(NamedTuple):
    by_phase: Floats
    noise: Floats
    """The same, without the edges."""
    edge: float = 0.0
    """About the tallest edge that may come early or late."""
    lateness: float = 0.0
    """In phases: how far off the edges of a season's typical cycle come."""
    least_noise: float = 0.0
    """Of a season that is all but still for hours: what stands in for its noise there."""


def doubts_of(
    table: Floats, errors: Floats, scatter: Floats | None, centre: Floats, blurred: bool, day: int
) -> Doubts:
    """The noise at each phase, and what the typical cycle does within some slack of it.

    `day` has the phases of a season's shortest cycle, and is 0 for a cycle that is no season.
    """
    is_season = day > 0
    if is_season and (is_off := _days_off(errors)).any():
        table, errors = np.where(is_off, math.nan, table), np.where(is_off, math.nan, errors)
    sizes = np.abs(errors) if scatter is None else hypot(errors, scatter)
    own, width = noise_by_phase(sizes), len(centre)
    jitter = jitter_by_phase(errors, scatter) if is_season else own
    least_noise = noise_when_still(jitter) if is_season else 0.0
    span = float(np.fmax.reduce(table, None) - np.fmin.reduce(table, None))
    quietest = _QUIETEST * max(median(own), least_noise, EXACT * span, 1e-300)
    least_doubt = np.fmax(evened(own, jitter) if is_season else own, quietest)
    if scatter is not None:  # The scatter inside the buckets.
        least_doubt = np.fmax(least_doubt, _reach(scatter + table * 0, scatter, centre * 0))
    if is_season:  # At an edge that keeps poor time, most cycles err. That is no noise.
        own = without_peaks(own, int(_MOST_SLACK * day))
    noise = np.fmax(own, quietest)
    large = np.flatnonzero(np.abs(errors) > FAR * noise)
    widest = _MOST_SLACK * width if len(large) >= len(table) else 0.0
    edges = _by_slack(table, centre, own, noise, least_doubt, widest, blurred)
    tall = large[np.abs(errors.take(large)) > np.ptp(centre) / 3]
    edge, lateness = edges[0], _typical_run(tall, len(table), width) if is_season else 0.0
    if len(edges) > 1:
        is_covered = sizes.take(large) < hypot(least_doubt[large % width], 2 * edges[:, large % width])
        if is_covered.sum(axis=1).max() >= _EXPLAINED * len(large):
            row = _enough_slack(is_covered, large, lateness, blurred, is_season, scatter is not None)
            edge = edges[min(row, len(edges) - 1)]
    doubt = np.hypot(least_doubt, (2 if scatter is None else _IN_A_BUCKET) * edge)
    return Doubts(doubt, least_doubt, float(np.hypot(least_doubt / 2, edge).max()), lateness, least_noise)


def _enough_slack(
    is_covered: Bools, large: Ints, lateness: float, blurred: bool, is_season: bool, is_bucketed: bool
) -> int:
    """The row of the least slack that explains most of the `large` errors, with some to spare."""
    covered = is_covered.sum(axis=1)
    least = int(np.argmax(covered >= 0.9 * covered.max()))
    if is_season and np.count_nonzero(np.diff(large[is_covered[least]], prepend=-2) > 1) < _OFTEN:
        least = min(least, 1)  # One incident beside an edge must not cast doubt on hours around every edge.
    # An edge that is often several points off will one day be further off than it has been.
    spare = least + blurred > 1 or is_bucketed
    return max(least + spare, math.ceil(math.log2(1 + 2 * lateness)) - blurred)


@kernel
def _typical_run(cells: Ints, rows: int, width: int) -> float:
    """The median over a table's rows of the longest run of these cells, which are in rising order."""
    longest, run = np.zeros(rows), 0
    for k in range(len(cells)):
        run = run + 1 if k and cells[k] == cells[k - 1] + 1 else 1
        longest[cells[k] // width] = max(longest[cells[k] // width], run)
    return median(longest)


@kernel
def _days_off(errors: Floats) -> Bools:
    """The long runs of errors that lie far to one side, as on a weekend. They make no working hour noisy."""
    rows, width = errors.shape
    cells = errors[::-1].copy().ravel()  # In order of time.
    is_off, far = np.zeros(len(cells), np.bool_), FAR * MAD * median(np.abs(cells))
    start, side, length = 0, 0.0, 0
    for i in range(len(cells)):
        if math.isnan(cells[i]):
            continue
        if cells[i] * side <= far:
            start, side, length = i, math.copysign(1.0, cells[i]), 0
        length += abs(cells[i]) > far
        if not length:
            side = 0.0
        elif length >= _DAY_OFF * width:
            is_off[start : i + 1], start = True, i
    return is_off.reshape(rows, width)[::-1].copy()


@kernel
def _by_slack(
    table: Floats, centre: Floats, own: Floats, noise: Floats, least: Floats, widest: float, blurred: bool
) -> Floats:
    """The edges' heights within each slack of 0, 1, 3, 7... phases, until one is too wide or doubts too much.

    `own` is each phase's noise, `noise` the same with a floor, and `least` its doubt without edges.
    """
    width, count, slack = len(centre), 0, 0
    options, highs, lows = np.empty((2 + int(math.log2(width)), width)), table, table
    while True:
        if slack or not blurred:
            reach, doubted = _reach(highs, lows, centre), 0
            for phase in range(width):
                options[count, phase] = edge = np.fmax(0.0, reach[phase] - 3 * own[phase])
                doubted += (math.hypot(least[phase], 2 * edge) if edge else least[phase]) > 3 * noise[phase]
            if count and doubted > _MOST_DOUBTED * width:
                return options[:count]
            count += 1
        if count and 2 * slack + 1 > widest:
            return options[:count]
        (highs, lows), slack = _widened(highs, lows, slack + 1), 2 * slack + 1


@kernel
def _widened(highs: Floats, lows: Floats, shift: int) -> tuple[Floats, Floats]:
    """The extremes of each value and those `shift` phases to either side."""
    rows, width = highs.shape
    higher, lower = np.empty((rows, width)), np.empty((rows, width))
    for phase in range(width):
        early, late = np.uint64((phase - shift) % width), np.uint64((phase + shift) % width)
        for row in range(rows):
            higher[row, phase] = np.fmax(highs[row, phase], np.fmax(highs[row, early], highs[row, late]))
            lower[row, phase] = np.fmin(lows[row, phase], np.fmin(lows[row, early], lows[row, late]))
    return higher, lower


@kernel
def _reach(highs: Floats, lows: Floats, centre: Floats) -> Floats:
    """At each phase, how far from the centre a quarter of the rows get, and two at the least."""
    rows, width = highs.shape
    distances, reach = np.empty((rows, width)), np.empty(width)
    for row in range(rows):
        for phase in range(width):
            distances[row, phase] = max(highs[row, phase] - centre[phase], centre[phase] - lows[row, phase])
    ranked, counts = rank_columns(distances)
    for phase in range(width):
        count = counts[phase]
        reach[phase] = ranked[max(0, min(count - 2, 3 * count // 4)), phase] if count else 0.0
    return reach
