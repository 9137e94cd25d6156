from itertools import combinations, pairwise

import numpy as np
import pytest
from pytest import approx

import segd

SEEDS = range(30)


def noise(seed, size):
    return np.random.default_rng(seed).normal(size=size)


def cuts_of(x, **options):
    return segd.segment(x, "trend", **options).cuts


@pytest.mark.parametrize("seed", range(5))
def test_a_given_penalty_finds_the_optimum(seed):
    n, penalty, slope_price = 14, 2.0, 0.6
    x = np.cumsum(noise(seed, n))

    def cost(cuts):
        total = penalty * len(cuts)
        for start, stop in pairwise([0, *cuts, n]):
            t, y = np.arange(start, stop), x[start:stop]
            off_line = y - np.polyval(np.polyfit(t, y, 1), t)
            total += min(len(y) * y.var(), off_line @ off_line + slope_price)
        return total

    choices = (cuts for k in range(n // 2) for cuts in combinations(range(2, n - 1), k))
    least = min(cost(cuts) for cuts in choices if np.diff([0, *cuts, n]).min() >= 2)
    assert cost(cuts_of(x, penalty=penalty)) == approx(least)


def test_a_steady_ramp_is_one_segment():
    assert sum(bool(cuts_of(0.05 * np.arange(600) + noise(seed, 600))) for seed in SEEDS) <= 1


def test_a_ramp_is_cut_at_its_corner():
    ramp = 0.1 * np.maximum(0, np.arange(300) - 150)
    assert sum(cuts_of(ramp + noise(seed, 300)) == approx([150], abs=5) for seed in SEEDS) >= 24


def test_a_jump_on_a_ramp_is_not_taken_for_a_corner():
    x = np.where(np.arange(300) < 150, 0, 0.1 * np.arange(300) - 9)
    assert [cuts_of(x + noise(seed, 300)) for seed in SEEDS].count([150]) >= 27


def test_one_field_may_step_while_others_slope():
    def draw(seed):
        x = noise(seed, (400, 4))
        x[:, :3] += 0.05 * np.arange(400)[:, None]
        x[200:, 3] += 1.2
        return x

    assert sum(cuts_of(draw(seed)) == approx([200], abs=10) for seed in SEEDS) >= 20
