"""Generated situations with a known right answer, in which sizes, places, noise and pace vary by seed."""

import zlib

import numpy as np

from benchmarks.situations import hours, weeks
from benchmarks.situations.case import Case, Expected, judge

__all__ = ["KINDS", "LONG", "Case", "Expected", "draw", "judge"]

KINDS = {kind.__name__: kind for kind in (*hours.KINDS, *weeks.KINDS)}
LONG = {kind.__name__ for kind in weeks.KINDS}


def draw(kind: str, seed: int) -> Case:
    return KINDS[kind](np.random.default_rng([seed, zlib.crc32(kind.encode())]))
