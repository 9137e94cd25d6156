"""Measures segd on real streams, mostly in a real daemon, and prints the table of benchmarks/README.md."""

import argparse
import os
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

# Idle BLAS threads spin, and that would count as CPU time.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

from benchmarks.loads import fleets, library
from benchmarks.loads.fleet import kept
from benchmarks.loads.history import history
from benchmarks.loads.ingest import ingest
from benchmarks.loads.startup import startup
from benchmarks.tables import header, row

_IN_TABLE = (
    *(library.replay, library.slowest, library.solver, ingest, startup),
    *(fleets.restart, fleets.dask, fleets.fleet, fleets.storm, fleets.scraped),
)
PARTS = {part.__name__: part for part in (*_IN_TABLE, history)}

AIMS = {
    "replay": ("Replay of the `servers` metrics ÷ FOCuS", "3×"),
    "slowest": ("The slowest real or generated stream ÷ noise, in time a point", "5× at most"),
    "core": ("Real streams at one point a second: 99% of events within", "10,000: 1 s, on one core"),
    "fleet": ("The same, on two cores", "25,000: 1 s"),
    "dask": ("The same, through Dask", ""),
    "scraped": ("Real streams at one point in 15 s, by remote write", "100,000: 6 GB, a steady backlog"),
    "tenth": ("A tenth of those step at once: from the deciding point to the page", "10 s"),
    "storm": ("10,000 streams of noise step at once: the same", "10 s; one incident"),
    "ingest": ("Single-point ingest ÷ a bare receive-and-decode loop", "0.5×"),
    "restart": ("Ready after `kill -9`", "5 s, with 10,000"),
    "startup": ("First start, with nothing compiled", "20 s"),
    "solver": ("Exact penalised Gaussian, n = 200,000 ÷ skchange's FPOP", "2.5×"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, metavar="DIR", required=True, help="holds the `servers` suite")
    parser.add_argument(
        "--only", choices=PARTS, action="append", help="repeatable (default: all but history)"
    )
    parser.add_argument("--scale", type=float, default=1.0, help="of the number of streams (default: 1)")
    parser.add_argument("--seconds", type=int, default=60, help="that a fleet runs steadily (default: 60)")
    parser.add_argument(
        "--fleets", type=Path, metavar="DIR", help="keep the fleets' stores here for next time"
    )
    parser.add_argument("--grow", action="store_true", help="only grow the stores in --fleets")
    arguments = parser.parse_args()
    if not any(arguments.data.glob("servers/*.csv.gz")):
        parser.error(f"--data: there is no servers/*.csv.gz in {arguments.data}")
    if not arguments.scale >= 0.01 or arguments.seconds < 4:
        parser.error("--scale must be 0.01 or more, and --seconds 4 or more")
    if arguments.grow and not arguments.fleets:
        parser.error("--grow needs --fleets")
    sys.stdout.reconfigure(line_buffering=True)
    names, measured = arguments.only or [part.__name__ for part in _IN_TABLE], {}
    if arguments.grow:
        for name in filter(fleets.SIZES.get, names):
            kept(fleets.servers_of(name, arguments), arguments.fleets)
        return
    for name in names:
        print(f"## {name}\n\n{PARTS[name].__doc__}\n")
        with tempfile.TemporaryDirectory(prefix="segd-load-") as folder:
            measured |= (rows := PARTS[name](Path(folder), arguments) or {})
        print(*rows.values(), "", sep="\n")
    if measured:
        header("Measure", "Measured", "Aim")
    for key in filter(measured.get, AIMS):
        row(AIMS[key][0], measured[key], AIMS[key][1])


if __name__ == "__main__":
    main()
