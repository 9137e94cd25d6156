"""How noisy a cycle is at each phase. A table has a row a cycle, and a column a phase."""

import math

import numpy as np

from segd.arrays import Floats
from segd.numerics.jit import kernel
from segd.numerics.medians import median

MAD = 1.4826
"""A Gaussian's standard deviation, in median absolute errors."""
_POOLED = 48
"""Errors pooled for the noise at one phase, which gives it to about 17%."""
_HOURS = 0.15
"""The share of a season that makes its quietest hours, or its loudest."""
_STILL = 0.1
"""Hours with less than this share of the loudest noise are still. The loud ones would pass for an edge."""
_LOUDEST = 3.0
"""Beside still hours, the loudest count as so many times the usual."""


@kernel
def noise_by_phase(sizes: Floats) -> Floats:
    """The louder of the noise just before each phase and just after, so that a quiet spell cannot spill."""
    rows, width = sizes.shape
    blocks = max(1, min(width * rows // _POOLED, _POOLED, width))
    levels, noise = np.empty(blocks), np.empty(width)
    for block in range(blocks):
        levels[block] = MAD * median(
            sizes[:, block * width // blocks : (block + 1) * width // blocks].flatten()
        )
    for phase in range(width):
        early = math.floor((phase + 0.5) * blocks / width - 0.5)
        noise[phase] = np.fmax(levels[early % blocks], levels[(early + 1) % blocks])
    return noise


def jitter_by_phase(errors: Floats, scatter: Floats | None) -> Floats:
    """The noise that the errors' moves imply."""
    moves = np.abs(errors - errors.take(np.arange(-1, errors.shape[1] - 1), axis=1)) / math.sqrt(2)
    return noise_by_phase(moves if scatter is None else hypot(moves, scatter))


def evened(noise: Floats, jitter: Floats) -> Floats:
    """Halfway to the jitter: in hours that are hard to predict but smooth, a jump shows."""
    usual = median(jitter)
    return np.sqrt(noise) * np.sqrt(jitter * (median(noise) / usual)) if usual > 0 else noise


def noise_when_still(jitter: Floats) -> float:
    """What stands in for the noise of a season's still hours, or 0 if it has none."""
    quiet, loud = np.sort(jitter)[[int(_HOURS * len(jitter)), int((1 - _HOURS) * len(jitter))]]
    return float(max(median(jitter), loud / _LOUDEST)) if quiet < _STILL * loud else 0.0


@kernel
def without_peaks(x: Floats, width: int) -> Floats:
    """A cycle's values, with all peaks cut off that are no wider than this."""
    around = np.concatenate((x[len(x) - width :], x, x[:width]))
    return -_lows(-_lows(around, width), width)


@kernel
def _lows(x: Floats, width: int) -> Floats:
    """The least of each value and the `width` after it. Each pass doubles the reach."""
    lows, reach = x.copy(), 0
    while reach < width:
        shift = min(reach + 1, width - reach)
        for i in range(len(x) - shift):
            lows[i] = min(lows[i], lows[np.uint64(i + shift)])
        reach += shift
    return lows[: len(x) - width]


def hypot(a: Floats, b: Floats) -> Floats:
    """Several times quicker than numpy's. It never comes out below `a`, however small that is."""
    return np.asarray(np.maximum(np.abs(a), np.sqrt(a * a + b * b)))
