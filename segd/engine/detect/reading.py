"""One channel over one window: its segments, its features and its limits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from segd.arrays import Floats, Ints
from segd.engine.detect import calibration as cal
from segd.engine.detect.band import Band, Before, Departure, bounds_of
from segd.engine.detect.channels import BASE, HEIGHT, IN_SECONDS, LEAST_NOISE, PERIOD, Channel
from segd.engine.detect.contrasts import JUMP
from segd.engine.detect.features import (
    BOTTOM,
    FEATURES,
    FREEZE,
    LAG,
    LEVEL,
    NOISE,
    SCATTER,
    SLOPE,
    SPIKE_DOWN,
    SPIKE_UP,
    SPREAD,
    TIGHT,
    TOP,
    UNIT,
    complete,
    deviation,
    gauge_of,
    running_sums,
)
from segd.engine.detect.frozen import has_frozen, points_to_freeze
from segd.engine.detect.held import hold_of
from segd.engine.detect.leaps import are_spikes, leaps_of
from segd.engine.detect.limits import (
    CALM,
    WILD,
    YOUNG,
    allow_for_holding,
    ease_calming,
    ease_way_back,
    ease_way_out,
    ease_when_calm,
    least_change,
    least_jump,
    set_least,
    usual_span,
)
from segd.engine.detect.memory import Memory
from segd.engine.detect.swing import with_swings
from segd.engine.detect.unmarked import next_step
from segd.engine.detect.window import Window, segments_of
from segd.engine.history.buffer import TIME
from segd.model.finding import SETTLED, Mark, Move
from segd.numerics.jit import kernel
from segd.numerics.medians import median, median_range
from segd.numerics.ticks import finest_move, tick_of

_INCIDENT = 6.0
"""A segment that is over, and was so many times as noisy as the stream, says nothing of its noise."""
_OF_DOUBT = 0.5
"""A point's typical deviation, as a share of its season's doubt, which also has the days' differences."""
_THAW = 8.0
"""After a freeze the usual noise counts as so many times louder, which makes its return a change."""
_SPIKY = 2.0
"""The variance of SPREAD if every fifth point is a spike. A window that had none until lately shows less."""


@dataclass(slots=True)
class Reading:
    channel: Channel
    fitted: Channel
    """The channel, with its baseline's swing fitted to each segment."""
    window: Window
    rows: Ints
    values: Floats
    swing: Floats
    """What the baseline adds to each point, before its swing is fitted."""
    residuals: Floats
    trust: Floats
    clock: Floats
    start: int
    """The first of its points in the newest segment. `gauge` and `sums` are that segment's."""
    gauge: Floats
    sums: Floats
    limits: Floats
    usual: float
    """The typical deviation over the whole window."""
    least: float
    """The smallest change that matters."""
    tick: float
    """The smallest move that its values make, apart from jitter."""
    memory: Memory
    unmarked: Ints
    """The points of the plain steps that no cut marks."""
    departure: Departure | None = None

    def point(self, row: int) -> int:
        """The first of its points at or after a row of the window."""
        if len(self.rows) == len(self.window.rows):
            return min(max(0, row), len(self.rows))
        return int(self.rows.searchsorted(row))

    def rest(self, move: Move, cut: int, stop: int) -> int:
        """The point at which a move came to rest, within its segment from `cut` to `stop`."""
        return min(stop - 1, max(cut, self.point(self.window.row(move.rest, move.rest_t))))


