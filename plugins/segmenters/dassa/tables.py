"""Functions of a count, looked up rather than computed: the inner loops then take no logarithms."""

from functools import lru_cache

import numpy as np

from segd.arrays import Floats


def count_log_count(most: int) -> Floats:
    """c·log₂c for each c up to at least `most`."""
    return _tables(most.bit_length())[0]


def log_rising_half(most: int) -> Floats:
    """log₂(½ · 1½ · … · (c − ½)) for each c up to at least `most`."""
    return _tables(most.bit_length())[1]


@lru_cache(maxsize=8)
def _tables(bits: int) -> tuple[Floats, Floats]:
    counts = np.arange(1.0, 2**bits)
    return np.append(0.0, counts * np.log2(counts)), np.append(0.0, np.log2(counts - 0.5).cumsum())
