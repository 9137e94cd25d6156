"""Gives alike segments the same mode."""

import numpy as np

from segd.hindsight.traits import traits_of
from segd.model.finding import leeway
from segd.model.series import Series

_VARIETY, _MOST_VARIETY = 0.15, 2.0
"""Visits to a mode may differ by this share of what sets the modes apart, up to this many more noises."""
_SHARE = 0.04
"""A machine that comes back to within this share of its move is back, however precise its sensor."""
_EXACT = 1e4
"""But a setting, which has no noise at all, is back only where it was."""


def find_modes(series: Series, cuts: list[int]) -> list[int]:
    """From the longest down, each segment joins the nearest mode that it is like, or founds another."""
    bounds = [0, *cuts, len(series)]
    values, noise = traits_of(series, bounds)
    shown, sizes = np.isfinite(noise), np.diff(bounds)
    steps = np.abs(np.diff(values, axis=0)) * (shown[1:] & shown[:-1])
    moves = np.minimum(np.concatenate([steps[:1], steps]), np.concatenate([steps, steps[-1:]]))
    moves = np.minimum(moves, _EXACT * noise)
    variety = _VARIETY * np.ma.ptp(np.ma.masked_where(~shown, values), axis=0).filled(0)
    founder_of = np.arange(len(values))
    # A founder's row becomes the mean of its mode. One founded on an odd segment is taken in the second time.
    weights = shown * sizes[:, None].astype(np.float64)
    founders = np.argsort(-sizes, kind="stable").tolist()
    for _ in range(2):
        waiting, founders = founders, []
        for own in waiting:
            move, doubt = np.minimum(moves[founders], moves[own]), np.hypot(noise[founders], noise[own])
            slack = np.maximum(_SHARE * move, np.minimum(variety, _MOST_VARIETY * doubt))
            gaps = (np.abs(values[founders] - values[own]) / leeway(slack, doubt)).max(axis=1)
            if not founders or gaps.min() > 1:
                founders.append(own)
                continue
            founder_of[founder_of == own] = nearest = founders[int(gaps.argmin())]
            weights[nearest] += weights[own]
            values[nearest] += (
                (values[own] - values[nearest]) * weights[own] / np.maximum(weights[nearest], 1)
            )
    numbers = {founder: mode for mode, founder in enumerate(dict.fromkeys(founder_of.tolist()))}
    return [numbers[founder] for founder in founder_of.tolist()]
