"""What a cycle of known length adds to each point, and how far that can be trusted.

The series is folded into a table with one row a cycle. Each point is predicted by the median of the
*other* rows, so any waveform will do, a change cannot hide in its own baseline, and the errors are those
of a real forecast.
"""

import math
from typing import NamedTuple

import numpy as np

from segd.arrays import Bools, Floats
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


def fit_profile(
    x: Floats, period: float, ahead: int, spread: Floats | None = None, prior: Profile | None = None
) -> Profile:
    """`x` is evenly spaced, with NaN for holes. If its points are means, `spread` is the scatter in each.

    `prior` is the profile to beat, such as the day's for a week. It also settles ties.
    """
    n, total = len(x), len(x) + ahead
    rows = np.arange(-math.ceil(ahead / period), math.ceil(n / period - 0.01))
    places = n - np.rint((rows + 1) * period).astype(np.int64)[:, None] + np.arange(math.ceil(period))
    inside, past = (places >= 0) & (places < total), rows >= 0

    def folded(values: Floats, which: Bools) -> Floats:
        return np.append(values, math.nan)[np.where(inside & (places < len(values)), places, -1)[which]]

    def unfolded(table: Floats) -> Floats:
        values = np.full(total, np.mean(table))  # A few points may lie before the oldest row.
        values[places[inside]] = table[inside]
        return values

    table = _levelled(folded(x, past))
    scatter = np.zeros_like(table) if spread is None else np.nan_to_num(folded(spread, past))
    hint = folded(prior.centre if prior else x[:0], np.ones_like(past))
    rough = _other_rows(table, hint)
    wobble = _MAD * median(np.abs(np.diff(table - rough[past], axis=1)).ravel()) / math.sqrt(len(table))
    centre = _smoothed(unfolded(rough), wobble)
    errors = table - folded(centre, past)
    doubt = _doubt(table, errors, scatter, rough[0], blurred=spread is not None or period % 1 > 0)
    gains = _scores(table - np.nan_to_num(hint[past]), folded(prior.doubt, past) if prior else table * 0 + 1)
    gains -= _scores(errors, np.broadcast_to(doubt, table.shape).copy())
    squares = np.nansum(errors**2)
    persistence = float(np.nansum(errors[:, 1:] * errors[:, :-1]) / squares) if squares else 0.0
    doubts = unfolded(np.broadcast_to(doubt, places.shape))
    if spread is not None:  # Between two means, an edge may lie anywhere.
        doubts[1:-1] = np.hypot(doubts[1:-1], np.fmax(0.0, np.abs(np.diff(centre, 2)) - 3 * wobble))
    return Profile(centre, doubts, median(doubt), gains, persistence)


@kernel
def _column(table: Floats, phase: int, into: Floats) -> int:
    """Sort one phase's known values into a buffer, and count them."""
    count = 0
    for row in range(len(table)):
        value = table[row, phase]
        if not math.isnan(value):
            k = count
            while k and into[k - 1] > value:
                into[k] = into[k - 1]
                k -= 1
            into[k] = value
            count += 1
    return count


