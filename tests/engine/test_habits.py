"""What a stream's own past makes routine, and what stays news in spite of it."""

import numpy as np
import pytest

import segd
from benchmarks.streams import MORE_QUIET, bursts
from tests.engine.rig import NOW, confirmed, noise, places


def cuts(x, kind="confirmed", t=None):
    return [event["index"] for event in segd.replay(x, t, types=[kind])]


def test_plain_steps_to_new_levels_stay_news_however_many():
    stays = np.random.default_rng(0).integers(150, 500, 16)
    x = noise(stays.sum()) + np.repeat(np.cumsum(np.random.default_rng(1).uniform(5, 12, 16)), stays)
    assert cuts(x) == pytest.approx(np.cumsum(stays)[:-1], abs=2)


def test_a_level_that_bursts_have_often_reached_is_news_once_it_lasts():
    x = noise(5000)
    for start in np.cumsum(np.random.default_rng(0).integers(150, 400, 14)):
        x[start : start + 6] += 15
    x[4500:] += 15
    assert [at for at in cuts(x) if at > 3000] == [4500]


@pytest.mark.parametrize("seed", range(4))
def test_one_long_outage_among_bursts_does_not_excuse_the_next(seed):
    x = noise(5000, seed)
    for start in np.cumsum(np.random.default_rng(seed).integers(150, 300, 13)):
        x[start : start + 6] += 15
    x[4100:4160] += 15
    x[4600:4660] += 15
    assert {4100, 4600} <= set(cuts(x))


@pytest.mark.parametrize("seed", range(3))
def test_a_stream_that_was_wild_long_ago_is_alert_again(seed):
    x = 60 + noise(1400, seed)
    x[:300] += 200 * np.abs(np.sin(np.cumsum(np.random.default_rng(seed).uniform(0, 0.3, 300))))
    x[1300:] += 30
    assert 1300 in cuts(x)


def test_the_runs_that_a_baseline_expected_count_when_it_is_lost():
    x = MORE_QUIET["Cron job, early or late"].draw(np.random.default_rng(0), 9000)
    assert [at for at in cuts(x, "routine") if at > 7000]
    assert [at for at in cuts(x) if at > 1500] == []


def test_the_end_of_a_routine_run_is_routine():
    x = MORE_QUIET["Cron job, early or late"].draw(np.random.default_rng(3), 25_000)[:7000]
    late = [event for event in segd.replay(x, types=["confirmed", "routine"]) if event["index"] > 2000]
    assert {(event["type"], event["direction"]) for event in late} == {("routine", "up"), ("routine", "down")}


def test_the_end_of_a_stay_that_began_while_starting_up_is_news():
    assert cuts(noise(400) + np.repeat([0, 15, 0], [20, 100, 280])) == [120]


def test_an_outage_soon_after_a_blip_is_news():
    x = noise(1200) + np.repeat([50, 0, 50, 0], [600, 5, 60, 535])
    assert cuts(x) == [600, 665]


@pytest.mark.parametrize("seed", range(5))
def test_a_modest_step_is_not_taken_for_one_more_way_home(seed):
    x = noise(4500, seed)
    for start in np.cumsum(np.random.default_rng(seed).integers(150, 300, 12)):
        x[start : start + 20] += 15
    x[4000:] += 2
    assert [at for at in cuts(x) if at > 3700] == [pytest.approx(4000, abs=5)]


@pytest.mark.parametrize("seed", range(6))
def test_a_step_to_where_bursts_of_many_heights_have_gone_is_news_once_it_lasts(seed):
    x = bursts(np.random.default_rng(seed), 5200) + 14 * (np.arange(5200) >= 4800)
    assert [at for at in cuts(x) if abs(at - 4800) <= 10]


@pytest.mark.parametrize("seed", range(4))
def test_a_huge_incident_does_not_hide_a_later_change_of_spread(seed):
    x = 100 + noise(2000, seed) * np.where(np.arange(2000) < 1700, 1, 6)
    x[1000:1010] *= 30
    assert cuts(x) == [1000, pytest.approx(1700, abs=10)]


@pytest.mark.parametrize("seed", range(5))
def test_a_wild_incident_does_not_hold_up_a_later_step(seed):
    rng = np.random.default_rng(seed)
    x = 1.0 * rng.poisson(8, 2400)
    x[1800:1845] += rng.uniform(300, 900, 45)
    x[2000:] += 22
    cut = confirmed(x)[-1]
    assert cut["index"] == 2000 and cut["seen_index"] < 2016


