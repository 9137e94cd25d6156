"""A fleet at one point a second a stream: full windows, default settings, store on.

With --data they are real server metrics, which also change by themselves.
All the streams are of one age, which is the worst case: their routine looks fall due together.
While it runs steadily, one stream in 5,000 steps by 5σ each second. Then a tenth of them step at once.
"""

import time
from contextlib import ExitStack
from itertools import islice

import numpy as np

from benchmarks.loads.sensors import Sensors
from benchmarks.loads.signals import Servers
from tests.cluster import Cluster
from tests.harness import Daemon, cpu_seconds, heap_bytes

STEP = 5.0
_STORM_PATIENCE = 30


def run(folder, arguments):
    with ExitStack() as stack:
        cluster = stack.enter_context(Cluster(folder / "cluster")) if arguments.dask else None
        daemon = stack.enter_context(Daemon(folder, workers={"dask": cluster.address} if cluster else {}))
        sensors = Sensors(daemon, signal=arguments.data and Servers(arguments.data, arguments.streams))
        daemon.await_workers(2)
        idle, started = memory(daemon), time.monotonic()
        sensors.grow_to(arguments.streams)
        print(f"filled {arguments.streams:,} windows in {time.monotonic() - started:.0f} s")
        order = iter(np.random.default_rng(1).permutation(arguments.streams).tolist())
        playing = sensors.play()
        workers = cluster.processes if cluster else daemon.workers
        steady(daemon, workers, sensors, islice(playing, arguments.seconds), order)
        storm(sensors, islice(playing, _STORM_PATIENCE), list(islice(order, arguments.streams // 10)))
        each = (memory(daemon) - idle) / arguments.streams
        print(f"memory: {idle / 1e6:.0f} MB idle, {each / 1e3:.1f} KB a stream")
        print(f"store: {daemon.store_bytes / 1e6:,.0f} MB")
        restarts(daemon)


def memory(daemon):
    return heap_bytes(daemon.itself, *daemon.workers)


def steady(daemon, workers, sensors, playing, order):
    own, others, jobs = cpu_seconds(daemon.itself), cpu_seconds(*workers), daemon.status()["recomputes"]
    backlogs, rng, held_back = [], np.random.default_rng(2), 0.0
    for late in playing:
        held_back = max(held_back, late)
        backlogs.append(daemon.status()["backlog"])
        sensors.levels[list(islice(order, rng.poisson(len(sensors.names) / 5000)))] += STEP
    seconds = len(backlogs)
    own, others = cpu_seconds(daemon.itself) - own, cpu_seconds(*workers) - others
    jobs = daemon.status()["recomputes"] - jobs
    print(f"cores: daemon {own / seconds:.2f}, workers {others / seconds:.2f}")
    print(f"recomputes: {jobs / seconds:.0f} a second; the sender was held back {held_back:.2f} s at most")
    minutes = [backlogs[start : start + 60] for start in range(0, seconds, 60)]
    print("backlog by minute:", ", ".join(f"{min(each):,} to {max(each):,}" for each in minutes))
    print("steady:", latencies(sensors.events))


def storm(sensors, playing, chosen):
    waiting, first = {sensors.names[i] for i in chosen}, len(sensors.events)
    sensors.levels[chosen] += STEP
    started, delays = time.time(), {}
    for _ in playing:
        for event in sensors.events[first:]:
            if event["type"] == "confirmed" and event["stream"] in waiting:
                delays.setdefault(event["stream"], event["heard"] - started)
        if len(delays) == len(waiting):
            break
    half, most, last = np.percentile(list(delays.values()), [50, 99, 100])
    print(f"storm: {len(delays):,} of {len(waiting):,} confirmed;", end=" ")
    print(f"half in {half:.1f} s, 99% in {most:.1f} s, the last in {last:.1f} s")
    print("storm:", latencies(sensors.events[first:]))


def latencies(events):
    if not events:
        return "no events"
    p50, p99, worst = np.percentile([event["heard"] - event["seen_t"] for event in events], [50, 99, 100])
    spread = f"p50 {p50:.3f} s, p99 {p99:.3f} s, worst {worst:.3f} s"
    return f"{len(events):,} events; deciding point to event {spread}"


def restarts(daemon):
    for name, end in ("kill -9", daemon.kill), ("SIGTERM", daemon.stop):
        started = time.monotonic()
        end()
        stopped = time.monotonic()
        daemon.start()
        print(
            f"{name}: ended in {stopped - started:.1f} s, ready again in {time.monotonic() - stopped:.1f} s"
        )
