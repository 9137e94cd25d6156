import numpy as np
import pytest

import segd
from tests.engine.rig import NOW, Bench, confirmed, noise, places

DAY = 86400


def daily(t):
    """Office hours: flat by night, and steep in the morning and the evening."""
    return 10 * np.clip(3 * np.sin(2 * np.pi * t / DAY), 0, 1)


@pytest.mark.parametrize("period", [7, 24, 97.3, 288, 600])
@pytest.mark.parametrize("wave", [np.sin, lambda phase: np.sign(np.sin(phase))], ids=["sine", "square"])
def test_a_cycle_is_found_and_a_step_on_it_alerts(wave, period):
    index = np.arange(5000)
    x = 5 * wave(2 * np.pi * (index + 0.5) / period) + noise(5000) + 4 * (index >= 4000)
    assert [at for at in places(x) if at >= 3 * period] == [pytest.approx(4000, abs=3)]


def test_a_cycle_that_stops_alerts_once():
    index = np.arange(5000)
    x = 5 * np.sin(2 * np.pi * index / 50) * (index < 3000) + noise(5000)
    assert places(x) == [pytest.approx(3000, abs=25)]


@pytest.mark.parametrize("factor", [0.4, 3])
@pytest.mark.parametrize("wave", [np.sin, lambda phase: phase % (2 * np.pi) / 3], ids=["sine", "sawtooth"])
def test_a_change_that_multiplies_a_cycle_alerts_once(wave, factor):
    index = np.arange(3600)
    x = (100 + 30 * wave(index / 40) + noise(3600)) * np.where(index < 2900, 1, factor)
    assert [at for at in places(x) if at > 1500] == [2900]


def test_a_leak_under_a_cycle_is_not_taken_for_a_larger_swing():
    index = np.arange(3600)
    x = 100 + 10 * np.sin(index / 25) + noise(3600) + 0.25 * (index - 2900).clip(0)
    assert places(x) == [pytest.approx(2900, abs=15)]


def test_a_sawtooth_that_freezes_alerts_once():
    index = np.arange(3600)
    x = (100 + index % 163 / 5 + noise(3600))[index.clip(0, 2980)]
    assert [at for at in places(x) if at > 1500] == [pytest.approx(2980, abs=25)]


@pytest.mark.parametrize(("length", "kinds"), [(15, ["routine"]), (700, ["routine", "confirmed"])])
def test_a_step_just_before_a_job_is_due_is_news_if_it_lasts(length, kinds):
    index = np.arange(3600)
    is_job = (index % 150 < 15) & ((index < 2850) | (index >= 2865) | (length > 15))
    x = 20 + noise(3600) + 40 * is_job + 40 * ((index >= 2838) & (index < 2838 + length))
    life = segd.replay(x, types=["routine", "confirmed"])
    assert [event["type"] for event in life if event["index"] == 2838] == kinds


@pytest.mark.parametrize("level", [0, 95])
def test_a_step_just_before_a_job_is_due_is_news_at_once_at_a_level_that_the_job_never_has(level):
    index = np.arange(3600)
    x = np.where(index < 2838, 20 + 50 * (index % 150 < 25), level) + 2 * noise(3600)
    [cut] = [each for each in confirmed(x) if each["index"] > 1500]
    assert (cut["index"], cut["seen_index"]) == (2838, 2840)


@pytest.mark.parametrize("at", range(2840, 2856, 3))
def test_noise_that_grows_as_a_job_is_due_is_not_excused_with_its_edge(at):
    index = np.arange(3600)
    x = 20 + 50 * (index % 150 < 25) + noise(3600, at) * np.where(index < at, 2, 12)
    assert any(at - 5 <= cut <= at + 30 for cut in places(x))


def test_two_rare_events_are_no_cycle():
    x = np.zeros(400)
    x[[39, 61, 114, 189, 362]] = 1
    assert places(x) == []


def test_the_status_names_a_cycle():
    index = np.arange(2000)
    assert "cycle" in Bench().feed(3 * np.sin(index / 20) + noise(2000), index).describe()["why"]
    assert "cycle" not in Bench().feed(noise(2000), index).describe()["why"]


def test_a_day_is_found_beyond_the_window_and_a_step_still_alerts():
    t = np.arange(0, 7 * DAY, 15.0)
    x = daily(t) + 0.5 * noise(len(t)) + 3 * (t >= 6.3 * DAY)

    def late_alerts(**rule):
        return [alert["t"] for alert in confirmed(x, t, **rule) if alert["t"] >= 3 * DAY]

    assert late_alerts() == late_alerts(season="1d") == [pytest.approx(6.3 * DAY, abs=60)]


def test_season_names_a_long_cycle_of_another_length():
    t = np.arange(0, 10 * 21000, 3.0)
    x = daily(t * DAY / 21000) + 0.5 * noise(len(t)) + 3 * (t >= 8.2 * 21000)
    late = [alert["t"] for alert in confirmed(x, t, season=21000) if alert["t"] >= 4 * 21000]
    assert late == [pytest.approx(8.2 * 21000, abs=10)]


