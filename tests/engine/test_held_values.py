"""A value that is sent more often than it is measured is judged by its measurements."""

import numpy as np
import pytest

from benchmarks.streams import autoregressive, held
from tests.engine.rig import confirmed, noise, places

N, AT = 4200, 3000
SEEDS = range(5)


def once_learnt(x, points):
    return [alert["index"] for alert in confirmed(held(x, points)) if alert["seen_index"] > 20 * points]


@pytest.mark.parametrize("points", [12, 40])
@pytest.mark.parametrize("phi", [0, 0.99])
def test_a_new_measurement_is_no_change(points, phi):
    streams = [30 + 5 * autoregressive(np.random.default_rng(seed), N, phi) for seed in SEEDS]
    assert [once_learnt(x, points) for x in streams] == [[]] * len(SEEDS)


@pytest.mark.parametrize("points", [4, 12, 40])
@pytest.mark.parametrize("level", [10, 100])
def test_a_step_of_ten_deviations_is_one_alert_however_small_beside_the_level(points, level):
    streams = [level + noise(N, seed) + 10 * (np.arange(N) >= AT) for seed in SEEDS]
    assert [once_learnt(x, points) for x in streams] == [[AT]] * len(SEEDS)


@pytest.mark.parametrize("points", [4, 12])
def test_a_louder_noise_is_not_told_at_each_measurement(points):
    streams = [100 + noise(N, seed) * np.where(np.arange(N) < AT, 1, 8) for seed in range(40)]
    counts = [len(once_learnt(x, points)) for x in streams]
    assert min(counts) >= 1 and np.mean(counts) <= 2.5


def test_measurements_that_stop_are_a_freeze():
    x = 100 + noise(N)
    x[AT:] = x[AT]
    [alert] = confirmed(held(x, 12))
    assert (alert["index"], "froze at" in alert["summary"]) == (AT, True)


def test_each_of_a_settings_few_changes_is_news():
    levels = [10, 30, 18, 55, 40, 90, 66, 25, 48, 12, 75, 33]
    assert places(np.repeat(levels, 150).astype(float)) == list(range(150, 1800, 150))


def test_a_step_without_noise_is_as_surprising_as_it_is_large_beside_the_level():
    surprises = [confirmed(np.repeat([100.0, now], 300))[0]["surprise"] for now in (115, 125, 150)]
    assert surprises == pytest.approx([5 + 4 * np.log10(size / 12.5) for size in (15, 25, 50)], abs=0.1)


def test_one_measurement_during_an_outage_does_not_hide_its_end():
    x = 100 + noise(N)
    x[AT : AT + 24] += 500
    *_, start, end = confirmed(held(x, 12))
    assert (start["index"], end["index"], end["seen_index"]) == (AT, AT + 24, AT + 26)


@pytest.mark.parametrize("points_a_tick", [100, 400])
def test_a_leak_on_a_coarse_gauge_that_flickers_is_not_told_at_each_tick(points_a_tick):
    level = 40.2 + np.maximum(0, np.arange(AT + 20 * points_a_tick) - AT) / points_a_tick
    counts = [len(places(np.round(level + noise(len(level), seed) / 30))) for seed in SEEDS]
    assert min(counts) >= 1 and np.mean(counts) <= 3


def test_a_jump_of_several_ticks_during_that_leak_is_news():
    level = 40.2 + np.maximum(0, np.arange(N) - AT) / 100 + 4 * (np.arange(N) >= N - 100)
    assert places(np.round(level + noise(N) / 30))[-1] == N - 100