def read(
    window: Window,
    channel: Channel,
    marks: Sequence[Mark],
    depth: float,
    memory: Memory | None = None,
    remember: tuple[int, int, float] = (0, 0, 0.0),
) -> Reading | None:
    """`remember` has the rows to add to the memory, and how many half-lives they last. None if it is bare."""
    rows, points = window.points(channel)
    if len(rows) < 4 * LAG:
        return None
    segments, is_restless = segments_of(window, channel, marks, rows)
    swing = points[0] - points[1]
    fitted, edge, ratio = with_swings(channel, window.rows[:, TIME], rows, points, segments)
    values, residuals, trust, clock = points if fitted is channel else window.points(fitted)[1]
    least_noise = _OF_DOUBT * channel.most(LEAST_NOISE)
    # Leaps that a baseline foretells are no flicker, and what they leave is true noise.
    tick = finest_move(values) if channel.has_baseline and not least_noise else tick_of(values)
    extent, band = (memory.extent, memory.band) if memory else (Band(), Band())
    extent = extent.followed_by(Band(*median_range(values)), remember[2])
    old = memory.recall() if memory else cal.new_tally()
    if is_restless:
        old[:, : cal.COUNT] = 0.0
    tally, kept = old.copy(), cal.faded(old, remember[2])
    tally[:, : cal.COUNT] = 0.0
    first, last = rows.searchsorted(remember[:2]).tolist()
    usual, scatter = deviation(residuals, trust, tick)
    start = int(segments[-1, 0])
    hold = hold_of(values, start)
    usual, scatter = max(usual, hold.noise, least_noise), max(scatter, least_noise)
    level = abs(median(values[-64:]))
    span = usual_span(extent.high - extent.low, level, usual, channel.most(HEIGHT))
    least = least_change(span, level, channel.categorical)
    leaps = leaps_of(residuals, trust, start, usual, least, window.pace)
    gauge, sums, jitter, unmarked = _survey(
        residuals, trust, clock, segments, usual, least, tick, leaps, least_noise, first, last, tally, kept
    )
    if start and are_spikes(max(gauge[SPIKE_DOWN], gauge[SPIKE_UP]), gauge[SCATTER]):
        jitter[SPREAD] = max(jitter[SPREAD], _SPIKY * jitter[FEATURES])
    length, lately = len(rows) - start, gauge[SCATTER]
    if not scatter:
        scatter, lately = channel.least_noise, max(lately, channel.least_noise)
    jitter[LEVEL] = max(jitter[LEVEL], jitter[FEATURES] * least_noise**2)
    grain = max(usual, gauge[NOISE])
    if length < YOUNG:
        borrowed = deviation(residuals[-YOUNG:], trust[-YOUNG:], tick)[1]
        # The noise of a burst that is plainly over would deafen the sentinel until the next look.
        is_over = 2 * length >= YOUNG and borrowed > _INCIDENT * max(lately, scatter)
        lately = lately if is_over else max(lately, borrowed)
    limits = cal.limits_of(tally, old, jitter, depth, scatter, lately, max(length, 4), grain)
    if start and length > 2 and lately > WILD * scatter:
        calm = cal.limits_of(tally, old, jitter, depth, scatter, scatter, max(length, 4), usual)
        ease_way_out(limits, calm, residuals, start, tick)
        if length < SETTLED:
            ease_way_back(limits, calm, residuals, start, lately)
    if start and lately > _INCIDENT * scatter:
        ease_calming(limits, sums)
    is_beyond_flicker = grain > _INCIDENT * tick
    if length >= CALM and is_beyond_flicker and not deviation(residuals[-CALM:], trust[-CALM:], tick)[0]:
        # It has long been still, so its noise was an incident's.
        lately = grain = max(least_noise, channel.least_noise, hold.noise)
    ease_when_calm(limits, sums, depth, lately, grain)
    jump = least_jump(fitted, edge, tally, (clock[-1] - clock[0]) / len(clock))
    set_least(limits, least, span, jump, channel.categorical, tick > TIGHT * usual)
    if hold.noise:
        allow_for_holding(limits, hold, depth)
    if last > first or not memory:
        memory = Memory.of(kept, extent, band.followed_by(Band.of(values[:last]), remember[2]))
    reading = Reading(
        channel,
        fitted if ratio == fitted.ratio else fitted._replace(ratio=ratio),
        window,
        rows,
        values,
        swing,
        residuals,
        trust,
        clock,
        start,
        gauge,
        sums,
        limits,
        usual,
        least,
        tick,
        memory,
        unmarked,
    )
    if not (channel.categorical or channel.follows):
        age = 0.0 if band.is_empty else max(0.0, old[JUMP, cal.COUNT] - first)
        if window.start == 0 and window.pace * len(rows) < channel.season.axis[PERIOD]:
            # Only a backfilled past can have shown this season, and the band has yet to.
            band = Band(*(channel.season.axis[BASE] + channel.season.bounds[0]))
        _add_bounds(
            reading, Before(band, age, first, start, _told(channel, marks)), max(scatter, least), depth
        )
    return reading


