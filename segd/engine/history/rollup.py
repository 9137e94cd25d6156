"""A stream at one resolution, as a job or a chart gets it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from segd.arrays import Floats, Ints


@dataclass(frozen=True, slots=True)
class Rollup:
    """The buckets that hold a point, oldest first. The figures are (buckets, fields), in the stream's order.

    All but `count` are NaN where a field has no value, and throughout for a field of categories.
    """

    seconds: float
    """The width of a bucket. Buckets start at multiples of it."""
    t: Floats
    """The mean time of each bucket's points."""
    index: Ints
    """The index of each bucket's first point."""
    count: Floats
    mean: Floats
    least: Floats
    most: Floats
    sd: Floats
    """The standard deviation of the bucket's points themselves: 0 for a single one."""
    shares: Mapping[str, Mapping[str, Floats]]
    """For each field of categories, the share of its values in each bucket that each category had."""

    def __len__(self) -> int:
        return len(self.t)

    def without_backfill(self) -> "Rollup":
        """Backfilled buckets all have the index 0, as the stream's own first one does."""
        if len(self) < 2 or self.index[1] > 0:
            return self
        own = slice(max(0, int(np.argmax(np.append(self.index, 1) > 0)) - 1), None)
        figures = (self.count, self.mean, self.least, self.most, self.sd)
        count, mean, least, most, sd = (figure[own] for figure in figures)
        shares = {
            field: {name: share[own] for name, share in each.items()} for field, each in self.shares.items()
        }
        return Rollup(self.seconds, self.t[own], self.index[own], count, mean, least, most, sd, shares)
