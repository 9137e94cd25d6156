"""Segmentation under log-linear models, with pruning (Tatti, 2013)."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

import segd
from segd.arrays import Floats, Ints


class Loglinear(segd.Partitioner):
    """The most likely segmentation of levels, counts, flags, waiting times or spread.

    >>> x = np.random.default_rng(0).poisson(np.repeat([1, 20, 4], 100))
    >>> segd.segment(x, "loglinear", model="poisson").cuts
    [100, 200]
    """

    name = "loglinear"

    model: Literal["gaussian", "poisson", "bernoulli", "exponential", "variance"] = Field(
        "gaussian", description="The distribution of a segment's points."
    )
    pruning: Literal["functional", "cover"] = Field(
        "functional", description="How hopeless starts are dropped. Both rules are exact."
    )

    @property
    def sees(self) -> tuple[Literal["level", "spread"], ...]:
        return ("spread",) if self.model == "variance" else ("level",)

    def may_give_evidence(self, categorical: int) -> bool:
        return False

    def segment(self, series: segd.Series) -> segd.Segmentation:
        from segd.numerics import auto_penalty, tamed

        from . import automatic, models

        n = len(series)
        self.check_k(n)
        self.check_table(n)
        details: dict[str, Any] = {}
        if not self.automatic:
            x = models.checked_values(series, self.model)
            cuts, details = self._solve(
                self.conditioned(x) if self.model == "gaussian" else x, self.penalty or 0.0
            )
        elif self.model == "variance":
            cuts = automatic.spread_cuts(series.standardised, self.min_size)
        elif self.model != "gaussian":
            cuts = automatic.rate_cuts(series, self.model, self.min_size)
        elif len(series.fields) > 1:
            cuts = automatic.level_cuts(series.standardised, self.min_size)
        else:
            cuts, details = self._solve(tamed(series.standardised), auto_penalty(n))
        if not series.live:
            details["cost"] = models.total_cost(models.checked_values(series, self.model), self.model, cuts)
        return segd.Segmentation(cuts.tolist(), n, details)

    def _solve(self, x: Floats, penalty: float) -> tuple[Ints, dict[str, Any]]:
        from segd import numerics

        from . import cover, functional, layers, models, sieve

        n, d = x.shape
        if d > 1:  # Both rules need a parameter that lies on a line.
            cost, bounds = models.cost_of(x, self.model), np.arange(n + 1)
            if self.k is None:
                return numerics.solve_penalised(cost, bounds, penalty, self.min_size), {}
            return numerics.solve_k(cost, bounds, self.k, self.min_size), {}
        sweep = cover.sweep if self.pruning == "cover" else functional.sweep
        if self.k is not None:
            cuts, comparisons = layers.solve_k(sweep, models.cost_of(x, self.model), self.k, self.min_size)
        elif (self.model, self.pruning, self.min_size) == ("gaussian", "functional", 1):
            bounds, runs = sieve.sieved(x[:, 0], penalty)
            places, comparisons = layers.solve_penalised(sweep, runs, penalty, 1)
            cuts = bounds[places]
        else:
            cost = models.cost_of(x, self.model)
            cuts, comparisons = layers.solve_penalised(sweep, cost, penalty, self.min_size)
        unpruned = layers.unpruned_comparisons(n, self.k, self.min_size)
        return cuts, {"comparisons": comparisons, "unpruned_comparisons": unpruned}


@segd.hookimpl
def segd_segmenters() -> list[type[segd.Segmenter]]:
    return [Loglinear]
