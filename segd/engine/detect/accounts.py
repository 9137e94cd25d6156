"""Turns a cut into a finding: which fields moved, where they went, and the sentence that says so."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from segd.engine.detect.baseline import in_seconds
from segd.engine.detect.channels import COLUMN
from segd.engine.detect.contrasts import FEATURE, RUNGS, scan_from
from segd.engine.detect.features import SPIKES, SPREAD
from segd.engine.detect.horizon import horizon
from segd.engine.detect.job import Job
from segd.engine.detect.limits import least_lasting
from segd.engine.detect.oscillation import has_swung_last
from segd.engine.detect.places import dwell_before, fingerprint, landing_of, trait
from segd.engine.detect.reading import Reading
from segd.engine.detect.unmarked import count_alike
from segd.engine.detect.unpunctual import has_stayed
from segd.engine.detect.window import Window
from segd.engine.history.buffer import INDEX, TIME
from segd.explain import Stretch, end_of_burst, explain, is_only_an_end
from segd.model.batch import DEFAULT_FIELD
from segd.model.change import Change
from segd.model.finding import SETTLED, Finding, Fingerprint, Mark, Move
from segd.numerics.medians import median

_LULL = 16
"""Fewer calm points than this may be a lull in skewed or sparse values, and no end."""
_NEARBY = 512
"""The points on each side that are summarised."""
_NAMED = 0.75
"""The share of its limit at which a field is named in a cut that another field has made."""
_PLAIN = 10.0
"""In typical deviations."""


def move_of(reading: Reading, rung: int, share: float, position: int, t: float) -> Move:
    spread = RUNGS[rung, FEATURE] in (SPREAD, SPIKES)
    channel = reading.channel
    sign = 1 if share > 0 else -1
    return Move(
        "mix" if channel.categorical else "spread" if spread else "level", sign, position, t, channel.follows
    )


def moves_at(readings: Sequence[Reading], row: int, position: int, t: float) -> dict[str, Move]:
    """The fields that show a change at this row, the clearest first."""
    found = []
    for reading in readings:
        cut, r = reading.point(row), reading.residuals
        share, rung = scan_from(reading.sums, reading.limits, cut - reading.start)
        is_untold = abs(cut - reading.start) >= 3 and 3 <= cut <= len(r) - 3
        if is_untold and abs(share) < _NAMED and not reading.channel.categorical:
            # A field that has come to take such jumps for noise still took part in this one.
            jump = (median(r[cut : cut + 3]) - median(r[cut - 3 : cut])) * reading.trust[
                cut - 3 : cut + 3
            ].min()
            share, rung = _NAMED * jump / (_PLAIN * reading.usual + reading.least), 0
        if abs(share) >= _NAMED and not reading.channel.follows:
            found.append((abs(share), reading.channel.field, move_of(reading, rung, share, position, t)))
    moves: dict[str, Move] = {}
    for _, field, move in sorted(found, key=lambda each: -each[0]):
        moves.setdefault(field, move)
    return moves


def account(job: Job, readings: Sequence[Reading], marks: Sequence[Mark], mark: Mark) -> Finding | None:
    """Describe a cut from the points between its neighbours. None if they show no change."""
    window = readings[0].window
    firsts, lasts = _last_rests(window, marks, mark), _next_cuts(window, marks, mark)
    first, row, last = max(firsts.values()), window.row(mark.position, mark.t), min(lasts.values())
    by_field = {each.channel.field: each for each in readings if not each.channel.follows}
    stretches: list[Stretch] = []
    fingerprints: dict[str, Fingerprint] = {}
    unmarked, ends = [], []
    for field, reading in by_field.items():
        start, cut, stop = map(reading.point, (firsts.get(field, first), row, lasts.get(field, last)))
        if not start < cut < stop:
            continue
        start, stop, move = max(start, cut - _NEARBY), min(stop, cut + _NEARBY), mark.moves.get(field)
        stretches.append(_stretch(job, reading, move, start, cut, stop))
        if not move:
            continue
        stretches[-1], ended = _own_part(stretches[-1], reading, mark, start)
        ends.append(ended)
        around = reading.rows.item(start), row, reading.rows.item(stop - 1) + 1
        for each in (shown := _that_show(move, field, readings, around)):
            own = fingerprint(each, move, *map(each.point, around))
            fingerprints[trait(each, move.kind)] = own._replace(part=1 / len(shown))
            unmarked.append(count_alike(each.residuals, each.unmarked, own))
    if not (change := _explained(job, window, mark, stretches)):
        return None
    described = mark._replace(
        described=max(lasts.values()) - row if window.start is not None else mark.described
    )
    found = Finding(described, int(window.rows[row, INDEX]), change, fingerprints, min(unmarked))
    lead, own = next(iter(fingerprints.items()))
    if lead not in by_field or mark.moves[lead].kind != "level":
        return found
    reading = by_field[lead]
    return replace(
        found,
        dwell=dwell_before(reading, own, row),
        landing=landing_of(reading, own, *map(reading.point, (firsts[lead], row, lasts[lead]))),
        ended=max(ends) if max(ends) < math.inf else None,
    )


def _that_show(move: Move, field: str, readings: Sequence[Reading], around: Sequence[int]) -> list[Reading]:
    """The channels of a field in which its move shows. A relation may be gone, or lack points on one side."""
    own = [each for each in readings if each.channel.field == field]
    whole = (each for each in own if len(set(map(each.point, around))) == len(around))
    return [each for each in whole if each.channel.follows == move.follows] or own[:1]


def _stretch(job: Job, reading: Reading, move: Move | None, start: int, cut: int, stop: int) -> Stretch:
    field, part = reading.channel.field, slice(start, stop)
    values, season = reading.values[part], reading.swing[part]
    if reading.channel.categorical:
        column = int(reading.channel.recipe[COLUMN])
        values = reading.window.rows[reading.rows[part], column].astype(np.int64)
    way = move.sign if move and move.kind == "level" else 0
    return Stretch(
        field,
        reading.clock[part],
        values,
        cut - start,
        season if season.any() else None,
        job.categories[field],
        move.follows if move else None,
        way,
    )


def _own_part(stretch: Stretch, reading: Reading, mark: Mark, start: int) -> tuple[Stretch, float]:
    """The points that tell of a field's move, and the time at which it ebbed away, or infinity."""
    cut, stop = start + stretch.cut, start + len(stretch.values)
    if not stretch.way or stretch.follows:  # A relation does not show in its own values.
        return stretch, math.inf
    end = end_of_burst(stretch, least_lasting(reading.limits))
    own = stretch.until(horizon(reading, mark, cut, stop) - start).until(end)
    if is_only_an_end(stretch):
        return own, mark.t
    if end and start + end + _LULL <= stop:
        return own, float(reading.window.rows[reading.rows[start + end], TIME])
    return own, math.inf


