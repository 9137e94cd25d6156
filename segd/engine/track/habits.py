"""Tells a stream's way of life from news, by the visits that it has lately made."""

import math
from collections.abc import Sequence

from segd.engine.track.visits import BRIEF, Visit
from segd.model.cut import Mode
from segd.model.finding import Finding
from segd.numerics.cycles import DAY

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
    if mode.new or len(alike) - _runs_at_other_hours(alike, found.mark.t) < needed:
        return False
    # Both ends must be familiar, since the end of a stay that was news is news too. So must the way.
    is_known_way = any(visit.went_as(found.fingerprints) for visit in alike)
    return is_known_way and sum(visit.left_from(found.fingerprints) for visit in visits) >= needed


def usual_stay(found: Finding, alike: Sequence[Visit]) -> int:
    """For how many points the earlier stays at a place excuse one more, or 0 if they do so for good."""
    position = found.mark.position
    since, longest, total = found.dwell or (position, 0, 0)
    for visit in [visit for visit in alike if visit.stay and visit.position < since]:
        length = int(visit.length)
        since, longest, total = min(since, visit.position), max(longest, length), total + length
    return max(BRIEF, _OVERSTAY * longest) if 0 < total <= _AT_HOME * (position - since) else 0


def _is_daily(alike: Sequence[Visit], t: float, born: float) -> bool:
    """Whether it made this move at this time on each of its last days. A baseline needs two whole ones."""
    days = range(1, 1 + min(3, int(max(0.0, t - born) / DAY)))
    return bool(days) and all(any(abs(t - day * DAY - v.t) <= _PUNCTUAL for v in alike) for day in days)


def _runs_at_other_hours(alike: Sequence[Visit], t: float) -> int:
    """How many visits were runs of daily jobs, or 0 if one is due. A backup excuses no load at noon."""
    runs = [own.t for own in alike if sum(_is_same_time_another_day(own.t - v.t) for v in alike) >= 2]
    return 0 if any(abs(math.remainder(t - run, DAY)) <= _ABOUT_THEN for run in runs) else len(runs)


def _is_same_time_another_day(apart: float) -> bool:
    return abs(apart) > _PUNCTUAL >= abs(math.remainder(apart, DAY))
