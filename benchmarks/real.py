"""Scores segd live on labelled real streams, beside a rolling z-score and its peers.

Sorted by path and counted from 0, a suite's even files are for tuning and its odd files are held out.
"""

import argparse
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from fnmatch import fnmatch
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import plots
from scoring import SUITES, Suite
from streams import seasonal
from suites import Recording
from tables import header, row
from watchers import CUTS, INCIDENTS, WATCHERS

from segd.arrays import Floats

HALVES = ("tuning", "held-out")
YARDSTICK = "FOCuS"


class Task(NamedTuple):
    suite: str
    half: str
    series: Recording
    watcher: str
    plots: Path | None


class Result(NamedTuple):
    half: str
    name: str
    watcher: str
    tallies: dict[str, Floats]
    """For each way of alerting."""
    points: int
    seconds: float


@cache
def warm_up(watcher: str) -> None:
    """Keeps imports and compiling out of the timings."""
    rows = np.arange(3000)
    x = seasonal(np.random.default_rng(0), len(rows)) + 9 * (rows >= 2500)
    WATCHERS[watcher](Recording("", 1.7e9 + 300 * rows, pd.DataFrame({"x": x}), []), True)


def run(task: Task) -> Result:
    suite, series = SUITES[task.suite], task.series
    warm_up(task.watcher)
    start = time.process_time()
    ways = WATCHERS[task.watcher](series, suite.pages)
    seconds = time.process_time() - start
    if task.plots and task.watcher == "segd":
        plots.draw(series, ways[CUTS], ways[INCIDENTS], task.plots / task.suite / f"{series.name}.png")
    tallies = {
        way: np.array(suite.tally(series, [alert for own in raised.values() for alert in own], way), float)
        for way, raised in ways.items()
        if suite.pages or way != INCIDENTS
    }
    return Result(task.half, series.name, task.watcher, tallies, series.table.size, seconds)


def tasks(name: str, options: argparse.Namespace) -> Iterator[Task]:
    suite = SUITES[name]
    for position, file in enumerate(suite.files(options.data)):
        half = HALVES[position % 2]
        if options.half in (half, "all") and fnmatch(file.name, options.match):
            for series in suite.variants(file, options.seed):
                for watcher in options.detector or WATCHERS:
                    yield Task(name, half, series, watcher, options.plot)


def figures(suite: Suite, results: list[Result], way: str) -> tuple[float, str]:
    return suite.figures(*sum(result.tallies[way] for result in results))


def report(suite: Suite, results: list[Result], parts: dict[str, Callable[[Result], bool]]) -> None:
    """A row for each way of alerting, and a column for each part of the results."""
    by_watcher = defaultdict(list)
    for result in results:
        by_watcher[result.watcher].append(result)
    rates = {
        watcher: sum(each.points for each in own) / sum(each.seconds for each in own)
        for watcher, own in by_watcher.items()
    }
    header(suite.title, *parts, "Points a CPU second")
    for watcher, own in by_watcher.items():
        ways = list(own[0].tallies)
        speed = f"{rates[watcher]:,.0f}"
        if YARDSTICK in rates:
            speed += f" ({rates[watcher] / rates[YARDSTICK]:.2f}× {YARDSTICK})"
        if watcher == "z-score":
            # Its threshold is picked in hindsight, and its time is that of trying them all.
            ways, speed = [max(ways, key=lambda way: figures(suite, own, way)[0])], ""
        for way in ways:
            cells = (figures(suite, list(filter(within, own)), way) for within in parts.values())
            row(f"{watcher} {way}".strip(), *(f"{score:.3f} ({remark})" for score, remark in cells), speed)


def report_halves(suite: Suite, results: list[Result]) -> None:
    present = [half for half in HALVES if any(result.half == half for result in results)]
    parts = {half: lambda result, half=half: result.half == half for half in present}
    report(suite, results, parts | ({"all": lambda _: True} if len(parts) > 1 else {}))


def report_each(suite: Suite, results: list[Result]) -> None:
    header("Series", "Half", "Detector", "Score")
    for result in results:
        for way in result.tallies if result.watcher != "z-score" else ():
            score, remark = figures(suite, [result], way)
            row(result.name, result.half, f"{result.watcher} {way}".strip(), f"{score:.3f} ({remark})")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, metavar="DIR", required=True, help="holds the suites")
    parser.add_argument("--suite", choices=SUITES, action="append", help="repeatable (default: all)")
    parser.add_argument("--detector", choices=WATCHERS, action="append", help="repeatable (default: all)")
    parser.add_argument("--half", choices=(*HALVES, "all"), default="all")
    parser.add_argument("--match", default="*", metavar="GLOB", help="only files with such a name")
    parser.add_argument("--each", action="store_true", help="also print each series' score")
    parser.add_argument("--plot", type=Path, metavar="DIR", help="draw each series with labels and cuts")
    parser.add_argument("--seed", type=int, default=0, help="of the planted steps' places (default: 0)")
    parser.add_argument("--jobs", type=int, default=1, help="processes (default: 1)")
    options = parser.parse_args()
    if not options.data.is_dir():
        parser.error(f"--data: {options.data} is not a folder")
    if options.jobs < 1 or options.seed < 0:
        parser.error("--jobs must be 1 or more, and --seed 0 or more")
    with ProcessPoolExecutor(options.jobs) as pool:
        for name in options.suite or SUITES:
            results = list((pool.map if options.jobs > 1 else map)(run, tasks(name, options)))
            if not results:
                print(f"\n{name}: no such files in {options.data}")
                continue
            if options.each:
                report_each(SUITES[name], results)
            report_halves(SUITES[name], results)


if __name__ == "__main__":
    main()
