"""Compares the two sides of a cut in a numeric field."""

import math

import numpy as np

from segd.arrays import Bools, Floats
from segd.explain import wording
from segd.explain.lines import FEW, Line, Side, middle_value, score
from segd.explain.spreads import ALIKE, are_alike, changed_noise, spread_evidence
from segd.explain.stretch import CLEAR, Finding, Stretch
from segd.model.change import Figures
from segd.model.segmentation import Kind
from segd.numerics.jit import kernel
from segd.numerics.medians import median

_FIRST, _LAST = slice(FEW), slice(-FEW, None)
_FOLLOWING = 0.5
"""With this persistence, half of a variance is wandering."""
_AWAY = 0.25
"""In standard deviations. A count with events in one point of 16 lies so far from zero, and falls to it."""
_ONE_WAY = 0.1
"""Of a burst's height: how far its points may lie to the other side."""
_SPIKY, _FEWEST_SPIKES = 6.0, 4
"""A standard deviation of so many median ones comes of spikes. Noise gives 1.5."""


class Numbers:
    """Both sides are compared without the season, and levels are told at the later side's phase."""

    def __init__(self, stretch: Stretch, in_seconds: bool) -> None:
        self._cut = cut = stretch.cut
        self._in_seconds, self._way = in_seconds, stretch.way
        clock = np.ascontiguousarray(stretch.clock, np.float64)
        self._raw = raw = np.ascontiguousarray(stretch.values, np.float64)
        self._moment = float(clock[cut])
        self._season = None if stretch.season is None else stretch.season[cut:]
        self._plain = raw if stretch.season is None else raw - stretch.season
        if self._season is not None and 2 * _scatter(raw[cut:]) < _scatter(self._plain[cut:]):
            # The stream has left its season, as in an outage. Taking it out would put its mirror image in.
            self._season = np.full(len(raw) - cut, self._season.mean())
            self._plain[cut:] = raw[cut:] - self._season
        if self._season is not None and _ends_outage(raw, self._plain, cut):
            self._plain[:cut] = raw[:cut] - self._season.mean()  # Likewise, as that outage ends.
        self._before = Side.of(clock[:cut], self._plain[:cut])
        self._old = self._before.latest()
        self._after = after = Side.of(clock[cut:], self._plain[cut:], self._old.sd)
        if after.settles and self._came_back(after):
            stop = len(after.values) - after.late.n
            self._after = after = Side.of(after.clock[:stop], after.values[:stop], self._old.sd)
        self._new = after.late if after.settles else after.whole
        self._told = slice(len(after.values) - self._new.n, len(after.values))
        """The points after the cut that the figures are of."""

    def figures(self) -> tuple[Figures, Figures]:
        old, new = self._plain[: self._cut][-self._old.n :], self._plain[self._cut :][self._told]
        before, after = _figures(old, self._old), _figures(new, self._new)
        if self._season is not None:
            seen = _figures(self._raw[self._cut :][self._told], self._new)
            for centre in ("mean", "median"):
                before[centre], _ = self._origin(before[centre] + seen[centre] - after[centre], seen[centre])
                after[centre] = seen[centre]
        return before, after

    def finding(self, hint: Kind | None) -> Finding | None:
        """The data decide. The hint settles what they leave open."""
        if frozen := self._freeze(hint):
            return frozen
        is_off_cycle = hint == "spread" and self._season is not None and self._has_left_cycle()
        if (hint == "shape" or is_off_cycle) and (shape := self._shape()):
            return shape
        moved, spread = self._trend(hint) or self._step(), self._spread()
        # Wandering, or a few spikes, can make up so much of a spread that the noise does not show in it.
        is_hidden = self._before.whole.persistence > _FOLLOWING
        is_hidden |= hint == "spread" and (spread is None or are_alike(spread.was, spread.now))
        if is_hidden and (noise := changed_noise(self._before, self._after, hint == "spread")):
            return noise
        if moved is None or spread is None:
            return moved or spread
        if spread.evidence < CLEAR and hint != "spread":
            return moved
        if hint in ("level", "trend"):
            # A ramp in a wandering stream has no jump to give evidence, and its bends pass for spread.
            is_larger = abs(moved.now - moved.was) > abs(spread.now - spread.was)
            return moved if moved.evidence > CLEAR / 2 or is_larger or self._is_burst() else spread
        # A level that moves often takes its spread along, as with counts and latencies.
        shift = abs(self._new.mean - self._old.at(self._new.middle))
        return moved if moved.evidence > CLEAR and 2 * shift > abs(spread.now - spread.was) else spread

    def _has_left_cycle(self) -> bool:
        """Whether the baseline leaves a wave over. Mere noise would not follow on from point to point."""
        return self._after.whole.sd > self._old.sd and abs(self._after.whole.persistence) > _FOLLOWING

    def _is_burst(self) -> bool:
        """Whether a few points, however uneven, have gone only the way that was seen."""
        away = self._way * (self._plain[self._cut :] - self._old.at(self._moment))
        return len(away) < FEW and bool(-away.min() < _ONE_WAY * away.max())

    def _came_back(self, after: Side) -> bool:
        """Whether the latest points are a return, so that the change is in those before them.

        They are if they lie where the stream had been, or lie nearer to it and are the smaller part.
        """
        old, late = self._old, after.late
        left = late.mean - old.at(late.middle)
        slight = score(left, old.mean_error, late.mean_error) < CLEAR or abs(left) < old.sd
        went = abs(after.whole.mean - old.at(after.whole.middle))
        return (slight and 2 * abs(left) < went) or (2 * late.n < after.whole.n and abs(left) < went)

    def _trend(self, hint: Kind | None) -> Finding | None:
        """A new slope, if it has taken the stream further from its course than a jump at the cut did."""
        old, new = self._old, self._new
        bend = score(new.slope - old.slope, old.slope_error, new.slope_error)
        if not old.sloped:
            bend = score(new.slope, new.slope_error)
        # The first points of a step that takes time to settle look like a slope too.
        young = new.n < FEW and hint not in ("trend", None)
        if bend <= CLEAR or young or old.clear_slope == new.clear_slope:
            return None
        if self._way * (new.clear_slope - old.clear_slope) < 0:  # A rise that slows down is still a rise.
            return None
        horizon = new.middle - self._moment
        if old.sloped:
            horizon = min(horizon, self._moment - old.middle)
        jump = new.at(self._moment) - old.at(self._moment)
        if abs(jump) >= abs(new.clear_slope - old.clear_slope) * horizon:
            return None
        seconds = float(self._after.clock[-1] - self._moment) if self._in_seconds else None
        predicate = f"'s trend {wording.slopes(old.clear_slope, new.clear_slope, seconds)}"
        return Finding("trend", old.clear_slope, new.clear_slope, predicate, self._evidence(bend))

    def _step(self) -> Finding | None:
        old, new, after = self._old, self._new, self._after
        # A jump sets out from wherever a stream had wandered to. A gradual move is under way by its cut.
        last = middle_value(self._before.values[-3:])
        has_jumped = old.wanders and 2 * abs(median(after.values[:3]) - last) > abs(new.mean - last)
        was = last if has_jumped else self._before.level(old, self._moment, _LAST)
        on_its_way = new.n < FEW and not old.sloped and new.slope * (new.mean - was) > 0
        if new.sloped and (after.settles or on_its_way):
            now = after.level(new, after.clock[-1], _LAST)
        else:
            now = after.level(new, self._moment, _FIRST)
        # The end of a line is half as certain as its middle.
        errors = [line.mean_error * (2 if line.sloped else 1) for line in (old, new)]
        strength = score(now - was, *errors)
        if strength < CLEAR and (old.sloped or new.sloped):
            # No jump shows, so the ends of the two lines would differ by chance, and either way.
            was, now = _mean(self._before.values[-min(old.n, max(FEW, new.n)) :]), new.mean
        usual = was if has_jumped else self._before.usual(old, was), after.usual(new, now)
        if (usual[1] - usual[0]) / (now - was or math.inf) > 0.5:
            was, now = usual
        was, now = self._before.reached(old, was, now), after.reached(new, now, was)
        expected = False
        if self._season is not None:
            phase = middle_value(self._season[self._told])  # A mean would lie between a job and its rest.
            seen = self._raw[self._cut :]
            now = float(min(max(now + phase, seen.min()), seen.max()))
            was, expected = self._origin(was + phase, now)
        if was == now:
            return None
        predicate = f" {wording.from_to(was, now, expected)}"
        return Finding("level", was, now, predicate, self._evidence(strength))

    def _spread(self) -> Finding | None:
        """Spikes count here: they may be what is new."""
        old, new = self._old, self._new
        was = old.sd if old.sloped else _scatter(self._plain[: self._cut][-old.n :])
        now = new.sd if new.sloped else _scatter(self._plain[self._cut :][self._told])
        if score(now - was, 1e-12 * old.mean, 1e-9 * max(was, now)) < 1:
            return None
        evidence = spread_evidence(old.n - 1, was, new.n - 1, now)
        spikes = self._spikes(now) if now > ALIKE * was else ""
        return Finding("spread", was, now, f"'s spread {wording.from_to(was, now)}{spikes}", evidence)

    def _spikes(self, spread: float) -> str:
        """What to add to the sentence, if the new spread is that of a few points far to one side."""
        off = self._plain[self._cut :] - median(self._plain[self._cut :])
        is_far = np.abs(off) > spread
        is_spiky = _SPIKY * median(np.abs(off)) <= spread and is_far.sum() >= _FEWEST_SPIKES
        if not is_spiky or off[is_far].min() < 0 < off[is_far].max():
            return ""
        return wording.spikes(middle_value(self._raw[self._cut :][is_far]), middle_value(off[is_far]))

    def _freeze(self, hint: Kind | None) -> Finding | None:
        """A level that is beyond all those before, such as 0 or 100%, says more than its stillness does."""
        before, after = self._raw[: self._cut], self._raw[self._cut :]
        value, still = after[len(after) // 2], max(FEW, 3 * len(after) // 4)
        # Its cut may lie a little early, and the newest points may be those of a thaw.
        if not (_has_run(after == value, still) and np.ptp(before)):
            return None
        was_lively = 2 * np.count_nonzero(np.diff(before)) > len(before)
        is_inside = before.min() < value < before.max()
        if hint != "spread" and not (was_lively and is_inside):
            return None
        lately = before[-4 * FEW :]
        if not is_inside and abs(_mean(lately) - value) > _AWAY * _scatter(lately):
            return self._step()
        evidence = still * math.log(len(self._raw))
        return Finding("spread", _scatter(before), 0.0, f" froze at {value:,.10g}", evidence)

    def _shape(self) -> Finding | None:
        """If the values that the user sent have kept their level and spread."""
        before, after = self._raw[: self._cut], self._raw[self._cut :]
        was, now = float(before.std()), float(after.std())
        if not was / ALIKE < now < ALIKE * was > abs(after.mean() - before.mean()):
            return None
        old, new = self._before.whole, self._after.whole
        rhythm = math.atanh(0.999 * new.persistence) - math.atanh(0.999 * old.persistence)
        evidence = self._evidence(score(rhythm, old.n**-0.5, new.n**-0.5))
        return Finding("shape", was, now, " changed its waveform", evidence)

    def _evidence(self, strength: float) -> float:
        """The likelihood ratio that goes with a squared t-statistic."""
        return len(self._raw) * math.log1p(strength / len(self._raw))

    def _origin(self, due: float, now: float) -> tuple[float, bool]:
        """The level to tell a move from, and whether it is only what the season expected."""
        seen = self._raw[: self._cut]
        due = 0.0 if due < 0 <= self._raw.min() else due  # No season takes such a stream below zero.
        if 2 * abs(due - median(seen[_LAST])) > abs(now - due):
            return due, True
        return float(min(max(due, seen.min()), seen.max())), False


def _has_run(flags: Bools, length: int) -> bool:
    """Whether so many in a row are true. Each flag is one byte."""
    return b"\1" * length in flags.tobytes()


def _ends_outage(raw: Floats, plain: Floats, cut: int) -> bool:
    """Whether a stream was stiller without its season, and then moved. At a missed job it stays put."""
    noise, move = _scatter(raw[:cut]), median(raw[cut:][_FIRST]) - median(raw[:cut][_LAST])
    return 2 * noise <= _scatter(plain[:cut]) and abs(move) > 3 * noise


def _figures(x: Floats, line: Line) -> Figures:
    return {"n": len(x), "mean": _mean(x), "median": median(x), "sd": _scatter(x), "slope": line.slope}


@kernel
def _mean(x: Floats) -> float:
    """Taken from the first value, so that equal values give themselves exactly."""
    total = 0.0
    for value in x:
        total += value - x[0]
    return float(x[0] + total / len(x))


@kernel
def _scatter(x: Floats) -> float:
    mean, squares = _mean(x), 0.0
    for value in x:
        squares += (value - mean) ** 2
    return math.sqrt(squares / len(x))
