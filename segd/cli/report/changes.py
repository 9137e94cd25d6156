"""Compares the two whole segments that meet at each cut, whatever method placed it."""

import math
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from segd.arrays import Floats
from segd.model.batch import Batch, Column
from segd.model.missing import LARGEST_VALUE
from segd.model.segmentation import Segmentation

_MOST_FIELDS = 3
_NAMED_SHARE = 0.3
"""A field is named if it has this share of the strongest one's evidence."""


class _Change(NamedTuple):
    evidence: float
    """The log-likelihood that the cut gains, so that fields of any kind compare."""
    text: str


def describe_cuts(batch: Batch, result: Segmentation) -> list[str]:
    kinds = result.details.get("kinds", {})
    sentences = []
    for (start, cut), (_, stop) in pairwise(result.segments):
        changes = [
            _Change(change.evidence, f"{name}: {change.text}")
            for name, column in batch.columns.items()
            if (change := _compare(column[start:cut], column[cut:stop], kinds.get(cut)))
        ]
        changes.sort(key=lambda change: -change.evidence)
        named = [change.text for change in changes if change.evidence >= _NAMED_SHARE * changes[0].evidence]
        more = [f"and {len(named) - _MOST_FIELDS} more"] if len(named) > _MOST_FIELDS else []
        sentences.append("; ".join(named[:_MOST_FIELDS] + more))
    return sentences


def _compare(left: Column, right: Column, kind: str | None) -> _Change | None:
    if isinstance(left, np.ndarray) and isinstance(right, np.ndarray):
        return _compare_numbers(left, right, kind)
    return _compare_categories(*(Counter(filter(None, side)) for side in (left, right)))


def _compare_numbers(left: Floats, right: Floats, kind: str | None) -> _Change | None:
    old, new = (side[np.abs(side) <= LARGEST_VALUE] for side in (left, right))
    if not len(old) or not len(new) or not (total := float(np.concatenate([old, new]).var())):
        return None
    n = len(old) + len(new)
    # The floor keeps a flat or one-point segment from counting as infinite evidence of a new spread.
    pooled = max(1e-12 * total, (len(old) * old.var() + len(new) * new.var()) / n)
    level = n / 2 * math.log(total / pooled)
    spread = sum(len(x) / 2 * math.log(pooled / max(x.var(), pooled / len(x))) for x in (old, new))
    if kind == "shape":
        return _Change(level + spread, "new waveform")
    if kind == "trend":
        return _compare_lines(left, right, floor=1e-12 * total * n)
    if spread > level and kind != "level":
        return _Change(spread, f"spread {_from_to(old.std(), new.std())}")
    return _Change(level, f"mean {_from_to(old.mean(), new.mean())}")


class _Line(NamedTuple):
    at_cut: float
    slope: float
    error: float


def _compare_lines(left: Floats, right: Floats, floor: float) -> _Change:
    old, new = _fit(left, len(left)), _fit(right, 0)
    joint = _fit(np.concatenate([left, right]), len(left))
    evidence = (
        (len(left) + len(right)) / 2 * math.log((joint.error + floor) / (old.error + new.error + floor))
    )
    if abs(new.at_cut - old.at_cut) > abs(new.slope - old.slope) * min(len(left), len(right)):
        return _Change(evidence, f"jump {_from_to(old.at_cut, new.at_cut)}")
    return _Change(evidence, f"slope {_from_to(old.slope, new.slope)} a point")


def _fit(x: Floats, cut: int) -> _Line:
    rows = np.flatnonzero(np.abs(x) <= LARGEST_VALUE)
    steps, mean = rows - rows.mean(), x[rows].mean()
    slope = steps @ (x[rows] - mean) / (steps @ steps or 1.0)
    error = np.sum((x[rows] - mean - slope * steps) ** 2)
    return _Line(float(mean + slope * (cut - rows.mean())), float(slope), float(error))


def _compare_categories(old: Counter[str], new: Counter[str]) -> _Change | None:
    if not old or not new:
        return None
    shares = {label: (old[label] / old.total(), new[label] / new.total()) for label in old + new}
    label = max(shares, key=lambda label: shares[label][1] - shares[label][0])
    evidence = _log_likelihood(old) + _log_likelihood(new) - _log_likelihood(old + new)
    return _Change(evidence, f"{label} from {shares[label][0]:.0%} to {shares[label][1]:.0%} of points")


def _log_likelihood(counts: Counter[str]) -> float:
    total = counts.total()
    return sum(count * math.log(count / total) for count in counts.values())


def _from_to(before: float, after: float) -> str:
    """Three significant digits, or as many as it takes to show two of the difference."""
    largest, size = max(abs(before), abs(after)), abs(after - before)
    digits = min(15, max(3, 2 + int(math.log10(largest / size)))) if size else 3
    return "from {:,.15g} to {:,.15g}".format(*(float(f"{value:.{digits}g}") for value in (before, after)))
