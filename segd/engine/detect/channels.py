"""A channel is a series that is watched: a field, a category's share, or a field less the one it follows."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from segd.arrays import Floats, Ints
from segd.engine.history.buffer import TIME
from segd.numerics.cycles import Cycle
from segd.numerics.doubts import EXACT
from segd.numerics.durations import DAY
from segd.numerics.jit import kernel
from segd.numerics.medians import running_median

Table = NDArray[np.int16]

GROUPS = 8
"""A field's categories are watched in this many groups at most."""
COLUMN, PARTNER, SLOPE, GROUP, IN_SECONDS = range(5)
"""A recipe: the channel's column, the one subtracted from it and by what slope, its group, and its clock."""
ORIGIN, STEP, HEIGHT, PERIOD, BASE, DOUBTED, LATENESS, LEAST_NOISE = range(8)
"""A curve's axis. It swings about the level BASE. The last three are a profile's `edge` and so on."""

FULL = 32767
MOST_TRUST = 3.5
DOUBTFUL = 0.25
"""Less trust than this marks an edge that may come early or late."""
EDGE_STEPS = 3
"""How long an edge takes."""
_SLACK = 1 / 8
"""Of a cycle, or of a day."""


class Curve(NamedTuple):
    """A baseline over a span of time, in 16 bits: thousands of streams each keep one."""

    table: Table
    """(2, n): what it adds, in 32,767ths of its height, and how far a point there can be trusted."""
    axis: Floats

    @classmethod
    def of(cls, cycle: Cycle, since: float) -> "Curve":
        """A slow stream's window is older than its season's memory, so the oldest cycle is repeated."""
        first = math.floor((since - cycle.origin) / cycle.step)
        table, height = _packed(*cycle.profile[:3], first, cycle.period / cycle.step)
        origin = cycle.origin + first * cycle.step
        doubts = cycle.profile.edge, cycle.profile.lateness, cycle.profile.least_noise
        return cls(table, np.array([origin, cycle.step, height, cycle.period, cycle.level, *doubts]))

    @classmethod
    def flat(cls, period: float = 0.0) -> "Curve":
        return cls(np.zeros((2, 0), np.int16), np.array([math.inf, 0.0, 0.0, period, 0.0, 0.0, 0.0, 0.0]))

    def scaled(self, start: float, stop: float, gain: float) -> "Curve":
        """This curve, with its moves between two moments multiplied, and so its errors too."""
        return Curve(*_scaled(*self, start, stop, gain)) if self.table.size else self

    @property
    def slack(self) -> float:
        """How early or late an edge can come."""
        return _SLACK * min(float(self.axis[PERIOD]), DAY)

    @property
    def bounds(self) -> Floats:
        """(2, 2): the least and the most that it adds; and about how many times the usual noise each has."""
        if not self.table.size:
            return np.zeros((2, 2))
        added, trust = self.table.astype(np.float64) / FULL
        ends = np.array([added.min(), added.max()])
        surest = [trust[np.abs(added - end) <= np.ptp(ends) / 4].max() * MOST_TRUST for end in ends]
        return np.array([ends * self.axis[HEIGHT], 1 / np.minimum(1.0, surest)])

    @property
    def steepest(self) -> float:
        """Its largest move within the steps of an edge."""
        return _steepest(self.table) * float(self.axis[HEIGHT]) / FULL if self.table.size else 0.0

    def stay_after(self, moment: float, jump: float, lags: tuple[int, ...], pace: float) -> float:
        """How long it stays after making about this jump near a moment, in one of these numbers of steps.

        0 if it makes none, and its `slack` at most.
        """
        if not self.table.size:
            return 0.0
        origin, step, height, *_ = self.axis
        place, reach = (moment - origin) / step, self.slack / step
        near = self.table[0, max(0, int(place - reach)) : int(place + reach) + 2] * height / FULL
        if step < 2 * pace and len(near) > 4:  # A spike of a point or two could not have made a cut.
            near = running_median(near)
        longest, near = 0.0, near / jump
        for lag in lags:
            moves = near[lag:] - near[:-lag]
            # A part of a taller edge does not count.
            is_whole = moves[1:-1] >= np.maximum(moves[:-2], moves[2:])
            for edge in 1 + np.flatnonzero(is_whole & (np.abs(moves[1:-1] - 1) < 1 / 3)):
                back = np.flatnonzero(near[edge + lag :] < near[edge] + 1 / 3)
                longest = max(longest, step * (lag + back[0]) if back.size else math.inf)
        return min(longest, self.slack)


FLAT = Curve.flat()


