import math

import numpy as np
import pytest

from segd.numerics.ticks import rounding_of, tick_of

N = 600
INDEX = np.arange(N)


def flickering(rng):
    return np.round(32 + rng.random() + 0.4 * rng.normal(size=N))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("tick", [1e-6, 0.25, 1e6])
@pytest.mark.parametrize("jitter", [0, 0.02])
def test_the_tick_is_found_beneath_a_jitter(seed, tick, jitter):
    rng = np.random.default_rng(seed)
    assert tick_of(tick * (flickering(rng) + jitter * rng.normal(size=N))) == pytest.approx(tick, rel=0.05)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: 1000 + rng.normal(size=N),
        lambda rng: 1000 + rng.normal(size=N) + 100 * (INDEX > 300),
        lambda rng: 1000 + rng.normal(size=N) + (rng.random(N) < 0.2) * rng.exponential(200, N),
        lambda rng: np.where(rng.random(N) < 0.2, 1000, 20 + 2 * rng.normal(size=N)),
        lambda rng: 1.0 * rng.poisson(3, N),
        lambda rng: rng.normal(size=5),
    ],
    ids=["noise", "a step", "spikes", "timeouts", "counts", "a few points"],
)
def test_without_a_jitter_it_is_the_smallest_move(draw):
    moves = np.abs(np.diff(x := draw(np.random.default_rng(0))))
    assert tick_of(x) == moves[moves > 0].min()


@pytest.mark.parametrize("n", [0, 1, 50])
def test_values_that_never_move_have_no_tick(n):
    assert (tick_of(np.ones(n)), rounding_of(np.ones(n))) == (math.inf, 0)


def test_only_values_that_climb_tick_by_tick_were_rounded():
    smooth = 20 + 2 * np.sin(INDEX / 30)
    assert rounding_of(np.round(2 * smooth) / 2) == 0.5
    assert rounding_of(smooth) == rounding_of(1.0 * (smooth > 20)) == 0
    assert rounding_of(1.0 * np.random.default_rng(0).poisson(100, N)) == 0
