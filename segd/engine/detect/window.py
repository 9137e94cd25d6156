"""The points that a job looks at, and the segments into which the known cuts divide them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from segd.arrays import Floats, Ints
from segd.engine.detect.channels import Channel, points_of
from segd.engine.history.buffer import TIME, first_from
from segd.model.finding import Mark, Move

NEWS = 3
"""A segment has its start, its stop, the way of any ramp before it, and whether its cut was news."""

_RAMP = 48
"""A change that took more points than this to come to rest was a ramp."""
_FAINT = 24
"""A step that took more points than this to show is under two deviations, and may be mere wandering."""
_SOFT = 6
"""One that took more than this is under about four, and no plain jump."""
_PAUSE = 96
"""In points: a shorter pause between two such steps the same way shows no level of its own."""
_RESTLESS = 3
"""So many faint steps in one window are wandering."""


class Window(NamedTuple):
    """A job's own points, or a rollup's means laid out in the same way."""

    rows: Floats
    start: int | None
    """The position of the first row, or None for a rollup."""

    @property
    def pace(self) -> float:
        """Seconds a row."""
        return (self.rows.item(-1, TIME) - self.rows.item(0, TIME)) / max(1, len(self.rows) - 1)

    def points(self, channel: Channel) -> tuple[Ints, Floats]:
        return points_of(self.rows, self.start or 0, channel.recipe, *channel.season, *channel.cycle)

    def row(self, position: int, t: float) -> int:
        """The first row at or after a point. It is negative if the point lies before the window."""
        if self.start is not None:
            return position - self.start
        return first_from(self.rows, t) or -(t < self.rows.item(0, TIME))


def segments_of(window: Window, channel: Channel, marks: Sequence[Mark], rows: Ints) -> tuple[Ints, bool]:
    """A row a segment, and whether the channel is restless.

    The points in which a change was still under way belong to no segment. A stream that has begun to wander
    would be cut before any segment could show that. So it is learnt afresh, across its faint cuts.
    """
    cuts = [
        (mark, move)
        for mark in marks
        if (move := mark.moves.get(channel.field) or mark.moves.get(channel.follows or ""))
    ]
    if not cuts:
        return np.array([[0, len(rows), 0, 0]]), False
    edges, ways = [0], [0]
    if faint := _wandering(window, cuts):
        edges[0] = window.row(cuts[faint[0]][0].position, cuts[faint[0]][0].t)
        cuts = [cuts[i] for i in range(faint[0], len(cuts)) if i not in faint or i == len(cuts) - 1]
    blur = window.start is None  # The bucket that holds a cut is a mix of both sides.
    for mark, move in cuts:
        edges += [window.row(mark.position, mark.t) - blur, window.row(move.rest, move.rest_t) + blur]
        ways.append(move.sign * (move.kind == "level" and move.rest > mark.position + _RAMP))
    segments = np.empty((len(ways), 4), np.int64)
    segments[:, :2] = np.maximum.accumulate(rows.searchsorted([*edges, len(window.rows)])).reshape(-1, 2)
    segments[:, 2], segments[:, NEWS] = ways, [False, *(not mark.routine for mark, _ in cuts)]
    return segments, bool(faint)


def _wandering(window: Window, cuts: Sequence[tuple[Mark, Move]]) -> list[int]:
    """Which cuts were mere wandering, if enough of them were faint, or ran on from the one before.

    An excursion comes back, so its cuts never run on.
    """
    if window.start is None:
        return []
    delays = [_delay(window.start, *cut) for cut in cuts]
    faint = [i for i, delay in enumerate(delays) if delay > _FAINT]
    soft = [i for i, delay in enumerate(delays) if delay > _SOFT]
    steps = sum(1 + (cuts[i][1].rest > cuts[i][0].position) for i in faint)  # One that went on took two.
    onward = sum(i - 1 in soft and i not in faint and _runs_on(cuts[i - 1][1], *cuts[i]) for i in soft)
    return [] if steps + onward < _RESTLESS else soft if onward else faint


def _runs_on(last: Move, mark: Mark, move: Move) -> bool:
    return not mark.routine and move.sign == last.sign and mark.position - last.rest < _PAUSE


def _delay(start: int, mark: Mark, move: Move) -> int:
    """The points that a step after this position took to show. 0 for any other cut."""
    return mark.seen - mark.position if mark.position > start and move.kind == "level" else 0
