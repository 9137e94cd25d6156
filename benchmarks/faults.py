"""Kills a real daemon, fills its disk and flips bits in its store, and audits what is left.

After each kill the store is held against what was sent: points, history, mutes and notes. At the end, so are
the events, the incidents, and the alerts and pages that a receiver got.
"""

import argparse
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from benchmarks.trials import audit, bits, kills, migration

FAILURES = (*audit.FAILURES, *migration.FAILURES, *bits.FAILURES)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=1000, help="during ingest, rollups and recovery")
    parser.add_argument("--migrations", type=int, default=50, help="further kills, during a migration")
    parser.add_argument("--full-disks", type=int, default=30)
    parser.add_argument("--flips", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="a new folder for the store and the log")
    asked = parser.parse_args()
    if not asked.kills + asked.full_disks:
        parser.error("it takes a kill or a full disk to write a store")
    with tempfile.TemporaryDirectory(prefix="segd-faults-") as name:
        folder = asked.keep.absolute() if asked.keep else Path(name)
        trials = (
            lambda: kills.run(folder, asked.kills, asked.full_disks, asked.seed),
            lambda: migration.run(folder / "migration", asked.migrations, asked.seed),
            lambda: bits.run(folder / "state", asked.flips, asked.seed),
        )
        failures = sum(report(trial()) for trial in trials)
    sys.exit(bool(failures))


def report(tally):
    for name, count in sorted(tally.items(), key=lambda item: item[0] in FAILURES):
        print(f"{name:<44}{count:>10,}", flush=True)
    return sum(tally[name] for name in FAILURES)


if __name__ == "__main__":
    main()
