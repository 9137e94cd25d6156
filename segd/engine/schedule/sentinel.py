"""A cheap check on every point, which asks for a job when a contrast nears its limit or a bound is passed.

It takes the very contrasts that the job will, against the last job's baseline and limits. So it is seldom
wrong, and a change is examined at the point that decides it. It only schedules.
"""

from collections.abc import Sequence

import numpy as np

from segd.arrays import Floats
from segd.engine.detect.band import first_beyond
from segd.engine.detect.channels import COLUMN, FLAT, Channel, Table, Watch, points_of
from segd.engine.detect.contrasts import AFTER, BEFORE, RUNGS, STRIDE, scan
from segd.engine.detect.features import BOTTOM, FREEZE, LAG, SPIKE_DOWN, SPIKE_UP, TOP, running_sums
from segd.engine.detect.frozen import first_frozen
from segd.engine.detect.leaps import RUN_UP
from segd.engine.history.buffer import CELLS, Buffer
from segd.numerics.jit import kernel


def first_alarm(watches: Sequence[Watch], buffer: Buffer, start: int, stop: int, enough: float) -> int | None:
    """The position after the first new point at which a contrast reaches `enough` of its limit."""
    alarm = None
    for channel, since, origin, gauge, limits in watches:
        since = max(since, buffer.first)
        rows = buffer.between(since, alarm or stop)
        curves = (*channel.season, *channel.cycle)
        if row := rows_to_alarm(
            rows, since, start - since, channel.recipe, *curves, origin, gauge, limits, enough
        ):
            alarm = since + row
    return alarm


def load_sentinel() -> None:
    channel = Channel("", "", np.array([CELLS, -1, 0, -1, 0.0]), None, FLAT, FLAT)
    first_alarm([Watch(channel, 0, 0.0, np.zeros(0), np.zeros((0, 0)))], Buffer(np.zeros((0, 3))), 0, 0, 1.0)


@kernel
def rows_to_alarm(
    rows: Floats,
    position: int,
    fresh: int,
    recipe: Floats,
    season: Table,
    season_axis: Floats,
    cycle: Table,
    cycle_axis: Floats,
    origin: float,
    gauge: Floats,
    limits: Floats,
    enough: float,
) -> int:
    """How many of a segment's rows it takes to raise an alarm, or 0. Those before `fresh` have been seen."""
    if fresh >= len(rows):
        return 0
    # A single new point is mostly due only for the narrow contrasts, which need few earlier ones.
    needed = 0
    for rung in range(len(RUNGS)):
        if (position + len(rows)) // RUNGS[rung, STRIDE] > (position + fresh) // RUNGS[rung, STRIDE]:
            needed = max(needed, RUNGS[rung, AFTER] + RUNGS[rung, BEFORE] + 4 * LAG)
    needed += RUN_UP if gauge[SPIKE_DOWN] or gauge[SPIKE_UP] else 0
    first, seen = max(0, fresh), 0
    while first and seen < needed:
        first -= 1
        seen += not np.isnan(rows[first, int(recipe[COLUMN])])
    present, points = points_of(
        rows[first:], position + first, recipe, season, season_axis, cycle, cycle_axis
    )
    if len(present) <= 2 * LAG:
        return 0
    sums = running_sums(points[1], points[2], points[3], origin, gauge)
    offset = position + max(0, fresh) - seen + LAG
    share, _, stop = scan(sums, limits, seen + 1 - LAG, offset, enough)
    point = first_beyond(points[0], seen, gauge[BOTTOM], gauge[TOP])
    point = min(point, first_frozen(points[0], seen, gauge[FREEZE]))
    if abs(share) >= enough:
        point = min(point, stop + LAG - 1)
    return int(first + present[point] + 1) if point < len(present) else 0
