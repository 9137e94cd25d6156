"""The one pure job that is done for each window: prepare → segment → weigh → explain."""

from collections.abc import Iterable

import numpy as np

from segd.arrays import Floats
from segd.config.streams import StreamRule
from segd.engine.detect.evidence import LASTING
from segd.engine.detect.explain import explain
from segd.engine.detect.forecast import forecast
from segd.engine.detect.job import Finding, Job, Outcome
from segd.engine.detect.prepare import prepare
from segd.engine.detect.weigh import Scales
from segd.engine.history.buffer import CELLS
from segd.model.batch import DEFAULT_FIELD
from segd.model.errors import InputError, PluginError
from segd.model.missing import Categories
from segd.plugin.registry import Registry


def run_job(job: Job, registry: Registry, suspended: frozenset[str] = frozenset()) -> Outcome:
    """A plugin's fault is reported in the outcome, not raised."""
    outcome = Outcome(job.stream, job.stop, registry.monitor.begin(suspended))
    if np.isnan(job.rows[:, CELLS:]).all():  # None of its fields is examined.
        return outcome
    segmenter = registry.configured(job.rule.segmenter)
    prepared = prepare(job)
    try:
        result = segmenter.run(prepared.series)
    except (InputError, PluginError) as error:
        outcome.error = str(error)
        return outcome
    outcome.cuts = result.cuts
    outcome.members = result.details.get("members") or {segmenter.name: result.cuts}
    outcome.profiles = prepared.profiles
    outcome.cyclic = any(signal.cycle_ahead is not None for signal in prepared.signals)

    kinds = dict.fromkeys(result.cuts, segmenter.sees[0]) | result.details.get("kinds", {})
    votes = result.details.get("votes", {})
    for verdict in Scales(job, prepared.signals, kinds).weigh(result.cuts):
        facts = explain(job, prepared, verdict, votes.get(verdict.cut, [segmenter.name]))
        outcome.findings.append(
            Finding(verdict.cut, verdict.certain, facts, verdict.moved_from, verdict.second_look)
        )
    settled = max([0, *job.confirmed, *(finding.row for finding in outcome.findings if finding.certain)])
    # A cut too recent to judge is left out of the forecast, so that the sentinel soon asks again.
    recent = [cut for cut in result.cuts if cut > max(settled + LASTING, len(job.rows) - LASTING)]
    outcome.forecast = forecast(prepared.signals, settled, min(recent, default=len(job.rows)))
    return outcome


def warm_up(
    rules: Iterable[StreamRule], registry: Registry, suspended: frozenset[str] = frozenset()
) -> dict[str, str]:
    """Compile, or load from the cache, what these rules will need. Returns the plugins' faults."""
    faults: dict[str, str] = {}
    n = 2048
    index = np.arange(n, dtype=np.float64)
    noise = np.random.default_rng(0).normal(size=n)
    stepped = noise * (1 + 2 * (index >= 1800)) + 8.0 * (index >= 1200) + 4.0 * (index >= 600)
    flag = (noise > np.where(index < 1200, 1, -1)).astype(np.float64)
    windows: list[tuple[list[Floats], Categories]] = [
        ([stepped], {DEFAULT_FIELD: None}),
        ([noise + 4 * np.sin(index / 20)], {DEFAULT_FIELD: None}),
        ([stepped, noise, flag], {"a": None, "b": None, "c": "xy"}),
    ]
    for segmenter in {repr(rule.segmenter): rule.segmenter for rule in rules}.values():
        for columns, categories in windows:
            rows = np.column_stack([index, index, *columns])
            job = Job("warm-up", StreamRule(segmenter=segmenter), 0, rows, categories, True, ())
            faults |= run_job(job, registry, suspended).report.faults
    return faults
