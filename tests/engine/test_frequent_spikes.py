"""Spikes so frequent that they meet by chance are a stream's way of life, and their beginning is a change."""

import numpy as np
import pytest

from benchmarks.streams import seasonal, slow_requests
from tests.engine.rig import NOW, Bench, confirmed, noise, settled

SEEDS = range(10)
AT = 1500


def with_spikes_from(at, seed, share, height=250.0):
    rng = np.random.default_rng(seed)
    x = rng.lognormal(3, 0.3, 3000)
    x[at:] += ((rng.random(3000) < share) * rng.normal(height, 20, 3000))[at:]
    return x


@pytest.mark.parametrize("share", [0.04, 0.1, 0.2])
def test_frequent_spikes_are_no_change(share):
    alerts = [confirmed(slow_requests(np.random.default_rng(seed), 4000, share)) for seed in SEEDS]
    assert sum(map(len, alerts)) <= 2


@pytest.mark.parametrize(("share", "delay"), [(0.06, 200), (0.12, 100)])
@pytest.mark.parametrize("height", [250.0, -250.0])
def test_spikes_that_begin_are_one_alert(share, delay, height):
    runs = [confirmed(with_spikes_from(AT, seed, share, height)) for seed in range(20)]
    assert sum(len(alerts) == 1 and AT <= alerts[0]["seen_index"] <= AT + delay for alerts in runs) >= 18


@pytest.mark.parametrize(("height", "word"), [(250.0, "spikes"), (-250.0, "dips")])
def test_the_cut_lies_at_the_first_spike_and_says_how_far_they_go(height, word):
    x = 20 + noise(2000)
    x[AT::13] += height
    [cut] = settled(x)
    assert (cut["index"], cut["kind"], cut["direction"]) == (AT, "spread", "up")
    assert float(cut["summary"].partition(f", with {word} to about ")[2]) == pytest.approx(20 + height, abs=2)


def test_louder_noise_is_not_told_as_spikes():
    [cut] = settled(noise(2000) * np.where(np.arange(2000) < AT, 1, 30))
    assert cut["kind"] == "spread" and "with" not in cut["summary"]


@pytest.mark.parametrize(("count", "alerts"), [(4, 0), (6, 1)])
def test_a_few_spikes_are_not_yet_a_change(count, alerts):
    x = noise(2500)
    x[AT : AT + 15 * count : 15] += 100
    assert len(confirmed(x)) == alerts


@pytest.mark.parametrize("phase", [0, 72, 144, 216])
def test_spikes_that_begin_show_at_any_hour_of_a_season(phase):
    x, at = 5 * seasonal(np.random.default_rng(phase), 3000), 8 * 288 + phase
    x[at::11] += 150
    alerts = confirmed(x, NOW + 300 * np.arange(3000))
    assert [alert["index"] for alert in alerts if alert["index"] > 4 * 288] == [at]


@pytest.mark.parametrize(("step", "delay"), [(25, 25), (250, 8), (2500, 3), (-100, 3)])
def test_a_step_among_frequent_spikes_is_one_prompt_alert(step, delay):
    runs = [confirmed(with_spikes_from(0, seed, 0.1) + step * (np.arange(3000) >= AT)) for seed in SEEDS]
    late = [[alert["seen_index"] - AT for alert in alerts if alert["seen_index"] > 100] for alerts in runs]
    assert sum(len(delays) == 1 and 0 <= delays[0] <= delay for delays in late) >= 9


@pytest.mark.parametrize("seed", [0, 5])
def test_a_trickle_of_spikes_both_ways_is_examined_where_a_burst_is(seed):
    rng, t = np.random.default_rng(seed), NOW - 15 * np.arange(3000, 0, -1)
    x = rng.normal(size=3000) + rng.choice([-20, 0, 20], 3000, p=[0.075, 0.85, 0.075])
    x[2200:] += 30
    burst, trickle = Bench().feed(x, t), Bench()
    for i in range(3000):
        trickle.feed(x[i : i + 1], t[i : i + 1])
    assert burst.confirmed() and trickle.events == burst.events
