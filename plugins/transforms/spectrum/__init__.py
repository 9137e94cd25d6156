"""The usual measures of vibration, sound and other fast signals."""

from functools import lru_cache
from typing import Self

import numpy as np
from pydantic import Field, model_validator

import segd
from segd.arrays import Floats

_QUIETEST = 1e-6
"""A band is given at least this share of the frame's energy, since leakage and rounding lie below it."""


class Spectrum(segd.Transform):
    """RMS, peak, kurtosis and the energy in each band of frequencies, for vibration and sound.

    >>> import numpy as np
    >>> tone = np.sin(2 * np.pi * 1200 * np.arange(128) / 5000)
    >>> features = Spectrum().features(tone[None], rate=5000)
    >>> [name for name, values in features.items() if values[0] > 0.4]
    ['rms', 'peak', 'kurtosis', 'energy near 1.2 kHz']
    """

    name = "spectrum"
    bands: int = Field(16, ge=0, le=128, description="Bands of equal width, up to half the rate.")

    @model_validator(mode="after")
    def _bands_fit(self) -> Self:
        if 2 * self.bands > self.frame:
            raise ValueError(f"{self.bands} bands need a frame of {2 * self.bands} samples or more")
        return self

    def features(self, frames: Floats, rate: float | None) -> dict[str, Floats]:
        # A sensor's offset, such as gravity, is no vibration.
        x = frames - frames.mean(axis=1, keepdims=True)
        squares = x * x
        energy = squares.mean(axis=1)
        features = {
            "rms": np.sqrt(energy),
            "peak": np.sqrt(squares.max(axis=1)),
            "kurtosis": np.mean((squares / np.where(energy, energy, np.nan)[:, None]) ** 2, axis=1),
        }
        if self.bands:
            taper = np.hanning(self.frame + 2)[1:-1]
            power = np.abs(np.fft.rfft(x * taper)[:, 1:]) ** 2 * 2 / (self.frame * (taper @ taper))
            edges = np.arange(self.bands + 1) * power.shape[1] // self.bands
            bands = np.add.reduceat(power, edges[:-1], axis=1) + _QUIETEST * energy[:, None]
            centres = (edges[:-1] + 1 + edges[1:]) / 2 / self.frame
            features |= dict(zip(_names(tuple(centres), rate), bands.T, strict=True))
        return features


@lru_cache(maxsize=64)
def _names(centres: tuple[float, ...], rate: float | None) -> list[str]:
    """With as few digits as tell the bands apart."""
    spellings = ([_frequency(centre, rate, digits) for centre in centres] for digits in range(2, 9))
    return [
        f"energy near {each}" for each in next(names for names in spellings if len(set(names)) == len(names))
    ]


def _frequency(centre: float, rate: float | None, digits: int) -> str:
    value = float(f"{centre * (rate or 1):.{digits}g}")
    if rate is None:
        return f"{value:g} cycles a sample"
    return f"{value / 1000:g} kHz" if value >= 1000 else f"{value:g} Hz"


@segd.hookimpl
def segd_transforms() -> list[type[segd.Transform]]:
    return [Spectrum]
