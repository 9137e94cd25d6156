"""Excuses a jump that the baseline has a little earlier or later, unless the stream then stays away."""

import math

import numpy as np

from segd.engine.detect.channels import DOUBTFUL, EDGE_STEPS, STEP
from segd.engine.detect.features import NOISE
from segd.engine.detect.reading import Reading
from segd.engine.history.buffer import TIME
from segd.numerics.medians import median, running_median

_AROUND = 8
"""The points on each side of a cut in which an edge of the baseline may account for it."""
_SURE = 0.5
"""A point's trust."""
_CLEAR = 8.0
"""In typical deviations: a jump that is sharp enough to be compared with an edge."""
_SOFT_EDGE_STEPS = 8
"""A short cycle's profile is on the points' own grid, so its edges blur."""
_LOUDER = 3.0
"""Times the usual noise: more than a late edge leaves in the points after it."""
_A_LITTLE_OFF = 0.1
"""Of an edge's height."""
_JUST_NOW = 64
"""In points. A cut that is older than this has outlasted any edge."""
_USUAL = 256
"""The points before a cut that show where the stream lived. The last few may be a late edge's."""


def grace(reading: Reading, row: int, pace: float) -> int:
    """For how many points an edge of the baseline may account for a cut. 0 if none can."""
    cut, channel = reading.point(row), reading.fitted
    t, jump = reading.window.rows[row, TIME], _jump(reading, cut)
    if abs(jump) > _CLEAR * reading.usual and _is_within_baseline(reading, cut, jump):
        if stay := channel.season.stay_after(t, jump, (EDGE_STEPS,), pace):
            return 2 * _AROUND + math.ceil(stay / (pace or math.inf))
        step = float(channel.cycle.axis[STEP])
        if stay := channel.cycle.stay_after(reading.clock[cut], jump, (EDGE_STEPS, _SOFT_EDGE_STEPS), step):
            return 2 * _AROUND + math.ceil(stay / step)
    return 2 * _AROUND if _is_a_little_off(reading, cut) else 0


def has_stayed(reading: Reading, first: int, row: int) -> bool:
    """Whether it is still clearly away from where it was since row `first`, or noisier. An edge passes."""
    cut = reading.point(row)
    # A swing that has been fitted since the cut would explain away a job that has not run.
    jump, r = _jump(reading, cut), reading.values - reading.swing
    away = median(r[-_AROUND:]) - median(r[max(reading.point(first), cut - _USUAL) : cut])
    is_away = abs(away) > max(_CLEAR * reading.usual, abs(jump) / 4)
    return reading.channel.has_baseline and (is_away or reading.gauge[NOISE] > _LOUDER * reading.usual > 0)


def _jump(reading: Reading, cut: int) -> float:
    return median(reading.values[cut : cut + 5]) - median(reading.values[max(0, cut - 5) : cut])


def _is_within_baseline(reading: Reading, cut: int, jump: float) -> bool:
    """Whether the baseline ever has the levels around a cut. A fall to zero is not an early closing time."""
    level = median(reading.residuals[max(0, cut - _USUAL) : cut])
    added, noises = reading.fitted.season.bounds + reading.fitted.cycle.bounds
    noises *= reading.usual or reading.channel.least_noise
    low, high = level + added + np.minimum(abs(jump) / 3, _CLEAR / 2 * noises) * [-1, 1]
    seen = running_median(reading.values[max(0, cut - 5) :])
    return bool(low < seen.min() and seen.max() < high)


def _is_a_little_off(reading: Reading, cut: int) -> bool:
    """Whether the values have just come through an edge, and nearly to where they should."""
    x, r, trust = reading.values, reading.residuals, reading.trust
    if len(x) > cut + _JUST_NOW or trust[max(0, cut - _AROUND) : cut + _AROUND].min() >= DOUBTFUL:
        return False
    if not (sure := np.flatnonzero(trust[:cut] > _SURE)[-_AROUND:]).size:
        return False
    edge = np.ptp((x - r)[sure[0] :])
    came = np.ptp(x[sure[0] :]) > edge / 2
    return bool(came and abs(median(r[-3:]) - median(r[sure])) < _A_LITTLE_OFF * edge)
