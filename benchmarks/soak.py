"""Runs a real daemon while streams, producers and subscribers come and go, and watches memory and the store.

Fails if memory or the store is more than a tenth larger in the last quarter than in the second.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np

from tests.harness import Daemon, heap_bytes
from tests.peers import serving

NEW_A_SECOND = 10
LIFE = 20  # Seconds. A short-lived stream steps halfway through.
LASTING = 20
GROWTH = 1.1
SETTINGS = {
    "streams": [{"expire": "10s", "routine": False}],
    # Minutes stand for weeks, so that history and incidents reach their bounds within the run.
    "retention": {"events": 1000, "history": {1: 30, 5: 60, 20: 120}},
    "incidents": {"resolve_after": "2s", "new_normal_after": "10s"},
    "workers": {},
}


def one_second(daemon, second, rng):
    for born in range(max(0, second - LIFE + 1), second + 1):
        level = 8 * (second - born >= LIFE // 2)
        for n in range(NEW_A_SECOND):
            for value in rng.normal(level, size=10):
                daemon.push({"stream": f"job-{born}-{n}", "labels": {"host": f"pod-{born}"}, "value": value})
    lasting = [
        {"stream": f"host-{n}", "values": rng.normal(8 * (second // 30 % 2), size=200).tobytes()}
        for n in range(LASTING)
    ]
    users = [f"user-{second // 10}-{n}" for n in rng.integers(100, size=50)]
    daemon.ingest(
        *lasting, {"stream": "logins", "values": users}, producer=f"run-{second // 5}", batch=second
    )
    daemon.push(rng.bytes(40))
    daemon.subscribe().socket.close()


def soak(daemon, seconds):
    """Each second's memory of the daemon, memory of its workers, and size of the store, in MB."""
    rng, started, sizes = np.random.default_rng(0), time.monotonic(), []
    print("| Minute | Streams | Points | Events | Daemon MB | Workers MB | Store MB |\n" + "|--:" * 7 + "|")
    for second in range(seconds):
        one_second(daemon, second, rng)
        sizes.append(
            np.array([heap_bytes(daemon.itself), heap_bytes(*daemon.workers), daemon.store_bytes]) / 1e6
        )
        if second % 60 == 59:
            status = daemon.status()
            counts = (f"{status[key]:,}" for key in ("streams", "points", "seq"))
            print("|", " | ".join([str(second // 60 + 1), *counts, *(f"{mb:.1f}" for mb in sizes[-1])]), "|")
        time.sleep(max(0.0, started + second + 1 - time.monotonic()))
    return np.array(sizes)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=10)
    seconds = 60 * parser.parse_args().minutes
    sys.stdout.reconfigure(line_buffering=True)
    with tempfile.TemporaryDirectory(prefix="segd-soak-") as folder, serving(lambda *_: (200, b"")) as port:
        pager = {
            "name": "pager",
            "send": "incidents",
            "sink": {"name": "webhook", "url": f"http://127.0.0.1:{port}"},
        }
        with Daemon(folder, alerts=[pager], **SETTINGS) as daemon:
            _, early, _, late = (quarter.max(axis=0) for quarter in np.array_split(soak(daemon, seconds), 4))
            print(f"\n{daemon.status()['alerts']['pager']['delivered']:,} notifications were delivered")
    print("\nlast quarter over second: daemon {:.3f}, workers {:.3f}, store {:.3f}".format(*late / early))
    sys.exit(bool((late > GROWTH * early).any()))


if __name__ == "__main__":
    main()
