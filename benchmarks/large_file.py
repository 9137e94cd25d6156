"""The most memory that `segd send` and its daemon use for one large CSV file.

python -m benchmarks.large_file [--megabytes 1000] [--order oldest newest]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil

from benchmarks.reading import sample
from tests.harness import Daemon

BLOCK = 200_000


def write(path, megabytes, direction):
    """Returns the number of rows."""
    block, rows = sample(BLOCK)[::direction], 0
    values = block.drop(columns="time").to_csv(index=False, header=False).splitlines()
    with path.open("w") as file:
        file.write(",".join(block.columns) + "\n")
        while file.tell() < megabytes * 1e6:
            times = (
                block.time + direction * pd.Timedelta(seconds=10 * rows) - pd.Timedelta(days=3000)
            ).astype(str)
            file.writelines(f"{at},{rest}\n" for at, rest in zip(times, values, strict=True))
            rows += BLOCK
    return rows


def peak_megabytes(pid):
    with open(f"/proc/{pid}/status") as status:
        return next((int(line.split()[1]) for line in status if line.startswith("VmHWM")), 0) / 1024


def send(path, folder):
    """The daemon only stores the points, since examining them would take most of the time."""
    with Daemon(folder, http=None, streams=[{"examine": False}]) as daemon:
        command = [sys.executable, "-m", "segd", "send", path, "--control", daemon.settings["control"]]
        sender, peak, seconds = psutil.Popen(command, stdout=subprocess.DEVNULL), 0.0, 0.0
        while sender.poll() is None:
            with suppress(OSError, psutil.Error):
                peak, seconds = max(peak, peak_megabytes(sender.pid)), sum(sender.cpu_times()[:2])
            time.sleep(0.1)
        assert sender.returncode == 0
        return daemon.points(path.stem), peak, seconds, peak_megabytes(daemon.process.pid)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, default=1000)
    parser.add_argument("--order", nargs="+", choices=["oldest", "newest"], default=["oldest"])
    arguments = parser.parse_args()
    print(
        "| First row | Rows stored | `send`, MB | `send`, CPU seconds | Daemon, MB |\n|---|--:|--:|--:|--:|"
    )
    for order in arguments.order:
        with tempfile.TemporaryDirectory() as name:
            path = Path(name) / "large.csv"
            rows = write(path, arguments.megabytes, 1 if order == "oldest" else -1)
            stored, peak, seconds, daemon = send(path, Path(name))
            assert stored == rows
            print(f"| The {order} | {stored:,} | {peak:.0f} | {seconds:.0f} | {daemon:.0f} |", flush=True)


if __name__ == "__main__":
    main()
