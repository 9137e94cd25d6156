"""Tells a stream's way of life from news, by the visits that it has lately made."""

from collections.abc import Sequence

from segd.engine.track.visits import NEAR, Visit, distance_from
from segd.model.cut import Mode
from segd.model.finding import Finding
from segd.numerics.cycles import DAY

WAY_OF_LIFE = 7
"""Earlier visits that make the next one routine. Five outages are five outages."""

_PUNCTUAL = 900.0


def is_routine(found: Finding, mode: Mode, visits: Sequence[Visit], born: float) -> bool:
    """`born` is about when the stream began."""
    distance = distance_from(found.fingerprints, NEAR)
    alike = [visit for visit in visits if distance(visit) <= 1]
    needed = WAY_OF_LIFE - found.unmarked
    if needed <= 0 or _is_daily(alike, found.mark.t, born):
        return True
    if mode.new or len(alike) < needed:
        return False
    # Both ends must be familiar, since the end of a stay that was news is news too.
    return sum(visit.left_from(found.fingerprints) for visit in visits) >= needed


def _is_daily(alike: Sequence[Visit], t: float, born: float) -> bool:
    """Whether it made this move at this time on each of its last days. A baseline needs two whole ones."""
    days = range(1, 1 + min(3, int(max(0.0, t - born) / DAY)))
    return bool(days) and all(any(abs(t - day * DAY - v.t) <= _PUNCTUAL for v in alike) for day in days)
