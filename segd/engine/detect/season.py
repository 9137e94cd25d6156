"""A compact memory of the last few cycles, for a `season` that is longer than the window."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from segd.arrays import Bools, Floats
from segd.numerics.cycles import cycle_baseline, without_steps

BINS = 288
"""Five minutes each, for a day."""
CYCLES = 5

_KEPT = CYCLES * BINS
_STEEP = 6.0
"""In typical differences between neighbouring bins."""


@dataclass(frozen=True, slots=True)
class Profile:
    """One field's mean in each bin of time up to `last_bin`, oldest first. NaN where there was no point."""

    season: float
    origin: float
    """Subtracted from the means, so that single precision is enough."""
    last_bin: int
    means: NDArray[np.float32]
    breaks: tuple[int, ...] = ()
    """The first bin after each confirmed cut. A step is not to be learnt as part of the cycle."""

    @classmethod
    def empty(cls, season: float, origin: float) -> "Profile":
        return cls(season, origin, -(2**62), np.full(_KEPT, np.nan, dtype=np.float32))

    def saved(self) -> list[Any]:
        return [self.season, self.origin, self.last_bin, self.means.astype("<f4").tobytes(), self.breaks]

    @classmethod
    def load(cls, saved: list[Any]) -> "Profile":
        season, origin, last_bin, means, breaks = saved
        return cls(season, origin, last_bin, np.frombuffer(means, "<f4"), tuple(breaks))

    def learn(self, t: Floats, x: Floats, cut_times: Floats) -> "Profile":
        """This profile with a window's points in it."""
        bins = np.floor(self._in_bins(t)).astype(np.int64)
        last_bin = int(bins[-1])
        means = np.full(_KEPT, np.nan, dtype=np.float32)
        if 0 <= (shift := last_bin - self.last_bin) < _KEPT:
            means[: _KEPT - shift] = self.means[shift:]
        slots = bins - (last_bin - _KEPT + 1)
        # The window holds only the end of its first bin, which earlier windows have seen whole.
        usable = (slots >= 0) & ((bins > bins[0]) | np.isnan(means[max(0, slots[0])]))
        counts = np.bincount(slots[usable], minlength=_KEPT)
        sums = np.bincount(slots[usable], x[usable] - self.origin, minlength=_KEPT)
        means[counts > 0] = sums[counts > 0] / counts[counts > 0]
        breaks = {*self.breaks, *(round(at) for at in self._in_bins(cut_times))}
        kept = tuple(sorted(at for at in breaks if last_bin - _KEPT + 1 < at <= last_bin))
        return replace(self, last_bin=last_bin, means=means, breaks=kept)

    def baseline(self, t: Floats) -> tuple[Floats, Bools] | None:
        """What the season adds at each time, and where it moves too fast for its bins to tell.

        None until an earlier cycle covers all of these times.
        """
        first_bin = self.last_bin - _KEPT + 1
        plain = without_steps(self.means.astype(float), BINS, [at - first_bin for at in self.breaks])
        expected = cycle_baseline(plain, float(BINS), BINS)
        known = np.flatnonzero(~np.isnan(expected))
        at = self._in_bins(t) - first_bin - 0.5
        if len(known) < 2:
            return None
        spacing, jumps = np.diff(known), np.abs(np.diff(expected[known]))
        between = np.clip(np.searchsorted(known, at) - 1, 0, len(spacing) - 1)
        if at[0] < known[0] - 1 or spacing[between].max() > 4 * np.median(spacing):
            return None
        baseline = np.interp(at, known, expected[known])
        steep = np.convolve(jumps > _STEEP * np.median(jumps), [1, 1, 1], "same") > 0
        return baseline - baseline.mean(), steep[between] & (spacing[between] == 1)

    def _in_bins(self, t: Floats) -> Floats:
        return t / (self.season / BINS)
