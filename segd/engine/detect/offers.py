"""Cuts for which the segmenter brings evidence of its own, since the engine's features cannot see them."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import median

from segd.engine.detect.accounts import account
from segd.engine.detect.calibration import DEPTHS
from segd.engine.detect.job import Job
from segd.engine.detect.proposals import votes_for
from segd.engine.detect.reading import Reading
from segd.engine.history.buffer import TIME
from segd.model.finding import Finding, Mark, Move
from segd.model.segmentation import Kind, Segmentation
from segd.plugin.segmenter import Segmenter

_KEPT = 16
"""Windows whose offers are remembered."""
_BEYOND_USUAL = 3.0
"""A plugin that offers much evidence in most windows must offer this many times as much."""
_APART = 64
"""An offer this near to a known cut is that cut."""


def best_offer(
    job: Job, readings: Sequence[Reading], marks: Sequence[Mark], result: Segmentation, segmenter: Segmenter
) -> tuple[Finding | None, tuple[float, ...]]:
    """The new cut with the most evidence, if that is rare for this stream; and the offers to remember."""
    offers = {
        row: evidence
        for row, evidence in result.evidence.items()
        if row >= len(job.rows) // 4 and all(abs(job.start + row - mark.position) > _APART for mark in marks)
    }
    past = job.knowledge.offers
    if not offers:
        return None, (*past, 0.0)[-_KEPT:] if any(past) else ()
    row = max(offers, key=lambda row: offers[row])
    usual = _BEYOND_USUAL * median(past or [0.0])
    remembered = (*(past or [0.0]), offers[row])[-_KEPT:]
    if offers[row] < max(DEPTHS[job.rule.sensitivity] ** 2, usual):
        return None, remembered
    position, t = job.start + row, float(job.rows[row, TIME])
    numeric = [name for name, categories in job.categories.items() if categories is None]
    kind: Kind = result.details.get("kinds", {}).get(row, segmenter.sees[0]) if numeric else "mix"
    fields = [name for name in job.categories if (name in numeric) != (kind == "mix")] or numeric
    moves = dict.fromkeys(fields, Move(kind, 0, position, t))
    found = account(job, readings, marks, Mark(position, t, moves, 0, job.stop))
    strength = (offers[row] / max(DEPTHS["normal"] ** 2, usual)) ** 0.5
    return found and replace(
        found, strength=strength, votes=votes_for(row, result, segmenter.name)
    ), remembered
