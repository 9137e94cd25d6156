"""Scale-space decomposition by description length (Vespier et al., 2012), and the cuts that it shows."""

from typing import Any

import numpy as np
from pydantic import Field

import segd
from segd.numerics import auto_penalty, tamed

from .cuts import paying_cuts
from .decompose import Decomposition, Representation, decompose
from .edges import mark_edges


class ScaleSpace(segd.Segmenter):
    """Separates what happens at different time scales, and cuts at the edges that outlast the noise.

    >>> x = np.repeat([0.0, 8.0, 2.0], 300) + np.random.default_rng(0).normal(size=900)
    >>> result = segd.segment(x, "scalespace")
    >>> result.cuts
    [300, 600]
    >>> np.allclose(sum(result.details["components"]), x)
    True
    """

    name = "scalespace"

    decompose: bool = Field(True, description="Find the components too. Cuts alone are far quicker.")
    components: int | None = Field(None, ge=1, le=3, description="By default, as many as save bits.")
    min_octaves: int = Field(3, ge=1, description="The fewest doublings of scale in a middle component.")
    representation: Representation = Field("both", description="The codes that a component may have.")

    def may_give_evidence(self, categorical: int) -> bool:
        return False

    def segment(self, series: segd.Series) -> segd.Segmentation:
        n, d = series.values.shape
        x, finest = tamed(series.standardised), [1] * d
        details: dict[str, Any] = {}
        if self.decompose and not series.live:
            for f, column in enumerate(series.values.T):
                found = decompose(column, self.components, self.min_octaves, self.representation)
                finest[f] = _noise_scale(found)
                details = details or _details(found)
        marks = np.zeros(n, np.bool_)
        for column, scale in zip(x.T, finest, strict=True):
            mark_edges(np.ascontiguousarray(column), scale, marks)
        return segd.Segmentation(paying_cuts(x, marks.nonzero()[0], auto_penalty(n, d)), n, details)


def _noise_scale(found: Decomposition) -> int:
    """The finest scale at which to seek edges. With three components the finest is noise, and is skipped."""
    return found.scales[0] if len(found.components) == 3 else 1


def _details(found: Decomposition) -> dict[str, Any]:
    return {
        "scales": found.scales,
        "components": found.components,
        "representations": found.representations,
        "bits": {
            "model": found.model_bits,
            "residual": found.residual_bits,
            "total": found.model_bits + found.residual_bits,
        },
    }


@segd.hookimpl
def segd_segmenters() -> list[type[segd.Segmenter]]:
    return [ScaleSpace]
