"""Picks the categories that a chart has room for."""

import numpy as np

from segd.arrays import Floats


def telling(shares: Floats, most: int) -> list[int]:
    """From each segment's shares, one row a segment: those that moved most, and then the commonest.

    In their own order, so that a category keeps its colour as the ranking shifts.

    >>> telling(np.array([[0.5, 0.3, 0.2, 0.0], [0.45, 0.27, 0.18, 0.1]]), most=2)
    [0, 3]
    """
    # On this scale, a rare category that doubles counts for more than a common one that wavers.
    moved, usual = np.ptp(np.sqrt(shares), axis=0), shares.mean(axis=0)
    movers = [each for each in np.argsort(-moved, kind="stable")[: most // 2] if moved[each]]
    common = [each for each in np.argsort(-usual, kind="stable") if usual[each]]
    return sorted(map(int, list(dict.fromkeys([*movers, *common]))[:most]))
