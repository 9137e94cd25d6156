"""Cleans a window once, before any plugin sees it: holes, spikes and cycles."""

from dataclasses import dataclass, field, replace

import numpy as np

from segd.arrays import Floats, Ints
from segd.engine.detect.job import Job
from segd.engine.detect.season import Profile
from segd.engine.history.buffer import CELLS, INDEX, TIME
from segd.model.missing import fill_holes
from segd.model.series import Series
from segd.numerics.cycles import Cycle, find_cycle
from segd.numerics.spikes import clip_spikes

MOST_AHEAD = 1024
"""How far a cycle is forecast for the sentinel."""
_STALE = 2.0
"""A cycle that leaves this many times the variance that it used to, or need, no longer fits."""


@dataclass(frozen=True, slots=True)
class Signal:
    """One field's own points. Fields need not be sampled together."""

    name: str
    categories: tuple[str, ...] | None
    rows: Ints
    """Where in the window each point is."""
    clock: Floats
    """Seconds since the window began, or points where times say nothing."""
    raw: Floats
    """As given. For a categorical field, the codes."""
    values: Floats
    """With the cycle taken out."""
    clean: Floats
    """With spikes pulled in as well."""
    cycle_ahead: Floats | None = None
    seam: int = 0
    """Before this point, the joins between cycles can look like jumps."""

    def point(self, row: int) -> int:
        """The first of its points at or after a row of the window."""
        return row if len(self.rows) and self.rows[-1] + 1 == len(self.rows) > row else self._search(row)

    def _search(self, row: int) -> int:
        return int(np.searchsorted(self.rows, row))


@dataclass(frozen=True, slots=True)
class Prepared:
    series: Series
    signals: list[Signal]
    in_seconds: bool
    profiles: dict[str, Profile] = field(default_factory=dict)


def prepare(job: Job) -> Prepared:
    t, cells = job.rows[:, TIME], job.rows[:, CELLS:]
    in_seconds = bool(job.timed and t[-1] > t[0])
    clock = t - t[0] if in_seconds else np.arange(len(t), dtype=np.float64)
    signals, profiles = [], {}
    clean = np.full(cells.shape, np.nan)
    for i, (name, categories) in enumerate(job.categories.items()):
        rows = np.flatnonzero(~np.isnan(cells[:, i]))
        x = cells[:, i][rows]
        signal = Signal(name, None if categories is None else tuple(categories), rows, clock[rows], x, x, x)
        if categories is None and len(rows):
            signal, profile = _without_cycle(job, replace(signal, clean=clip_spikes(x)))
            if profile:
                profiles[name] = profile
        signals.append(signal)
        clean[signal.rows, i] = signal.clean
    series = fill_holes(t if in_seconds else np.sort(job.rows[:, INDEX]), clean, job.categories, live=True)
    original = fill_holes(t, cells, job.categories)
    if original.fields == series.fields:
        series = replace(series, original=original.values)
    return Prepared(series, signals, in_seconds, profiles)


def _without_cycle(job: Job, signal: Signal) -> tuple[Signal, Profile | None]:
    n, ahead = len(signal.rows), min(job.rule.every.points, MOST_AHEAD)
    breaks = sorted({signal.point(row) for row in job.confirmed} - {0, n})
    season, profile = job.rule.season, None
    if season:
        t = job.rows[signal.rows, TIME]
        profile = job.profiles.get(signal.name)
        if profile is None or profile.season != season:
            profile = Profile.empty(season, float(signal.clean[0]))
        profile = profile.learn(t, signal.clean, t[breaks])
        # A window of three seasons shows the cycle in more detail than the profile does.
        future = t[-1] + (t[-1] - t[0]) / n * np.arange(1, ahead + 1)
        if t[-1] - t[0] < 3 * season and (known := profile.baseline(np.concatenate([t, future]))):
            baseline, steep = known
            signal, keep = _subtract(signal, baseline), ~steep[:n]
            parts = {
                part: getattr(signal, part)[keep] for part in ("rows", "clock", "raw", "values", "clean")
            }
            return replace(signal, **parts), profile
    if cycle := find_cycle(signal.clean, signal.clock, breaks, ahead):
        if breaks:
            cycle = _renewed(cycle, signal, breaks[-1], ahead)
        signal = replace(_subtract(signal, cycle.baseline), seam=n - int(cycle.period))
    return signal, profile


def _renewed(cycle: Cycle, signal: Signal, cut: int, ahead: int) -> Cycle:
    """If the cycle itself changed or stopped at the cut, the points since then get their own, or none."""
    x, baseline = signal.clean[cut:], cycle.baseline[cut : len(signal.clean)]
    left = np.var(x - baseline)
    if left < _STALE * np.var(signal.clean[:cut] - cycle.baseline[:cut]):
        return cycle
    own = find_cycle(x, signal.clock[cut:], ahead=ahead) or Cycle(np.zeros(len(x) + ahead), 0.0)
    if left < _STALE * np.var(x - own.baseline[: len(x)]):
        return cycle
    return Cycle(np.concatenate([cycle.baseline[:cut], own.baseline]), own.period or len(x))


def _subtract(signal: Signal, baseline: Floats) -> Signal:
    now, ahead = np.split(baseline, [len(signal.rows)])
    return replace(
        signal, values=signal.values - now, clean=clip_spikes(signal.clean - now), cycle_ahead=ahead
    )