@kernel
def _levelled(table: Floats) -> Floats:
    """Each row less its own level and the trend through it, so that no step or leak is learnt as a cycle."""
    rows, width = table.shape
    out, column, rest = np.empty((rows, width)), np.empty(rows), np.empty(width)
    shape, levels = np.zeros(width), np.empty(rows)
    for again in (True, False):
        for row in range(rows):
            for phase in range(width):
                rest[phase] = table[row, phase] - shape[phase]
            levels[row] = median(rest)
            for phase in range(width):
                out[row, phase] = table[row, phase] - levels[row]
        for phase in range(width if again else 0):
            count = _column(out, phase, column)
            shape[phase] = (column[(count - 1) // 2] + column[count // 2]) / 2 if count else math.nan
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
    centre, column = np.empty(hint.shape), np.empty(len(table))
    for phase in range(table.shape[1]):
        count = _column(table, phase, column)
        for row in range(len(hint)):
            own = table[row - ahead, phase] if row >= ahead else math.nan
            others = count - (not math.isnan(own))
            if not others:
                centre[row, phase] = 0.0 if math.isnan(hint[row, phase]) else hint[row, phase]
                continue
            low, high = (others - 1) // 2, others // 2
            lower, upper = column[low + (own <= column[low])], column[high + (own <= column[high])]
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
        out[i], low, high = x[i], x[i] - 2 * noise, x[i] + 2 * noise
        for reach in (1, 2, 4, 8):
            if not reach <= i < len(x) - reach:
                break
            mean = (sums[i + reach + 1] - sums[i - reach]) / (2 * reach + 1)
            if not low <= mean <= high:
                break
            margin = 2 * noise / math.sqrt(2 * reach + 1)
            out[i], low, high = mean, max(low, mean - margin), min(high, mean + margin)
    return out


def _doubt(table: Floats, errors: Floats, scatter: Floats, centre: Floats, blurred: bool) -> Floats:
    """The noise at each phase, and what the typical cycle does within some slack of it.

    The slack is the least that explains most of the large errors. If none does, the edges are punctual.
    """
    sizes = np.hypot(errors, scatter)
    own = _noise_by_phase(sizes)
    usual = max(median(own), _EXACT * float(np.nanmax(table) - np.nanmin(table)), 1e-300)
    noise = np.fmax(own, _QUIETEST * usual)
    highs, lows, slack = table, table, 0
    within = _reach(scatter + table * 0, table * 0, centre * 0)  # The scatter inside the buckets.
    large = np.nonzero(np.abs(errors) > _FAR * noise)
    options: list[Floats] = []
    covered = []
    while True:
        if slack or not blurred:
            # An edge errs the same way for points on end, so it counts double.
            options.append(
                np.hypot(np.fmax(noise, within), 2 * np.fmax(0.0, _reach(highs, lows, centre) - 3 * own))
            )
            if len(options) > 1 and np.mean(options[-1] > 3 * noise) > _MOST_DOUBTED:
                del options[-1]
                break
            covered.append(np.count_nonzero(sizes[large] < options[-1][large[1]]))
        if options and (len(large[0]) < len(table) or 2 * slack + 1 > _MOST_SLACK * len(centre)):
            break
        highs, lows, slack = _widened(highs, slack + 1), -_widened(-lows, slack + 1), 2 * slack + 1
    if max(covered) < 0.6 * len(large[0]):
        return options[0]
    least = next(i for i, count in enumerate(covered) if count >= 0.9 * max(covered))
    if not scatter.any():
        # An edge that is often several points off will one day be further off than it has been.
        return options[min(least + (least + blurred > 1), len(options) - 1)]
    # However unpunctual a job is, its middle stays sure if it can, or a missed run would go unseen.
    height = np.abs(centre - median(centre))
    job = height > height.max() / 2
    wide = options[min(max(1, least), len(options) - 1)]
    blind = len(table) >= _PUNCTUALITY_KNOWN and job.any() and wide[job].min() > 3 * options[0][job].min()
    return np.where(job & blind, options[0], wide)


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
def _widened(table: Floats, shift: int) -> Floats:
    """The largest of each value and those `shift` phases to either side."""
    rows, width = table.shape
    out = np.empty((rows, width))
    for row in range(rows):
        for phase in range(width):
            early, late = table[row, (phase - shift) % width], table[row, (phase + shift) % width]
            out[row, phase] = np.fmax(table[row, phase], np.fmax(early, late))
    return out


@kernel
def _reach(highs: Floats, lows: Floats, centre: Floats) -> Floats:
    """At each phase, how far from the centre a quarter of the rows get, and two at the least."""
    rows, width = highs.shape
    distances, column, reach = np.empty((rows, width)), np.empty(rows), np.zeros(width)
    for phase in range(width):
        for row in range(rows):
            distances[row, phase] = max(highs[row, phase] - centre[phase], centre[phase] - lows[row, phase])
        count = _column(distances, phase, column)
        if count:
            reach[phase] = column[max(0, min(count - 2, 3 * count // 4))]
    return reach


@kernel
def _scores(errors: Floats, doubt: Floats) -> Floats:
    """For each row, −2 × the mean Gaussian log-likelihood, at its best level and scale. NaN if it is thin."""
    rows, width = errors.shape
    scores = np.full(rows, math.nan)
    for row in range(rows):
        level = median(errors[row])
        count = logs = squares = 0.0
        for phase in range(width):
            if not math.isnan(errors[row, phase]):
                count += 1
                logs += 2 * math.log(doubt[row, phase])
                squares += ((errors[row, phase] - level) / doubt[row, phase]) ** 2
        if count >= width / 4:
            scores[row] = max(logs / count + math.log(squares / count + 1e-300), -600.0)
    return scores
