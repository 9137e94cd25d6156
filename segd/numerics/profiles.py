"""What a cycle of known length adds to each point, and how far that can be trusted.

The series is folded into a table with one row a cycle. Each point is predicted by the median of the
*other* rows, so any waveform will do, a change cannot hide in its own baseline, and the errors are those
of a real forecast.
"""

import math
from typing import NamedTuple

import numpy as np

from segd.arrays import Floats, Ints
from segd.numerics.jit import kernel
from segd.numerics.medians import median, minmod

_MAD = 1.4826
"""A Gaussian's standard deviation, in median absolute errors."""
_POOLED = 48
"""Errors pooled for the noise at one phase, which gives it to about 17%."""
_QUIETEST = 0.3
"""Of the usual noise: the least that is assumed of any hour."""
_EXACT = 0.003
"""Of the cycle's height: the noise assumed where there is none."""
_FAR = 5.0
"""In standard deviations. A larger error is not noise, and may be an edge that came early or late."""
_PUNCTUALITY_KNOWN = 5
"""Cycles that it takes to know how late a job can be."""
_MOST_DOUBTED = 0.35
"""Of a cycle. A slack that casts doubt on more than this would leave little to watch."""
_MOST_SLACK = 0.125
"""Of a cycle: how early or late its edges may come."""


class Profile(NamedTuple):
    centre: Floats
    """What the cycle adds to each point, and then to the points asked for ahead."""
    doubt: Floats
    """The likely size of its error there. It is large in noisy hours and around unpunctual edges."""
    usual: float
    """The doubt at most phases."""
    gains: Floats
    """For each cycle, newest first: twice the log-likelihood a point that it gains over the prior."""
    persistence: float
    """The lag-one autocorrelation of the errors."""
    loudness: Floats
    """For each phase of the newest cycle, its noise as a multiple of the usual doubt. Edges add nothing."""


def fit_profile(
    x: Floats,
    period: float,
    ahead: int,
    spread: Floats | None = None,
    prior: Profile | None = None,
    is_season: bool = False,
) -> Profile:
    """`x` is evenly spaced, with NaN for holes. If its points are means, `spread` is the scatter in each.

    `prior` is the profile to beat, such as the day's for a week. It also settles ties.
    """
    n, width, coming = len(x), math.ceil(period), math.ceil(ahead / period)
    starts = n - np.rint(np.arange(1 - coming, 1 + math.ceil(n / period - 0.01)) * period).astype(np.int64)
    past = starts[coming:]

    table = levelled(folded(x, past, width, math.nan))
    scatter = None if spread is None else folded(np.fmax(spread, 0.0), past, width, 0.0)
    hint = folded(prior.centre if prior else x[:0], starts, width, math.nan)
    rough = _other_rows(table, hint)
    wobble = _MAD * median(np.abs(np.diff(table - rough[coming:])).ravel()) / math.sqrt(len(table))
    centre = _smoothed(unfolded(rough, starts, n + ahead, rough.sum() / rough.size), wobble)
    errors = table - folded(centre, past, width, math.nan)
    doubt, noise = _doubt(table, errors, scatter, rough[0], spread is not None or period % 1 > 0, is_season)
    usual = median(doubt)
    by_row = doubt[None].repeat(len(starts), axis=0)
    if prior:
        rival = table - _known(hint[coming:])
        # An incident that neither foresaw would drown their difference.
        sizes = np.abs(errors)
        unforeseen = (sizes > _FAR * doubt) & (sizes < 2 * np.abs(rival))
        rival[unforeseen] = errors[unforeseen] = math.nan
        gains = _scores(rival, folded(prior.doubt, past, width, math.nan))
    else:
        gains = _scores(table, np.ones_like(table))
    gains -= _scores(errors, by_row[coming:])
    errors = _known(errors)
    squares = np.square(errors).sum()
    persistence = float((errors[:, 1:] * errors[:, :-1]).sum() / squares) if squares else 0.0
    doubts = unfolded(by_row, starts, n + ahead, doubt.sum() / width)
    if prior:  # A few long cycles say little about noisy hours. The shorter one has seen them more often.
        loudness = prior.loudness.take(np.arange(-n, ahead), mode="wrap")
        doubts = np.fmax(doubts, usual * np.minimum(2.0, loudness))
    if spread is not None:  # Between two means, an edge may lie anywhere.
        doubts[1:-1] = _hypot(doubts[1:-1], np.fmax(0.0, np.abs(np.diff(centre, 2)) - 3 * wobble))
    return Profile(centre, doubts, usual, gains, persistence, noise / median(noise))


