"""Decides what in a window is a change. Plugins say where; the stream's own contrasts say whether."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from segd.engine.detect.accounts import account, move_of, moves_at, neighbours
from segd.engine.detect.calibration import DEPTHS
from segd.engine.detect.channels import DOUBTFUL
from segd.engine.detect.contrasts import BEFORE, RUNGS
from segd.engine.detect.features import SPREAD
from segd.engine.detect.job import Job
from segd.engine.detect.proposals import Proposal, Suspicion, propose
from segd.engine.detect.reading import LARGE_SHARE, Reading
from segd.engine.history.buffer import TIME
from segd.model.change import Change
from segd.model.finding import SETTLED, Finding, Mark
from segd.numerics.medians import median, running_median
from segd.plugin.segmenter import Segmenter

PROVISIONAL = 0.9
"""The share of its limit at which a contrast makes a provisional cut."""

_TOGETHER = 16
"""Fields that change within this many points share a cut."""
_AFTERMATH, _AFTERSHOCK = 32, 0.2
"""For this many points after a change, a move of under this share of it is its settling."""
_AS_CLOSE = 6.0
"""In squared deviations: about what placing a cut at its best point gains by chance."""
_NO_REST = 8
"""Fewer points than this between two moves the same way are no pause."""


def weigh(
    job: Job, readings: Sequence[Reading], marks: Sequence[Mark], segmenter: Segmenter, newest: int
) -> Finding | None:
    """The strongest change among the newest points that the segmenter can place, if there is one."""
    suspicions = sorted((Suspicion.of(each, newest) for each in readings), key=lambda each: -abs(each.share))
    for suspicion in suspicions[:2]:
        if abs(suspicion.share) < PROVISIONAL:
            break
        if proposal := propose(suspicion, readings, job.categories, segmenter):
            return _finding(job, readings, marks, suspicion, proposal)
    return None


def _finding(
    job: Job, readings: Sequence[Reading], marks: Sequence[Mark], suspicion: Suspicion, proposal: Proposal
) -> Finding | None:
    reading, certain = suspicion.reading, abs(suspicion.share) >= 1
    window, field = reading.window, reading.channel.field
    t = float(window.rows[proposal.row, TIME])
    position = job.start + proposal.row if window.start is not None else _position_at(job, t)
    lead = {field: move_of(reading, suspicion.rung, suspicion.share, position, t)}
    moves = lead | moves_at(readings, proposal.row, position, t)
    if reading.channel.follows in moves:  # The field that it follows has changed, and that says it all.
        moves = moves_at(readings, proposal.row, position, t)
    mark, known = Mark(position, t, moves, 0 if window.start is not None else SETTLED), None
    if earlier := _same_change(marks, mark, suspicion, proposal.row):
        if not certain:
            return None
        rested = {name: move._replace(rest=position, rest_t=t) for name, move in earlier.moves.items()}
        mark, known = (
            earlier._replace(moves=earlier.moves | moves | {n: rested[n] for n in moves if n in rested}),
            earlier.position,
        )
    found = account(job, readings, marks, mark) if window.row(mark.position, mark.t) > 0 else None
    if found is None:
        return None if known is None else Finding(mark, 0, None, {}, revises=known)
    strength = abs(suspicion.share) * DEPTHS[job.rule.sensitivity] / DEPTHS["normal"]
    if habitual := known is None and _is_unpunctual(reading, proposal.row):
        # Its figures would only tell of the baseline's error, so they are not followed up.
        found = replace(found, mark=found.mark._replace(described=SETTLED))
    slight = _is_slight(found.change, reading)
    return replace(
        found,
        strength=strength,
        certain=certain,
        slight=slight,
        habitual=habitual,
        votes=proposal.votes,
        revises=known,
    )


def _position_at(job: Job, t: float) -> int:
    """Before the window, a position is only reckoned from the stream's pace."""
    times = job.rows[:, TIME]
    if t >= times[0] or times[-1] == times[0]:
        return job.start + int(np.searchsorted(times, t))
    return max(1, job.start - math.ceil((times[0] - t) / (times[-1] - times[0]) * len(times)))


def _is_slight(change: Change | None, reading: Reading) -> bool:
    """A stream without noise gives no scale to judge a step by but its own level."""
    if change is None or change.relative_size is None:
        return False
    if change.kind == "spread":
        return abs(change.size) < reading.least
    return change.kind == "level" and not reading.usual and abs(change.relative_size) < LARGE_SHARE


