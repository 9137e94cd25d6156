"""What one channel showed in the points that have left the window. It fades over weeks."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from segd.arrays import Floats
from segd.engine.detect.band import Band
from segd.engine.detect.calibration import PEAKS
from segd.engine.detect.contrasts import FEATURE, RUNGS
from segd.engine.detect.features import LEVEL

_POWERS = np.outer(RUNGS[:, FEATURE] <= LEVEL, [2, 0, 0] + [1] * 2 * PEAKS)
"""Of the channel's unit, in each cell of a tally."""


@dataclass(frozen=True, slots=True)
class Memory:
    tally: np.ndarray[Any, np.dtype[np.float32]]
    unit: float
    """Of the tally's contrasts of level, so that single precision holds any stream's."""
    extent: Band
    """The range of the channel's values, without spikes."""
    band: Band
    """That of its levels, which leaves out bursts too."""

    def saved(self) -> list[Any]:
        return [self.tally.astype("<f4").tobytes(), self.unit, *self.extent, *self.band]

    @classmethod
    def load(cls, saved: list[Any]) -> "Memory":
        tally, unit, low, high, *band = saved
        rungs = np.zeros(_POWERS.shape, np.float32)  # Any that were added since it was saved come last.
        rungs.flat[: len(tally) // 4] = np.frombuffer(tally, "<f4")
        return cls(rungs, unit, Band(low, high), Band(*band))

    @classmethod
    def of(cls, tally: Floats, extent: Band, band: Band) -> "Memory":
        unit = float(tally[_POWERS == 1].max()) or 1.0
        return cls((tally / _units(unit)).astype(np.float32), unit, extent, band)

    def recall(self) -> Floats:
        return np.asarray(self.tally * _units(self.unit))


def _units(unit: float) -> Floats:
    return np.array([1.0, unit, unit**2]).take(_POWERS)