def _known(x: Floats) -> Floats:
    return np.where(np.isnan(x), 0.0, x)


def _hypot(a: Floats, b: Floats) -> Floats:
    """Several times quicker than numpy's. It never comes out below `a`, however small that is."""
    return np.asarray(np.maximum(np.abs(a), np.sqrt(a * a + b * b)))


@kernel
def folded(x: Floats, starts: Ints, width: int, beyond: float) -> Floats:
    """A row from each start."""
    table = np.empty((len(starts), width))
    for row in range(len(starts)):
        for phase in range(width):
            place = starts[row] + phase
            table[row, phase] = x[np.uint64(place)] if 0 <= place < len(x) else beyond
    return table


@kernel
def unfolded(table: Floats, starts: Ints, n: int, before: float) -> Floats:
    """A few points may lie `before` the oldest row."""
    x = np.full(n, before)
    for row in range(len(starts)):
        for phase in range(max(0, -starts[row]), min(table.shape[1], n - starts[row])):
            x[np.uint64(starts[row] + phase)] = table[row, np.uint64(phase)]
    return x


@kernel
def _ranked(table: Floats) -> tuple[Floats, Ints]:
    """Each phase's known values in rising order, and their number. All phases are sorted in step."""
    rows, width = table.shape
    ranked, counts = np.empty((rows, width)), np.zeros(width, np.int64)
    for row in range(rows):
        for phase in range(width):
            known = not math.isnan(table[row, phase])
            ranked[row, phase] = table[row, phase] if known else math.inf
            counts[phase] += known
        for k in range(row, 0, -1):
            lower, upper = ranked[k - 1], ranked[k]
            for phase in range(width):
                a, b = lower[phase], upper[phase]
                lower[phase], upper[phase] = min(a, b), max(a, b)
    return ranked, counts


