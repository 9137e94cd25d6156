"""Every trouble at once: clocks, counters, odd values and restarts."""

from contextlib import suppress

import numpy as np
import pytest

import segd
from tests.engine.history.rig import Feed
from tests.engine.rig import NOW

JUMPS = [0, 0, 0, 0, -20, -3600, 7200, -NOW, 3e8, 1e26]


def column(rng, index):
    n = len(index)
    odd = [
        rng.normal(size=n).tolist(),
        [None] * n,
        rng.choice(["a", "unknown"], n).tolist(),
        [1e308] * n,
        [1] * n,
    ]
    return odd[rng.integers(len(odd))] if rng.random() < 0.3 else (3 * index).tolist()


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    "seed", [*range(12), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(12, 100))]
)
def test_a_stream_stays_in_order_and_can_be_stored(seed):
    rng, sent = np.random.default_rng(seed), 0
    rule = [{}, {}, {"counter": True}, {"zero_fill": 5}][rng.integers(4)]
    feed = Feed(window=int(rng.choice([32, 256])), lateness=float(rng.choice([0, 60, 600])), **rule)
    for _ in range(14):
        index = sent + np.arange(rng.choice([1, 3, 40, 90]))
        sent += len(index)
        t = NOW - 3000 + index + rng.choice(JUMPS) + rng.choice([0, 5]) * rng.normal(size=len(index))
        names = rng.choice(["uptime", "a_total", "b", "x_info"], rng.integers(1, 4), replace=False).tolist()
        values = column(rng, index) if seed % 2 else {name: column(rng, index) for name in names}
        counter = None if seed % 3 else [None, True, False, "likely"][rng.integers(4)]
        with suppress(segd.Refused):
            feed.send(values=values, t=t if rng.random() < 0.95 else None, counter=counter)
        if rng.random() < 0.3:
            feed.flush().restart()
        assert (np.diff(feed.times()) >= 0).all()
        assert min(feed.describe()["dropped"].values()) >= 0
    assert feed.flush().restart().describe()["status"] != "failing"
