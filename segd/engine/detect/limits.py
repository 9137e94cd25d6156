"""Bounds a channel's calibrated limits: from below by what matters, from above by how it is now."""

import math

import numpy as np

from segd.arrays import Floats
from segd.engine.detect import calibration as cal
from segd.engine.detect.channels import DOUBTED, HEIGHT, LATENESS, PERIOD, Channel
from segd.engine.detect.contrasts import AFTER, BEFORE, FALL, FEATURE, JUMP, LEAST, RISE, RUNGS
from segd.engine.detect.features import CEILING, FEATURES, FLOOR, LEVEL, SPREAD, USUAL_SPREAD, WEIGHT
from segd.engine.detect.held import Hold
from segd.numerics.durations import DAY
from segd.numerics.jit import kernel
from segd.numerics.medians import median

_SMALLEST, LARGE_SHARE = 0.01, 0.125
"""A change below this share of a channel's range does not matter, unless it is that share of the level."""
_NEGLIGIBLE = 0.001
"""Of a channel's range: a change below this does not matter at any level."""
_LEVELS, _NOISES, _SWINGS = 8.0, 64.0, 16.0
"""A range counts as at most so many times a channel's level, its noise or its baseline's height."""
_BRIEF_SHARES = (RUNGS[:, AFTER] <= 8) * 0.3 / (RUNGS[:, AFTER] + 2)
"""Of a channel's range, by rung. Three points must move by a tenth of it; a smaller change must last."""
_EDGE_WIDTHS = 1.8
"""A floor or a ceiling must move out of the crowd that it had. A young segment tells that width poorly."""
_BEYOND_EDGES = 1.2
"""Of the baseline's steepest edge, which may come early or late and a little taller."""
_ON_TIME, _MOST_OF_EDGE = 4, 2 / 3
"""After so many cycles whose edges came on time, this share of one is a change. So a short job is missed."""
CALM, _EASED = 512, 3.0
"""However wild its past, a stream's limits are at most so many times those of its newest points."""
WILD = 2.0
"""An excursion is wild if it is so many times as noisy as the stream."""
_WAY_BACK = 0.8
"""Of an excursion's move: so much of the way back ends it."""
_JUDGED = 4
"""The newest points may hold the jump that is about to be judged."""
YOUNG = 24
"""A segment of fewer points than this borrows the points before it to tell its noise."""

_OF_LEVEL = RUNGS[:, FEATURE] <= LEVEL
_OF_EDGE = np.isin(RUNGS[:, FEATURE], (FLOOR, CEILING))
_AS_LIMITS = np.array([1.0, 1.0, 1 / cal.DEPTHS["normal"], 0.0])
"""A rung's limits, if a move of 1 either way is to be just rare. The segmenter is told that noise."""
_LASTING = _OF_LEVEL & (RUNGS[:, AFTER] >= 8)
_LASTING_SPREAD = (RUNGS[:, FEATURE] == SPREAD) & (RUNGS[:, AFTER] >= 32)


def usual_span(span: float, level: float, noise: float, swing: float) -> float:
    """A channel's range, held in. A sensor that read 65,535 for a minute would be deaf for months."""
    return min(span, max(_LEVELS * level, _NOISES * noise, _SWINGS * swing) or span)


def least_change(span: float, level: float, categorical: bool) -> float:
    """The smallest change that matters."""
    if categorical:
        return 2 * _SMALLEST
    return max(min(_SMALLEST * span, LARGE_SHARE * level), _NEGLIGIBLE * span, 1e-12 * level, 1e-150)


def least_jump(channel: Channel, edge: float, tally: Floats, pace: float) -> float:
    """The least jump that no edge of the baseline accounts for. Edges that keep time account for less."""
    # A job that is shorter than its lateness is not in the baseline, and shows only in its doubt.
    if (doubted := float(channel.season.axis[DOUBTED])) > 2 * channel.season.axis[HEIGHT]:
        return doubted * _BEYOND_EDGES
    if not edge:
        return 0.0
    period = max(channel.cycle.axis[PERIOD], min(DAY, channel.season.axis[PERIOD]))
    worst = max(tally[JUMP, cal.FALLS], tally[JUMP, cal.RISES])
    is_known = tally[JUMP, cal.COUNT] * pace >= _ON_TIME * period
    is_punctual = is_known and worst < edge / 3 and channel.season.axis[LATENESS] <= 1
    return edge * (_MOST_OF_EDGE if is_punctual and edge <= channel.steepest else _BEYOND_EDGES)


