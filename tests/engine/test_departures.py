"""A stream that ends up far from where it has always been is told, however slowly it went."""

import numpy as np
import pytest

from benchmarks.streams import autoregressive
from segd.numerics.durations import HOUR
from tests.engine.rig import NOW, confirmed, noise, places, settled


def ramp(n, at, points):
    return ((np.arange(n) - at) / points).clip(0, 1)


def wandering(n, seed, phi=0.9):
    return autoregressive(np.random.default_rng(seed), n, phi)


def leaving(seed, way):
    return wandering(1400, seed, 0.98) + way * 12 * ramp(1400, 700, 500)


def told_during(x, at, points, t=None):
    return [event for event in confirmed(x, t) if at < event["seen_index"] <= at + points]


def test_a_young_wandering_stream_is_told_once_while_it_leaves():
    runs = [told_during(leaving(seed, way), 700, 520) for way in (1, -1) for seed in range(20)]
    assert sum(len(run) == 1 for run in runs) >= 36


@pytest.mark.parametrize(("seed", "way"), [(17, 1), (28, 1), (3, -1), (21, -1), (34, -1)])
def test_a_ramp_with_bends_in_it_is_no_change_of_spread_and_no_turn_the_other_way(seed, way):
    [*_, cut] = settled(leaving(seed, way))
    assert cut["kind"] in ("level", "trend")
    assert cut["size"] * way > 0


def test_a_leak_is_told_in_a_stream_too_slow_for_rollups():
    t = NOW + HOUR * np.arange(-6000, 0)
    runs = [
        told_during(wandering(6000, seed) + 16 * ramp(6000, 4000, 2000), 4000, 1500, t) for seed in range(10)
    ]
    assert sum(len(run) == 1 for run in runs) >= 9


def test_a_leak_is_no_part_of_a_step_that_came_long_before():
    x = 3 * (np.arange(1200) >= 20) + 8 * ramp(1200, 700, 300)
    assert all(told_during(x + noise(1200, seed), 700, 300) for seed in range(20))


@pytest.mark.parametrize("slope", [0.001, 0.01, 1.0])
def test_a_steady_climb_never_leaves_its_band(slope):
    assert places(slope * np.arange(12_000) + noise(12_000)) == []


@pytest.mark.parametrize("seed", range(8))
def test_the_end_of_a_burst_that_sinks_on_by_small_stages_becomes_news(seed):
    x = 100 + noise(1200, seed)
    x[1000:1005] += 20
    x[1005:] -= 40 * ramp(195, 0, 10)
    assert [event["direction"] for event in confirmed(x)] == ["up", "down"]


@pytest.mark.parametrize("seed", range(4))
def test_it_is_placed_where_it_left_for_good_and_not_at_an_earlier_crest(seed):
    index = np.arange(3200)
    swell = 10 * np.convolve(wandering(3240, seed, 0.99), np.ones(41) / 41, "valid")
    swell += 1.2 * swell.max() * np.exp(-(((index - 2400) / 60) ** 2))
    x = swell + noise(3200, seed) + 0.5 * (index - 2900).clip(0)
    assert [alert["index"] > 2800 for alert in told_during(x, 2900, 300)] == [True]
