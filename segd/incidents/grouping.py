"""Whether moves of different groups are one trouble, and whether a move is more than background."""

import math
from collections.abc import Iterable
from statistics import median

from segd.incidents.incident import Incident
from segd.incidents.kin import Census, ties_of
from segd.incidents.memory import Memory
from segd.incidents.moves import BURST_STEPS, LATELY_STEPS, Move
from segd.incidents.pool import Pool

_SPANS_BEFORE = 7
_SMALLEST_CROWD = 4  # Groups.
_CROWD_SIGMAS = 5.0
_MOST_COMPARED = 300


def background(pool: Pool, group: str, t: float, reach: float) -> float:
    """The surprise that a group's moves reached in most stretches of that length before `t`. Mostly none."""
    spans = _spans_before(pool, t, reach, group)
    return median(max((each.surprise for each in span), default=-math.inf) for span in spans)


def is_restless(pool: Pool, move: Move) -> bool:
    """Whether its group has had moves in most of the short stretches before it. A cascade does not count."""
    spans = _spans_before(pool, move.t, BURST_STEPS * move.pace, move.group)
    busy = (any(each.repeats or each.incident is None for each in span) for span in spans)
    return 2 * sum(busy) > _SPANS_BEFORE


def repeats(pool: Pool, move: Move) -> int:
    """On how many earlier occasions of late the same metric moved in its group."""
    burst = BURST_STEPS * move.pace
    earlier = pool.between(move.t - LATELY_STEPS * move.pace, move.t - burst, move.group)[-_MOST_COMPARED:]
    return len({each.t // burst for each in earlier if each.metric == move.metric})


def is_crowd(pool: Pool, nearby: list[Move], t: float, reach: float) -> bool:
    """Whether far more groups stirred around `t` than usually do."""
    if (count := len({move.group for move in nearby})) < _SMALLEST_CROWD:
        return False
    usual = median(len({move.group for move in span}) for span in _spans_before(pool, t - reach, 2 * reach))
    return count >= _SMALLEST_CROWD + usual + _CROWD_SIGMAS * math.sqrt(usual)


def telling_ties(moves: Iterable[Move], census: Census) -> set[str]:
    ties = (ties_of(move.stream, move.labels) for move, _ in zip(moves, range(_MOST_COMPARED), strict=False))
    return set(filter(census.is_telling, set[str]().union(*ties)))


def are_companions(memory: Memory, one: str, other: str, before: float) -> bool:
    """Whether two groups have been in trouble together: in most of the incidents of one of them."""
    ones, others = (_own_incidents(memory, group, before) for group in (one, other))
    shared = sum(any(a is b or abs(a.t - b.t) <= max(a.reach, b.reach) for b in others) for a in ones)
    return 2 * shared > min(len(ones), len(others))


def _own_incidents(memory: Memory, group: str, before: float) -> list[Incident]:
    return [each for each in memory.of_group(group)[:20] if each.last < before and not each.crowd]


def _spans_before(pool: Pool, t: float, length: float, group: str | None = None) -> Iterable[list[Move]]:
    return (pool.between(t - (n + 1) * length, t - n * length, group) for n in range(1, _SPANS_BEFORE + 1))
