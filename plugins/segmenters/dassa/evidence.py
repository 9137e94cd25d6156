"""How many bits a cut saves in describing the fields."""

import math
from typing import NamedTuple

import numpy as np

from segd.arrays import Floats, Ints
from segd.numerics import kernel

from .clusters import Clustering
from .tables import count_log_count, log_rising_half
from .values import Values

BLOCKS = 32
SHORTEST_BLOCK = 8
MOST_CORRELATION = 0.98
LN2 = math.log(2)


class Evidence(NamedTuple):
    """What a cut is scored on: each field, and then the clusters, which alone show how fields combine."""

    codes: Ints
    """(rows, n)"""
    sizes: Ints
    worth: Floats
    fields: int
    """How many of the rows are fields."""
    xlogx: Floats
    rising: Floats


def gather(values: Values, clustering: Clustering | None) -> Evidence:
    fields, n = values.codes.shape
    codes, sizes, worth = values.codes, values.sizes, _worth(values)
    if clustering and clustering.size > 1 and fields > 1:
        codes = np.vstack((codes, clustering.labels))
        sizes, worth = np.append(sizes, clustering.size), np.append(worth, worth.min())
    return Evidence(codes, sizes, worth, fields, count_log_count(n), log_rising_half(n))


@kernel
def total_savings(evidence: Evidence, start: int, cuts: Ints, stop: int) -> Floats:
    """For each of the rising cuts: the bits saved in the fields that changed, or in the clusters if more."""
    by_row = savings(evidence, start, cuts, stop)
    naming = math.log2(len(by_row))
    totals = np.empty(len(cuts))
    for c in range(len(cuts)):
        in_fields = 0.0
        for f in range(evidence.fields):
            in_fields += max(0.0, by_row[f, c] - naming)
        totals[c] = max(in_fields, by_row[-1, c] - naming)
    return totals


def _worth(values: Values) -> Floats:
    """(fields,) how many independent points one point is worth, were each field an AR(1) process.

    The correlation is a median over blocks, so that the changes themselves do not raise it.
    """
    n = values.codes.shape[1]
    length = min(n, max(SHORTEST_BLOCK, n // BLOCKS))
    blocks = _correlations(values.codes, values.sizes, values.numeric, length)
    blocks.sort()
    correlation = np.minimum(np.maximum(blocks[:, (blocks.shape[1] - 1) // 2], 0), MOST_CORRELATION)
    return np.asarray((1 - correlation) / (1 + correlation))


@kernel
def _correlations(codes: Ints, sizes: Ints, numeric: int, length: int) -> Floats:
    """(fields, blocks) one minus how much neighbours differ, relative to any two points of the block."""
    correlations = np.empty((len(codes), codes.shape[1] // length))
    for f in range(len(codes)):
        seen = np.empty(sizes[f], np.int64)
        for block in range(correlations.shape[1]):
            start = block * length
            neighbours = pairs = total = 0
            if f < numeric:
                for i in range(start, start + length):
                    step = codes[f, i] - codes[f, max(start, i - 1)]
                    neighbours += step * step
                    pairs += length * codes[f, i] * codes[f, i]
                    total += codes[f, i]
                pairs -= total * total
            else:
                for i in range(start, start + length):
                    seen[codes[f, i]] = 0
                for i in range(start, start + length):
                    neighbours += codes[f, i] != codes[f, max(start, i - 1)]
                    pairs += i - start - seen[codes[f, i]]
                    seen[codes[f, i]] += 1
            correlations[f, block] = 1 - neighbours * length / (2 * pairs) if pairs else 0.0
    return correlations


@kernel
def savings(evidence: Evidence, start: int, cuts: Ints, stop: int) -> Floats:
    """(rows, cuts) the bits saved by dividing `start:stop` at each rising cut, in the better of two codes.

    One learns each side's shares afresh (Krichevsky-Trofimov), and suits a change in most values.
    The other names the values that changed, and suits a change in a few among many.
    """
    codes, sizes, worth, _, xlogx, rising = evidence
    saved = np.empty((len(codes), len(cuts)))
    for f in range(len(codes)):
        size = sizes[f]
        whole, before = np.empty(size, np.int64), np.empty(size, np.int64)
        for value in range(size):
            whole[value] = before[value] = 0
        _tally(codes, f, start, stop, whole)
        naming = math.log2(size) + 2
        half = size / 2
        unsplit = math.lgamma(stop - start + half) + math.lgamma(half)
        for c in range(len(cuts)):
            cut = cuts[c]
            _tally(codes, f, cuts[c - 1] if c else start, cut, before)
            left_bits = math.log2((stop - start) / (cut - start))
            right_bits = math.log2((stop - start) / (stop - cut))
            afresh = (unsplit - math.lgamma(cut - start + half) - math.lgamma(stop - cut + half)) / LN2
            information = named = 0.0
            for value in range(size):
                both, left = whole[value], before[value]
                right = both - left
                gain = xlogx[left] + xlogx[right] - xlogx[both] + left * left_bits + right * right_bits
                information += gain
                named += max(0.0, gain * worth[f] - naming)
                afresh += rising[left] + rising[right] - rising[both]
            saved[f, c] = max(afresh - (1 - worth[f]) * information, named)
    return saved


@kernel
def _tally(codes: Ints, row: int, start: int, stop: int, counts: Ints) -> None:
    for i in range(start, stop):
        counts[np.uint64(codes[row, np.uint64(i)])] += 1
