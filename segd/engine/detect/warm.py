"""Runs a few made-up jobs, so that no real one waits for the compiler."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from segd.arrays import Floats
from segd.config.streams import StreamRule
from segd.engine.detect.arrivals import with_arrivals
from segd.engine.detect.channels import Curve
from segd.engine.detect.clocks import on_local_time
from segd.engine.detect.examine import run_job
from segd.engine.detect.hindsight import load_hindsight
from segd.engine.detect.job import Job
from segd.engine.detect.swing import load_swings
from segd.explain import Stretch, explain
from segd.model.batch import DEFAULT_FIELD
from segd.model.errors import InputError, PluginError
from segd.model.missing import Categories, fill_holes
from segd.numerics.cycles import find_season
from segd.numerics.durations import DAY, HOUR, WEEK
from segd.numerics.jit import compiling
from segd.plugin.registry import Registry


def keep_freed_memory() -> None:
    """Once glibc has freed a block this large, it stops giving each job's scratch arrays back to the system.

    Faulting them in again can take several times as long as filling them.
    """
    np.empty(2**21, np.uint8)


@compiling()
def warm_up(
    rules: Iterable[StreamRule],
    registry: Registry,
    suspended: frozenset[str] = frozenset(),
    segmenters_first: bool = False,
) -> dict[str, str]:
    """Compile, or load from the cache, what these rules will need. Returns the plugins' faults."""
    keep_freed_memory()
    faults: dict[str, str] = {}
    n = 2048
    index = np.arange(n, dtype=np.float64)
    noise = np.random.default_rng(0).normal(size=n)
    stepped = noise * (1 + 2 * (index >= 1800)) + 8.0 * (index >= 1200) + 40.0 * (index >= n - 4)
    flag = (noise > np.where(index < 1200, 1, -1)).astype(np.float64)
    windows: list[tuple[list[Floats], Categories]] = [
        ([stepped], {DEFAULT_FIELD: None}),
        ([noise + 4 * np.sin(index / 20)], {DEFAULT_FIELD: None}),
        ([stepped, noise, flag], {"a": None, "b": None, "c": "xy"}),
    ]
    for segmenter in {repr(rule.segmenter): rule.segmenter for rule in rules}.values():
        for columns, categories in windows if segmenters_first else ():
            registry.monitor.begin(suspended)
            with suppress(InputError, PluginError):  # The job below meets the same fault, and reports it.
                registry.configured(segmenter).run(
                    fill_holes(index, np.column_stack(columns), categories, live=True)
                )
        for columns, categories in windows:
            rows = np.column_stack([index, index, *columns])
            job = Job("warm-up", StreamRule(segmenter=segmenter), 0, rows, categories, True)
            faults |= run_job(job, registry, suspended).report.faults
    load_hindsight()
    load_swings()
    season = Curve(np.ones((2, 2), np.int16), np.array([0.0, 1.0, 1.0, DAY, 0.0, 0.0, 0.0, 0.0]))
    with_arrivals(on_local_time(season, index, noise), index, noise)
    find_season(index * HOUR, noise + 4 * np.sin(index * np.pi / 12), None, HOUR, 0.0, (DAY, WEEK), DAY)
    explain([Stretch("", index, stepped, 1200)], None, subject=None, in_seconds=False)
    return faults
