"""A season is learnt amid incidents, outlasts them, and does not excuse them."""

import re

import numpy as np
import pytest

from segd.engine.detect.channels import ORIGIN
from tests.engine.rig import Bench, confirmed, noise, places, settled

DAY, WEEK = 288, 7 * 288
ROWS = np.arange(7 * WEEK)
TIMES = 1_704_067_200 + 300.0 * ROWS
PATTERNS = {
    "weekends": -35.0 * (ROWS % WEEK >= 5 * DAY),
    "weekly job": 60.0 * (ROWS % WEEK // 24 == 73),
}


def weekly(pattern, seed):
    return 100 + 20 * np.sin(2 * np.pi * ROWS / DAY) + PATTERNS[pattern] + 2 * noise(len(ROWS), seed)


def alerts_from_fourth_week(x):
    return [at for at in places(x, TIMES) if at > 3 * WEEK]


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize(("size", "length"), [(3000, 5), (100, 400), (60, len(ROWS))])
def test_a_week_is_not_forgotten_after_a_change(pattern, size, length):
    x, at = weekly(pattern, seed=length), 4 * WEEK + 700
    x[at : at + length] += size
    found = alerts_from_fourth_week(x)
    assert found[0] == at and set(found) <= {at, at + length}


@pytest.mark.parametrize("pattern", PATTERNS)
def test_a_week_is_learnt_though_none_passes_without_an_incident(pattern):
    x, starts = weekly(pattern, seed=1), np.arange(7) * WEEK + [300, 900, 500, 1100, 150, 700, 1000]
    for start in starts:
        x[start : start + 20] += 600
    assert set(starts[3:]) <= set(alerts_from_fourth_week(x)) <= {*starts, *(starts + 20)}


def test_a_week_that_ends_is_given_up():
    x = weekly("weekends", seed=2)
    x[3 * WEEK :] -= PATTERNS["weekends"][3 * WEEK :]
    found = alerts_from_fourth_week(x)
    assert found[0] == 3 * WEEK + 5 * DAY and found[-1] <= 5 * WEEK


def test_the_period_of_a_season_is_saved():
    bench = Bench().feed(weekly("weekends", seed=3), TIMES)
    knowledge = bench.engine._streams["s"].knowledge
    assert type(knowledge).load(knowledge.saved()).period_of("value") == 300 * WEEK


@pytest.mark.parametrize("hours_later", [0.5, 2])
def test_an_outage_after_closing_time_is_no_early_closing(hours_later):
    x = 100 + 80.0 * (ROWS % DAY // 96 == 1) + 2 * noise(len(ROWS))
    at = 24 * DAY + 192 + int(12 * hours_later)
    x[at : at + 20] = 0
    assert alerts_from_fourth_week(x) == [at, at + 20]


@pytest.mark.parametrize("hours_earlier", [0, 0.5, 2])
@pytest.mark.parametrize("length", [40, len(ROWS)])
def test_an_outage_before_closing_time_is_no_early_closing_however_low_the_night_is(hours_earlier, length):
    x = 1.0 * np.random.default_rng(0).poisson(60 + 300 * (ROWS % DAY // 96 == 1))
    at = 24 * DAY + 192 - int(12 * hours_earlier)
    x[at : at + length] = 0
    assert alerts_from_fourth_week(x)[0] == at


def test_a_stream_rises_from_its_outage_and_not_from_what_was_expected():
    x, at = 1.0 * np.random.default_rng(0).poisson(60 + 300 * (ROWS % DAY // 96 == 1)), 24 * DAY + 170
    x[at : at + 40] = 0
    [end] = [each for each in settled(x, TIMES) if each["index"] == at + 40]
    assert end["before"]["value"]["median"] == pytest.approx(0, abs=5)


@pytest.mark.parametrize("step", [60, 300])
@pytest.mark.parametrize("factor", [0.5, 1.5])
def test_working_hours_are_watched_before_the_week_is_known(factor, step):
    t, at = np.arange(0, 11 * 86400, step), (10 * 24 + 11) * 3600 // step
    is_open = (t % 86400 // 28800 == 1) & (t // 86400 % 7 < 5)
    x = np.random.default_rng(0).poisson((60 + 300 * is_open) * np.where(t < at * step, 1, factor))
    [cut] = [each for each in confirmed(1.0 * x, TIMES[0] + t) if abs(each["index"] - at) < 3]
    assert cut["seen_index"] < at + 12


def nightly(step, points, nights, hour=3):
    """A load with a run of a punctual job on each of these nights."""
    rng, rows = np.random.default_rng(points), np.arange(32 * 86400 // step)
    since = rows % (86400 // step) - hour * 3600 // step
    is_running = (since >= 0) & (since < points) & np.isin(rows * step // 86400, nights)
    return rng.lognormal(0, 0.15, len(rows)) + is_running * rng.normal(70, 6, len(rows))


def days_of_alerts(x, step):
    return [at * step // 86400 for at in places(x, TIMES[0] + step * np.arange(len(x))) if at * step > 4e5]


@pytest.mark.parametrize(("step", "points"), [(300, 4), (300, 6), (300, 8), (600, 4), (3600, 4)])
def test_a_short_job_is_missed_at_once(step, points):
    x = nightly(step, points, [night for night in range(32) if night != 9])[: 12 * 86400 // step]
    [cut] = [each for each in confirmed(x, TIMES[0] + step * np.arange(len(x))) if each["index"] * step > 4e5]
    assert cut["index"] == (9 * 24 + 3) * 3600 // step
    assert cut["size"] == pytest.approx(-70, rel=0.15)


@pytest.mark.parametrize("step", [60, 120, 300])
def test_a_job_that_has_stopped_is_missed_once_a_night_and_then_forgotten(step):
    days = days_of_alerts(nightly(step, 2400 // step, range(16)), step)
    assert days in ([16], [16, 17], [16, 17, 18])


@pytest.mark.parametrize("step", [60, 120, 300])
def test_a_job_that_has_moved_is_expected_at_its_new_time_after_six_days(step):
    runs = 2400 // step
    x = nightly(step, runs, range(16)) + nightly(step, runs, [*range(16, 23), *range(24, 32)], hour=11)
    assert {day for day in days_of_alerts(x, step) if day > 21} == {23}


@pytest.mark.parametrize("hour", [0, 8, 16, 28, 38])
def test_a_day_is_not_forgotten_after_an_outage_of_two(hour):
    minutes, at = np.arange(16 * 1440), 9 * 1440 + 60 * hour
    x = 100 + 60.0 * (minutes % 1440 // 120 == 6) + 2 * noise(len(minutes))
    x[at : at + 2880] = 0
    assert [cut for cut in places(x, TIMES[0] + 60 * minutes) if cut > 5000] == [at, at + 2880]


@pytest.mark.parametrize("period", [57.3, 72.4, 143.1])
@pytest.mark.parametrize("seed", [0, 2, 11])
def test_a_sawtooth_that_nearly_divides_a_day_is_no_season(period, seed):
    x = (100 + 40 * (ROWS / period % 1) + noise(len(ROWS), seed))[:6000]
    x[4000:] += 90
    assert [at for at in places(x, TIMES[:6000]) if at > 1500] == [4000]


@pytest.mark.parametrize(("step", "period"), [(300, 81), (300, 43), (60, 90), (60, 162)])
def test_a_short_cycle_is_no_day_or_week(step, period):
    x = (100 + 60 * (ROWS / period % 1) + noise(len(ROWS)))[:6500]
    x[5600:] += 130
    assert [at for at in places(x, TIMES[0] + step * ROWS[:6500]) if at > 1500] == [5600]


def test_a_point_from_months_ago_does_not_lengthen_a_season():
    t = np.append(TIMES[0] - 200 * 86400, TIMES[:1500])
    bench = Bench().feed(weekly("weekly job", seed=0)[: len(t)], t)
    assert bench.engine._streams["s"].knowledge.seasons["value"].axis[ORIGIN] > TIMES[0] - 30 * 86400


def working_weeks(step, days, seed=0):
    """From a Monday on. Gives the values, their times, and the points in a day."""
    t = np.arange(0, days * 86400, step)
    is_open = (t % 86400 // (8 * 3600) == 1) & (t // 86400 % 7 < 5)
    due = 60 + 300.0 * is_open
    return due + np.sqrt(due) * noise(len(t), seed), TIMES[0] + t, 86400 // step


def alerts_from(x, t, start):
    return [event["index"] for event in confirmed(x, t) if event["seen_index"] >= start]


@pytest.mark.parametrize("step", [300, 600])
@pytest.mark.parametrize("days", [15.2, 16.5, 17.9, 18.8])
def test_a_week_outlasts_a_step_soon_after_it_is_learnt(days, step):
    x, t, day = working_weeks(step, 30)
    x[(at := int(days * day)) :] += 500
    assert alerts_from(x, t, at) == [at]


def test_a_week_outlasts_a_wild_incident_soon_after_it_is_learnt():
    x, t, day = working_weeks(300, 23)
    at = int(15.9 * day)
    x[at : at + 40] += 20_000 + 2000 * noise(40)
    assert alerts_from(x, t, at) == [at, at + 40]


@pytest.mark.parametrize("days", [19.5, 20.1])
def test_an_hourly_stream_learns_its_week_without_waiting_for_a_routine_look(days):
    x, t, day = working_weeks(3600, 21)
    x[(at := int(days * day)) :] += 120
    [event] = [event for event in confirmed(x, t) if event["seen_index"] >= at]
    assert event["index"] == at and event["seen_index"] <= at + 4


def test_one_incident_beside_an_edge_casts_no_doubt_on_the_next():
    x = 100 + 80.0 * (ROWS % DAY // 96 == 1) + 2 * noise(len(ROWS))
    first, at = 9 * DAY + 96, 13 * DAY + 84
    x[first : first + 20] -= 80
    x[at:] -= 30
    [event] = [event for event in confirmed(x[: at + 99], TIMES[: at + 99]) if event["seen_index"] >= at]
    assert event["index"] == at and event["seen_index"] <= at + 4


@pytest.mark.parametrize("days", [16.5, 18.5, 18.9])
def test_nothing_changes_in_a_stream_that_froze_before_the_window(days):
    x, t, day = working_weeks(60, 24)
    at = int(days * day)
    x[at:] = x[at - 1]
    assert len(alerts_from(x, t, at)) == 1


def one_night_off(step, rest, sd, hours):
    """Ten days of a job that begins at 02:37, and does not run on the ninth. Also gives that run's row."""
    t = np.arange(0, 10 * 86400, step)
    runs = ((t - 9420) % 86400 < hours * 3600) & (t // 86400 != 8)
    return rest + 50.0 * runs + sd * noise(len(t)), TIMES[0] + t, (8 * 86400 + 9420) // step


@pytest.mark.parametrize("step", [15, 60])
@pytest.mark.parametrize("rest", [0, 7])
def test_a_job_without_noise_alerts_only_when_it_is_missed(rest, step):
    x, t, missed = one_night_off(step, rest, sd=0, hours=1.2)
    assert alerts_from(x, t, 3 * 86400 // step) == [pytest.approx(missed, abs=600 / step)]


@pytest.mark.parametrize("step", [60, 300])
def test_the_end_of_a_long_job_that_was_missed_is_no_second_alert(step):
    x, t, missed = one_night_off(step, rest=7, sd=1, hours=2.9)
    stop = missed + 80_000 // step
    assert alerts_from(x[:stop], t[:stop], 3 * 86400 // step) == [pytest.approx(missed, abs=600 / step)]


def test_a_step_is_told_in_levels_that_the_stream_had_though_a_job_follows():
    x = 10 + 70.0 * (ROWS % DAY // 24 == 6) + noise(len(ROWS)) / 2
    x[(at := 9 * DAY + 30) :] += 30
    *_, event = settled(x[: at + DAY], TIMES[: at + DAY])
    levels = re.findall(r"(?:from|to) ([\d.]+)", event["summary"])
    assert list(map(float, levels)) == pytest.approx([10, 40], abs=1)


@pytest.mark.parametrize("seed", range(4))
def test_a_short_nightly_job_does_not_excuse_a_long_load_an_hour_later(seed):
    x, at = nightly(60, 12, range(32))[: (8 + seed) * 1440], (7 + seed) * 1440 + 4 * 60 + 15 * seed
    x[at : at + 90] += 70
    [cut] = [each for each in confirmed(x, TIMES[0] + 60 * np.arange(len(x))) if abs(each["index"] - at) < 5]
    assert cut["seen_index"] < at + 48


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("days", [3.3, 10.4])
@pytest.mark.parametrize("seed", range(2))
def test_a_day_and_a_week_outlast_a_gap_of_many_days(pattern, days, seed):
    at = 4 * WEEK + 100 + 700 * seed
    x, is_sent = weekly(pattern, seed), (at > ROWS) | (at + days * DAY <= ROWS)
    x[-100:] += 20
    found = [place for place in places(x[is_sent], TIMES[is_sent]) if place >= at]
    assert found == [is_sent.sum() - 100]
