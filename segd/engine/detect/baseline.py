"""Chooses a stream's channels, and what to expect of each: its seasons, its cycle, the field it follows."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from segd.arrays import Floats
from segd.config.streams import StreamRule
from segd.engine.detect.arrivals import with_arrivals
from segd.engine.detect.channels import DOUBTFUL, FLAT, GROUPS, PERIOD, STEP, Channel, Curve, points_of
from segd.engine.detect.clocks import on_local_time
from segd.engine.detect.contrasts import SPAN
from segd.engine.detect.job import Job
from segd.engine.detect.knowledge import Clues, Knowledge
from segd.engine.history import Rollup
from segd.engine.history.buffer import CELLS, TIME
from segd.numerics.cycles import Cycle, find_cycle, find_season, mean_move
from segd.numerics.durations import DAY, HOUR, WEEK
from segd.numerics.medians import median
from segd.numerics.ticks import rounding_of

MOST_AHEAD = 1024
"""How many points a baseline is forecast for."""

REFIT = 2
"""A season is fitted again after this many cycles at the latest."""

_FURTHEST = 64
"""In cycles: how far a season is forecast at most."""
_LATELY = 9
"""In cycles. By then a new season has most of those that a fit remembers."""
_APART = (16, 100, 500)
"""In points. A baseline's errors are compared so far apart. The nearest are free of steps and drift."""
_BETTER = 0.9
"""A season that leaves more than this share of a cycle's errors adds nothing to it."""
_WORSE = 1.25
"""A true season that is two days old adds up to this much to a cycle's errors."""
_LEAST_CORRELATION = 0.7
"""A field follows another if that explains half of its moves."""
_FEWEST_TO_RELATE = 128


def periods_of(rule: StreamRule) -> Sequence[float]:
    return (DAY, WEEK) if rule.season in (None, DAY) else (rule.season or DAY,)


def in_seconds(job: Job) -> bool:
    """Whether the times tell the points apart. Otherwise a position is the clock."""
    return job.timed and job.rows.item(-1, TIME) > job.rows.item(0, TIME)


def season_of(
    rollup: Rollup,
    column: int,
    periods: Sequence[float],
    clues: Clues,
    until: float,
    for_points: bool,
) -> Cycle | None:
    """A field's season up to a time, for the points inside the buckets or else for the buckets' means."""
    mean, count, sd = rollup.mean[:, column], rollup.count[:, column], rollup.sd[:, column]
    present = ~np.isnan(mean)
    t = rollup.t[present]
    if len(t) < 8:
        return None
    # The first points after a gap are in no bucket yet, since their clock may be wrong.
    ahead = min(max(0.0, until - t[-1]), 2 * periods[-1] + _FURTHEST * periods[0])
    step = max(rollup.seconds, median(np.diff(t[-64:])))
    spread = None
    if median(count[present][-64:]) > 1:
        # A bucket's mean time shifts as points are missed, and the open bucket's lies early.
        t, spread = (np.floor(t / step) + 0.5) * step, sd[present] if for_points else None
    x = mean[present]
    if season := find_season(t, x, spread, step, ahead, periods, *clues):
        return season
    # A season that has only lately begun is outvoted by the days before it.
    lately = [at for at in clues.steps if t[-1] - at < _LATELY * periods[0]]
    if not lately or t[-1] - lately[0] < 2 * periods[0] or lately[0] < t[0] + periods[0]:
        return None
    first = int(t.searchsorted(lately[0]))
    spread = None if spread is None else spread[first:]
    return find_season(t[first:], x[first:], spread, step, ahead, periods, tick=clues.tick)


def plan_channels(job: Job) -> tuple[list[Channel], Knowledge]:
    knowledge = _with_seasons(job, job.past.seasonal) if job.past.seasonal else job.knowledge
    if job.periodic and (relations := _relations(job)) != knowledge.relations:
        knowledge = replace(knowledge, relations=relations)
    names, clock = list(job.categories), float(in_seconds(job))
    channels, cycles = [], {}
    for column, (name, categories) in enumerate(job.categories.items(), CELLS):
        if categories is not None:
            # Of two categories, one says all that the other does.
            for group in range(len(categories) == 2, min(GROUPS, len(categories))):
                channels.append(Channel(f"{name}={group}", name, np.array([column, -1, 0, group, clock])))
            continue
        if (season := knowledge.seasons.get(name, FLAT)).table.size:
            t, x = job.rows[:, TIME].copy(), job.rows[:, column].copy()
            season = with_arrivals(on_local_time(season, t, x), t, x)
        channel = _numeric(job, name, season, knowledge.ratios.get(name, 1.0))
        # While the window fills, any point may be the one that shows a cycle.
        if (job.periodic or not job.start or name in knowledge.cycles) and (cycle := _cycle(job, channel)):
            channel, cycles[name] = channel._replace(cycle=Curve.of(cycle, cycle.origin)), cycle.period
        channels.append(channel)
        if name in knowledge.relations:
            leader, slope = knowledge.relations[name]
            recipe = np.array([column, CELLS + names.index(leader), slope, -1, clock])
            channels.append(Channel(f"{name}~{leader}", name, recipe, follows=leader))
    if cycles != knowledge.cycles:
        learnt = cycles.keys() - knowledge.cycles.keys()
        knowledge = replace(_without_memories(knowledge, learnt), cycles=cycles)
    return channels, knowledge


