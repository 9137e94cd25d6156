"""What many fast channels cost a daemon, with all its processes and the sender held to one core.

python -m benchmarks.vibration [--channels 20] [--rate 10000] [--seconds 120]
"""

import argparse
import os
import tempfile
import time

import numpy as np

import segd
from tests.harness import Daemon, cpu_seconds

BLOCKS_A_SECOND = 10
TONE = 1234


def block(rng, start, size, rate, singing):
    t = (start + np.arange(size)) / rate
    return (
        np.sin(2 * np.pi * 49 * t) + rng.normal(0, 0.3, size) + 0.3 * singing * np.sin(2 * np.pi * TONE * t)
    )


def run(daemon, channels, rate, seconds, prefix):
    """Sends as fast as the daemon examines. Every fourth channel gains a tone, two thirds of the way in."""
    rng, size, began = np.random.default_rng(0), rate // BLOCKS_A_SECOND, time.time() - seconds
    with segd.Producer(daemon.settings["control"]) as producer:
        for start in range(0, seconds * rate, size):
            for channel in range(channels):
                x = block(rng, start, size, rate, channel % 4 == 0 and start >= seconds * rate * 2 // 3)
                producer.send_many(f"{prefix}/{channel}", x, start=began + start / rate, rate=rate)
            producer.flush()
    daemon.flush()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--channels", type=int, default=20)
    parser.add_argument("--rate", type=int, default=10_000)
    parser.add_argument("--seconds", type=int, default=120, help="of signal")
    given = parser.parse_args()
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    rules = [{"transform": "spectrum", "silence": False}]
    with tempfile.TemporaryDirectory() as folder, Daemon(folder, http=None, streams=rules) as daemon:
        run(daemon, 1, given.rate, 10, "warm-up")
        seq, processes = daemon.flush()["seq"], [daemon.itself, *daemon.workers]
        before, own = cpu_seconds(*processes), time.process_time()
        run(daemon, given.channels, given.rate, given.seconds, "fan")
        shares = (
            (cpu_seconds(*processes) - before) / given.seconds,
            (time.process_time() - own) / given.seconds,
        )
        cuts = daemon.events(after=seq, type="confirmed")
    at = given.seconds * given.rate * 2 // 3
    right = sum(int(cut["stream"][4:]) % 4 == 0 and abs(cut["index"] - at) <= 256 for cut in cuts)
    print("| Channels | Daemon and worker, cores | Sender, cores | Tones found | Other alerts |")
    print("|---|--:|--:|--:|--:|")
    print(
        f"| {given.channels} of {given.rate:,} Hz | {shares[0]:.2f} | {shares[1]:.2f} "
        f"| {right} of {-(-given.channels // 4)} | {len(cuts) - right} |"
    )


if __name__ == "__main__":
    main()
