"""Where one daemon saturates when its jobs cost it nothing but sending them and taking their outcomes.

Two cores cannot also hold the cluster that so many streams need, so a stand-in pool pickles each job and
answers with the real outcome of one quiet window. Sockets, sentinel, scheduling and store are real.
Each second a few streams leap, and the stand-in gives them a cut, which shows how soon a change is noticed.
"""

import pickle
import sys
import time
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from benchmarks.loads.sensors import WINDOW, Sensors
from segd.config import load_config
from segd.config.streams import StreamRule
from segd.daemon import loop
from segd.daemon.workers import lanes
from segd.daemon.workers.pool import Pool
from segd.engine import Job, run_job
from segd.plugin.registry import Registry
from tests.harness import Daemon, cpu_seconds

FLEETS = (25_000, 50_000, 75_000, 100_000)
SECONDS = 70  # Long enough for every stream's timer to run out.
LEAP, LEAPS_A_SECOND = 1000.0, 4
ALARMING = 3  # Points after a leap, at which the sentinel asks for a look.


class StandIn(Pool):
    kind, capacity = "stand-in", 256

    def __init__(self, _, __, wake, on_demand):
        super().__init__()
        index = np.arange(WINDOW, dtype=np.float64)
        rows = np.column_stack([index, index, np.random.default_rng(0).normal(size=WINDOW)])
        outcome = run_job(Job("quiet", StreamRule(), 0, rows, {"value": None}, True), Registry())
        self._outcome, self._news, self._wake = pickle.dumps(outcome), [], wake

    def submit(self, tasks):
        pickle.dumps(tasks, pickle.HIGHEST_PROTOCOL)
        for job in (task.job for task in tasks):
            cuts = [len(job.rows) - ALARMING] if job.rows[-ALARMING, -1] > LEAP / 2 else []
            outcome = pickle.loads(self._outcome)
            self._news.append(replace(outcome, stream=job.stream, stop=job.stop, cuts=cuts))
        self._wake()

    def collect(self):
        news, self._news = self._news, []
        return news

    def close(self):
        pass


class DaemonWithStandIn(Daemon):
    command = (sys.executable, "-m", "benchmarks.loads.saturation")


def strain(daemon, sensors, leapers):
    """The daemon's cores, the most seconds that the sender was behind, and how late each leap was seen."""
    before, started, behind = cpu_seconds(daemon.itself), time.monotonic(), 0.0
    sensors.events.clear()
    leapt, delays = set(), []
    for late in islice(sensors.play(), SECONDS):
        behind = max(behind, late + (sensors.sent - daemon.status()["points"]) / len(sensors.names))
        for index in islice(leapers, LEAPS_A_SECOND):
            sensors.levels[index] = LEAP
            leapt.add(sensors.names[index])
    cores = (cpu_seconds(daemon.itself) - before) / (time.monotonic() - started)
    for event in sensors.events:
        if event["cuts"] and event["stream"] in leapt:
            leapt.remove(event["stream"])
            delays.append(event["heard"] - event["seen_t"])
    return cores, behind, delays


def run(folder, _):
    print("| Streams | Daemon's cores | Sender behind, at most | Point to event, p50 | p99 |")
    print("|--:" * 5 + "|")
    daemon = DaemonWithStandIn(folder)
    try:
        sensors = Sensors(daemon.start(ready=False, cwd=Path(__file__).parents[2]), ["segmentation"])
        leapers = iter(np.random.default_rng(1).permutation(FLEETS[0]).tolist())
        for count in FLEETS:
            sensors.grow_to(count)
            cores, behind, delays = strain(daemon, sensors, leapers)
            p50, p99 = np.percentile(delays, [50, 99])
            print(f"| {count:,} | {cores:.2f} | {behind:.1f} s | {p50:.2f} s | {p99:.2f} s |")
            if p50 > 1:
                break
    finally:
        daemon.kill()
        daemon.close()


if __name__ == "__main__":
    lanes.open_pool = StandIn
    loop.run(load_config(sys.argv[1]), None, None)
