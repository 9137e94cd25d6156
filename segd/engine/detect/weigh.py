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
from segd.engine.detect.features import FREEZE, SPIKES, SPREAD
from segd.engine.detect.frozen import last_run
from segd.engine.detect.job import Job
from segd.engine.detect.oscillation import as_swing
from segd.engine.detect.proposals import Proposal, Suspicion, propose
from segd.engine.detect.reading import Reading
from segd.engine.detect.slight import weight_by_level
from segd.engine.detect.unpunctual import grace
from segd.engine.history.buffer import TIME
from segd.model.finding import SETTLED, Finding, Mark
from segd.plugin.segmenter import Segmenter

PROVISIONAL = 0.9
"""The share of its limit at which a contrast makes a provisional cut."""

STARTING_UP = 32
"""A stream's first points are for learning its noise. What it does in them is no news."""


def weigh(
    job: Job, readings: Sequence[Reading], marks: Sequence[Mark], segmenter: Segmenter, newest: int
) -> Finding | None:
    """The strongest change among the newest points that the segmenter can place, if there is one."""
    suspicions = sorted((_suspicion(each, newest) for each in readings), key=lambda each: -abs(each.share))
    for suspicion in suspicions[:2]:
        if abs(suspicion.share) < PROVISIONAL:
            break
        if proposal := _start_of_freeze(suspicion) or propose(suspicion, readings, job.categories, segmenter):
            return _finding(job, readings, marks, suspicion, proposal)
    return None


def _suspicion(reading: Reading, newest: int) -> Suspicion:
    """A freeze counts as a fall of spread that is just enough."""
    if reading.gauge[FREEZE] < math.inf and last_run(reading.values, 0)[0] >= reading.gauge[FREEZE]:
        return Suspicion(reading, -1.0, NARROWEST_SPREAD, reading.sums.shape[1] - 1)
    return Suspicion.of(reading, newest)


def _start_of_freeze(suspicion: Suspicion) -> Proposal | None:
    """A spread that falls to nothing has an exact place, so no segmenter is asked."""
    reading = suspicion.reading
    if suspicion.feature != SPREAD or suspicion.share > 0:
        return None
    run, _ = last_run(reading.values, 0)
    return Proposal(int(reading.rows[-run]), ()) if 2 * run >= reading.gauge[FREEZE] else None


def _finding(
    job: Job, readings: Sequence[Reading], marks: Sequence[Mark], suspicion: Suspicion, proposal: Proposal
) -> Finding | None:
    reading, certain = suspicion.reading, abs(suspicion.share) >= 1
    window, field = reading.window, reading.channel.field
    t = float(window.rows[proposal.row, TIME])
    position = _free_position(job, reading, proposal.row)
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
    if known is None or mark.oscillating:
        mark = as_swing(readings, marks, mark)
    found = account(job, readings, marks, mark) if window.row(mark.position, mark.t) > 0 else None
    if found is None:
        return None if known is None else Finding(mark, 0, None, {}, revises=known)
    strength = abs(suspicion.share) * DEPTHS[job.rule.sensitivity] / DEPTHS["normal"]
    may_be_edge = known is None and suspicion.feature != SPIKES and not mark.oscillating
    if may_be_edge and (points := grace(reading, proposal.row, job.pace)):
        # Its figures would only tell of the baseline's error, so they are not followed up.
        found = replace(found, mark=found.mark._replace(described=SETTLED, excused=position + points))
    weight = weight_by_level(found, reading, job.marks)
    return replace(
        found,
        strength=min(strength, max(1.0, weight)),
        certain=certain,
        slight=mark.position < STARTING_UP or weight < 1,
        votes=proposal.votes,
        revises=known,
    )


def _free_position(job: Job, reading: Reading, row: int) -> int:
    """A cut is known by its position, and may lie at a routine one: of another field, or under a rollup."""
    window, field = reading.window, reading.channel.field
    if window.start is None:
        first, others = _position_at(job, float(window.rows[row, TIME])), list(job.marks)
    else:
        first = job.start + row
        others = [mark for mark in job.marks if mark.routine and field not in mark.moves]
    taken = {mark.position for mark in others}
    return next(position for position in count(first) if position not in taken)


def _position_at(job: Job, t: float) -> int:
    """Before the window, a position is only reckoned from the stream's pace."""
    times = job.rows[:, TIME]
    if t >= times[0] or times[-1] == times[0]:
        return job.start + int(np.searchsorted(times, t))
    return max(1, job.start - math.ceil((times[0] - t) / (times[-1] - times[0]) * len(times)))