def _is_unpunctual(reading: Reading, row: int) -> bool:
    """Whether the values jumped as the baseline does nearby, or came out of its edge a little off."""
    cut, x, r = reading.point(row), reading.values, reading.residuals
    around, trust = slice(max(0, cut - _NO_REST), cut + _NO_REST), reading.trust
    if trust[around].min() < DOUBTFUL and (sure := np.flatnonzero(trust[:cut] > 0.5)[-_NO_REST:]).size:
        edge = np.ptp((x - r)[sure[0] :])
        came = np.ptp(x[sure[0] :]) > edge / 2
        if came and abs(median(r[-3:]) - median(r[sure])) < _AFTERSHOCK * edge / 2:
            return True
    jump = median(x[cut : cut + 5]) - median(x[max(0, cut - 5) : cut])
    channel, t = reading.channel, reading.window.rows[row, TIME]
    clear = abs(jump) > 8 * reading.usual
    return clear and (
        channel.season.has_edge(t, jump, (3,)) or channel.cycle.has_edge(reading.clock[cut], jump, (3, 8))
    )


def _same_change(marks: Sequence[Mark], mark: Mark, suspicion: Suspicion, row: int) -> Mark | None:
    """The known cut that this one is part of: it reached another field just now, or has not yet stopped."""
    window, field = suspicion.reading.window, next(iter(mark.moves))
    own = next((other for other in reversed(marks) if field in other.moves), None)
    if own and (window.row(own.position, own.t) >= row or _goes_on(own, mark, suspicion, row)):
        return own
    reach = max(_TOGETHER, suspicion.after // 2)
    near = [other for other in marks if abs(window.row(other.position, other.t) - row) <= reach]
    return next(
        (
            other
            for other in reversed(near)
            if field not in other.moves and (not own or other.position > own.position)
        ),
        None,
    )


def _goes_on(earlier: Mark, mark: Mark, suspicion: Suspicion, row: int) -> bool:
    """Whether the field has kept moving the same way since its last cut, fast enough to account for this."""
    reading, field = suspicion.reading, next(iter(mark.moves))
    was, now = earlier.moves[field], mark.moves[field]
    rest = reading.point(reading.window.row(was.rest, was.rest_t))
    cut = reading.point(row)
    if now.kind == "spread" or now.follows or was.kind == "mix":
        return (
            now.kind == "spread"
            and cut - rest < _AFTERMATH
            and suspicion.feature == SPREAD
            and was.kind != "spread"
        )
    if was.kind == "spread":
        return cut - rest < _NO_REST // 2
    left = reading.point(reading.window.row(earlier.position, earlier.t))
    if left > 0 and cut - rest < _AFTERMATH:
        levels = [
            median(reading.residuals[part])
            for part in (slice(max(0, left - 8), left), slice(max(left, cut - 8), cut), slice(cut, None))
        ]
        if abs(levels[2] - levels[1]) < _AFTERSHOCK * abs(levels[1] - levels[0]):
            return True
    if was.sign != now.sign:
        return False
    before = int(RUNGS[suspicion.rung, BEFORE])
    return cut - rest < _NO_REST or any(_is_one_line(reading, first, cut, before) for first in {rest, left})


def _is_one_line(reading: Reading, first: int, cut: int, before: int) -> bool:
    """Whether one line through the points from `first` on accounts for the contrast at the cut."""
    r, at = running_median(reading.residuals[first:] - reading.residuals[first]), cut - first
    clock = reading.clock[first:] - reading.clock[first:].mean()
    off = r - r.mean() - clock * (clock @ r) / (clock @ clock or 1.0)
    gap, gap_left = (x[at:].mean() - x[max(0, at - before) : at].mean() for x in (r, off))
    two_levels = r[:at].var() * at + r[at:].var() * (len(r) - at)
    return bool(abs(gap_left) < abs(gap) / 2 and off @ off < two_levels + _AS_CLOSE * reading.usual**2)


def revisions(job: Job, readings: Sequence[Reading], marks: Sequence[Mark]) -> Iterator[Finding]:
    """Fresh accounts of the young cuts that have been followed by more points, or by another cut."""
    window = readings[0].window
    for mark in marks:
        row = mark.position - job.start
        if row > 0 and mark.described < SETTLED:
            last = neighbours(window, marks, mark)[1]
            due = last - row > mark.described if last < len(window.rows) else last - row >= 2 * mark.described
            if due:
                found = account(job, readings, marks, mark)
                yield replace(
                    found or Finding(mark._replace(described=last - row), 0, None, {}), revises=mark.position
                )