def _explained(job: Job, window: Window, mark: Mark, stretches: Sequence[Stretch]) -> Change | None:
    changed = {
        field: move.kind for field, move in mark.moves.items() if any(s.name == field for s in stretches)
    }
    if not changed:
        return None
    # A move without a sign rests on a plugin's evidence, and the explainer must look for it.
    unseen = next((move.kind for move in mark.moves.values() if not move.sign), None)
    change = explain(
        stretches,
        None if unseen else changed,
        hint=unseen,
        subject=job.stream if list(job.categories) == [DEFAULT_FIELD] else None,
        in_seconds=window.start is None or in_seconds(job),
    )
    return change if change.fields else None


def neighbours(window: Window, marks: Sequence[Mark], mark: Mark) -> tuple[int, int]:
    """The rows between which this cut is the only one in its fields."""
    return max(_last_rests(window, marks, mark).values()), min(_next_cuts(window, marks, mark).values())


def _last_rests(window: Window, marks: Sequence[Mark], mark: Mark) -> dict[str, int]:
    """For each field of a cut, the row at which its earlier changes were over."""
    rows, row = dict.fromkeys(mark.moves, 0), window.row(mark.position, mark.t)
    for other in marks:
        if other.position < mark.position:
            for field in rows.keys() & other.moves.keys():
                rested = window.row(other.moves[field].rest, other.moves[field].rest_t)
                over = rested if rested < row - 2 else window.row(other.position, other.t)
                rows[field] = max(rows[field], over)
    return rows


def _next_cuts(window: Window, marks: Sequence[Mark], mark: Mark) -> dict[str, int]:
    """For each field of a cut, the row of its next one, or else the window's end."""
    rows = dict.fromkeys(mark.moves, len(window.rows))
    for other in marks:
        if other.position > mark.position:
            for field in rows.keys() & other.moves.keys():
                rows[field] = min(rows[field], window.row(other.position, other.t))
    return rows


def revisions(job: Job, readings: Sequence[Reading], marks: Sequence[Mark]) -> Iterator[Finding]:
    """Fresh accounts of the young cuts that have been followed by more points, or by another cut."""
    window = readings[0].window
    for mark in marks:
        row = mark.position - job.start
        if 0 < mark.excused <= job.stop:
            yield replace(_reconsidered(job, readings, marks, mark), revises=mark.position)
        elif row > 0 and mark.described < SETTLED:
            last = max(_next_cuts(window, marks, mark).values())
            # A next cut that is found late takes away points that the last account had.
            is_outdated = last < len(window.rows) and last - row != mark.described
            if is_outdated or last - row >= min(SETTLED, 2 * mark.described):
                found = account(job, readings, marks, mark)
                yield replace(
                    found or Finding(mark._replace(described=last - row), 0, None, {}), revises=mark.position
                )


def _reconsidered(job: Job, readings: Sequence[Reading], marks: Sequence[Mark], mark: Mark) -> Finding:
    """An account of a cut whose excuse has run out, if the stream has not come back."""
    mark, row, field = mark._replace(excused=0), mark.position - job.start, next(iter(mark.moves))
    first, last = neighbours(readings[0].window, marks, mark)
    own = (each for each in readings if each.channel.name == field and row > 0 and last == len(job.rows))
    if mark.oscillating:
        has_lasted = any(has_swung_last(each, marks, mark, row) for each in own)
        mark = mark._replace(oscillating=not has_lasted)
    else:
        has_lasted = any(has_stayed(each, first, row) for each in own)
    return (account(job, readings, marks, mark) if has_lasted else None) or Finding(mark, 0, None, {})
