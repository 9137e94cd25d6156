"""Keeps squared error precise beside huge jumps, such as to a sensor's error code and back."""

import numpy as np

from segd.arrays import Floats
from segd.numerics.error import fit_error

HUGE = 1e-8
"""A jump is huge if its square is at least this share of the largest."""

MARGIN = 100.0
"""A shortened jump's square is this many times the cost of a known segmentation."""


def shorten_jumps(x: Floats, weights: Floats | None, k: int | None, penalty: float, min_size: int) -> Floats:
    """(n, d) points with the same best segmentations under squared error, and a smaller range if possible.

    Running sums of squares have no digits left for unit noise after a jump of 1e8. A segment that holds
    a jump costs at least half its square, so a jump far dearer than some known segmentation is always cut.
    Its length then changes no segment's cost, and can be shortened to any that is still too dear.
    """
    while True:
        squares = x[1:] - x[:-1]
        np.square(squares, out=squares)
        squares = squares[:, 0] if x.shape[1] == 1 else squares.sum(axis=1)
        huge = squares > HUGE * squares.max()
        if not 0 < np.count_nonzero(huge) < len(x) / 2:
            return x
        cuts = np.flatnonzero(huge) + 1
        sizes = np.diff(cuts, prepend=0, append=len(x))
        if sizes.min() < min_size or (k and not len(sizes) <= k <= (sizes // min_size).sum()):
            return x
        known = fit_error(x, cuts, "l2", weights) + penalty * len(cuts)
        longest = MARGIN * known / (1.0 if weights is None else weights.min())
        if not 0 < MARGIN * longest < squares.max():
            return x
        steps = (x[1:] - x[:-1]) * np.sqrt(longest / np.maximum(squares, longest))[:, None]
        x = np.concatenate((np.zeros_like(x[:1]), steps.cumsum(axis=0)))
