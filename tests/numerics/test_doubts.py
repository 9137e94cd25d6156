import numpy as np
import pytest

from segd.numerics import doubts

RNG = np.random.default_rng


def test_widening_and_reach():
    table, centre = RNG(0).normal(size=(8, 20)), RNG(1).normal(size=20)
    near = np.array([np.roll(table, shift, axis=1) for shift in (-3, 0, 3)])
    assert np.array_equal(doubts._widened(table, table, 3), [near.max(axis=0), near.min(axis=0)])
    assert np.array_equal(doubts._reach(table, table, centre), np.sort(np.abs(table - centre), axis=0)[6])


def test_the_typical_run_of_a_table():
    table = RNG(0).random((9, 40)) < 0.6
    table[:, 0] = False
    runs = [max(len(run) for run in "".join(map(str, row.astype(int))).split("0")) for row in table]
    assert doubts._typical_run(np.flatnonzero(table), 9, 40) == np.median(runs)


@pytest.mark.parametrize("late", [3, 6])
def test_the_doubt_reaches_beyond_the_latest_edge_and_no_further_than_four_times_that(late):
    phases, centre = np.arange(288), 50.0 * (np.arange(288) // 96 == 1)
    lags = np.rint(np.linspace(-late, late, 15))[:, None]
    table = 50.0 * ((phases - lags) // 96 == 1) + RNG(0).normal(size=(15, 288))
    found = doubts.doubts_of(table, table - centre, None, centre, False, len(centre))
    assert found.lateness == pytest.approx(late / 2, abs=1)
    assert found.by_phase[96 - late - 1 : 96 + late + 1].min() > 50
    assert found.by_phase[96 + 4 * late : 192 - 4 * late].max() < 5


@pytest.mark.parametrize(("blurred", "slacks"), [(False, [0, 1, 3, 7]), (True, [1, 3, 7])])
def test_the_edges_within_each_slack(blurred, slacks):
    centre, noise = 30.0 * (np.arange(200) // 10 == 9), np.ones(200)
    table = centre + RNG(0).normal(size=(8, 200))

    def edge(slack):
        near = np.array([np.roll(table, shift, axis=1) for shift in range(-slack, slack + 1)])
        reach = np.sort(np.abs(near - centre).max(axis=0), axis=0)[6]
        return (reach - 3).clip(0)

    found = doubts._by_slack(table, centre, noise, noise, noise / 2, 10.0, blurred)
    np.testing.assert_allclose(found, [edge(slack) for slack in slacks])


def test_a_day_off_is_a_long_run_of_errors_to_one_side_even_across_two_rows():
    errors, is_off = RNG(0).normal(size=600), np.zeros(600, bool)
    is_off[90:125] = True
    errors[90:125] -= 30
    errors[300:310] += 30
    errors[400:440] += np.repeat([30, -30, 30, -30], 10)
    assert np.array_equal(doubts._days_off(errors.reshape(6, 100)[::-1].copy())[::-1].ravel(), is_off)


@pytest.mark.parametrize("between", [0.0, np.nan])
def test_neither_exact_points_nor_holes_make_a_day_off(between):
    errors = np.zeros((6, 100))
    errors[2, 20:80] = between
    errors[2, [20, 79]] = 30
    assert not doubts._days_off(errors).any()
