"""Puts a real daemon under load, and prints the daemon's figures of docs/performance.md."""

import argparse
import os
import sys
import tempfile
from importlib import import_module
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

# Idle BLAS threads spin, and that would count as CPU time.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

PARTS = ("ingest", "startup", "window", "history", "fleet", "storm", "saturation")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append", help="run this part alone")
    parser.add_argument("--streams", type=int, default=10_000, help="the size of the fleet")
    parser.add_argument("--seconds", type=int, default=180, help="how long the fleet runs steadily")
    parser.add_argument("--data", type=Path, metavar="DIR", help="play its `servers` in the fleet, not noise")
    parser.add_argument("--dask", action="store_true", help="run the fleet's jobs on a loopback cluster")
    arguments = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    for name in arguments.only or PARTS:
        part = import_module(f"benchmarks.loads.{name}")
        print(f"## {name}\n\n{part.__doc__.splitlines()[0]}\n")
        with tempfile.TemporaryDirectory(prefix="segd-load-") as folder:
            part.run(Path(folder), arguments)
        print()


if __name__ == "__main__":
    main()
