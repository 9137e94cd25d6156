"""In a stream without noise, a small step is no news. Several that add up are, once."""

import numpy as np
import pytest

import segd
from tests.engine.rig import confirmed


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
