"""Asks the segmenter where the cuts are: in the whole window, or around a suspicion."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from segd.arrays import Floats
from segd.engine.detect.channels import DOUBTFUL, IN_SECONDS
from segd.engine.detect.contrasts import (
    AFTER,
    BEFORE,
    FEATURE,
    JUMP,
    RUNGS,
    SD,
    SPAN,
    level_rung,
    scan,
    scan_from,
)
from segd.engine.detect.features import (
    CEILING,
    FLOOR,
    HIGH,
    HIGH_UNIT,
    LAG,
    LEVEL,
    LOW,
    LOW_UNIT,
    MEDIAN,
    MIDDLE,
    NEW_SPIKE,
    SLOPE,
    SPIKES,
    SPREAD,
    contrast,
    sides,
)
from segd.engine.detect.limits import YOUNG
from segd.engine.detect.reading import Reading
from segd.engine.detect.window import Window
from segd.engine.history.buffer import CELLS, INDEX, TIME
from segd.model.missing import Categories, fill_holes
from segd.model.segmentation import Segmentation
from segd.model.series import Series
from segd.numerics import auto_penalty
from segd.numerics.medians import median, running_median
from segd.plugin.segmenter import Segmenter

RECHECKED = 3
"""Points that are weighed again, though the sentinel has seen them: the limits may have changed."""

_FEWEST_SHOWN = 48
"""Enough points for any segmenter to see what came before."""
_AGREEING = 5
_BESIDE = 8
"""The points that show the level on each side of a step."""
_SLIGHT_NOISE = 0.2
"""For a series of 0 and 1, so that any segmenter finds its steps."""


class Suspicion(NamedTuple):
    """A channel's largest contrast among its newest points, or else the one across its departure."""

    reading: Reading
    share: float
    """Of its limit. Negative for a fall."""
    rung: int
    stop: int
    """Where in the reading's sums it ends."""

    @classmethod
    def of(cls, reading: Reading, newest: int) -> "Suspicion":
        if reading.sums.shape[1] < YOUNG:  # Its limits are still changing with each point.
            newest = YOUNG
        # Among many points the first change goes first. Among the last few, the plainest does.
        enough = 1.0 if newest > RECHECKED else np.inf
        share, rung, stop = scan(reading.sums, reading.limits, reading.sums.shape[1] - newest, -1, enough)
        # While it was new, a step counted as noise. It is tried again, now that it does not.
        cut = int(reading.unmarked[-1]) - reading.start if len(reading.unmarked) else 0
        if abs(share) < 1 and cut > max(0, reading.sums.shape[1] - SPAN):
            missed, at = scan_from(reading.sums, reading.limits, cut)
            if abs(missed) >= 1:
                return cls(reading, missed, at, cut + int(RUNGS[at, AFTER]))
        if abs(share) < 1 and reading.departure:
            share, cut = reading.departure.share, reading.departure.point - reading.start
            newest = reading.sums.shape[1] - 1
            rung = level_rung((newest - cut) // 2)
            stop = min(newest, cut + int(RUNGS[rung, AFTER]))
        return cls(reading, share, rung, stop)

    @property
    def feature(self) -> int:
        return int(RUNGS[self.rung, FEATURE])

    @property
    def after(self) -> int:
        return int(RUNGS[self.rung, AFTER])

    @property
    def span(self) -> int:
        return self.after + int(RUNGS[self.rung, BEFORE])


class Proposal(NamedTuple):
    row: int
    votes: tuple[str, ...]


def as_series(
    window: Window,
    readings: Sequence[Reading],
    categories: Categories,
    first: int = 0,
    last: int | None = None,
) -> Series:
    """The window's rows from `first` up to `last`, with each numeric field's baseline taken out."""
    rows = window.rows[first:last]
    cells = rows[:, CELLS:].copy()
    columns = {name: column for column, name in enumerate(categories)}
    for reading in readings:
        if not reading.channel.categorical:
            part = slice(reading.point(first), reading.point(first + len(rows)))
            cells[reading.rows[part] - first, columns[reading.channel.field]] = _shown(reading, part)
    timed = bool(readings and readings[0].channel.recipe[IN_SECONDS])
    series = fill_holes(rows[:, TIME] if timed else np.sort(rows[:, INDEX]), cells, categories, live=True)
    original = fill_holes(series.t, rows[:, CELLS:], categories)
    return replace(series, original=original.values) if original.fields == series.fields else series


def _shown(reading: Reading, part: slice) -> Floats:
    """A segmenter knows no weights, so doubtful points are drawn towards the segment's level."""
    level = reading.gauge[MIDDLE] + reading.gauge[SLOPE] * (
        reading.clock[part] - reading.clock[reading.start - 1]
    )
    trust = reading.trust[part]
    return np.where(
        trust < 0.5, level + (reading.residuals[part] - level) * 2 * trust, reading.residuals[part]
    )


def propose(
    suspicion: Suspicion, readings: Sequence[Reading], categories: Categories, segmenter: Segmenter
) -> Proposal | None:
    """The cut that best accounts for a suspicion, among those of the segmenter and its members.

    They see only the suspect contrast's points, and know the noise that this stream shows at its width.
    """
    reading, after = suspicion.reading, suspicion.after
    shown = max(_FEWEST_SHOWN, after + min(int(RUNGS[suspicion.rung, BEFORE]), 4 * after))
    if reading.channel.categorical and suspicion.feature != MEDIAN:
        shown = SPAN  # A few points cannot show how rare it has been.
    first_point = max(reading.start + suspicion.stop - shown, min(reading.start, len(reading.rows) - 16), 0)
    first = int(reading.rows[first_point])
    plain = [
        each for each in readings if not each.channel.follows and each.channel.field != reading.channel.field
    ]
    heeded = replace(reading, trust=np.ones(len(reading.trust))) if suspicion.rung == JUMP else reading
    series = _focused(as_series(reading.window, [*plain, heeded], categories, first), suspicion, plain)
    result = segmenter.run(series)
    members = result.details.get("members") or {segmenter.name: result.cuts}
    cuts = sorted({first + cut for cuts in (result.cuts, *members.values()) for cut in cuts})
    strengths = {row: strength for row in cuts if (strength := _strength(suspicion, row))}
    if not strengths:
        return None
    row = max(strengths, key=lambda row: strengths[row])
    votes = votes_for(row - first, result, segmenter.name)
    row = int(reading.rows[reading.point(row)])  # The field may have no point in that row.
    return Proposal(_foot(reading, _onset(reading, row)) if suspicion.feature <= LEVEL else row, votes)


def _foot(reading: Reading, row: int) -> int:
    """Where a still stream set off on a slope. Without noise, a segmenter may cut that into any stairs."""
    cut, x = reading.point(row), reading.values
    if reading.usual or not (rise := x[cut] - x[cut - 1]):
        return row
    moves = np.diff(x[reading.start : cut]) / rise
    last = max(np.flatnonzero(np.abs(moves - 1) > 0.5), default=len(moves))
    was_still = last < len(moves) - _BESIDE and not moves[last]
    return int(reading.rows[reading.start + last + 2]) if was_still else row


def _onset(reading: Reading, row: int) -> int:
    """Where a step began. A segmenter sees one among doubtful points only where they end."""
    cut, r = reading.point(row), reading.residuals
    if reading.trust[cut - 1] >= DOUBTFUL:
        return row
    sure = reading.start + np.flatnonzero(reading.trust[reading.start : cut] >= DOUBTFUL)[-_BESIDE:]
    if not sure.size:
        return row
    was, now = median(r[sure]), median(r[cut : cut + _BESIDE])
    while cut - 1 > sure[-1] and 3 * abs(r[cut - 1] - now) < abs(now - was):
        cut -= 1
    return int(reading.rows[cut])


def votes_for(cut: int, result: Segmentation, name: str) -> tuple[str, ...]:
    members = result.details.get("members") or {name: result.cuts}
    return tuple(name for name, cuts in members.items() if any(abs(own - cut) <= _AGREEING for own in cuts))


def _focused(series: Series, suspicion: Suspicion, others: Sequence[Reading]) -> Series:
    """The series with its noise filled in, and the suspect field as the suspect feature sees it."""
    reading, name = suspicion.reading, suspicion.reading.channel.field
    if name not in series.fields:
        return series
    column, values = series.fields.index(name), series.values.copy()
    by_field = {each.channel.field: each for each in others}
    noise = np.array([_noise(by_field.get(field), suspicion.after) for field in series.fields])
    if suspicion.feature in (FLOOR, CEILING):
        # Held near that edge, the points show its shift without the bursts beyond it.
        edge, unit = reading.gauge[[LOW, LOW_UNIT] if suspicion.feature == FLOOR else [HIGH, HIGH_UNIT]]
        values[:, column] = envelope(values[:, column], suspicion.feature).clip(
            edge - 2 * unit, edge + 2 * unit
        )
        noise[column] = unit
    elif suspicion.feature == SPIKES:
        values[:, column] = _is_spiking(values[:, column].copy(), reading.gauge[NEW_SPIKE], suspicion.after)
        noise[column] = _SLIGHT_NOISE
    else:
        noise[column] = _noise(reading, suspicion.after if suspicion.feature != SPREAD else 1)
    # A cut costs more in many fields, and the engine has paid for that search already.
    noise[column] *= np.sqrt(auto_penalty(len(series)) / auto_penalty(len(series), len(noise)))
    return replace(series, values=values)._with_noise(
        np.maximum(noise, 1e-6 * np.ptp(values, axis=0) + 1e-300)
    )


def envelope(x: Floats, feature: int) -> Floats:
    around = sliding_window_view(np.pad(x, LAG, "edge"), 2 * LAG + 1)
    return np.asarray(around.min(axis=1) if feature == FLOOR else around.max(axis=1))


def _is_spiking(x: Floats, leap: float, lately: int) -> Floats:
    """1 from a spike on, for so many points. So their beginning is a step."""
    is_spike = np.abs(x - running_median(x)) > leap
    return (np.convolve(is_spike, np.ones(lately))[: len(x)] > 0).astype(np.float64)


def _noise(reading: Reading | None, after: int) -> float:
    """The noise of one point, were a channel's contrast of about this width made of independent ones."""
    if reading is None:
        return np.inf
    rung, in_unit_noise = _rung_for_noise(after)
    return reading.limits.item(rung, SD) / in_unit_noise


@cache
def _rung_for_noise(after: int) -> tuple[int, float]:
    """A contrast of level of about this width, and its standard deviation in unit noise."""
    rung = next(
        i
        for i, each in enumerate(RUNGS)
        if each[FEATURE] <= LEVEL and each[AFTER] >= after and each[BEFORE] > 2 * each[AFTER]
    )
    points = RUNGS[rung, AFTER] + (RUNGS[rung, FEATURE] == MEDIAN)
    return rung, math.sqrt(1 / points + 1 / RUNGS[rung, BEFORE])


def _strength(suspicion: Suspicion, row: int) -> float:
    """How well a cut at this row shows the suspect change. 0 if it lies elsewhere, or goes the other way."""
    reading, after, stop = suspicion.reading, suspicion.after, suspicion.stop
    cut = reading.point(row) - reading.start
    if not max(1, stop - 3 * after - 4 * LAG) <= cut < stop:
        return 0.0
    start = max(0, stop - 3 * after - int(RUNGS[suspicion.rung, BEFORE]) - 4 * LAG)
    gap, weight = contrast(*sides(reading.sums, suspicion.feature, start, cut, stop))
    return max(0.0, gap * math.copysign(weight, suspicion.share))
