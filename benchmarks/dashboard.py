"""The dashboard's views with very many streams and a year of history, and what they do to ingest.

python -m benchmarks.dashboard [--streams 100000]
"""

import argparse
import shutil
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numpy as np
import zmq
from playwright.sync_api import sync_playwright

from segd import wire
from tests.harness import Daemon, cpu_seconds, steps

YEAR = 365 * 86400
WHEN_DRAWN = """async () => {
    while (!document.querySelector("main[aria-busy=false] > div")) await new Promise(requestAnimationFrame);
    return performance.now() / 1000;
}"""


def fill(daemon, streams):
    now, random = time.time(), np.random.default_rng(0)
    for first in range(0, streams, 2000):
        labelled = (
            (n, {"host": f"host-{n // 50}", "job": f"job-{n % 20}"}) for n in range(first, first + 2000)
        )
        daemon.ingest(
            *({"stream": f"{each['host']}/m{n}", "value": 1.0, "labels": each} for n, each in labelled)
        )
    t = np.arange(now - YEAR, now - 600, 60.0)
    x = 100 + 20 * np.sin(2 * np.pi * t / 86400) + random.normal(size=len(t))
    for rows in np.array_split(np.arange(len(t)), 12)[::-1]:
        past = {"stream": "year", "t": t[rows].tolist(), "values": x[rows].tolist()}
        assert daemon.request("backfill", events=[past], create=True)["ok"]
    t = (now - 600 + np.arange(600)).tolist()
    daemon.ingest({"stream": "year", "t": t, "values": steps(x[-1], x[-1] + 30, length=300)})
    daemon.ingest(
        *({"stream": f"db-1/m{n}", "t": t, "values": steps(0, 20, length=300, seed=n)} for n in range(20))
    )


def acknowledgements(daemon, stop):
    """The seconds that each point takes to reach the disk, at twenty a second."""
    waits = []
    with daemon.connect(zmq.REQ, "control") as socket:
        while not stop.wait(0.05):
            began = time.monotonic()
            socket.send(wire.pack({"op": "ingest", "events": [{"stream": "probe", "value": 1.0}]}))
            socket.recv()
            waits.append(time.monotonic() - began)
    return waits


def while_ingesting(daemon, task):
    stop = Event()
    with ThreadPoolExecutor(1) as pool:
        waits = pool.submit(acknowledgements, daemon, stop)
        try:
            task()
        finally:
            stop.set()
    median, most = 1000 * np.quantile(waits.result(), [0.5, 1])
    return f"{median:.0f} ms at the median, {most:.0f} ms at most"


def visit(daemon, page):
    (incident,) = daemon.request("incidents", match="db-1/*")["incidents"]
    views = {
        "Incidents": "",
        "An incident of 20 streams": f"incident={incident['id']}",
        "Streams": "view=streams",
        "A search": "view=streams&q=host-17",
        "A label": "view=streams&label=job%3Djob-7",
        "Groups": "view=streams&group=host",
        "A year": "stream=year&last=all",
        "A week": "stream=year&last=1w",
        "What changed": "view=changes",
    }
    print("| View | First, s | Median of 5, s | Daemon's CPU, s |\n|---|--:|--:|--:|")
    for name, address in views.items():
        seconds, before = [], cpu_seconds(daemon.itself)
        for _ in range(5):
            page.goto("about:blank")
            page.goto(f"{daemon.url}/#{address}", wait_until="commit")
            seconds.append(page.evaluate(WHEN_DRAWN))
        cpu = (cpu_seconds(daemon.itself) - before) / 5
        print(f"| {name} | {seconds[0]:.2f} | {np.median(seconds):.2f} | {cpu:.2f} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--streams", type=int, default=100_000)
    streams = parser.parse_args().streams
    limits = {"streams": streams + 100, "memory_bytes": 2**36}
    with tempfile.TemporaryDirectory() as folder, Daemon(folder, limits=limits) as daemon:
        fill(daemon, streams)
        while not daemon.request("incidents", match="db-1/*")["incidents"] or daemon.status()["backlog"]:
            time.sleep(1)
        print("Ingest alone:", while_ingesting(daemon, lambda: time.sleep(25)), flush=True)
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(
                executable_path=shutil.which("chromium"), args=["--disable-gpu"]
            )
            page = browser.new_page()
            print("Ingest meanwhile:", while_ingesting(daemon, lambda: visit(daemon, page)))
        daemon.kill()  # To stop, it would first save every stream.


if __name__ == "__main__":
    main()
