"""What a cycle of known length adds to each point, and how far that can be trusted.

The series is folded into a table with one row a cycle. Each point is predicted by the median of the
*other* rows, so any waveform will do, a change cannot hide in its own baseline, and the errors are those
of a real forecast.
"""

import math
from typing import NamedTuple

import numpy as np

from segd.arrays import Floats, Ints
from segd.numerics.doubts import FAR, doubts_of
from segd.numerics.jit import kernel
from segd.numerics.loudness import MAD, hypot
from segd.numerics.medians import median, minmod, rank_columns, select

_ORDINARY = 0.95
"""A glitch lies far beyond this share of the points. Commoner spikes would fall on one phase by chance."""
_AN_EDGE = 10.0
"""So many times the usual doubt comes of an edge."""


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
    """For each phase of the newest cycle, its noise over the usual, up to 2. Edges add nothing."""
    edge: float = 0.0
    lateness: float = 0.0
    least_noise: float = 0.0
    """These three are as in `Doubts`. The last is at least the tick of rounded values."""


def fit_profile(
    x: Floats,
    period: float,
    ahead: int,
    spread: Floats | None = None,
    prior: Profile | None = None,
    is_season: bool = False,
    tick: float = 0.0,
) -> Profile:
    """`x` is evenly spaced, with NaN for holes. If its points are means, `spread` is the scatter in each.

    `prior` is the profile to beat, such as the day's for a week. It also settles ties. If the values
    were rounded to a `tick`, each may be off by half of one, even in hours when they never move.
    """
    if tick:
        spread = np.fmax(np.zeros(len(x)) if spread is None else spread, tick / 2)
    n, width, coming = len(x), math.ceil(period), math.ceil(ahead / period)
    starts = n - np.rint(np.arange(1 - coming, 1 + math.ceil(n / period - 0.01)) * period).astype(np.int64)
    past = starts[coming:]

    table = levelled(folded(x, past, width, math.nan))
    scatter = None if spread is None else folded(np.fmax(spread, 0.0), past, width, 0.0)
    hint = folded(prior.centre if prior else x[:0], starts, width, math.nan)
    rough = _other_rows(table, hint)
    wobble = MAD * median(np.abs(np.diff(table - rough[coming:])).ravel()) / math.sqrt(len(table))
    centre = _smoothed(unfolded(rough, starts, n + ahead, rough.sum() / rough.size), wobble)
    errors = table - folded(centre, past, width, math.nan)
    blurred = spread is not None or period % 1 > 0
    day = is_season * (len(prior.loudness) if prior else width)
    doubt, noise, edge, lateness, least_noise = doubts_of(table, errors, scatter, rough[0], blurred, day)
    if prior:
        lateness, least_noise = max(lateness, prior.lateness), prior.least_noise or least_noise
    usual = max(median(doubt), least_noise)
    by_row = doubt[None].repeat(len(starts), axis=0)
    if prior:
        rival = table - _known(hint[coming:])
        # An incident that neither foresaw would drown their difference.
        sizes = np.abs(errors)
        unforeseen = (sizes > FAR * doubt) & (sizes < 2 * np.abs(rival))
        rival[unforeseen] = errors[unforeseen] = math.nan
        gains = _scores(rival, folded(prior.doubt, past, width, math.nan)) - _scores(errors, by_row[coming:])
    else:
        gains = _gains_over_none(table, errors, by_row[coming:])
    errors = _known(errors)
    squares = np.square(errors).sum()
    persistence = float((errors[:, 1:] * errors[:, :-1]).sum() / squares) if squares else 0.0
    doubts = unfolded(by_row, starts, n + ahead, doubt.sum() / width)
    if prior:  # A few long cycles say little about noisy hours. The shorter one has seen them more often.
        loudness = prior.loudness.take(np.arange(-n, ahead), mode="wrap")
        doubts = np.fmax(doubts, usual * loudness)
        _inherit_edges(doubts, centre, prior.doubt, prior.centre, prior.usual)
    if spread is not None:  # Between two means, an edge may lie anywhere.
        doubts[1:-1] = hypot(doubts[1:-1], np.fmax(0.0, np.abs(np.diff(centre, 2)) - 3 * wobble))
    typical = max(median(noise), least_noise)
    loudness = np.minimum(noise, 2 * typical) / typical
    least_noise = max(least_noise and usual, tick)
    return Profile(centre, doubts, usual, gains, persistence, loudness, edge, lateness, least_noise)


def _gains_over_none(table: Floats, errors: Floats, doubt: Floats) -> Floats:
    """Each row's gain, with its glitches or without. A few huge ones would drown any cycle.

    They are picked whatever the doubt says. Sparing those that it covers would reward it for chance.
    """
    even = np.ones_like(table)
    gains = _scores(table, even) - _scores(errors, doubt)
    known, sizes = np.abs(table[~np.isnan(table)]), np.abs(errors)
    far = FAR * select(known, int(_ORDINARY * len(known))) if len(known) else 0.0
    if not (far and (is_glitch := (sizes > far) & (sizes < 2 * np.abs(table))).any()):
        return gains
    table, errors = np.where(is_glitch, math.nan, table), np.where(is_glitch, math.nan, errors)
    return np.asarray(np.fmax(gains, _scores(table, even) - _scores(errors, doubt)))


@kernel
def _inherit_edges(doubt: Floats, centre: Floats, daily_doubt: Floats, day: Floats, usual: float) -> None:
    """Give a week's edges the doubt that they have in its days. Its days off have none."""
    first = 0
    for last in range(len(doubt)):
        if not daily_doubt[last] > _AN_EDGE * usual:
            part = slice(first, last + 1)
            if last > first + 1 and 3 * np.ptp(centre[part]) > np.ptp(day[part]):
                doubt[first + 1 : last] = np.fmax(doubt[first + 1 : last], daily_doubt[first + 1 : last])
            first = last


def _known(x: Floats) -> Floats:
    return np.where(np.isnan(x), 0.0, x)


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
            ranked, counts = rank_columns(out)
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
    ranked, counts = rank_columns(table)
    for row in range(len(hint)):
        offset = 0.0
        for phase in range(table.shape[1]):
            guess = 0.0 if math.isnan(hint[row, phase]) else hint[row, phase]
            own = table[row - ahead, phase] if row >= ahead else math.nan
            others = counts[phase] - (not math.isnan(own))
            if not others:  # It goes on as the hint does, from where the known phases left it.
                centre[row, phase] = guess + offset
                continue
            low, high = (others - 1) // 2, others // 2
            lower = ranked[low + (own <= ranked[low, phase]), phase]
            upper = ranked[high + (own <= ranked[high, phase]), phase]
            tie = (lower + upper) / 2 if math.isnan(hint[row, phase]) else hint[row, phase]
            centre[row, phase] = min(upper, max(lower, tie))
            offset = centre[row, phase] - guess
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
