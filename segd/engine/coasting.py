"""A short cut for the commonest thing of all: one more ordinary point, in a stream to which nothing happens.

One compiled call places the point, and asks the sentinel and the spike finder. If any of them has something
to say, nothing has changed, and the point goes the usual way.
"""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from segd.arrays import Floats
from segd.engine.detect.channels import FLAT, Table
from segd.engine.history.buffer import CELLS, INDEX, TIME, in_seconds
from segd.engine.history.placing import is_next, is_ordinary
from segd.engine.schedule.sentinel import rows_to_alarm
from segd.engine.track.spikes import SPAN, find_spikes
from segd.numerics.jit import kernel

if TYPE_CHECKING:
    from segd.engine.stream import Stream

_MOST_POINTS = 3
"""More than these at once are cheaper the usual way."""


class Course(NamedTuple):
    """What `coast` needs. It holds until anything else happens to the stream."""

    until: int
    """The size of the buffer at which it is full, or its next point is due a look."""
    arguments: tuple[Any, ...]


def course_of(stream: "Stream") -> Course | None:
    """For a stream that has just been reviewed."""
    buffer, inflow, rule = stream.buffer, stream.inflow, stream.rule
    if not stream.plain or stream.job or stream.wanted > stream.schedule.examined:
        return None
    if inflow.totals or inflow.clock.run or inflow.clock.offset or stream.meanings.signalling:
        return None
    if rule.zero_fill or rule.window.seconds or rule.every.seconds:
        return None
    if stream.spikes.scanned != buffer.stop or not len(stream.spikes.states) or buffer.size < SPAN:
        return None
    if not (vigil := stream.schedule.vigil(buffer)):
        return None
    (channel, since, origin, gauge, limits), enough, due = vigil
    since = max(since, buffer.first)
    watch = channel.recipe, *channel.season, *channel.cycle, origin, gauge, limits, enough
    arguments = buffer.table, stream.spikes.states, since - buffer.first, since, *watch
    return Course(min(len(buffer.table), due - 1 - buffer.first), arguments)


def coast(stream: "Stream", course: Course) -> bool:
    """Take pending points for as long as they are uneventful. Returns whether they all were."""
    pending, buffer = stream.pending, stream.buffer
    if len(pending) > 2 * _MOST_POINTS:
        return False
    while pending and (size := buffer.size) < course.until:
        if not _is_uneventful(pending[0], pending[1], stream.arrived, size, buffer.given, *course.arguments):
            break
        del pending[:2]
        buffer.size, buffer.given = size + 1, buffer.given + 1
        stream.schedule.scanned = stream.spikes.scanned = buffer.first + size + 1
    return not pending


@kernel
def _is_uneventful(
    t: float,
    value: float,
    now: float,
    size: int,
    given: int,
    table: Floats,
    states: Floats,
    first: int,
    position: int,
    recipe: Floats,
    season: Table,
    season_axis: Floats,
    cycle: Table,
    cycle_axis: Floats,
    origin: float,
    gauge: Floats,
    limits: Floats,
    enough: float,
) -> bool:
    """If so, the point is in the table's next row, and the spike finder has learnt from it."""
    t = in_seconds(t)
    if not (is_next(t, table[size - 1, TIME], now) and is_ordinary(value)):
        return False
    table[size, TIME], table[size, INDEX], table[size, CELLS] = t, given, value
    rows, curves = table[first : size + 1], (season, season_axis, cycle, cycle_axis)
    if rows_to_alarm(rows, position, size - first, recipe, *curves, origin, gauge, limits, enough):
        return False
    learnt = states.copy()
    if len(find_spikes(table[size - SPAN : size + 1], learnt)):
        return False
    for i in range(states.shape[1]):
        states[0, i] = learnt[0, i]
    return True


def load_coasting() -> None:
    curve, table = (*FLAT, *FLAT), np.zeros((1, CELLS + 1))
    _is_uneventful(0.0, 0.0, 0.0, 1, 0, table, table, 0, 0, table[0], *curve, 0.0, table[0], table, 1.0)
