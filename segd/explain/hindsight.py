"""Explains each cut of a whole series by the two segments that meet there."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from segd.arrays import Floats
from segd.explain.cut import explain, sides_of
from segd.explain.stretch import CLEAR, Stretch
from segd.model.batch import Batch
from segd.model.change import Change
from segd.model.missing import encode
from segd.model.segmentation import Segmentation


def explain_cuts(batch: Batch, result: Segmentation, *, in_seconds: bool) -> list[Change]:
    """Slopes are per point unless the batch's times are `in_seconds`."""
    clock = batch.t if in_seconds and batch.t is not None else np.arange(len(batch), dtype=np.float64)
    in_seconds, kinds = clock is batch.t, result.details.get("kinds", {})
    return [
        explain(stretches, None, subject=None, in_seconds=in_seconds, hint=kinds.get(cut))
        for cut, stretches in _around_cuts(batch, result, clock)
    ]


def changed_first(batch: Batch, result: Segmentation) -> list[str]:
    """The fields that clearly change at some cut, the clearest first, and then the others in their order."""
    evidence = dict.fromkeys(batch.columns, CLEAR)
    for _, stretches in _around_cuts(batch, result, np.arange(len(batch), dtype=np.float64)):
        for each in (each for each in stretches if 0 < each.cut < len(each.values)):
            if finding := sides_of(each, in_seconds=False).finding(None):
                evidence[each.name] = max(evidence[each.name], finding.evidence)
    return sorted(evidence, key=lambda name: -evidence[name])


def _around_cuts(batch: Batch, result: Segmentation, clock: Floats) -> Iterator[tuple[int, list[Stretch]]]:
    columns = {name: encode(column) for name, column in batch.columns.items()}
    for (start, cut), (_, stop) in pairwise(result.segments):
        stretches = []
        for name, (values, categories) in columns.items():
            rows = start + np.flatnonzero(np.isfinite(values[start:stop]) & np.isfinite(clock[start:stop]))
            at = int(np.searchsorted(rows, cut))
            stretches.append(Stretch(name, clock[rows], values[rows], at, categories=categories))
        yield cut, stretches
