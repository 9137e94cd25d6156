"""Base classes for segmenters that minimise a sum of segment costs."""

from abc import abstractmethod
from typing import TYPE_CHECKING, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from segd.arrays import Floats, Ints
from segd.model.errors import InputError
from segd.model.segmentation import Segmentation
from segd.model.series import Series
from segd.plugin.segmenter import Segmenter

if TYPE_CHECKING:
    from segd.numerics import Cost

LARGEST_TABLE = 2**28
"""The most cells, k × n, that a dynamic program may fill: 2 GiB."""

L1_PER_L2 = 0.5
"""A cut in unit noise gains about this much absolute error for each unit of squared error."""

L1_REACH = 8
"""How many points a cut moves at a time under absolute error, which is slow and moves it little."""


class Partitioner(Segmenter):
    """Looks for `k` segments, or pays `penalty` a cut. With neither, it chooses from the data."""

    k: int | None = Field(None, ge=1, description="The number of segments.")
    penalty: float | None = Field(None, ge=0, description="The price of a cut, in units of the cost.")
    min_size: int = Field(1, ge=1, le=2**31, description="The fewest points in a segment.")

    @model_validator(mode="after")
    def _one_goal(self) -> Self:
        if self.k is not None and self.penalty is not None:
            raise ValueError("give k or penalty, not both")
        return self

    @property
    def automatic(self) -> bool:
        return self.k is None and self.penalty is None

    def check_k(self, n: int) -> None:
        """Refuse a k that n points cannot hold."""
        if self.k is not None and self.k > 1 and (needed := self.k * self.min_size) > n:
            raise InputError(
                f"k={self.k} with min_size={self.min_size} needs {needed} points, but there are {n}"
            )

    def check_table(self, columns: int) -> None:
        """Refuse a k whose dynamic program, over this many possible cuts, would not fit in memory."""
        if self.k is not None and self.k * columns > LARGEST_TABLE:
            raise InputError(
                f"k={self.k} is too many for {self.name} on so many points; give a penalty instead"
            )

    def conditioned(self, x: Floats, weights: Floats | None = None) -> Floats:
        """Points with the same best cuts under squared error, and running sums that lose no precision."""
        from segd.numerics.jumps import shorten_jumps

        return shorten_jumps(x, weights, self.k, self.penalty or 0.0, self.min_size)


class LevelPartitioner(Partitioner):
    """Fits each segment with a mean or a median. A subclass implements the search alone."""

    cost: Literal["l1", "l2"] = Field("l2", description="Absolute error (medians) or squared error (means).")

    shortlists: ClassVar[bool] = True
    """Whether automatic mode searches a shortlist of cuts rather than every point."""

    @abstractmethod
    def search_k(self, cost: "Cost", n: int, k: int) -> Ints:
        """The cuts of k ≥ 2 segments."""

    @abstractmethod
    def search_penalised(self, cost: "Cost", bounds: Ints, penalty: float) -> Ints:
        """The cuts that are worth the penalty. `bounds` holds 0, the points worth trying, and n."""

    def segment(self, series: Series) -> Segmentation:
        return self.fit(series, None)

    def fit(self, series: Series, weights: Floats | None) -> Segmentation:
        """`segment`, with a positive weight for each point."""
        n = len(series)
        self.check_k(n)
        if self.automatic:
            cuts = self._choose(series.standardised, weights)
        elif self.k == 1:
            cuts = np.empty(0, np.int64)
        else:
            x = self.conditioned(series.values, weights) if self.cost == "l2" else series.values
            cost = self._cost_of(x, weights)
            if self.k is None:
                cuts = self.search_penalised(cost, np.arange(n + 1), self.penalty or 0.0)
            else:
                cuts = self.search_k(cost, n, self.k)
        if series.live:
            return Segmentation(cuts.tolist(), n)
        from segd.numerics import fit_error

        return Segmentation(cuts.tolist(), n, {"cost": fit_error(series.values, cuts, self.cost, weights)})

    def _cost_of(self, x: Floats, weights: Floats | None) -> "Cost":
        from segd.numerics import L1, L2

        return L1.of(x, weights) if self.cost == "l1" else L2.of(x, weights)

    def _choose(self, x: Floats, weights: Floats | None) -> Ints:
        from segd.numerics import L2, auto_penalty, refine, shortlist, solve_penalised, tamed

        n, d = x.shape
        x, penalty = tamed(x), auto_penalty(n, d)
        if weights is not None:  # Scaled so that noise gains what it would without weights.
            weights = weights / weights.max()
            weights *= weights.sum() / (weights @ weights)
        bounds = shortlist(x, penalty) if self.shortlists else np.arange(n + 1)
        squared = L2.of(x, weights)
        cuts = refine(squared, self.search_penalised(squared, bounds, penalty), n, penalty, self.min_size)
        if self.cost == "l2" or not len(cuts):
            return cuts
        # No one penalty suits absolute error on all noise: the median of coin flips jumps by chance. So it
        # only moves and drops the cuts that squared error found, and a cut must be worth its price in both.
        cuts = refine(self._cost_of(x, weights), cuts, n, L1_PER_L2 * penalty, self.min_size, L1_REACH)
        return solve_penalised(squared, np.concatenate(([0], cuts, [n])), penalty, self.min_size)
