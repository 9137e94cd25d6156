"""What the default members find together."""

import numpy as np
import pytest

import segd

RUNS = 40


def draws(level, spread=1.0):
    rng = np.random.default_rng(1)
    return [rng.normal(level, spread) for _ in range(RUNS)]


def share(series, expected, within):
    return np.mean([segd.segment(x).cuts == pytest.approx(expected, abs=within) for x in series])


def test_a_modest_step_is_not_taken_for_a_slope():
    assert share(draws(np.repeat([0, 0.8], 200)), [200], within=40) >= 0.85


@pytest.mark.parametrize("rise", [2, 20])
def test_a_slope_is_not_cut_into_steps(rise):
    assert share(draws(np.linspace(0, rise, 400)), [], within=0) >= 0.9


def test_a_change_of_level_and_spread_together_is_one_cut():
    assert share(draws(np.repeat([0, 2], 200), np.repeat([1, 2], 200)), [200], within=10) >= 0.9


def test_a_change_of_spread_after_a_step_is_a_cut_of_its_own():
    series = draws(np.repeat([0, 4, 4], 200), np.repeat([1, 1, 3], 200))
    assert share(series, [200, 400], within=40) >= 0.8
    assert list(segd.segment(series[0]).details["kinds"].values())[1:] == ["spread"]


def test_members_that_know_only_levels_cannot_outvote_a_change_of_spread():
    result = segd.segment(draws(0, np.repeat([1, 4], 300))[0])
    assert result.cuts == pytest.approx([300], abs=15)
    assert list(result.details["kinds"].values()) == ["spread"]


def test_weights_decide_between_members_that_disagree():
    x, members = np.repeat([0.0, 9, 10], 100), [{"name": "dp", "k": 2}, {"name": "dp", "k": 3}]
    assert segd.segment(x, members=members, weights=[2, 1]).cuts == [100]
    assert segd.segment(x, members=members, weights=[1, 2]).cuts == [100, 200]


def test_a_member_that_cannot_take_the_data_abstains():
    x = draws(np.repeat([-9, 0], 100))[0]
    result = segd.segment(x, members=["dp", {"name": "loglinear", "model": "poisson"}])
    assert result.cuts == [100]
    assert list(result.details["abstained"]) == ["loglinear"]
