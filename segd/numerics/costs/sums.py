"""Prefix sums, which give any segment's total in one subtraction."""

import numpy as np

from segd.arrays import Floats
from segd.numerics.jit import kernel


@kernel
def prefix_sums(x: Floats) -> Floats:
    """(d, n + 1): for each field of the (n, d) points, the sum of the first 0 to n."""
    n, d = x.shape
    sums = np.empty((d, n + 1))
    for field in range(d):
        total = sums[field, 0] = 0.0
        for i in range(n):
            total += x[i, field]
            sums[field, i + 1] = total
    return sums


def centre(x: Floats) -> Floats:
    """(d,) a middling value of each field. Subtracting it keeps sums precise, and whole numbers whole."""
    sample = x[:: len(x) // 32 + 1].astype(np.float64)
    sample.sort(axis=0)
    return np.ascontiguousarray(sample[len(sample) // 2])
