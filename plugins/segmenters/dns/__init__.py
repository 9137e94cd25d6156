"""Divide and segment (Terzi and Tsaparas, 2006)."""

from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from pydantic import Field, model_validator

import segd
from segd.arrays import Ints

if TYPE_CHECKING:
    from segd.numerics import Cost

USUAL_K = 4
"""Sizes the pieces when there is a penalty and no k."""

PIECE_DISCOUNT = 0.25
"""A piece sees little of a change's evidence, so its cuts pay only this share of the penalty."""


class Dns(segd.LevelPartitioner):
    """Divide and segment: solves short pieces exactly, then chooses among their cuts.

    >>> x = np.random.default_rng(0).normal(np.repeat([0, 6, 2], 1000))
    >>> segd.segment(x, "dns", k=3).cuts
    [1000, 2000]
    """

    name = "dns"
    shortlists = False

    recursion: Literal["none", "sqrt", "constant"] = Field(
        "none", description="Divide once, or again and again into √n or a constant number of pieces."
    )
    pieces: int | None = Field(
        None, ge=2, description="Pieces in a division. By default (n/k)^(2/3), or 4 for constant recursion."
    )

    @model_validator(mode="after")
    def _pieces_apply(self) -> Self:
        if self.recursion == "sqrt" and self.pieces is not None:
            raise ValueError("pieces does not apply to sqrt recursion")
        return self

    def may_give_evidence(self, categorical: int) -> bool:
        return False

    def search_k(self, cost: "Cost", n: int, k: int) -> Ints:
        from segd.numerics import solve_k

        from .pieces import solve_pieces_k

        bounds = np.arange(n + 1)
        for edges in self._divisions(n, k):
            self.check_table(np.diff(bounds.searchsorted(edges)).max())
            bounds = solve_pieces_k(cost, bounds, edges, k)
        if self.min_size > 1:  # The pieces' cuts alone may not leave room for k segments.
            bounds = np.union1d(bounds, np.arange(k) * n // k)
        self.check_table(len(bounds))
        return solve_k(cost, bounds, k, self.min_size)

    def search_penalised(self, cost: "Cost", bounds: Ints, penalty: float) -> Ints:
        from segd.numerics import solve_penalised

        from .pieces import solve_pieces_penalised

        for edges in self._divisions(int(bounds[-1]), USUAL_K):
            bounds = solve_pieces_penalised(cost, bounds, edges, PIECE_DISCOUNT * penalty)
        return solve_penalised(cost, bounds, penalty, self.min_size)

    def _divisions(self, n: int, k: int) -> list[Ints]:
        """The edges of the pieces at each level, finest first. Each level's include the next one's."""
        counts = [1]
        if self.recursion == "none":
            counts.append(min(n, self.pieces or round((n / k) ** (2 / 3)) or 1))
        else:
            while (size := n // counts[-1]) > 4 * k:
                parts = round(size**0.5) if self.recursion == "sqrt" else self.pieces or 4
                counts.append(counts[-1] * min(parts, size // (2 * k)))
        return [np.arange(count + 1) * n // count for count in counts[:0:-1]]


@segd.hookimpl
def segd_segmenters() -> list[type[segd.Segmenter]]:
    return [Dns]
