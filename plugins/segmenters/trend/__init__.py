"""Segments that are each a level or a line."""

from itertools import pairwise

from pydantic import Field

import segd


class Trend(segd.Segmenter):
    """Fits each segment with a level or a line, whichever is cheaper.

    >>> import numpy as np
    >>> x = np.random.default_rng(0).normal(np.r_[np.zeros(100), np.arange(0.5, 100)], 0.05)
    >>> result = segd.segment(x, "trend")
    >>> result.details["kinds"]
    {100: 'trend'}
    """

    name = "trend"

    penalty: float | None = Field(None, ge=0, description="The price of a cut, in squared error.")
    slope_price: float = Field(
        0.3, ge=0, description="What a field's slope costs, as a share of the penalty."
    )
    min_size: int = Field(2, ge=2, le=2**31, description="The fewest points in a segment.")

    @property
    def sees(self) -> tuple[segd.Kind, ...]:
        return ("level", "trend")

    def may_give_evidence(self, categorical: int) -> bool:
        return False

    def segment(self, series: segd.Series) -> segd.Segmentation:
        from segd.numerics import auto_penalty, tamed

        from .lines import Lines

        n, d = series.values.shape
        if self.penalty is None:
            x, penalty, one_field = tamed(series.standardised), auto_penalty(n, d), auto_penalty(n)
        else:
            x, penalty, one_field = series.values, self.penalty, self.penalty
        lines = Lines(x, series.t, self.slope_price * one_field)
        cuts = lines.search(penalty, self.min_size, exact=self.penalty is not None, quick=series.live)
        spans = list(pairwise([0, *cuts, n]))
        sloped = [lines.is_sloped(*span) for span in spans]
        details = {
            "kinds": {cut: "trend" if sloped[i] or sloped[i + 1] else "level" for i, cut in enumerate(cuts)},
            "slopes": [span for span, is_sloped in zip(spans, sloped, strict=True) if is_sloped],
        }
        return segd.Segmentation(cuts, n, details)


@segd.hookimpl
def segd_segmenters() -> list[type[segd.Segmenter]]:
    return [Trend]
