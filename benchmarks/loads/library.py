"""The parts that need no daemon. All times are CPU times."""

import math
import time

import numpy as np
import pandas as pd
from skchange.detectors import FPOP

import segd
from benchmarks.detectors import LIVE_PEERS
from benchmarks.speed import race, steps
from benchmarks.streams import MORE_QUIET, QUIET

_POINTS = 10_000


def replay(_, arguments):
    """All metrics of each server, with incidents, taking turns with FOCuS."""
    points, ours, theirs = 0, 0.0, 0.0
    _warm_up()
    for table in _servers(arguments):
        t = table.pop("time").to_numpy(float)
        ours += _seconds(segd.replay, table, t, types="all", split=True)
        theirs += sum(_seconds(LIVE_PEERS["FOCuS"], x.to_numpy(), t) for _, x in table.items())
        points += table.size
    return {"replay": f"{theirs / ours:.2f}×: {points / ours:,.0f} points a second"}


def slowest(_, arguments):
    """The first 10,000 points of each real metric and of each generated quiet stream, replayed alone."""
    rng, t = np.random.default_rng(0), 1.7e9 + 60.0 * np.arange(_POINTS)
    streams = {name: (kind.draw(rng, _POINTS), t) for name, kind in (QUIET | MORE_QUIET).items()}
    for number, table in enumerate(_servers(arguments)):
        own = table.pop("time").to_numpy(float)[:_POINTS]
        streams |= {f"server {number}'s {name}": (x.to_numpy()[:_POINTS], own) for name, x in table.items()}
    _warm_up()
    times = {name: _seconds(segd.replay, *stream) for name, stream in streams.items()}
    worst = sorted(times, key=times.get)[-3:]
    again = {
        name: min(_seconds(segd.replay, *streams[name]) for _ in range(5)) for name in ("Gaussian", *worst)
    }
    noise, name = again["Gaussian"], max(again, key=again.get)
    print(f"noise replays at {_POINTS / noise:,.0f} points a second; the slowest is {name}")
    ratios = np.array(list(times.values())) / noise
    spread = f"the median is {np.median(ratios):.1f}×, and {np.mean(ratios > 5):.0%} are over 5×"
    return {"slowest": f"{again[name] / noise:.0f}×; {spread}"}


def solver(*_):
    """Ten steps in 200,000 points of noise."""
    x = steps(200_000)
    penalty = 2 * math.log(len(x))
    runners = (
        lambda: segd.segment(x, "loglinear", penalty=penalty),
        lambda: FPOP(penalty).fit_predict(x[:, None]),
    )
    (ours, theirs), _ = race(runners, 9)
    return {"solver": f"{theirs / ours:.2f}×"}


def _servers(arguments):
    files = sorted(arguments.data.glob("servers/*.csv.gz"))
    return map(pd.read_csv, files[:: math.ceil(1 / min(1.0, arguments.scale))])


def _warm_up():
    rows = np.arange(_POINTS)
    x = QUIET["Seasonal"].draw(np.random.default_rng(0), _POINTS) + 9 * (rows >= 9000)
    segd.replay(x, 1.7e9 + 300.0 * rows, types="all")


def _seconds(function, *arguments, **options):
    started = time.process_time()
    function(*arguments, **options)
    return time.process_time() - started
