"""Races segd's public API against its peers, and prints the tables of benchmarks/README.md.

Each time is the least CPU time of several warm runs. The runners take turns, so they meet the same load.
"""

import argparse
import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

# Idle BLAS threads spin, and that would count as CPU time.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from changepoint_online import Focus, Gaussian
from ruptures import KernelCPD
from skchange.detectors import FPOP

import segd
from segd.arrays import Floats
from segd.plugin.registry import Registry

SEGMENTS = 10
WINDOW = 2048
STREAM = 100_000
FOCUS_THRESHOLD = 15
MAIN_SEGMENTERS = ("dp", "dns", "loglinear", "dassa", "scalespace")

Runner = Callable[[], Any]


def main() -> None:
    sections = ("solvers", "windows", "growth", "replay")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=sections, action="append", help="print this table alone")
    parser.add_argument("--rounds", type=int, default=5, help="runs of each race (default: 5)")
    parser.add_argument(
        "--claspy",
        nargs="?",
        const=sys.executable,
        metavar="PYTHON",
        help="race ClaSS too. claspy needs an older numba, so name a Python that has it",
    )
    arguments = parser.parse_args()
    if arguments.rounds < 1:
        parser.error("--rounds must be 1 or more")
    tables = (solvers, windows, growth, partial(replay, claspy=arguments.claspy))
    for section, table in zip(sections, tables, strict=True):
        if section in (arguments.only or sections):
            table(arguments.rounds)
            print()


def solvers(rounds: int) -> None:
    """Equal steps in unit noise. A cost ratio of 1 means that both found the optimum."""
    header("Work", "Beside", "segd", "Peer", "Faster by", "Target", "Cost ÷ peer's")

    def compare(
        work: str, x: Floats, ours: Runner, peer: str, theirs: Runner, target: float, penalty: float = 0
    ) -> None:
        (our_time, their_time), answers = race([ours, theirs], rounds)
        our_cost, their_cost = (squared_error(x, cuts) + penalty * len(cuts) for cuts in answers)
        times = ms(our_time), ms(their_time), factor(their_time / our_time)
        row(f"{work}, n = {len(x):,}", peer, *times, f"{target}×", f"{our_cost / their_cost:.9f}")

    x = steps(200_000)
    penalty = 2 * math.log(len(x))
    compare(
        "Exact penalised Gaussian, `loglinear`",
        x,
        lambda: segd.segment(x, "loglinear", penalty=penalty).cuts,
        "skchange `FPOP`",
        lambda: FPOP(penalty).fit_predict(x[:, None]),
        1.5,
        penalty,
    )
    for work, method, n, target in [
        ("Exact", "loglinear", 20_000, 150),
        ("Exact", "dp", 2_000, 4),
        ("Approximate", "dns", 20_000, 100),
    ]:
        x = steps(n)
        compare(
            f"{work} k = {SEGMENTS}, `{method}`",
            x,
            lambda x=x, method=method: segd.segment(x, method, k=SEGMENTS).cuts,
            "ruptures `KernelCPD`",
            partial(kernel_cpd, x, n_bkps=SEGMENTS - 1),
            target,
        )


def windows(rounds: int) -> None:
    """One window with no options, beside ruptures with a penalty. Its pruning gains from every cut."""
    header("Window", "Run as", "ruptures `KernelCPD`", *(f"`{method}`" for method in MAIN_SEGMENTERS))
    segmenters = [Registry().segmenter(method) for method in MAIN_SEGMENTERS]
    for label, segments in [("Noise", 1), ("Four levels", 4), ("Ten levels", SEGMENTS)]:
        x = steps(WINDOW, segments)
        modes = {
            "live": [partial(run_live, segmenter, x) for segmenter in segmenters],
            "`segd.segment`": [partial(segd.segment, x, method) for method in MAIN_SEGMENTERS],
        }
        for mode, runners in modes.items():
            (peer, *ours), _ = race([partial(kernel_cpd, x, pen=3 * math.log(WINDOW)), *runners], 10 * rounds)
            row(label, mode, ms(peer), *(f"{ms(each)} ({factor(peer / each)})" for each in ours))


def growth(rounds: int) -> None:
    """Ten times the window, with no options."""
    sizes = (WINDOW, 10 * WINDOW, 100 * WINDOW)
    header("Method", *(f"n = {n:,}" for n in sizes))
    for method in ("dp", "dns", "loglinear"):
        times, _ = race([partial(segd.segment, steps(n), method) for n in sizes], rounds)
        row(f"`{method}`", *map(ms, times))


def replay(rounds: int, claspy: str | None) -> None:
    """The default configuration on Gaussian noise."""
    header("Work", "Beside", "segd, points/s", "Peer, points/s", "Faster by", "Target")
    x = steps(STREAM, 1)
    times, _ = race([partial(segd.replay, x), partial(focus, x.tolist())], rounds)
    ours, theirs = (STREAM / seconds for seconds in times)

    def compare(peer: str, rate: float, target: int) -> None:
        row(
            "`segd.replay`, quiet stream",
            peer,
            f"{ours:,.0f}",
            f"{rate:,.0f}",
            factor(ours / rate),
            f"{target}×",
        )

    compare("changepoint-online `Focus`", theirs, 1)
    if claspy:
        compare("claspy `ClaSS`", class_rate(claspy), 50)


def run_live(segmenter: segd.Segmenter, x: Floats) -> segd.Segmentation:
    """As the daemon calls a plugin: for its cuts alone. The series is new, so its noise is estimated too."""
    t, values, codes = np.arange(float(len(x))), x[:, None], np.empty((len(x), 0), np.int64)
    return segmenter.run(segd.Series(t, values, values, ("value",), codes, live=True))


def kernel_cpd(x: Floats, **goal: float) -> list[int]:
    return KernelCPD("linear", min_size=1).fit(x).predict(**goal)[:-1]


def focus(points: list[float]) -> None:
    detector = Focus(Gaussian())
    for point in points:
        detector.update(point)
        if detector.statistic() > FOCUS_THRESHOLD:
            detector = Focus(Gaussian())


def class_rate(python: str) -> float:
    script = Path(__file__).with_name("class_rate.py")
    try:
        return float(subprocess.run([python, script], stdout=subprocess.PIPE, check=True).stdout)
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"--claspy needs a Python that has claspy: {error}")


def steps(n: int, segments: int = SEGMENTS) -> Floats:
    """Equal segments in unit noise. Each level is 1 to 3 above or below the last."""
    rng = np.random.default_rng(0)
    levels = np.cumsum(rng.uniform(1, 3, segments) * rng.choice([-1, 1], segments))
    return rng.normal(levels[np.arange(n) * segments // n])


def squared_error(x: Floats, cuts: Sequence[int]) -> float:
    return sum(len(segment) * segment.var() for segment in np.split(x, cuts))


def race(runners: Sequence[Runner], rounds: int) -> tuple[list[float], list[Any]]:
    """Each runner's least seconds, and its answer."""
    answers = [run() for run in runners]
    least = [math.inf] * len(runners)
    for _ in range(rounds):
        for i, run in enumerate(runners):
            start = time.process_time()
            run()
            least[i] = min(least[i], time.process_time() - start)
    return least, answers


def ms(seconds: float) -> str:
    return f"{1000 * seconds:,.{2 if seconds < 0.01 else 1 if seconds < 0.1 else 0}f} ms"


def factor(ratio: float) -> str:
    return f"{ratio:,.{2 if ratio < 2 else 1 if ratio < 20 else 0}f}×"


def header(*cells: str) -> None:
    row(*cells)
    print("|---" * len(cells) + "|")


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
