"""What both methods owe a user who gives no options."""

import numpy as np
import pytest

import segd

pytestmark = pytest.mark.parametrize("method", ["dassa", "scalespace"])


def four_levels(seed, levels=(0, 5, 1, 6)):
    return np.repeat(levels, 500) + np.random.default_rng(seed).normal(size=2000)


@pytest.mark.parametrize("levels", [(0, 5, 1, 6), (0, 3, 6, 9), (0, 3, 0, 3), (0, 3, 20, 23)])
def test_four_levels_give_three_cuts(method, levels):
    for seed in range(3):
        assert segd.segment(four_levels(seed, levels), method).cuts == pytest.approx(
            [500, 1000, 1500], abs=10
        )


def test_steps_without_noise_are_exact(method):
    assert segd.segment(np.repeat([1.0, 4, 2, 9], [310, 77, 501, 240]), method).cuts == [310, 387, 888]


@pytest.mark.parametrize("n", [50, 500])
def test_noise_has_no_cut(method, n):
    rng = np.random.default_rng(n)
    assert sum(bool(segd.segment(rng.normal(size=n), method).cuts) for _ in range(40)) <= 2


@pytest.mark.parametrize(("a", "b"), [(1e-6, 0), (1, 1e9), (-3, 7)])
def test_units_do_not_matter(method, a, b):
    x = four_levels(0, (0, 2, 0, 3))
    assert segd.segment(a * x + b, method).cuts == segd.segment(x, method).cuts != []


@pytest.mark.parametrize("x", [[], [1.0], [1.0, 1.0], [0.1] * 300, [np.nan] * 9, [0.0, 1.0, 0.0]])
def test_too_little_to_cut(method, x):
    assert segd.segment(x, method).cuts == []


def test_cuts_count_missing_points_and_ignore_spikes(method):
    x = four_levels(1)
    x[3::7] = np.nan
    x[[204, 1303]] = 40
    assert segd.segment(x, method).cuts == pytest.approx([500, 1000, 1500], abs=10)
