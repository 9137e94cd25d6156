"""In a stream without noise, a small step is no news. Several that add up are, once."""

import numpy as np
import pytest

import segd
from tests.engine.rig import confirmed, noise, settled


def stairs(levels, length):
    return np.concatenate([np.full(900, levels[0]), np.repeat(levels[1:], length)]).astype(float)


@pytest.mark.parametrize("length", [40, 400, 1500])
@pytest.mark.parametrize(
    ("levels", "step", "words"),
    [
        (range(20, 35), 3, "which makes +15% in 3 steps"),
        (range(30, 15, -1), 4, "which makes -13% in 4 steps"),
        ([100, 110, 121, 133, 146], 2, "which makes +21% in 2 steps"),
    ],
)
def test_small_steps_that_add_up_are_one_alert(levels, step, words, length):
    x = stairs(levels, length)
    [alert] = confirmed(x, 1.7e9 + 60.0 * np.arange(len(x)))
    assert alert["index"] == 900 + (step - 1) * length and alert["summary"].endswith(words)


def test_small_steps_to_and_fro_do_not_add_up():
    assert confirmed(stairs([20, 21, 22, 21, 20, 21, 20, 19, 20, 19, 18, 19], 100)) == []


def test_a_rollup_does_not_repeat_a_small_step():
    x = stairs(range(200, 214), 1500)
    cuts = segd.replay(x, 1.7e9 + 60.0 * np.arange(len(x)), types="routine")
    assert [cut["index"] for cut in cuts] == list(range(900, len(x), 1500))


def after_an_excursion(later, height):
    index = np.arange(5000)
    return 50 + height * (abs(index - 1050) < 50) + later(np.maximum(0, index - 3500)), 1.7e9 + 60.0 * index


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(("height", "slope"), [(5, 0.001), (30, 0.003), (30, 0.01), (200, 0.01), (200, 0.1)])
def test_a_leak_that_sets_off_like_a_small_step_is_told(height, slope, way):
    first, *_ = (
        alert
        for alert in settled(*after_an_excursion(lambda since: way * slope * since, height))
        if alert["seen_index"] > 3500
    )
    assert (first["kind"], np.sign(first["size"])) == ("trend", way) and abs(first["index"] - 3500) <= 15


def test_small_steps_add_up_after_a_large_one_the_same_way():
    alerts = confirmed(stairs([200, 100, 97, 94, 91, 88, 85, 82], 400))
    assert [alert["index"] for alert in alerts] == [900, 2900]


@pytest.mark.parametrize("seed", range(10))
def test_loud_noise_that_begins_like_a_small_step_is_soon_told(seed):
    alert, *_ = confirmed(np.r_[np.full(900, 20.0), 22, 22.2, 22.4, 20 + 6 * noise(400, seed)])
    assert abs(alert["index"] - 900) <= 5 and alert["seen_index"] < 900 + 64 and alert["surprise"] >= 5
