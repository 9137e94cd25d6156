"""The base class of transforms."""

import math
import reprlib
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import final

import numpy as np
from pydantic import Field, PositiveFloat

from segd.arrays import Bools, Floats
from segd.model.batch import DEFAULT_FIELD, Batch, Column
from segd.model.epoch import PER_SECOND, epoch_unit
from segd.model.errors import PluginError
from segd.model.missing import LARGEST_VALUE
from segd.plugin.base import Plugin

_MOST_MISSING = 0.1
_SAME_RATE = 0.15
"""A rate is kept while the times agree with it this well, so that features keep their names."""


class Transform(Plugin):
    """Turns each frame of samples into one point. A subclass sets `name` and implements `features`."""

    frame: int = Field(128, ge=2, le=2**20, description="The samples that make one point.")
    rate: PositiveFloat | None = Field(None, description="Samples a second, if their times do not tell.")

    @abstractmethod
    def features(self, frames: Floats, rate: float | None) -> Mapping[str, Floats]:
        """Return some named arrays with a value for each row of `frames`, which is (n, frame).

        `frames` is of one field, and has nothing missing. `rate` is in samples a second, if that is known.
        A row's features must depend on that row alone.
        """

    @final
    def run(self, samples: Batch, rate: float | None = None) -> tuple[Batch, float | None]:
        """A point for each whole frame, at the time of its first sample, and the rate to pass next time.

        A frame that spans a gap, or lacks many samples, is a missing point. Only PluginError comes out.
        """
        n, size = len(samples) // self.frame, self.frame
        starts = slice(0, n * size, size)
        whole = np.ones(n, dtype=np.bool_)
        if samples.t is not None and n:
            whole, rate = _timing(samples.t[: n * size].reshape(n, size), rate)
        columns: dict[str, Column] = {}
        for field, column in samples.columns.items():
            if isinstance(column, list):
                columns[field] = column[starts]
                continue
            frames, usable = _filled(column[: n * size].reshape(n, size))
            if (usable := usable & whole).any():
                for name, values in self._checked(frames[usable], self.rate or rate).items():
                    columns[name if field == DEFAULT_FIELD else f"{field} {name}"] = each = np.full(
                        n, math.nan
                    )
                    each[usable] = values
        t = None if samples.t is None else samples.t[starts]
        return replace(samples, t=t, columns=columns or {DEFAULT_FIELD: np.full(n, math.nan)}), rate

    def _checked(self, frames: Floats, rate: float | None) -> dict[str, Floats]:
        try:
            with np.errstate(all="ignore"):
                answer = self.features(frames, rate)
            features = {name: np.asarray(values, dtype=np.float64) for name, values in answer.items()}
        except (Exception, SystemExit) as error:
            raise PluginError(
                self.name, " ".join(f"raised {type(error).__name__}: {error}".split())
            ) from error
        if not features or any(
            type(name) is not str or x.shape != (len(frames),) for name, x in features.items()
        ):
            raise PluginError(
                self.name, f"returned {reprlib.repr(answer)}, not named arrays of a value a frame"
            )
        return features


def _timing(t: Floats, rate: float | None) -> tuple[Bools, float | None]:
    """Which frames have no gap in them, and the rate."""
    unit = PER_SECOND[epoch_unit(float(np.abs(np.nan_to_num(t[0, 0]))))]
    spans, steps = (t[:, -1] - t[:, 0]) / unit, np.diff(t, axis=1) / unit
    # Samples that were given one time between them, as on arrival, have no gaps to show.
    is_stamped = np.count_nonzero(steps, axis=1) > t.shape[1] / 16
    whole = ~is_stamped | (
        (steps.max(axis=1) <= max(0.25, 4 / t.shape[1]) * spans) & (steps.min(axis=1) >= 0)
    )
    if (timed := whole & is_stamped).any():
        found = (t.shape[1] - 1) / float(np.median(spans[timed]))
        if rate is None or abs(found / rate - 1) > _SAME_RATE:
            rate = float(f"{found:.3g}")
    return whole, rate


def _filled(frames: Floats) -> tuple[Floats, Bools]:
    """A few missing samples take their frame's mean."""
    present = np.abs(frames) <= LARGEST_VALUE
    if not present.all():
        means = np.where(present, frames, 0).sum(axis=1) / np.maximum(1, present.sum(axis=1))
        frames = np.where(present, frames, means[:, None])
    return frames, present.mean(axis=1) >= 1 - _MOST_MISSING
