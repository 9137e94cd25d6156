"""Weighs a change of spread, and finds one of noise where a stream's spread is mostly something else."""

import math

import numpy as np

from segd.arrays import Floats
from segd.explain import wording
from segd.explain.lines import FEW, Side
from segd.explain.stretch import CLEAR, Finding
from segd.numerics.medians import median

ALIKE = 1.5
"""Spreads within this ratio of each other look the same on a chart."""


def are_alike(was: float, now: float) -> bool:
    return was / ALIKE <= now <= ALIKE * was


def spread_evidence(before: float, was: float, after: float, now: float) -> float:
    """Of two standard deviations, each after the number of independent points behind it."""
    sides = [(n, (sd / max(was, now)) ** 2) for n, sd in ((before, was), (after, now))]
    pooled = sum(n * variance for n, variance in sides) / (before + after)
    # The floor keeps a few equal values from counting as endless evidence.
    return sum(n * math.log(pooled / max(variance, pooled / (n + 1))) for n, variance in sides)


def changed_noise(before: Side, after: Side, is_suspected: bool) -> Finding | None:
    """A clear change in the moves from point to point, if the stream has stayed about where it was."""
    old, new = before.values, after.values
    if min(len(old), len(new)) < FEW // 2:
        return None
    was, now, off = noise_of(old), noise_of(new), new - median(old[-FEW // 2 :])
    if are_alike(was, now) or abs(median(off)) > max(now, 2 * before.whole.sd):
        return None
    # What was taken for a step must have gone both ways.
    rarer_way = min(np.count_nonzero(way * off[: 2 * FEW] > 0) for way in (-1, 1))
    if not is_suspected and (now < was or rarer_way < FEW // 4):
        return None
    evidence = spread_evidence(len(old) / 2, was, len(new) / 2, now)  # Each point is in two moves.
    predicate = f"'s noise {wording.from_to(was, now)}"
    return Finding("spread", was, now, predicate, evidence) if evidence > CLEAR else None


def noise_of(x: Floats) -> float:
    """The standard deviation of Gaussian noise that moves as much from point to point.

    A median move would be 0 among sparse events.
    """
    return float(np.abs(x[1:] - x[:-1]).sum()) / max(1, len(x) - 1) * math.sqrt(math.pi) / 2