def for_sentinel(channel: Channel, stop_clock: float) -> Channel:
    """The channel with only as much of its cycle's past as the widest contrast needs."""
    table, axis = channel.cycle
    first = int((stop_clock - axis[0]) / axis[1]) - SPAN if table.size else 0
    if first <= 0:
        return channel
    return channel._replace(
        cycle=Curve(table[:, first:].copy(), np.array([axis[0] + first * axis[1], *axis[1:]]))
    )


def _with_seasons(job: Job, rollup: Rollup) -> Knowledge:
    t, old = job.rows[:, TIME], job.knowledge
    periods = periods_of(job.rule)
    until = t[-1] + REFIT * periods[0] + job.pace * MOST_AHEAD
    seasons = {}
    for column, name in enumerate(job.categories):
        clues = old.clues_to(name, job.marks, job.rows[:, CELLS + column])
        if season := season_of(rollup, column, periods, clues, until, for_points=True):
            # A point from before a long gap must not make the curve endless.
            since = max(float(t[0]) - HOUR, season.origin - 2 * len(t) * season.step)
            seasons[name] = Curve.of(season, since)
    for name in seasons.keys() & old.cycles.keys():
        if _is_echo(job, _numeric(job, name, seasons[name])):
            del seasons[name]
    kept = _without_memories(old, seasons.keys() - old.seasons.keys())
    return replace(kept, seasons=seasons, hourly={}, fitted=float(t[-1]))


def _numeric(job: Job, name: str, season: Curve, ratio: float = 1.0) -> Channel:
    recipe = np.array([CELLS + list(job.categories).index(name), -1, 0, -1, float(in_seconds(job))])
    return Channel(name, name, recipe, season=season, ratio=ratio)


def _is_echo(job: Job, channel: Channel) -> bool:
    """Whether a season is only a shorter cycle over again. The two would drift apart."""
    bare = channel._replace(season=FLAT)
    if not (alone := _cycle(job, bare)):
        return False
    near, *far = _errors(job, channel, _cycle(job, channel)) / _errors(job, bare, alone)
    is_in_view = job.pace * len(job.rows) >= channel.season.axis[PERIOD]
    if is_in_view and not _is_whole_days(alone) and min(near, *far) > _BETTER:
        return True
    # Where a bucket holds many points, even a true season fits them worse than a cycle does.
    return bool(channel.season.axis[STEP] < 2 * job.pace and near > _WORSE)


def _is_whole_days(cycle: Cycle) -> bool:
    days = cycle.period / DAY
    return days > 0.5 and abs(days - round(days)) < 0.05


def _errors(job: Job, channel: Channel, cycle: Cycle | None) -> Floats:
    curve = Curve.of(cycle, cycle.origin) if cycle else FLAT
    _, (_, left, _, _) = points_of(job.rows, job.start, channel.recipe, *channel.season, *curve)
    return np.array([mean_move(left, lag) + 1e-300 for lag in _APART])


def _without_memories(knowledge: Knowledge, fields: Collection[str]) -> Knowledge:
    """Contrasts that were taken without a baseline say nothing of those with one."""
    memories = {name: memory for name, memory in knowledge.memories.items() if name not in fields}
    return replace(knowledge, memories=memories)


def _cycle(job: Job, channel: Channel) -> Cycle | None:
    rows, (values, residuals, trust, clock) = points_of(
        job.rows, job.start, channel.recipe, *channel.season, *FLAT
    )
    cuts = [mark.position - job.start for mark in job.marks if channel.field in mark.moves]
    breaks = np.searchsorted(rows, cuts)
    breaks = breaks[(breaks > 0) & (breaks < len(rows))]
    known, search = job.knowledge.cycles.get(channel.field), job.periodic or not job.start
    level = median(residuals[-256:])
    sure = level + (residuals - level) * np.minimum(1.0, trust / DOUBTFUL / 2)
    cycle = find_cycle(clock, sure, breaks, MOST_AHEAD, known, search, rounding_of(values))
    # What a season leaves of itself is no further cycle.
    return None if cycle and channel.season.table.size and _is_whole_days(cycle) else cycle


def _relations(job: Job) -> dict[str, tuple[str, float]]:
    """For each field, the earlier one whose moves from point to point explain most of its own."""
    names = [name for name, categories in job.categories.items() if categories is None]
    if len(names) < 2 or len(job.rows) < _FEWEST_TO_RELATE:
        return {}
    columns = [CELLS + i for i, categories in enumerate(job.categories.values()) if categories is None]
    moves = _held(np.nan_to_num(np.diff(job.rows[:, columns], axis=0)))
    products = moves.T @ moves
    sizes = np.sqrt(np.diag(products)) + 1e-300
    correlations = np.tril(np.abs(products) / sizes / sizes[:, None], -1)
    return {
        names[i]: (names[j], float(products[i, j] / products[j, j]))
        for i, j in enumerate(correlations.argmax(axis=1))
        if correlations[i, j] > _LEAST_CORRELATION
    }


def _held(moves: Floats) -> Floats:
    """Each column within its 95th percentile, so that a few shared steps or spikes make no relation."""
    rank = len(moves) * 19 // 20
    limit = np.partition(np.abs(moves), rank, axis=0)[rank]
    return np.clip(moves, -limit, limit)
