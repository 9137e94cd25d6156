"""Ingest with the store on and segmenting idle, beside a bare pyzmq and msgpack loop.

One sender feeds both. The daemon's time ends when the last point is on disk.
"""

import multiprocessing
import time
from statistics import median

import msgpack
import numpy as np
import zmq

from tests.harness import Daemon, free_ports, wait_for

ROUNDS = 3
MESSAGES = 1_000_000
BATCHES, BATCH = 10_000, 1000
START = 1.7e9


def singles(streams):
    values = np.random.default_rng(0).normal(size=MESSAGES).tolist()
    return [
        msgpack.packb({"stream": f"sensor-{i % streams}", "t": START + i // streams, "value": value})
        for i, value in enumerate(values)
    ]


def batches(streams):
    rng = np.random.default_rng(0)
    return [
        msgpack.packb(
            {
                "stream": f"sensor-{i % streams}",
                "t": (START + i // streams * BATCH + np.arange(BATCH)).tobytes(),
                "values": rng.normal(size=BATCH).tobytes(),
            }
        )
        for i in range(BATCHES)
    ]


def bare_loop(address, count, pipe):
    with zmq.Context() as context, context.socket(zmq.PULL) as socket:
        socket.bind(address)
        pipe.send("bound")
        for _ in range(count):
            msgpack.unpackb(socket.recv())
        pipe.send("done")


def timed_send(address, frames, finish):
    with zmq.Context() as context, context.socket(zmq.PUSH) as socket:
        socket.connect(address)
        started = time.perf_counter()
        for frame in frames:
            socket.send(frame)
        finish()
        return time.perf_counter() - started


def bare_rate(frames):
    address, spawn = f"tcp://127.0.0.1:{free_ports(1)[0]}", multiprocessing.get_context("spawn")
    near, far = spawn.Pipe()
    receiver = spawn.Process(target=bare_loop, args=(address, len(frames), far))
    receiver.start()
    near.recv()
    seconds = timed_send(address, frames, near.recv)
    receiver.join()
    return len(frames) / seconds


def daemon_rate(folder, frames, points):
    def finish():
        wait_for(lambda: daemon.status()["points"] == points, 120)
        daemon.ingest()

    settings = {"workers": {"count": 1, "timeout": 3600}, "limits": {"backlog_points": 2 * points}}
    with Daemon(folder, state=None, **settings) as daemon:
        for worker in daemon.workers:
            worker.suspend()
        return points / timed_send(daemon.settings["ingest"], frames, finish)


def ingest(folder, _):
    """Points with the store on and the workers stopped, beside a bare pyzmq and msgpack loop."""
    few = singles(100)
    cases = {
        "single points, 100 streams": (few, MESSAGES),
        "single points, 10,000 streams": (singles(10_000), MESSAGES),
        f"binary batches of {BATCH:,}, 100 streams": (batches(100), BATCHES * BATCH),
    }
    bare, rates = [], {name: [] for name in cases}
    for _ in range(ROUNDS):
        bare.append(bare_rate(few))
        for name, case in cases.items():
            rates[name].append(daemon_rate(folder, *case))
    print(f"| Median of {ROUNDS} | Points/s | Range | Ratio |\n|---|--:|--:|--:|")
    for name, each in {"bare loop": bare, **rates}.items():
        spread = f"{min(each):,.0f} to {max(each):,.0f}"
        print(f"| {name} | {median(each):,.0f} | {spread} | {median(each) / median(bare):.2f}× |")
    few, many, _ = (median(each) / median(bare) for each in rates.values())
    return {"ingest": f"{few:.2f}× over 100 streams, {many:.2f}× over 10,000"}
