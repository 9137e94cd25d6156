"""In hindsight too, a cycle is no change, and hides none."""

import numpy as np
import pytest

import segd

T = np.arange(3000)
CYCLES = {
    "season": 3 * np.sin(2 * np.pi * T / 288),
    "quick and large": 10 * np.sin(2 * np.pi * T / 24),
    "sawtooth": T % 200 / 10,
}


@pytest.mark.parametrize("name", CYCLES)
@pytest.mark.parametrize("step", [0, 3, 30])
def test_only_the_step_is_cut(name, step):
    x = CYCLES[name] + step * (T >= 1730) + np.random.default_rng(0).normal(size=len(T))
    assert segd.segment(x).cuts == [pytest.approx(1730, abs=3)] * bool(step)


def test_a_machine_that_changes_state_by_the_clock_keeps_its_cuts():
    result = segd.segment(np.random.default_rng(0).normal(np.repeat([0, 8, 16] * 4, 100)))
    assert (result.cuts, result.modes) == (list(range(100, 1200, 100)), [0, 1, 2] * 4)
