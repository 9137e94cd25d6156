"""Replays each kind of situation on several seeds, and says what segd got wrong."""

import argparse

import segd
from benchmarks.situations import KINDS, draw, judge

parser = argparse.ArgumentParser(prog="python -m benchmarks.situations", description=__doc__)
parser.add_argument("kinds", nargs="*", metavar="KIND", help=f"default: all of {', '.join(KINDS)}")
parser.add_argument("--seeds", type=int, default=10, help="how many (default: 10)")
parser.add_argument("--first", type=int, default=0, help="the first seed (default: 0)")
arguments = parser.parse_args()
if unknown := set(arguments.kinds) - KINDS.keys():
    parser.error(f"no such kind: {', '.join(sorted(unknown))}")

for kind in arguments.kinds or KINDS:
    wrong = {}
    for seed in range(arguments.first, arguments.first + arguments.seeds):
        case = draw(kind, seed)
        if faults := judge(case, segd.replay(case.x, case.t, types="all")):
            wrong[seed] = faults
    print(f"{kind}: {arguments.seeds - len(wrong)} of {arguments.seeds}", flush=True)
    for seed, faults in wrong.items():
        print(f"    seed {seed}: {'; '.join(faults)}")
