"""Order statistics and profiles, against slow and obvious versions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from segd.numerics import cycles, profiles
from segd.numerics.cycles import find_cycle, find_season
from segd.numerics.durations import DAY, WEEK
from segd.numerics.medians import median, middle_two, select
from segd.numerics.taming import without_glitches

RNG = np.random.default_rng
NO_BREAKS = np.zeros(0, np.int64)


@given(st.lists(st.integers(-5, 5), min_size=4, max_size=30), st.data())
def test_order_statistics(values, data):
    x, rank = np.array(values, float), data.draw(st.integers(0, len(values) - 1))
    assert select(x.copy(), rank) == np.sort(x)[rank]
    assert median(np.append(x, np.nan)) == np.median(x)
    assert middle_two(*x[:4]) == tuple(np.sort(x[:4])[1:3])


@pytest.mark.parametrize("rows", [2, 3, 6])
def test_each_row_is_predicted_by_the_others(rows):
    table = RNG(0).normal(size=(rows, 20))
    expected = [np.median(table, axis=0), *(np.median(np.delete(table, i, 0), axis=0) for i in range(rows))]
    np.testing.assert_allclose(profiles._other_rows(table, np.full((rows + 1, 20), np.nan)), expected)


def test_a_phase_that_no_other_row_has_follows_the_hint_from_the_last_that_one_has():
    hint = np.tile(np.arange(8.0), (3, 1))
    table = hint[:2] + 5
    table[1, 3:6] = np.nan
    np.testing.assert_allclose(profiles._other_rows(table, hint), hint + 5)


def test_scores_are_a_gaussian_likelihood():
    errors, doubt = RNG(0).normal(size=(3, 50)), RNG(1).uniform(1, 2, (3, 50))
    z = (errors - np.median(errors, axis=1, keepdims=True)) / doubt
    assert profiles._scores(errors, doubt) == pytest.approx(np.log(doubt**2).mean(1) + np.log((z**2).mean(1)))


def test_levelling_takes_out_a_trend_and_leaves_the_waveform():
    wave = np.sin(np.arange(40) / 3)
    table = (np.tile(wave, 5) + 0.1 * np.arange(200)).reshape(5, 40)[::-1].copy()
    assert np.ptp(profiles.levelled(table) - wave) < 1e-9


def test_a_week_inherits_the_doubt_of_the_daily_edges_that_it_has():
    day, daily_doubt = np.tile([0.0, 0, 0, 9, 9, 9, 9, 9], 2), np.tile([1.0, 1, 40, 50, 1, 1, 3, 1], 2)
    week, doubt = np.append(day[:8], np.zeros(8)), np.full(16, 2.0)
    profiles._inherit_edges(doubt, week, daily_doubt, day, 1.0)
    assert doubt.tolist() == [2, 2, 40, 50] + [2] * 12


def test_smoothing_takes_out_noise_and_keeps_an_edge():
    step = 20.0 * (np.arange(400) >= 200)
    errors = profiles._smoothed(step + RNG(0).normal(size=400), 1.0) - step
    assert errors.std() < 0.7 and np.abs(errors).max() < 4


@pytest.mark.parametrize(("day", "weekend", "period"), [(0, 0, None), (5, 0, DAY), (5, 8, WEEK)])
def test_a_season_is_chosen_by_how_well_it_predicts(day, weekend, period):
    t = np.arange(0, 4 * WEEK, 900.0)
    x = day * np.sin(2 * np.pi * t / DAY) + weekend * (t % WEEK >= 5 * DAY) + RNG(0).normal(size=len(t))
    season = find_season(t, x, None, 900.0, DAY, (DAY, WEEK))
    assert (season and season.period) == period


def test_the_likeness_of_two_weeks():
    x, centre, doubt = RNG(0).normal(size=400), RNG(1).normal(size=400), RNG(2).uniform(1, 2, 400)
    weeks = (x - centre)[-336:].reshape(2, 168)
    errors = (weeks - np.median(weeks, axis=1, keepdims=True)) / np.sqrt(doubt[-336:]).reshape(2, 168)
    older, newer = errors.reshape(2, 56, 3).sum(axis=2)
    expected = np.average(np.sign(older * newer), weights=np.minimum(older**2, newer**2))
    assert cycles._likeness(x, centre, doubt, 168) == pytest.approx(expected)


@pytest.mark.parametrize("step", [600.0, 3600.0])
@pytest.mark.parametrize("days", [14.1, 16.3, 21.5])
@pytest.mark.parametrize("first_day", range(7))
def test_short_working_hours_make_a_week_whichever_day_it_begins_on(first_day, days, step):
    t = first_day * DAY + np.arange(0, days * DAY, step)
    is_open = (t % DAY // 3600 >= 9) & (t % DAY // 3600 < 16) & (t % WEEK < 5 * DAY)
    x = 1.0 * RNG(first_day).poisson(60 + 300 * is_open)
    assert find_season(t, x, None, step, DAY, (DAY, WEEK), DAY).period == WEEK


@pytest.mark.parametrize("seed", range(5))
def test_a_short_weekly_job_that_keeps_poor_time_makes_a_week(seed):
    t, starts = np.arange(0, 5 * WEEK, 300.0), np.arange(5) * WEEK + 1.3 * DAY + RNG(seed).normal(0, 900, 5)
    runs = (np.abs(t[:, None] - starts) < 1200).any(axis=1)
    x = 5 * np.sin(2 * np.pi * t / DAY) + 80 * runs + RNG(seed).normal(size=len(t))
    assert find_season(t, x, None, 300.0, DAY, (DAY, WEEK)).period == WEEK


def test_steps_of_any_size_at_an_even_pace_and_a_random_walk_are_no_cycle():
    t, noise = np.arange(2048.0), RNG(0).normal(size=2048)
    assert find_cycle(t, np.repeat([0, 9, 20, 7, -8, 4, 30, 12], 256) + noise, NO_BREAKS, 0) is None
    assert find_cycle(t, np.cumsum(noise), NO_BREAKS, 0) is None


def test_a_staircase_that_wanders_has_no_season_at_any_age():
    rng = np.random.default_rng(0)
    t = 900.0 * np.arange(96 * 28)
    steps = rng.normal(0, 15, (20, len(t))) * (rng.random((20, len(t))) < 0.1)
    walks = np.cumsum(steps, axis=1) + rng.normal(0, 0.2, steps.shape)
    ages = range(96 * 3, len(t), 96 * 2)
    found = [find_season(t[:n], x[:n], None, 900.0, DAY, (DAY, WEEK)) for x in walks for n in ages]
    assert not any(found)


@pytest.mark.parametrize("share", [0.1, 0.2, 0.4])
def test_spikes_that_come_at_random_make_no_season(share):
    def has_season(seed):
        rng, t = np.random.default_rng(seed), 3600.0 * np.arange(30 * 24)
        x = rng.normal(size=len(t)) + (rng.random(len(t)) < share) * rng.uniform(5, 40, len(t))
        return find_season(t, x, None, 3600.0, 0.0, (DAY,)) is not None

    assert sum(map(has_season, range(40))) <= 2


def test_only_a_spike_far_beyond_the_running_median_is_held():
    x = np.repeat([0.0, 10.0], 20)
    x[[5, 12, 30]] = -999, 15, 999
    assert without_glitches(x).tolist() == x.clip(-10, 20).tolist()
    pulses = 1.0 * (np.arange(40) % 10 == 5)
    assert without_glitches(pulses).tolist() == pulses.tolist()