class Channel(NamedTuple):
    name: str
    field: str
    recipe: Floats
    follows: str | None = None
    season: Curve = FLAT
    cycle: Curve = FLAT
    ratio: float = 1.0
    """Of its values to its baseline since its last cut, which may have multiplied them."""

    @property
    def categorical(self) -> bool:
        return self.recipe.item(GROUP) >= 0

    @property
    def has_baseline(self) -> bool:
        return bool(self.season.table.size or self.cycle.table.size)

    @property
    def steepest(self) -> float:
        return self.season.steepest + self.cycle.steepest

    @property
    def least_noise(self) -> float:
        """A doubt multiplies the noise, and would count for nothing in a stream that has none."""
        return EXACT * max(self.most(HEIGHT), self.most(DOUBTED))

    def most(self, figure: int) -> float:
        """The larger of its season's and its cycle's, at this place in their axes."""
        return max(self.season.axis.item(figure), self.cycle.axis.item(figure))


class Watch(NamedTuple):
    """All that the sentinel needs to go on taking a channel's contrasts."""

    channel: Channel
    start: int
    """The position at which the newest segment begins."""
    origin: float
    """The channel's clock there."""
    gauge: Floats
    limits: Floats


@kernel
def points_of(
    rows: Floats,
    start: int,
    recipe: Floats,
    season: Table,
    season_axis: Floats,
    cycle: Table,
    cycle_axis: Floats,
) -> tuple[Ints, Floats]:
    """The rows in which a channel has a value, and there its (4, n) values, residuals, trust and clock.

    `start` is the position of the first row.
    """
    present, out = np.empty(len(rows), np.int64), np.empty((4, len(rows)))
    column, partner, count = int(recipe[COLUMN]), int(recipe[PARTNER]), 0
    for row in range(len(rows)):
        x = rows[row, column] - (recipe[SLOPE] * rows[row, partner] if partner >= 0 else 0.0)
        if math.isnan(x):
            continue
        if recipe[GROUP] >= 0:
            x = 1.0 if int(x) % GROUPS == recipe[GROUP] else 0.0
        clock = rows[row, TIME] if recipe[IN_SECONDS] else float(start + row)
        daily, daily_trust = look_up(season, season_axis, rows[row, TIME])
        short, short_trust = look_up(cycle, cycle_axis, clock)
        out[0, count], out[1, count] = x, x - daily - short
        out[2, count], out[3, count] = min(MOST_TRUST, daily_trust * short_trust), clock
        present[count] = row
        count += 1
    return present[:count], out if count == len(rows) else out[:, :count].copy()


@kernel
def _packed(centre: Floats, doubt: Floats, usual: float, first: int, period: float) -> tuple[Table, float]:
    """A profile from place `first` on as a curve's table, and its height."""
    table, height = np.empty((2, max(0, len(centre) - first)), np.int16), 0.0
    places = np.empty(table.shape[1], np.uint64)
    for i in range(len(places)):
        places[i] = first + i if first + i >= 0 else round((first + i) % period)
        height = max(height, abs(centre[places[i]]))
    height = height or usual
    for i, place in enumerate(places):
        trust = min(1.0, max(1 / FULL, usual / np.fmax(doubt[place], 1e-300) / MOST_TRUST))
        table[0, i], table[1, i] = np.rint(centre[place] / height * FULL), np.rint(trust * FULL)
    return table, height


@kernel
def _steepest(table: Table) -> float:
    most = 0
    for i in range(table.shape[1] - EDGE_STEPS):
        most = max(most, abs(table[0, i + EDGE_STEPS] - table[0, i]))
    return float(most)


@kernel
def _scaled(table: Table, axis: Floats, start: float, stop: float, gain: float) -> tuple[Table, Floats]:
    table, axis, width = table.copy(), axis.copy(), table.shape[1]
    first = round(min(width - 1.0, max(0.0, (start - axis[ORIGIN]) / axis[STEP])))
    last = round(min(float(width), max(0.0, (stop - axis[ORIGIN]) / axis[STEP])))
    centre, taller = np.empty(width), 1.0
    for i in range(width):
        centre[i] = table[0, i]
        if first <= i < last:
            centre[i] += (gain - 1) * (centre[i] - table[0, first])
            table[1, i] = math.ceil(table[1, i] / max(1.0, gain)) if gain else round(FULL / MOST_TRUST)
        taller = max(taller, abs(centre[i]) / FULL)
    for i in range(width):
        table[0, i] = round(centre[i] / taller)
    axis[HEIGHT] *= taller
    return table, axis


@kernel(_nrt=False, forceinline=True)
def look_up(table: Table, axis: Floats, moment: float) -> tuple[float, float]:
    last = table.shape[1] - 1
    if last < 1:
        return 0.0, 1.0
    place = min(float(last), max(0.0, (moment - axis[ORIGIN]) / axis[STEP]))
    left = min(int(place), last - 1)
    centre = table[0, left] * (left + 1 - place) + table[0, left + 1] * (place - left)
    return centre * (axis[HEIGHT] / FULL), table[1, int(place + 0.5)] * (MOST_TRUST / FULL)
