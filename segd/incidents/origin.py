"""Ranks an incident's streams, the likeliest origin first.

An onset is known only as an interval: the change came some time after the point before the cut, and a cut in
noise may be some points off. The stream that is known soonest to have moved leads. Streams that cannot be
told apart in time are ranked by how unusual their moves are.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

from segd.incidents.moves import SILENCE, Move

_RISK = 0.05  # That noise alone makes some stream seem to lead.
_AT_ONCE = 0.8  # If this share of the streams may have moved at one moment, all did.
_STRAY_STEPS, _UNMISTAKABLE = 1.5, 12.0
_MOST_STEPS_OFF = 60
_NORMAL = NormalDist()


class Ranking(NamedTuple):
    moves: list[Move]
    together: int
    """So many at the front moved at the same moment, as far as can be told."""


def rank(moves: Sequence[Move]) -> Ranking:
    """Takes one move of each stream."""
    # The more streams there are that could be off, the further off the worst of them is.
    doubtful = sum(min(1.0, _NORMAL.cdf(-move.clarity / 2) / _RISK) for move in moves)
    z = -_NORMAL.inv_cdf(_RISK / max(doubtful, 1.0))
    onsets = {move: _onset(move, z) for move in moves}
    moment, together = _busiest_moment(onsets)
    if len(together) >= _AT_ONCE * len(moves) and all(
        _may_be_off(move, onsets[move][1], moment) for move in moves
    ):
        front = {move for move in moves if onsets[move][0] < moment}
    else:
        # In a cascade, a stream that is seldom sampled is likelier to be one more follower than the first.
        leader = min(moves, key=lambda move: (onsets[move][1], move.id))
        known_by = onsets[leader][1]
        front = {
            move for move in moves if onsets[move][0] < known_by and move.t <= known_by + leader.pace / 2
        }
    order = sorted(
        moves,
        key=lambda move: (-math.inf if move in front else onsets[move][1], -move.surprise, move.stream),
    )
    return Ranking(order, len(front))


def _onset(move: Move, z: float) -> tuple[float, float]:
    """After the first time, and no later than the second."""
    if move.kind == SILENCE:
        return move.t, move.t + move.pace
    # A step of d times the noise seems to begin k points off with a chance of about Φ(-d √k / 2).
    off = int(min(2 * z / max(move.clarity, 1e-9), math.sqrt(_MOST_STEPS_OFF)) ** 2) * move.pace
    # A hair is taken off, so that rounding does not let a stream reach back to the point before.
    return move.t - 0.99 * move.pace - off, move.t + off


def _busiest_moment(onsets: dict[Move, tuple[float, float]]) -> tuple[float, list[Move]]:
    """The time that may be the onset of the most moves, and those moves."""
    starts, ends = (sorted(times) for times in zip(*onsets.values(), strict=True))
    moment = max(ends, key=lambda t: bisect_left(starts, t) - bisect_left(ends, t))
    return moment, [move for move, (start, end) in onsets.items() if start < moment <= end]


def _may_be_off(move: Move, known_by: float, moment: float) -> bool:
    """Whether it leads the rest by no more than noise that is skewed or has a memory can explain."""
    return known_by + (_STRAY_STEPS * move.pace if move.clarity < _UNMISTAKABLE else 0.0) >= moment