def _add_bounds(reading: Reading, before: Before, noise: float, depth: float) -> None:
    """What a field's own values are held to, whatever its baseline and its contrasts say."""
    values, clock, start, gauge = reading.values, reading.clock, reading.start, reading.gauge
    reach, is_rollup = depth / cal.DEPTHS["normal"], reading.window.start is None
    (gauge[BOTTOM], gauge[TOP]), reading.departure = bounds_of(values, clock, before, noise, reach, is_rollup)
    gauge[FREEZE] = points_to_freeze(values, start, is_seasonal=bool(reading.channel.season.table.size))
    if start and has_frozen(values, start):
        gauge[SLOPE], gauge[UNIT] = 0.0, (reading.usual or gauge[UNIT]) / _THAW
    elif reading.departure and gauge[SLOPE]:  # That slope is the change.
        gauge[SLOPE] = 0.0
    else:
        return
    points = reading.residuals[start:], reading.trust[start:], clock[start:]
    reading.sums = running_sums(*points, clock[start], gauge)


def _told(channel: Channel, marks: Sequence[Mark]) -> dict[int, float]:
    """A change that multiplies a cycle takes a whole one to show its new band."""
    last = next((mark for mark in reversed(marks) if channel.field in mark.moves), None)
    if last is None or last.routine:
        return {}
    move, period = last.moves[channel.field], channel.most(PERIOD)
    return {move.sign: period + (move.rest_t if channel.recipe[IN_SECONDS] else move.rest)}


@kernel
def _survey(
    r: Floats,
    trust: Floats,
    clock: Floats,
    segments: Ints,
    usual: float,
    least: float,
    tick: float,
    leaps: tuple[float, float, float],
    least_noise: float,
    first: int,
    last: int,
    tally: Floats,
    kept: Floats,
) -> tuple[Floats, Floats, Floats, Ints]:
    """Add all segments to `tally`, and the points from `first` to `last` to `kept`.

    The peaks before `first` are in both already. Returns the newest segment's gauge and sums, the
    features' jitter, and the unmarked steps.
    """
    jitter = np.zeros(FEATURES + 1)
    gauge, sums, slope = np.zeros(0), np.zeros((0, 0)), 0.0
    unmarked, count = np.empty(len(r), np.int64), 0
    for k in range(len(segments)):
        start, end, way = segments[k, 0], segments[k, 1], segments[k, 2]
        while end - start > 2 * LAG:
            stop, resumed = next_step(r, start, end, max(usual, least))
            gauge = gauge_of(
                r[start:stop], trust[start:stop], clock[start:stop], usual, least, tick, slope, way
            )
            complete(gauge, leaps, least_noise)
            sums = running_sums(r[start:stop], trust[start:stop], clock[start:stop], clock[start], gauge)
            slope = gauge[SLOPE] or slope
            if stop == len(r) or not gauge[NOISE] > _INCIDENT * usual > 0:
                cal.add_jitter(sums, jitter)
                cal.gather(sums, 0, first - start, len(r), stop == len(r), tally)
                cal.gather(sums, first - start, first - start, last - start, stop == len(r), kept)
            start, unmarked[count] = resumed, (stop + resumed) // 2
            count += stop < end
    start = min(segments[-1, 0], len(r) - 1)
    if sums.shape[1] != len(r) - start - LAG + 1 or len(r) - start <= 2 * LAG:
        gauge = gauge_of(r[start:], trust[start:], clock[start:], usual, least, tick, slope, segments[-1, 2])
        complete(gauge, leaps, least_noise)
        sums = running_sums(r[start:], trust[start:], clock[start:], clock[start], gauge)
    return gauge, sums, jitter, unmarked[:count]