@kernel
def levelled(table: Floats) -> Floats:
    """Each row less its own level and the trend through it, so that no step or leak is learnt as a cycle."""
    rows, width = table.shape
    out, rest = np.empty((rows, width)), np.empty(width)
    shape, levels = np.zeros(width), np.empty(rows)
    for again in (True, False):
        for row in range(rows):
            for phase in range(width):
                rest[phase] = table[row, phase] - shape[phase]
            levels[row] = median(rest)
            for phase in range(width):
                out[row, phase] = table[row, phase] - levels[row]
        if again:
            ranked, counts = _ranked(out)
            for phase in range(width):
                middle = ranked[(counts[phase] - 1) // 2, phase] + ranked[counts[phase] // 2, phase]
                shape[phase] = middle / 2 if counts[phase] else math.nan
    for row in range(rows if rows > 2 else 0):
        mid = min(rows - 2, max(1, row))
        slope = minmod(levels[mid - 1] - levels[mid], levels[mid] - levels[mid + 1]) / width
        for phase in range(width):
            out[row, phase] -= slope * (phase - width / 2)
    return out


@kernel
def _other_rows(table: Floats, hint: Floats) -> Floats:
    """The median of the other rows, for each row of `hint`: those ahead, and then the table's own."""
    ahead = len(hint) - len(table)
    centre = np.empty(hint.shape)
    ranked, counts = _ranked(table)
    for row in range(len(hint)):
        for phase in range(table.shape[1]):
            own = table[row - ahead, phase] if row >= ahead else math.nan
            others = counts[phase] - (not math.isnan(own))
            if not others:
                centre[row, phase] = 0.0 if math.isnan(hint[row, phase]) else hint[row, phase]
                continue
            low, high = (others - 1) // 2, others // 2
            lower = ranked[low + (own <= ranked[low, phase]), phase]
            upper = ranked[high + (own <= ranked[high, phase]), phase]
            tie = (lower + upper) / 2 if math.isnan(hint[row, phase]) else hint[row, phase]
            centre[row, phase] = min(upper, max(lower, tie))
    return centre


@kernel
def _smoothed(x: Floats, noise: float) -> Floats:
    """Each point as the widest mean around it that agrees with all narrower ones, which keeps edges sharp."""
    sums, out = np.zeros(len(x) + 1), np.empty(len(x))
    for i in range(len(x)):
        sums[i + 1] = sums[i] + x[i]
    for i in range(len(x)):
        best, low, high = x[i], x[i] - 2 * noise, x[i] + 2 * noise
        agrees = True
        for reach in (1, 2, 4, 8):
            if reach <= i < len(x) - reach:
                mean = (sums[i + reach + 1] - sums[i - reach]) / (2 * reach + 1)
                margin = 2 * noise / math.sqrt(2 * reach + 1)
                agrees &= (low <= mean) & (mean <= high)
                best, low, high = mean if agrees else best, max(low, mean - margin), min(high, mean + margin)
        out[i] = best
    return out


def _doubt(
    table: Floats, errors: Floats, scatter: Floats | None, centre: Floats, blurred: bool, is_season: bool
) -> tuple[Floats, Floats]:
    """The noise at each phase, and what the typical cycle does within some slack of it.

    The slack is the least that explains most of the large errors. If none does, the edges are punctual.
    """
    sizes = np.abs(errors) if scatter is None else _hypot(errors, scatter)
    own, width = _noise_by_phase(sizes), len(centre)
    usual = max(
        median(own), _EXACT * float(np.fmax.reduce(table, None) - np.fmin.reduce(table, None)), 1e-300
    )
    noise = np.fmax(own, _QUIETEST * usual)
    least_doubt = np.fmax(_evened(own, errors, scatter), _QUIETEST * usual) if is_season else noise
    if scatter is not None:  # The scatter inside the buckets.
        least_doubt = np.fmax(least_doubt, _reach(scatter + table * 0, scatter, centre * 0))
    large = np.flatnonzero(np.abs(errors) > _FAR * noise)
    widest = _MOST_SLACK * width if len(large) >= len(table) else 0.0
    doubts = _by_slack(table, centre, own, noise, least_doubt, widest, blurred)
    if len(doubts) == 1:
        return doubts[0], least_doubt
    covered = (sizes.take(large) < doubts[:, large % width]).sum(axis=1).tolist()
    options: list[Floats] = list(doubts)
    if max(covered) < 0.6 * len(large):
        return options[0], least_doubt
    least = next(i for i, count in enumerate(covered) if count >= 0.9 * max(covered))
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
    jitter = _noise_by_phase(moves if scatter is None else _hypot(moves, scatter))
    usual = median(jitter)
    return np.sqrt(noise) * np.sqrt(jitter * (median(noise) / usual)) if usual > 0 else noise


@kernel
def _noise_by_phase(sizes: Floats) -> Floats:
    """The louder of the noise just before each phase and just after, so that a quiet spell cannot spill."""
    rows, width = sizes.shape
    blocks = max(1, min(width * rows // _POOLED, _POOLED, width))
    levels, noise = np.empty(blocks), np.empty(width)
    for block in range(blocks):
        levels[block] = _MAD * median(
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
    ranked, counts = _ranked(distances)
    for phase in range(width):
        count = counts[phase]
        reach[phase] = ranked[max(0, min(count - 2, 3 * count // 4)), phase] if count else 0.0
    return reach


@kernel
def _scores(errors: Floats, doubt: Floats) -> Floats:
    """For each row, −2 × the mean Gaussian log-likelihood, at its best level and scale. NaN if it is thin."""
    rows, width = errors.shape
    scores = np.full(rows, math.nan)
    for row in range(rows):
        level = median(errors[row])
        count = logs = squares = last = log = 0.0
        for phase in range(width):
            if not math.isnan(errors[row, phase]):
                count += 1
                if doubt[row, phase] != last:  # It is mostly the same for phases on end.
                    last, log = doubt[row, phase], math.log(doubt[row, phase])
                logs += 2 * log
                squares += ((errors[row, phase] - level) / doubt[row, phase]) ** 2
        if count >= width / 4:
            scores[row] = max(logs / count + math.log(squares / count + 1e-300), -600.0)
    return scores
