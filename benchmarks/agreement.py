"""How many of `segd.segment`'s cuts the live engine makes too, and the other way round, on SKAB.

python -m benchmarks.agreement --data DIR
"""

import argparse
from collections import Counter
from pathlib import Path

import segd
from benchmarks import suites

MARGIN = 30


def live_cuts(x):
    """Where each confirmed or routine cut ended up."""
    events = segd.replay(x, types=["confirmed", "routine", "moved"])
    return sorted({event["id"]: event["index"] for event in events}.values())


def near(cut, others):
    return any(abs(cut - other) <= MARGIN for other in others)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, metavar="DIR", required=True)
    counts = Counter()
    for series in suites.skab(parser.parse_args().data):
        found = {"Hindsight": segd.segment(series.x).cuts, "Live": live_cuts(series.x)}
        for (side, own), others in zip(found.items(), reversed(found.values()), strict=True):
            counts.update((side, near(cut, series.labels[0]), near(cut, others)) for cut in own)
    print(f"| Cuts | In all | With one of the other within {MARGIN} points |\n|---|--:|--:|")
    for side in found:
        for words, labelled in (("at a label", True), ("elsewhere", False)):
            shared = counts[side, labelled, True]
            print(f"| {side}, {words} | {shared + counts[side, labelled, False]} | {shared} |")


if __name__ == "__main__":
    main()
