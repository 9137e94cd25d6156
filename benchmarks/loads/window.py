"""The cost of one recompute by the default consensus, as the window grows."""

import time
from statistics import median

import numpy as np

from segd.config.streams import StreamRule
from segd.engine import Job, run_job
from segd.plugin.registry import Registry

ROUNDS = 15


def job_seconds(registry, points, seed):
    index = np.arange(points, dtype=np.float64)
    rows = np.column_stack([index, index, np.random.default_rng(seed).normal(size=points)])
    job = Job("quiet", StreamRule(window=points), 0, rows, {"value": None}, True)
    started = time.process_time()
    outcome = run_job(job, registry)
    assert outcome.error is None, outcome.error
    return time.process_time() - started


def run(*_):
    registry = Registry()
    sizes = (2048, 20_480, 204_800)
    costs = [median(job_seconds(registry, size, seed) for seed in range(ROUNDS)) for size in sizes]
    print("| Window | ms a recompute | Growth |\n|--:|--:|--:|")
    for size, cost, before in zip(sizes, costs, [None, *costs], strict=False):
        print(f"| {size:,} | {1000 * cost:.1f} | {f'{cost / before:.1f}×' if before else ''} |")
