"""Gives alike segments the same mode."""

import numpy as np

from segd.hindsight.traits import traits_of
from segd.model.series import Series

_NOISES = 3.0
_VARIETY, _MOST_VARIETY = 0.15, 2.0
"""Visits to a mode may differ by this share of what sets the modes apart, up to this many more noises."""
_SHARE = 0.04
"""A machine that comes back to within this share of its move is back, however precise its sensor."""
_EXACT = 1e4
"""But a setting, which has no noise at all, is back only where it was."""


def find_modes(series: Series, cuts: list[int]) -> list[int]:
    """The longest segment founds a mode. Each next one joins the nearest founder, or founds another."""
    bounds = [0, *cuts, len(series)]
    values, noise = traits_of(series, bounds)
    steps = np.abs(np.diff(values, axis=0)) * np.isfinite(noise[1:] + noise[:-1])
    moves = np.minimum(np.concatenate([steps[:1], steps]), np.concatenate([steps, steps[-1:]]))
    moves = np.minimum(moves, _EXACT * noise)
    shown = np.ma.masked_where(np.isinf(noise), values)
    variety = _VARIETY * np.ma.ptp(shown, axis=0).filled(0)
    founders: list[int] = []
    founder_of = list(range(len(values)))
    for own in np.argsort(-np.diff(bounds), kind="stable").tolist():
        move, doubt = np.minimum(moves[founders], moves[own]), np.hypot(noise[founders], noise[own])
        leeway = np.maximum(_SHARE * move, np.minimum(variety, _MOST_VARIETY * doubt))
        gaps = (np.abs(values[founders] - values[own]) / (leeway + _NOISES * doubt)).max(axis=1)
        if founders and gaps.min() <= 1:
            founder_of[own] = founders[int(gaps.argmin())]
        else:
            founders.append(own)
    numbers = {founder: mode for mode, founder in enumerate(dict.fromkeys(founder_of))}
    return [numbers[founder] for founder in founder_of]
