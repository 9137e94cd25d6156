"""Changes of waveform, such as a new vibration, gait or heartbeat at the same level and spread."""

import math

from pydantic import Field

import segd
from segd.numerics import auto_penalty

from .field import SHORTEST, SPAN, Change, block_size, changes
from .together import joint_changes


class Shape(segd.Segmenter):
    """Finds where the waveform changes, even if level and spread do not.

    >>> import numpy as np
    >>> t = np.arange(1200)
    >>> x = np.sin(t / np.where(t < 700, 4, 2)) + np.random.default_rng(0).normal(0, 0.2, 1200)
    >>> [round(cut, -2) for cut in segd.segment(x, "shape").cuts]
    [700]
    """

    name = "shape"
    strictness: float = Field(1.0, gt=0, description="Multiplies the price of a cut.")

    @property
    def sees(self) -> tuple[segd.Kind, ...]:
        return ("shape",)

    def segment(self, series: segd.Series) -> segd.Segmentation:
        # Each further field is one more chance for noise to pay the price.
        strictness = self.strictness * (1 + math.log(len(series.fields)) / 10)
        # Spikes and cycles are part of a waveform, so it is read from the original values.
        found = [change for x in series.original.T for change in changes(x, strictness)]
        apart = max(SHORTEST, SPAN * block_size(len(series))) if len(series.fields) > 1 else 1
        joint = joint_changes(series.original, self.strictness)
        found = [each for each in found if all(abs(each.cut - cut) >= joint.shortest for cut in joint.cuts)]
        kept: list[Change] = []
        for change in sorted(found, reverse=True):
            if all(abs(change.cut - other.cut) >= apart for other in kept):
                kept.append(change)
        kinds = dict(
            sorted([*((each.cut, each.kind) for each in kept), *((cut, "shape") for cut in joint.cuts)])
        )
        # A gain of 1 is as rare in noise as the usual penalty is in squared error.
        unit = auto_penalty(len(series)) * self.strictness / strictness
        evidence = {change.cut: unit * change.gain for change in kept if change.kind == "shape"}
        return segd.Segmentation(list(kinds), len(series), {"kinds": kinds, "evidence": evidence})


@segd.hookimpl
def segd_segmenters() -> list[type[segd.Segmenter]]:
    return [Shape]
