"""A gauge that shows only whole ticks is judged by them, whatever it follows and however they jitter."""

import numpy as np
import pytest

from tests.engine.rig import NOW, confirmed, noise, places

SEEDS = range(10)
JITTERS = {
    "added": lambda x, seed: x + 0.01 * noise(len(x), 100 + seed),
    "uneven intervals": lambda x, seed: x / (1 + 0.0005 * noise(len(x), 100 + seed)),
    "a lag": lambda x, _: x - 0.02 * np.diff(x, prepend=x[0]),
}


def reading(level, spread, seed):
    return np.round(32 + seed / len(SEEDS) + level + spread * noise(len(level), seed))


@pytest.mark.parametrize("jitter", JITTERS.values(), ids=JITTERS)
def test_ticks_that_are_a_little_off_their_marks_are_no_change(jitter):
    assert [places(jitter(reading(np.zeros(4000), 0.35, seed), seed)) for seed in SEEDS] == [[]] * len(SEEDS)


@pytest.mark.parametrize("jitter", JITTERS.values(), ids=JITTERS)
def test_a_gauge_that_flickers_down_where_it_flickered_up_has_fallen(jitter):
    def alerts(seed):
        flickers = np.random.default_rng(seed).random(900) < 0.25
        return confirmed(jitter(32.0 + flickers * np.where(np.arange(900) < 600, 1, -1), seed))

    found = [[(abs(each["index"] - 600) < 50, each["direction"]) for each in alerts(seed)] for seed in SEEDS]
    assert found.count([(True, "down")]) >= 9


@pytest.mark.parametrize("period", [100, 288], ids=["a cycle", "a day"])
@pytest.mark.parametrize("swing", [0.7, 2])
@pytest.mark.parametrize("spread", [0.05, 0.15])
def test_two_ticks_on_a_rounded_cycle_are_one_alert(period, swing, spread):
    index = np.arange(12 * period)

    def is_right(seed):
        at = 10 * period + seed * period // len(SEEDS)
        x = reading(swing * np.sin(2 * np.pi * index / period) + 2 * (index >= at), spread, seed)
        alerts = [each for each in confirmed(x, NOW + 300.0 * index) if each["seen_index"] > 6 * period]
        return [abs(each["index"] - at) <= 5 and each["seen_index"] <= at + 16 for each in alerts] == [True]

    assert sum(map(is_right, SEEDS)) >= 9


@pytest.mark.parametrize("seed", range(3))
def test_the_noise_between_regular_pulses_is_no_jitter(seed):
    index = np.arange(3000)
    x = 1000 + 40 * (index % 10 == 0) + noise(len(index), seed) + 8 * (index >= 2505)
    assert [at for at in places(x) if at > 1000] == [2505]
