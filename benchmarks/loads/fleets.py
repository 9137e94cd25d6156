"""The parts that play a whole fleet. Each returns its row or rows of the table."""

import time
from contextlib import closing

import numpy as np

from benchmarks.loads.fleet import Run, running
from benchmarks.loads.senders import Prometheus, Sensors
from benchmarks.loads.servers import END, Metric, Servers
from tests.harness import Daemon

SIZES = {
    "fleet": (25_000, 1, 1),
    "scraped": (100_000, 15, 10),
    "restart": (10_000, 1, 1),
    "dask": (10_000, 1, 1),
}
"""Of each part's real fleet: its streams, the seconds between their points, and the copies of each host."""


def fleet(folder, arguments):
    """Real streams at one point a second, each in a message of its own."""
    return _each_second(folder, arguments, "fleet")


def dask(folder, arguments):
    """The same on a Dask scheduler and two workers, all on this machine."""
    return _each_second(folder, arguments, "dask")


def restart(folder, arguments):
    """The same for a smaller fleet, which is then killed."""
    return _each_second(folder, arguments, "restart")


def _each_second(folder, arguments, part):
    size = len((servers := servers_of(part, arguments)).metrics)
    with running(folder, arguments, servers, Sensors, dask=part == "dask") as run:
        p99, _ = run.steady(arguments.seconds)
        rows = {part: f"{size:,}: {p99:.2f} s, on {sum(run.cores):.2f} cores, in {run.gigabytes:.1f} GB"}
        if part == "restart":
            run.daemon.kill()
            started = time.monotonic()
            run.daemon.start()
            rows = {"core": rows[part], part: f"{time.monotonic() - started:.1f} s, with {size:,}"}
    return rows


def scraped(folder, arguments):
    """Real streams at one point in 15 s, by remote write. Then a tenth of them step by 5σ at once."""
    size = len((servers := servers_of("scraped", arguments)).metrics)
    with running(folder, arguments, servers, Prometheus) as run:
        _, statuses = run.steady(arguments.seconds)
        halves = np.array_split([status["backlog"] for status in statuses], 2)
        backlog = " then ".join(f"{each.mean():,.0f}" for each in halves)
        row = f"{size:,}: {run.gigabytes:.1f} GB, {sum(run.cores):.2f} cores, a mean backlog of {backlog}"
        return {"scraped": row, "tenth": run.storm(size // 10, step=5, patience=8 * servers.pace)}


def storm(folder, arguments):
    """Young streams of noise, at one point a second. All of them step by 10σ at once."""
    noise = _Noise(round(10_000 * arguments.scale))
    with Daemon(folder, workers={}) as daemon:
        noise.send_past(daemon)
        with closing(Sensors(daemon, noise)) as sensors:
            run = Run(daemon, noise, sensors)
            list(run.seconds(5))
            print(f"{len(noise.metrics):,} streams have been examined")
            return {"storm": run.storm(len(noise.metrics), step=10, patience=180)}


def servers_of(part, arguments):
    size, pace, copies = SIZES[part]
    return Servers(arguments.data, round(size * arguments.scale), pace, copies)


class _Noise:
    pace = 1
    _PAST = 100

    def __init__(self, size):
        self.metrics = [
            Metric(f"sensor_{i % 100}", {"instance": f"site-{i // 100}"}, 0, 0) for i in range(size)
        ]
        self._rng = np.random.default_rng(0)

    def values(self, _):
        return self._rng.normal(size=len(self.metrics))

    def send_past(self, daemon):
        t = (END + np.arange(1 - self._PAST, 1)).tobytes()
        past = ({"t": t, "values": self._rng.normal(size=self._PAST).tobytes()} for _ in self.metrics)
        events = [
            {"stream": m.stream, "labels": m.labels} | each
            for m, each in zip(self.metrics, past, strict=True)
        ]
        for start in range(0, len(events), 1000):
            daemon.ingest(*events[start : start + 1000])
        assert daemon.request("flush", timeout=3600)["ok"]
