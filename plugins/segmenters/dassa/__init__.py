"""DASSA (Chen, Amiri and Prakash, 2018): segments sequences of numbers and categories."""

import math
from itertools import pairwise
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

import segd

from .clusters import ModelCost, cluster_fields, joint_values
from .cuts import Cutter
from .evidence import Evidence, gather, savings
from .explain import explain
from .pairs import joint_evidence
from .path import best_path
from .timeline import divide
from .values import Values, discretise

MARGIN = 4.0
"""The bits that a cut must save beyond those that code its place. Each halves the odds of a false one."""
LIVE_MARGIN = 1.0
LIVE_VALUES = 16


class Dassa(segd.Segmenter):
    """Changes in which values occur, for any mix of numeric and categorical fields.

    >>> rng = np.random.default_rng(0)
    >>> x = [*rng.choice(["ok", "slow"], 300), *rng.choice(["error", "timeout"], 200)]
    >>> result = segd.segment(x, "dassa")
    >>> result.cuts
    [300]
    >>> sorted(result.details["typical"][1]["value"])
    ['error', 'timeout']
    """

    name = "dassa"
    takes = "both"

    bins: int = Field(10, ge=2, le=256, description="Bins of equal width for each numeric field.")
    s_min: float | None = Field(None, gt=0, description="The unit of time. By default, about 40 fit.")
    s_max: float | None = Field(None, gt=0, description="The longest segment in the graph, in time.")
    min_share: float = Field(0.05, ge=0.01, le=0.5, description="A segment's least share of the points.")
    max_values: int = Field(64, ge=2, le=256, description="The most distinct values clustered at once.")
    model_cost: ModelCost = Field("parameters", description="`printed` is the paper's equation 4.")
    values: Literal["clustered", "raw"] = Field("clustered", description="`raw` skips the clustering.")
    path: Literal["average", "longest"] = Field("average", description="Most weight a segment, or in all.")
    refine: bool = Field(True, description="Move the path's cuts to points, and keep or add those that pay.")

    @model_validator(mode="after")
    def _segments_hold_a_unit(self) -> Self:
        if self.s_min and self.s_max and self.s_max < self.s_min:
            raise ValueError("s_max must be at least s_min")
        return self

    @property
    def sees(self) -> tuple[segd.Kind, ...]:
        return ("level", "mix")

    def may_give_evidence(self, categorical: int) -> bool:
        return categorical > 1

    def segment(self, series: segd.Series) -> segd.Segmentation:
        n = len(series)
        values = discretise(series, self.bins)
        timeline = divide(series, self.s_min, self.s_max)
        if self.values == "raw":
            clustering = joint_values(values)
        else:
            most = min(self.max_values, LIVE_VALUES) if series.live else self.max_values
            clustering = cluster_fields(values, timeline, self.model_cost, most)

        cuts = []
        if clustering.size > 1:
            least = math.ceil(self.min_share * n)
            cuts = best_path(timeline.count(clustering.labels), timeline, least, self.path == "average")
        evidence = gather(values, clustering if self.values == "clustered" else None)
        if self.refine:
            price = math.log2(n) + (LIVE_MARGIN if series.live else MARGIN)
            cuts = Cutter(evidence, timeline.openings, n, price).settle(cuts)

        details: dict[str, Any] = {"kinds": dict.fromkeys(_changes_of_mix(cuts, values, evidence), "mix")}
        if self.may_give_evidence(len(series.categories)):
            details["evidence"] = joint_evidence(values, cuts)
        if not series.live:
            details |= explain(series, values, clustering, cuts) | {"s_min": timeline.unit}
        return segd.Segmentation(cuts, n, details)


def _changes_of_mix(cuts: list[int], values: Values, evidence: Evidence) -> list[int]:
    """The cuts at which a categorical field changed, or which no numeric field accounts for."""
    fields, n = values.codes.shape
    if values.numeric == fields:
        return []
    mixed = []
    for (start, cut), (_, stop) in pairwise(pairwise([0, *cuts, n])):
        saved = savings(evidence, start, np.array([cut]), stop)[:fields, 0]
        if saved[values.numeric :].max() > MARGIN or saved[: values.numeric].max(initial=0) < MARGIN:
            mixed.append(cut)
    return mixed


@segd.hookimpl
def segd_segmenters() -> list[type[segd.Segmenter]]:
    return [Dassa]
