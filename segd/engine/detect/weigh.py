"""Decides what in a window is a change. Plugins say where; the stream's own contrasts say whether."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from segd.engine.detect.accounts import account, move_of, moves_at
from segd.engine.detect.calibration import DEPTHS
from segd.engine.detect.continuity import continued, same_change
from segd.engine.detect.contrasts import NARROWEST_SPREAD
from segd.engine.detect.features import FREEZE, SPIKES
from segd.engine.detect.frozen import last_run
from segd.engine.detect.job import Job
from segd.engine.detect.limits import LARGE_SHARE
from segd.engine.detect.oscillation import as_swing
from segd.engine.detect.proposals import Proposal, Suspicion, propose
from segd.engine.detect.reading import Reading
from segd.engine.detect.unpunctual import grace
from segd.engine.history.buffer import TIME
from segd.model.change import Change
from segd.model.finding import SETTLED, Finding, Mark
from segd.plugin.segmenter import Segmenter

PROVISIONAL = 0.9
"""The share of its limit at which a contrast makes a provisional cut."""

STARTING_UP = 32
"""A stream's first points are for learning its noise. What it does in them is no news."""
_ONE_TICK = 1.5
"""Means of flickering values differ by a little more than the tick between them."""
_LATEST = 6
"""The cuts that show which way a gauge is going."""


def weigh(
    job: Job, readings: Sequence[Reading], marks: Sequence[Mark], segmenter: Segmenter, newest: int
) -> Finding | None:
    """The strongest change among the newest points that the segmenter can place, if there is one."""
    for reading in readings:
        if reading.gauge[FREEZE] < math.inf and (found := _freeze(job, readings, marks, reading)):
            return found
    suspicions = sorted((Suspicion.of(each, newest) for each in readings), key=lambda each: -abs(each.share))
    for suspicion in suspicions[:2]:
        if abs(suspicion.share) < PROVISIONAL:
            break
        if proposal := propose(suspicion, readings, job.categories, segmenter):
            return _finding(job, readings, marks, suspicion, proposal)
    return None


def _freeze(job: Job, readings: Sequence[Reading], marks: Sequence[Mark], reading: Reading) -> Finding | None:
    """Its place is exact, so no segmenter is asked."""
    run, _ = last_run(reading.values, 0)
    if run < reading.gauge[FREEZE]:
        return None
    suspicion = Suspicion(reading, -1.0, NARROWEST_SPREAD, reading.sums.shape[1] - 1)
    return _finding(job, readings, marks, suspicion, Proposal(int(reading.rows[-run]), ()))


def _finding(
    job: Job, readings: Sequence[Reading], marks: Sequence[Mark], suspicion: Suspicion, proposal: Proposal
) -> Finding | None:
    reading, certain = suspicion.reading, abs(suspicion.share) >= 1
    window, field = reading.window, reading.channel.field
    t = float(window.rows[proposal.row, TIME])
    position = job.start + proposal.row if window.start is not None else _position_at(job, t)
    # A cut is known by its position. A rollup is searched across routine ones, and another field beside them.
    taken = {
        each.position
        for each in job.marks
        if window.start is None or (each.routine and field not in each.moves)
    }
    position = next(free for free in count(position) if free not in taken)
    lead = {field: move_of(reading, suspicion.rung, suspicion.share, position, t)}
    moved = moves_at(readings, proposal.row, position, t)
    moves = lead | moved
    if reading.channel.follows in moves:  # The field that it follows has changed, and that says it all.
        moves = moved
    mark, known = Mark(position, t, moves, 0 if window.start is not None else SETTLED, job.stop), None
    if earlier := same_change(marks, mark, suspicion, proposal.row):
        if not certain:
            return None
        mark, known = continued(earlier, mark), earlier.position
    if known is None or mark.swing:
        mark = as_swing(readings, marks, mark)
    found = account(job, readings, marks, mark) if window.row(mark.position, mark.t) > 0 else None
    if found is None:
        return None if known is None else Finding(mark, 0, None, {}, revises=known)
    strength = abs(suspicion.share) * DEPTHS[job.rule.sensitivity] / DEPTHS["normal"]
    may_be_edge = known is None and suspicion.feature != SPIKES and not mark.swing
    if may_be_edge and (points := grace(reading, proposal.row, job.pace)):
        # Its figures would only tell of the baseline's error, so they are not followed up.
        found = replace(found, mark=found.mark._replace(described=SETTLED, excused=position + points))
    weight = _weight_by_level(found.change, reading, _is_next_tick(found, reading, job.marks))
    return replace(
        found,
        strength=min(strength, max(1.0, weight)),
        certain=certain,
        slight=mark.position < STARTING_UP or weight < 1,
        votes=proposal.votes,
        revises=known,
    )


def _position_at(job: Job, t: float) -> int:
    """Before the window, a position is only reckoned from the stream's pace."""
    times = job.rows[:, TIME]
    if t >= times[0] or times[-1] == times[0]:
        return job.start + int(np.searchsorted(times, t))
    return max(1, job.start - math.ceil((times[0] - t) / (times[-1] - times[0]) * len(times)))


def _weight_by_level(change: Change | None, reading: Reading, is_tick: bool) -> float:
    """A step without noise, or a mere tick, has no scale but its own level. Under 1 does not matter."""
    if change is None or change.relative_size is None or change.kind != "level":
        return math.inf
    return abs(change.relative_size) / LARGE_SHARE if is_tick or not reading.usual else math.inf


def _is_next_tick(found: Finding, reading: Reading, marks: Sequence[Mark]) -> bool:
    """Whether a coarse gauge has only moved by one mark, on a climb or a fall that has been told."""
    field, size = reading.channel.field, found.change.size if found.change else 0.0
    earlier = [each for each in marks if field in each.moves and each.position < found.mark.position]
    way = sum(each.moves[field].sign for each in earlier[-_LATEST:])
    is_told = any(each.moves[field].sign * way > 0 and not each.routine for each in earlier)
    # Once it has gone two ticks one way, a tick back is its flicker.
    is_on_its_way = is_told and (way * size > 0 or abs(way) > 1)
    return is_on_its_way and abs(size) < _ONE_TICK * reading.tick and len(found.mark.moves) == 1
