"""Tells a stream's way of life from news, by the visits that it has lately made."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from segd.arrays import Bools, Floats
from segd.engine.track.visits import BRIEF, Visit
from segd.model.cut import Mode
from segd.model.finding import Finding
from segd.numerics.durations import DAY

WAY_OF_LIFE = 7
"""Earlier visits that make the next one routine. Five outages are five outages."""

_PUNCTUAL = 900.0
"""In seconds: how near to the same time of day a daily habit must come."""
_ABOUT_THEN = 3 * 3600.0
"""In seconds: a daily job may be this early or late, and still be that job."""
_OVERSTAY = 3
"""Visits vary in length. A stay is news once it is this many times the longest before."""
_AT_HOME = 0.25
"""A stream may stay for good where it has spent this share of its time."""


def is_routine(
    found: Finding, mode: Mode, visits: Sequence[Visit], alike: Sequence[Visit], born: float
) -> bool:
    """`alike` are those of the `visits` that went to about the same place. The stream began at `born`."""
    needed = WAY_OF_LIFE - found.unmarked
    if needed <= 0 or _is_daily(alike, found.mark.t, born):
        return True
    if mode.new or not _are_enough(alike, found.mark.t, needed):
        return False
    # Both ends must be familiar, since the end of a stay that was news is news too.
    return sum(visit.left_from(found.fingerprints) for visit in visits) >= needed


def usual_stay(found: Finding, alike: Sequence[Visit]) -> int:
    """For how many points the earlier stays at a place excuse one more, or 0 if they do so for good."""
    position = found.mark.position
    since, lengths = found.dwell or (position, [])
    older = [visit for visit in alike if visit.stay and visit.position < since]
    lengths = [*lengths, *(int(visit.length) for visit in older)]
    since = min([since, *(visit.position for visit in older)])
    return _allowance(lengths) if 0 < sum(lengths) <= _AT_HOME * (position - since) else 0


def _allowance(lengths: list[int]) -> int:
    """A few stays that far outlasted all the rest were incidents, and excuse no other."""
    few = sorted(lengths, reverse=True)[: min(WAY_OF_LIFE, (len(lengths) + 1) // 2)]
    usual = [own for longer, own in pairwise(few) if longer > max(BRIEF, _OVERSTAY * own)]
    return max(BRIEF, _OVERSTAY * min(usual, default=few[0]))


def passing_stay(found: Finding, visits: Sequence[Visit]) -> int:
    """For how many points a move is excused by earlier ones that passed, or 0 if it is not.

    Bursts, and the teeth of a sawtooth, come in all sizes and at all levels. So they make no mode.
    """
    stays, over = [], [(visit, following) for visit, following in pairwise(visits) if visit.has_passed]
    for channel, move in found.fingerprints.items():
        passed = [(visit, following) for visit, following in over if visit.went_as_far(channel, move)]
        is_common = _are_enough([visit for visit, _ in passed], found.mark.t, WAY_OF_LIFE)
        if not (is_common and any(visit.has_reached(channel, move) for visit in visits)):  # A record is news.
            return 0
        lengths = sorted(min(visit.length, end.position - visit.position) for visit, end in passed)
        typical = int(lengths[len(lengths) // 2])
        stays.append(BRIEF if typical < BRIEF else _OVERSTAY * typical)
    return min(stays)


def _is_daily(alike: Sequence[Visit], t: float, born: float) -> bool:
    """Whether it made this move at this time on each of its last days. A baseline needs two whole ones."""
    days = range(1, 1 + min(3, int(max(0.0, t - born) / DAY)))
    return bool(days) and all(any(abs(t - day * DAY - v.t) <= _PUNCTUAL for v in alike) for day in days)


def _are_enough(alike: Sequence[Visit], t: float, needed: int) -> bool:
    """The runs of daily jobs count only when one is due. A backup excuses no load at noon."""
    if len(alike) < needed:
        return False
    times = np.array([visit.t for visit in alike])
    runs = times[_is_same_time_another_day(times - times[:, None]).sum(axis=1) >= 2].tolist()
    is_due = any(abs(math.remainder(t - run, DAY)) <= _ABOUT_THEN for run in runs)
    return is_due or len(alike) - len(runs) >= needed


def _is_same_time_another_day(apart: Floats) -> Bools:
    return (np.abs(apart) > _PUNCTUAL) & ((apart + _PUNCTUAL) % DAY <= 2 * _PUNCTUAL)