def unpunctual_job(seed, lateness, length, spread=1.0, period=288):
    """16 days of five-minute points, and where the job starts on the last day but one."""
    rng, x = np.random.default_rng(seed), 100 + spread * noise(16 * 288, seed)
    starts = np.arange(36, len(x) - 100, period)
    starts += rng.integers(-lateness, lateness + 1, len(starts))
    for start in starts:
        x[start : start + length] += 30 + rng.uniform(-2, 2)
    return x, NOW - 300.0 * np.arange(len(x))[::-1], int(starts[starts < 14.5 * 288][-1])


@pytest.mark.parametrize("seed", range(4))
def test_a_nightly_job_does_not_excuse_the_same_load_at_noon(seed):
    x, t, night = unpunctual_job(seed, lateness=9, length=6, spread=0)
    x[night + 110 : night + 116] += 30
    assert [at for at in places(x, t) if at > night - 10] == [night + 110]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("lateness", "length", "spread"), [(1, 12, 0), (4, 4, 1)])
def test_an_unpunctual_job_that_hangs_is_news(seed, lateness, length, spread):
    x, t, start = unpunctual_job(seed, lateness, length, spread, period=130)
    x[start + length :] += 30
    assert [at for at in places(x, t) if start - 10 < at < start + 120] == [pytest.approx(start, abs=24)]


@pytest.mark.parametrize("seed", range(5))
def test_a_step_among_doubtful_points_is_not_placed_at_their_end(seed):
    x, t, start = unpunctual_job(seed, lateness=1, length=12, spread=0, period=130)
    x[start + 12 :] += 30
    [hung] = [event for event in confirmed(x, t) if start - 10 < event["index"] < start + 120]
    assert (hung["index"], hung["size"]) == (pytest.approx(start + 12, abs=3), pytest.approx(30, rel=0.1))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("recovery", [40, 140])
def test_a_routine_fall_that_has_since_been_made_up_is_not_said_to_last(seed, recovery):
    rng, x = np.random.default_rng(seed), 100 + noise(9000, seed) / 4
    starts = np.cumsum(rng.integers(recovery, recovery + 100, 9000 // (recovery + 100)))
    for start in starts:
        x[start : start + recovery] -= np.linspace(rng.uniform(20, 30), 0, recovery)
    assert not [each for each in confirmed(x[: starts[-1]]) if "longer than usual" in each["summary"]]


@pytest.mark.parametrize("seed", range(3))
def test_a_crash_is_not_like_the_small_steps_near_both_its_ends(seed):
    small = np.repeat(np.tile([0, 6], 5), 100)
    x = np.concatenate([small + 10, np.linspace(10, 200, 1200), small + 200, np.full(200, 10)])
    assert 3200 in cuts(x + noise(len(x), seed) / 4)


def falls_at_any_level(seed):
    """Memory that is freed by 15 to 30 whenever it has filled up, under a ceiling that wanders."""
    rng, parts, level = np.random.default_rng(seed), [], 100.0
    for ceiling in 100 + 60 * np.sin(np.arange(24) / 2):
        top = level + max(14, min(34, ceiling - level))
        parts.append(np.linspace(level, top, rng.integers(80, 200)))
        level = top - rng.uniform(20, 28)
    x = np.concatenate(parts)
    return x + noise(len(x), seed) / 3


@pytest.mark.parametrize("seed", range(4))
def test_falls_that_are_always_made_up_become_routine_at_any_level(seed):
    x = falls_at_any_level(seed)
    late = [
        event["type"] for event in segd.replay(x, types=["confirmed", "routine"]) if event["index"] > 1900
    ]
    assert late.count("confirmed") <= 2 < 6 <= late.count("routine")


@pytest.mark.parametrize("seed", range(4))
def test_a_deeper_fall_among_them_is_news(seed):
    x = falls_at_any_level(seed)
    x[-40:] -= 60
    assert len(x) - 40 in cuts(x)


def test_the_rest_after_a_second_run_is_no_overstay_once_the_day_is_learnt():
    t = 300.0 * np.arange(4 * 288)
    for seed in range(40):
        rng = np.random.default_rng(seed)
        due = 3600 * rng.uniform(1, 20) + rng.uniform(0, 300, 4).repeat(288)
        x = 7 + 50.0 * ((t - due) % 86400 < 3600 * rng.uniform(1, 3)) + noise(len(t), seed) / 10
        assert max(places(x, 1_704_067_200 + t), default=0) <= 288, seed
