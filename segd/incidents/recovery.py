"""Says which of a stream's moves a later one takes back."""

import math
from collections.abc import Sequence
from itertools import accumulate

from segd.incidents.moves import Move

_HOME = 0.3  # A stream is back when it is within this share of how far it went,
_AS_IT_WAS, _NOISES = 0.125, 3.0  # and within this share of the level that it had, give or take its noise.
_PLAIN = 6.0  # In standard deviations. A field that is less far off keeps no incident open by itself.


def taken_back(away: list[Move], move: Move, undoes: str | None) -> list[Move]:
    """`away` has the moves that the stream is not back from, oldest first. All of its fields must be."""
    if move.has_passed:  # It left the stream as it found it.
        return []
    are_plain = all(each.kind == "level" and _strays([each]) for each in (*away, move))
    if away and are_plain and not _strays([*away, move]):
        return away
    for position, each in enumerate(away):
        since = away[position:]
        alike = [later for later in since if later.measures_as(move)]
        if each.id == undoes or (each.measures_as(move) and _brings_home(move, alike)):
            return [] if _strays([*since, move]) else since
    return []


def falls_short(away: Sequence[Move], move: Move) -> bool:
    """Whether a way back has plainly not lasted, or has stopped well before home."""
    sizes = [each.size for each in away if each.measures_as(move)]
    if move.has_passed or not sizes:
        return move.has_passed
    offset, farthest = _course(sizes)
    return math.copysign(1, offset) * (offset + move.size) > _HOME * farthest


def _brings_home(move: Move, away: Sequence[Move]) -> bool:
    """Whether it cancels what these moves add up to, in their first field."""
    offset, farthest = _course([each.size for each in away])
    slack = _HOME * farthest
    if move.kind == "level":
        home, noise = away[0].size / (away[0].relative_size or math.inf), move.size / (move.clarity or 1.0)
        slack = min(slack, _AS_IT_WAS * abs(home) + _NOISES * abs(noise))
    return abs(offset + move.size) <= slack


def _strays(moves: Sequence[Move]) -> bool:
    """Whether these moves leave a field plainly away from where it was."""
    for name in {name for move in moves for name in move.shifts}:
        shifts, noises = zip(*(move.shifts[name] for move in moves if name in move.shifts), strict=True)
        offset, farthest = _course(shifts)
        if abs(offset) > max(_HOME * farthest, _PLAIN * noises[0]):
            return True
    return False


def _course(sizes: Sequence[float]) -> tuple[float, float]:
    """Where steps of these sizes end, and how far they get."""
    offsets = list(accumulate(sizes))
    return offsets[-1], max(map(abs, offsets))