def test_a_season_survives_a_restart():
    t = NOW - 6 * DAY + np.arange(0, 6 * DAY, 15.0)
    x, half = daily(t) + 0.5 * noise(len(t)), 2 * len(t) // 3
    first, second = Bench(season="1d").feed(x[:half], t[:half]), Bench(season="1d")
    second.engine.archive = first.engine.archive
    second.engine.restore("s", first.engine.snapshot("s"))
    assert second.feed(x[half:], t[half:]).confirmed() == []


def test_an_outage_alerts_at_once_where_busy_hours_are_noisier():
    def delay(seed):
        x = (11 + 10 * np.sin(2 * np.pi * np.arange(2000) / 288)) * np.exp(0.2 * noise(2000, seed))
        x[1500:] = 0.0
        return min(alert["seen_index"] for alert in confirmed(x) if alert["index"] >= 1490) - 1500

    assert np.median([delay(seed) for seed in range(9)]) <= 12


def test_a_season_that_store_version_1_had_learnt_is_known_at_once():
    t = NOW // 300 * 300 - DAY + np.arange(0, DAY, 15.0)
    x = daily(t) + 0.5 * noise(len(t))
    bins = t[99] // 300 - np.arange(1440)[::-1]
    means = daily((bins + 0.5) * 300) + 0.1 * noise(1440, 1)
    saved = Bench(season="1d").feed(x[:100], t[:100]).engine.snapshot("s")
    del saved["knowledge"], saved["progress"]["history"]

    def alerts(profiles):
        bench = Bench(season="1d")
        bench.engine.restore("s", saved | {"profiles": profiles})
        return bench.feed(x[100:], t[100:]).confirmed()

    assert alerts({})
    assert not alerts({"value": [DAY, 3.0, int(bins[-1]), (means - 3).astype("<f4").tobytes(), []]})


@pytest.mark.parametrize("seed", range(5))
def test_a_sharp_step_shows_at_once_in_the_hours_that_differ_most_from_day_to_day(seed):
    t, at = NOW - 12 * DAY + 300.0 * np.arange(12 * 288), 11 * 288 + 144
    hour = np.arange(len(t)) % 288 / 12
    evening = np.exp(-(((hour - 12) / 1.5) ** 2)) * np.repeat(8 * noise(12, seed + 9), 288)
    x = 100 - 40 * np.cos(2 * np.pi * hour / 24) + evening + noise(len(t), seed) / 2
    alerts = confirmed(x + 20 * (np.arange(len(t)) >= at), t)
    assert (at, at + 2) in [(each["index"], each["seen_index"]) for each in alerts]


@pytest.mark.parametrize("seed", range(4))
def test_a_lasting_fall_just_as_a_daily_job_ends_is_news(seed):
    index, at = np.arange(8 * 288), 7 * 288 + 12
    x = 100 + noise(len(index), seed) + 30 * (index % 288 < 12) - 14 * (index >= at)
    alerts = confirmed(x, NOW - 8 * DAY + 300.0 * index)
    assert [each["index"] for each in alerts if each["index"] > 3 * 288] == [pytest.approx(at, abs=3)]


def five_minute_alerts(x, since):
    t = NOW - 300.0 * np.arange(len(x))[::-1]
    return [each["index"] for each in confirmed(x, t) if each["index"] >= since]


@pytest.mark.parametrize("seed", range(4))
def test_a_slope_that_starts_at_the_edge_of_a_job_is_news(seed):
    index, at = np.arange(3600), 3000
    x = 100 + noise(3600, seed) + 30 * (index % 150 < 15) - 0.5 * (index - at).clip(0)
    assert five_minute_alerts(x, 1500) == [pytest.approx(at, abs=30)]


@pytest.mark.parametrize("seed", range(4))
def test_a_step_on_the_slope_of_a_day_is_not_taken_for_a_change_of_the_clocks(seed):
    index, at = np.arange(3600), 2860 + 12 * seed
    x = 100 + 20 * np.sin(2 * np.pi * index / 288) + noise(3600, seed) + 7 * (index >= at)
    assert five_minute_alerts(x, 1500) == [pytest.approx(at, abs=3)]


@pytest.mark.parametrize("seed", range(4))
def test_a_season_that_doubles_after_a_step_alerts_once(seed):
    index = np.arange(3600)
    x = 100 + 20 * np.sin(2 * np.pi * index / 288) + noise(3600, seed) + 60 * (index >= 2200)
    assert five_minute_alerts(x * np.where(index < 3000, 1, 2), 1500) == [2200, 3000]


@pytest.mark.parametrize("pace", [1200, 3600])
@pytest.mark.parametrize("seed", range(3))
def test_a_window_that_is_older_than_the_season_is_calm_and_alert(pace, seed):
    t = NOW + pace * np.arange(1700.0)
    x = 100 * np.exp(0.8 * np.sin(2 * np.pi * t / DAY) + 0.04 * noise(len(t), seed))
    x[(at := 1500 + 9 * seed) : at + 30] = 0
    assert [cut for cut in places(x, t) if cut > 400] == [at, at + 30]


