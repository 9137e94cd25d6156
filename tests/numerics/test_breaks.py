import numpy as np
import pandas as pd
import pytest

from segd.numerics.breaks import Break, _across, _gains, _hourly_moves, without_breaks, without_steps
from segd.numerics.cycles import find_season
from segd.numerics.durations import DAY, HOUR, WEEK

STEP, PER_DAY = 600.0, 144
T = STEP * np.arange(24 * PER_DAY)
LAGS = [days * DAY for days in range(1, 8)]


def office(t):
    return 50.0 + 300 * ((t % DAY >= 8 * HOUR) & (t % DAY < 17 * HOUR) & (t // DAY % 7 < 5))


def noisy(x, seed=0):
    rng = np.random.default_rng(seed)
    return np.where(rng.random(len(x)) < 0.02, np.nan, rng.normal(x, 5))


def test_the_sums_across_each_place():
    x, backs = noisy(np.zeros(120)), np.array([10, 25])
    expected = np.zeros((3, 3, len(x)))
    for back in backs:
        for new in range(back + 1, len(x)):
            old = new - back
            olds, news = x[[old + 1, old, old - 1]], x[[new] * 3]
            terms = np.array([news * olds, olds**2, news**2])
            expected[..., old + 1 : new + 1] += 0 if np.isnan(terms).any() else terms[..., None]
    np.testing.assert_allclose(_across(x, backs), expected, atol=1e-8)


@pytest.mark.parametrize(("way", "hours", "gain"), [(0, -1, 1), (1, 0, 0.5), (2, 1, 1)])
def test_a_clean_break_explains_the_whole_mismatch_across_it(way, hours, gain):
    day, at = np.random.default_rng(0).uniform(-1, 1, 24), 24 * 6
    moves = np.concatenate([np.tile(day, 6), gain * np.tile(np.roll(day, hours), 6)])
    gains = _gains(moves, np.array([24, 48, 72]))
    mismatch = 6 * np.sum((day - moves[-24:]) ** 2)
    assert np.unravel_index(gains.argmax(), gains.shape) == (way, pytest.approx(at, abs=2))
    assert gains.max() == pytest.approx(mismatch, rel=0.05)


def test_an_edge_that_has_only_just_failed_to_come_is_no_break():
    t = np.arange(0, 26 * DAY + 1200, 300.0)
    x = 20 * np.sin(2 * np.pi * t / DAY) - 35 * (t % WEEK >= 5 * DAY) * (t < 3 * WEEK)
    assert without_breaks(np.random.default_rng(0).normal(x, 2), 300.0, [WEEK, 2 * WEEK])[1] == []


def test_the_hourly_moves():
    x = noisy(office(T))
    x[600:620] = np.nan
    means = pd.Series(x).groupby(T // HOUR).mean().to_numpy()
    moves = means[3:] - means[:-3]
    largest = np.nanquantile(np.abs(moves), 0.99, method="inverted_cdf")
    np.testing.assert_allclose(_hourly_moves(x, STEP), (moves / largest).clip(-1, 1), atol=1e-9)


@pytest.mark.parametrize("lags", [LAGS, [WEEK, 2 * WEEK]], ids=["day", "week"])
@pytest.mark.parametrize(("hours", "gain"), [(1, 1), (-1, 1), (0, 2.5), (0, 0.5)])
@pytest.mark.parametrize("day", [9.1, 13.1, 20.1])
def test_the_past_is_made_as_the_present_is(day, hours, gain, lags):
    now = gain * office(T - hours * HOUR)
    x, breaks = without_breaks(noisy(np.where(day * DAY > T, office(T), now)), STEP, lags)
    assert len(breaks) == 1
    assert np.nanmax(np.abs(x - now)) < 25 * max(1, gain)


def test_a_spell_at_another_swing_has_two_breaks():
    spell = (T > 7.1 * DAY) & (T < 16.1 * DAY)
    x, breaks = without_breaks(noisy(office(T) * np.where(spell, 0.4, 1)), STEP, LAGS)
    assert sorted(each.gain for each in breaks) == pytest.approx([0.4, 2.5], rel=0.1)
    assert np.nanmedian(np.abs(x - office(T))) < 15


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    "odd",
    [
        pytest.param(lambda x, _: x, id="nothing"),
        pytest.param(lambda x, _: x + 200 * (T > 18 * DAY), id="a step"),
        pytest.param(lambda x, _: x + T / HOUR, id="a leak"),
        pytest.param(lambda x, _: x * np.where(T // DAY == 21, 2, 1), id="one doubled day"),
        pytest.param(lambda x, _: x * (T < 19 * DAY), id="an outage"),
        pytest.param(lambda x, rng: x + (T > 18 * DAY) * rng.normal(0, 60, len(T)), id="more noise"),
        pytest.param(lambda x, rng: rng.normal(0, 20, len(T)).cumsum(), id="a random walk"),
        pytest.param(lambda x, _: x * np.nan, id="only holes"),
    ],
)
def test_other_changes_are_no_break(odd, seed):
    assert without_breaks(noisy(odd(office(T), np.random.default_rng(seed)), seed), STEP, LAGS)[1] == []


@pytest.mark.parametrize("hours", [0.5, 1, 2, 3, 4, 8, 20])
def test_a_missed_job_is_no_break_however_long_ago_it_was_due(hours):
    t = T[: round((12 * DAY + (2 + hours) * HOUR) / STEP)]
    job = 80.0 * (t % DAY >= 2 * HOUR) * (t % DAY < 2.5 * HOUR) * (t < 12 * DAY)
    assert without_breaks(job + np.random.default_rng(0).normal(1, 0.1, len(t)), STEP, LAGS)[1] == []


@pytest.mark.parametrize(("hours", "gain"), [(1, 1), (-1, 1), (0, 3)])
def test_a_season_fits_both_sides_of_a_break_and_forecasts_the_new_one(hours, gain):
    since, ahead = 20.1 * DAY, STEP * np.arange(28 * PER_DAY)
    due = np.where(ahead < since, office(ahead), gain * office(ahead - hours * HOUR))
    x = due[: len(T)] + np.random.default_rng(0).normal(0, 2, len(T))
    errors = due - find_season(T, x, None, STEP, 4 * DAY, (DAY, WEEK), WEEK).at(ahead)
    assert np.ptp(errors[ahead < since]) < 30
    assert np.ptp(errors[ahead > since]) < 30


def test_a_break_before_a_profile_leaves_it_alone():
    centre, doubt = np.arange(10.0), np.ones(10)
    assert Break(5, 2, 3.0).redone(centre, doubt, first=5) == (centre, doubt)


@pytest.mark.parametrize(
    ("start", "stop", "is_undone"),
    [(250, 400, True), (250, 300, True), (397, 400, True), (250, 260, False), (100, 400, False)],
    ids=["a step", "two days away", "a fresh step", "an incident", "no week before it"],
)
def test_the_past_is_brought_to_the_level_of_a_lasting_step(start, stop, is_undone):
    hours = np.arange(400)
    x = 50.0 * (hours % 24 < 8) * (hours % 168 < 120)
    stepped = x + 30 * ((start <= hours) & (hours < stop))
    expected = x + 30 * (stop == 400) if is_undone else stepped
    assert np.array_equal(without_steps(stepped, [start, stop], 24), expected)


def test_a_weekend_that_fails_to_come_is_no_step():
    hours = np.arange(560)
    x = -35.0 * (hours % 168 >= 120) * (hours < 456) + np.random.default_rng(0).normal(size=len(hours))
    assert np.array_equal(without_steps(x, [456], 24), x)


@pytest.mark.parametrize("beyond", [0, 6, 60])
def test_cuts_beyond_the_last_bucket_leave_an_earlier_step_lasting(beyond):
    hours = np.arange(400)
    x = 50.0 * (hours % 24 < 8)
    assert np.array_equal(without_steps(x + 30 * (hours >= 350), [350, 400 + beyond, 500], 24), x + 30)
