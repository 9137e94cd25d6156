"""How well the modes of `segd.segment(x, "shape")` agree with the labelled activities of recorded motion.

python -m benchmarks.modes --data DIR
"""

import argparse
import json
from pathlib import Path
from statistics import fmean

import numpy as np
import pandas as pd

import segd


def rand_index(truth, found):
    """Adjusted for chance, as in Hubert and Arabie, 1985."""
    table = pd.crosstab(truth, found).to_numpy(float)
    both, ours, theirs, every = (
        np.sum(counts * (counts - 1)) for counts in (table, table.sum(0), table.sum(1), table.sum())
    )
    chance = ours * theirs / every
    return float((both - chance) / ((ours + theirs) / 2 - chance))


def scores(data):
    found = {}
    for name, labels in json.loads((data / "motion/labels.json").read_text()).items():
        x = pd.read_csv(data / "motion" / name).to_numpy()
        result = segd.segment(x, "shape")
        truth = np.repeat(labels["modes"], np.diff([0, *labels["cuts"], len(x)]))
        found[name] = rand_index(truth, np.repeat(result.modes, np.diff([0, *result.cuts, len(x)])))
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, metavar="DIR", required=True)
    found = scores(parser.parse_args().data)
    print("| Series | Adjusted Rand index |\n|---|--:|")
    for name, score in [*found.items(), ("Mean", fmean(found.values()))]:
        print(f"| {name} | {score:.3f} |")


if __name__ == "__main__":
    main()