@kernel(_nrt=False)
def set_least(
    limits: Floats, least: float, span: float, jump: float, is_share: bool, is_coarse: bool
) -> None:
    """Fill in each rung's least move that matters. A share has no spread, floor or ceiling of its own."""
    for rung in range(len(RUNGS)):
        if _OF_LEVEL[rung]:
            limits[rung, LEAST] = max(least, span * _BRIEF_SHARES[rung], jump if rung == JUMP else 0.0)
        elif _OF_EDGE[rung]:  # Coarse values crowd at each of their ticks, which a baseline makes drift.
            limits[rung, LEAST] = math.inf if is_coarse or is_share else _EDGE_WIDTHS
        else:
            limits[rung, LEAST] = math.inf if is_share and RUNGS[rung, FEATURE] == SPREAD else 0.0


def least_lasting(limits: Floats) -> float:
    """The smallest lasting move of level that these limits confirm, either way."""
    rungs: list[list[float]] = limits[_LASTING].tolist()
    return min(max(rung[FALL], rung[RISE], rung[LEAST]) for rung in rungs)


def allow_for_holding(limits: Floats, hold: Hold, depth: float) -> None:
    """Raise the limits to those of a stream that sends each measurement once."""
    errors = hold.noise * np.sqrt(np.minimum(1.0, hold.points / RUNGS[:, [AFTER, BEFORE]]).sum(axis=1))
    np.maximum(limits[:, LEAST], depth * errors, out=limits[:, LEAST], where=_OF_LEVEL)
    limits[_OF_EDGE, LEAST] = math.inf  # A few measurements would pass for a crowd.


def ease_when_calm(limits: Floats, sums: Floats, depth: float, scatter: float, grain: float) -> None:
    """Hold the limits near what they would be, were the newest points all that the stream had shown."""
    if (length := min(CALM, sums.shape[1])) < CALM // 4:
        return
    sums, tally, jitter = sums[:, -length:].copy(), cal.new_tally(), np.zeros(FEATURES + 1)
    cal.add_jitter(sums, jitter)
    cal.gather(sums, 0, 0, length, True, tally)
    lately = cal.limits_of(tally, cal.new_tally(), jitter, depth, scatter, scatter, length, grain)
    np.minimum(limits, _EASED * lately, out=limits)


def ease_way_back(limits: Floats, calm: Floats, r: Floats, cut: int, scatter: float) -> None:
    """However wild an excursion is, its end is a change, if it would be one by the `calm` limits."""
    length = len(r) - cut
    away = median(r[cut : cut + max(3, length // 2)]) - median(r[max(0, cut - 8) : cut])
    if abs(away) < WILD * scatter:  # Only its spread has changed.
        return
    side = FALL if away > 0 else RISE
    rungs = _OF_LEVEL if length < YOUNG else _LASTING  # A long one may well touch home for a few points.
    eased = np.maximum(calm[rungs, side], _WAY_BACK * abs(away))
    limits[rungs, side] = np.minimum(limits[rungs, side], eased)


def ease_way_out(limits: Floats, calm: Floats, r: Floats, cut: int, tick: float) -> None:
    """So is a move that spans more than all of it. In a few points, one turn passes for a great noise."""
    span = tick + np.ptp(r[max(0, min(cut, len(r) - YOUNG)) : max(cut + 3, len(r) - _JUDGED)])
    np.minimum(limits, np.maximum(calm, span * _AS_LIMITS), out=limits, where=_OF_LEVEL[:, None])


def ease_calming(limits: Floats, sums: Floats) -> None:
    """A wild excursion also ends when its noise does, however much that noise has varied."""
    spread = max(USUAL_SPREAD, sums[SPREAD, -1] / (sums[WEIGHT, -1] or 1.0))
    np.minimum(limits[:, FALL], _WAY_BACK * spread, out=limits[:, FALL], where=_LASTING_SPREAD)
