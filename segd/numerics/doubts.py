"""How far a cycle's profile can be trusted at each phase: its noise, and how punctual its edges are.

A table has a row a cycle, newest first, and a column a phase.
"""

import math

import numpy as np

from segd.arrays import Bools, Floats
from segd.numerics.jit import kernel
from segd.numerics.medians import median, rank_columns

MAD = 1.4826
"""A Gaussian's standard deviation, in median absolute errors."""
_POOLED = 48
"""Errors pooled for the noise at one phase, which gives it to about 17%."""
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
_PUNCTUALITY_KNOWN = 5
"""Cycles that it takes to know how late a job can be."""
_MOST_DOUBTED = 0.35
"""Of a cycle. A slack that casts doubt on more than this would leave little to watch."""
_MOST_SLACK = 0.125
"""Of a cycle: how early or late its edges may come."""


def doubt_by_phase(
    table: Floats, errors: Floats, scatter: Floats | None, centre: Floats, blurred: bool, is_season: bool
) -> tuple[Floats, Floats]:
    """The noise at each phase, and what the typical cycle does within some slack of it.

    The slack is the least that explains most of the large errors. If none does, the edges are punctual.
    """
    if is_season and (is_off := _days_off(errors)).any():
        table, errors = np.where(is_off, math.nan, table), np.where(is_off, math.nan, errors)
    sizes = np.abs(errors) if scatter is None else hypot(errors, scatter)
    own, width = _noise_by_phase(sizes), len(centre)
    usual = max(median(own), EXACT * float(np.fmax.reduce(table, None) - np.fmin.reduce(table, None)), 1e-300)
    noise = np.fmax(own, _QUIETEST * usual)
    least_doubt = np.fmax(_evened(own, errors, scatter), _QUIETEST * usual) if is_season else noise
    if scatter is not None:  # The scatter inside the buckets.
        least_doubt = np.fmax(least_doubt, _reach(scatter + table * 0, scatter, centre * 0))
    large = np.flatnonzero(np.abs(errors) > FAR * noise)
    widest = _MOST_SLACK * width if len(large) >= len(table) else 0.0
    doubts = _by_slack(table, centre, own, noise, least_doubt, widest, blurred)
    if len(doubts) == 1:
        return doubts[0], least_doubt
    is_covered = sizes.take(large) < doubts[:, large % width]
    covered = is_covered.sum(axis=1).tolist()
    options: list[Floats] = list(doubts)
    if max(covered) < 0.6 * len(large):
        return options[0], least_doubt
    least = next(i for i, count in enumerate(covered) if count >= 0.9 * max(covered))
    if is_season and np.count_nonzero(np.diff(large[is_covered[least]], prepend=-2) > 1) < _OFTEN:
        least = min(least, 1)  # One incident beside an edge must not cast doubt on hours around every edge.
    if scatter is None or not scatter.any():
        # An edge that is often several points off will one day be further off than it has been.
        return options[min(least + (least + blurred > 1), len(options) - 1)], least_doubt
    # However unpunctual a job is, its middle stays sure if it can, or a missed run would go unseen.
    height = np.abs(centre - median(centre))
    job = height > height.max() / 2
    wide = options[min(max(1, least), len(options) - 1)]
    blind = len(table) >= _PUNCTUALITY_KNOWN and job.any() and wide[job].min() > 3 * options[0][job].min()
    return np.where(job & blind, options[0], wide), least_doubt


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
    """A row of doubts for each slack of 0, 1, 3, 7... phases, until one is too wide or doubts too much.

    `own` is each phase's noise, `noise` the same with a floor, and `least` its doubt without edges.
    """
    width, count, slack = len(centre), 0, 0
    options, highs, lows = np.empty((2 + int(math.log2(width)), width)), table, table
    while True:
        if slack or not blurred:
            reach, doubted = _reach(highs, lows, centre), 0
            for phase in range(width):
                # An edge errs the same way for points on end, so it counts double.
                edge = 2 * np.fmax(0.0, reach[phase] - 3 * own[phase])
                options[count, phase] = math.hypot(least[phase], edge) if edge else least[phase]
                doubted += options[count, phase] > 3 * noise[phase]
            if count and doubted > _MOST_DOUBTED * width:
                return options[:count]
            count += 1
        if count and 2 * slack + 1 > widest:
            return options[:count]
        (highs, lows), slack = _widened(highs, lows, slack + 1), 2 * slack + 1


def _evened(noise: Floats, errors: Floats, scatter: Floats | None) -> Floats:
    """Halfway to what the errors' moves say: in hours that are hard to predict but smooth, a jump shows."""
    moves = np.abs(errors - errors.take(np.arange(-1, len(noise) - 1), axis=1)) / math.sqrt(2)
    jitter = _noise_by_phase(moves if scatter is None else hypot(moves, scatter))
    usual = median(jitter)
    return np.sqrt(noise) * np.sqrt(jitter * (median(noise) / usual)) if usual > 0 else noise


@kernel
def _noise_by_phase(sizes: Floats) -> Floats:
    """The louder of the noise just before each phase and just after, so that a quiet spell cannot spill."""
    rows, width = sizes.shape
    blocks = max(1, min(width * rows // _POOLED, _POOLED, width))
    levels, noise = np.empty(blocks), np.empty(width)
    for block in range(blocks):
        levels[block] = MAD * median(
            sizes[:, block * width // blocks : (block + 1) * width // blocks].flatten()
        )
    for phase in range(width):
        early = math.floor((phase + 0.5) * blocks / width - 0.5)
        noise[phase] = np.fmax(levels[early % blocks], levels[(early + 1) % blocks])
    return noise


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


def hypot(a: Floats, b: Floats) -> Floats:
    """Several times quicker than numpy's. It never comes out below `a`, however small that is."""
    return np.asarray(np.maximum(np.abs(a), np.sqrt(a * a + b * b)))
