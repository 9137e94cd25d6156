"""Bellman's dynamic program."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

import segd
from segd.arrays import Floats, Ints

if TYPE_CHECKING:
    from segd.numerics import Cost


class Dp(segd.LevelPartitioner):
    """The best fit of means or medians, by dynamic programming.

    >>> x = np.random.default_rng(0).normal(np.repeat([0, 6, 2], 100))
    >>> segd.segment(x, "dp", k=3, cost="l1").cuts
    [100, 200]
    """

    name = "dp"

    weights: tuple[float, ...] | str | None = Field(
        None, description="A positive weight for each point, or the name of the field that holds them."
    )

    def may_give_evidence(self, categorical: int) -> bool:
        return False

    def segment(self, series: segd.Series) -> segd.Segmentation:
        if self.weights is None:
            return self.fit(series, None)
        if isinstance(self.weights, str):
            series, weights = _take_field(series, self.weights)
        else:
            weights = np.array(self.weights)
        if len(weights) != len(series):
            raise segd.InputError(
                f"dp has {len(weights)} weights for {len(series)} points; give one for each that has a value"
            )
        if weights.min() <= 0:
            raise segd.InputError(f"dp needs weights above 0, but one is {weights.min():g}")
        return self.fit(series, weights)

    def search_k(self, cost: "Cost", n: int, k: int) -> Ints:
        from segd.numerics import solve_k

        self.check_table(n)
        return solve_k(cost, np.arange(n + 1), k, self.min_size)

    def search_penalised(self, cost: "Cost", bounds: Ints, penalty: float) -> Ints:
        from segd.numerics import solve_penalised

        return solve_penalised(cost, bounds, penalty, self.min_size)


def _take_field(series: segd.Series, name: str) -> tuple[segd.Series, Floats]:
    """The series without a field, and that field's values."""
    if name not in series.fields or len(series.fields) < 2:
        raise segd.InputError(
            f"dp needs the weights {name!r} and another numeric field, but has {list(series.fields)}"
        )
    place = series.fields.index(name)
    rest = replace(
        series,
        values=np.ascontiguousarray(np.delete(series.values, place, axis=1)),
        original=np.ascontiguousarray(np.delete(series.original, place, axis=1)),
        fields=tuple(field for field in series.fields if field != name),
    )
    return rest, series.original[:, place].copy()


@segd.hookimpl
def segd_segmenters() -> list[type[segd.Segmenter]]:
    return [Dp]
