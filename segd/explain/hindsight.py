"""Explains each cut of a whole series by the two segments that meet there."""

from itertools import pairwise

import numpy as np

from segd.explain.cut import explain
from segd.explain.stretch import Stretch
from segd.model.batch import Batch
from segd.model.change import Change
from segd.model.missing import encode
from segd.model.segmentation import Segmentation


def explain_cuts(batch: Batch, result: Segmentation, *, in_seconds: bool) -> list[Change]:
    """Slopes are per point unless the batch's times are `in_seconds`."""
    clock = batch.t if in_seconds and batch.t is not None else np.arange(len(batch), dtype=np.float64)
    in_seconds = clock is batch.t
    columns = {name: encode(column) for name, column in batch.columns.items()}
    kinds = result.details.get("kinds", {})
    changes = []
    for (start, cut), (_, stop) in pairwise(result.segments):
        stretches = []
        for name, (values, categories) in columns.items():
            rows = start + np.flatnonzero(np.isfinite(values[start:stop]) & np.isfinite(clock[start:stop]))
            at = int(np.searchsorted(rows, cut))
            stretches.append(Stretch(name, clock[rows], values[rows], at, categories=categories))
        changes.append(explain(stretches, None, subject=None, in_seconds=in_seconds, hint=kinds.get(cut)))
    return changes