@pytest.mark.parametrize("seed", range(6))
def test_a_step_on_a_coarsely_read_season_alerts_once(seed):
    t, at = NOW + 60 * np.arange(9000.0), 6000 + 240 * seed
    x = np.round((100 + 10 * np.sin(2 * np.pi * t / DAY) + 2 * noise(len(t), seed)) / 5) * 5
    x[at:] += 70
    assert [cut for cut in places(x, t) if cut > 5000] == [at]


@pytest.mark.parametrize("weekends", [False, True], ids=["every day", "working days"])
@pytest.mark.parametrize(("seed", "hours"), [(0, 1), (1, -1)])
def test_a_change_of_the_clocks_is_still_known_when_it_has_left_the_window(seed, hours, weekends):
    t = 60.0 * np.arange(33 * 1440)
    local = t + 3600 * hours * (t > 20.1 * DAY)
    is_open = (local % DAY >= 8 * 3600) & (local % DAY < 17 * 3600) & ~(weekends & (local // DAY % 7 >= 5))
    x = np.random.default_rng(seed).poisson(np.where(is_open, 400, 60))
    assert [at for at in places(x, NOW - NOW % DAY + t) if at > 22 * 1440] == []


@pytest.mark.slow
@pytest.mark.parametrize("weekends", [False, True], ids=["every day", "working days"])
@pytest.mark.parametrize(("day", "factor"), [(16.1, 2.5), (17.5, 2), (17.9, 0.4)])
def test_opening_hours_that_are_multiplied_for_good_alert_once(day, factor, weekends):
    t, at = 120.0 * np.arange(34 * 720), round(day * 720)
    is_open = (t % DAY >= 8 * 3600) & (t % DAY < 17 * 3600) & ~(weekends & (t // DAY % 7 >= 5))
    x = np.random.default_rng(at).poisson(np.where(is_open, 400, 60) * np.where(t < t[at], 1, factor))
    assert [cut for cut in places(x, NOW - NOW % DAY + t) if cut > 15 * 720] == [pytest.approx(at, abs=2)]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("period", "pace"), [(288, 300), (100, 10)], ids=["a day", "a cycle"])
def test_huge_lone_glitches_do_not_hide_a_cycle_and_so_a_ramp_on_it(period, pace, seed):
    rng, index = np.random.default_rng(seed), np.arange(3200)
    x = 50 + 15 * np.sin(2 * np.pi * index / period) + 2 * rng.normal(size=len(index))
    x += 14 * ((index - 3000) / 20).clip(0, 1)
    x[5 * rng.choice(len(index) // 5, 30)] = -999
    late = [each["seen_index"] for each in confirmed(x, NOW + pace * index) if each["seen_index"] > 1700]
    assert late == [pytest.approx(3015, abs=15)]


@pytest.mark.parametrize("shape", [lambda t: 10 * np.sin(2 * np.pi * t / DAY) + 10, daily])
@pytest.mark.parametrize(("gain", "shift"), [(2, 0), (2, 20), (0.4, -20)])
def test_a_swing_that_changes_above_a_fixed_floor_is_one_alert_or_two(shape, gain, shift):
    def count(seed):
        t, at = 300.0 * np.arange(15 * 288), 11 * 288 + 29 * seed
        x = 100 + 2 * shape(t) + noise(len(t), seed)
        x[at:] += (gain - 1) * 2 * shape(t[at:]) + shift
        return sum(alert["seen_index"] >= at for alert in confirmed(x, NOW - NOW % DAY + t))

    counts = [count(seed) for seed in range(10)]
    assert min(counts) >= 1 and np.mean(counts) <= 2


@pytest.mark.parametrize("gain", [0.5, 2])
def test_a_job_of_another_size_is_news_though_a_step_came_hours_before(gain):
    index, night = np.arange(16 * 288), 14 * 288 + 24
    job = 40 * (index % 288 // 24 == 1) * np.where(index < night, 1, gain)
    x = 100 + job + 20 * (index >= night - 90) + noise(len(index))
    assert any(night <= alert["seen_index"] < night + 48 for alert in confirmed(x, NOW + 300.0 * index))


@pytest.mark.parametrize("seed", range(3))
def test_a_season_that_begins_after_idle_weeks_is_known_within_days(seed):
    index = np.arange(17 * 288)
    x = 40 + 15 * np.sin(2 * np.pi * index / 288) + 2 * noise(len(index), seed)
    x[: 12 * 288 + 90 * seed] = 0
    x += 16 * ((index - 4750) / 20).clip(0, 1)
    late = [each["seen_index"] for each in confirmed(x, NOW + 300.0 * index) if each["seen_index"] > 4600]
    assert late == [pytest.approx(4780, abs=30)]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("gap", [360, 960])
def test_a_sawtooth_that_keeps_its_time_outlasts_a_gap_of_many_teeth(gap, seed):
    index, at = np.arange(9000), 5000 + 40 * seed
    x, is_sent = 20 + index % 150 / 15 + 0.1 * noise(9000, seed), (index < at) | (index >= at + gap)
    x[-200:] += 3
    found = [place for place in places(x[is_sent], 1.7e9 + 300.0 * index[is_sent]) if place >= at]
    assert found == [pytest.approx(8800 - gap, abs=5)]
