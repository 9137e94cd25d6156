"""One change is one alert, however it unfolds, and a second change is a second."""

import numpy as np
import pytest

import segd
from benchmarks.situations import draw
from benchmarks.streams import autoregressive
from tests.engine.rig import NOW, noise, places

AT, LENGTH = 800, 1300
COURSES = {
    "straight": lambda u: u.clip(0, 1),
    "slow at both ends": lambda u: (1 - np.cos(np.pi * u.clip(0, 1))) / 2,
    "ever faster": lambda u: u.clip(0, 1) ** 2,
    "ever slower": lambda u: 1 - np.exp(-4 * u.clip(0)),
}


def ramp(course, points, height, seed):
    return height * COURSES[course]((np.arange(LENGTH) - AT) / points) + noise(LENGTH, seed)


@pytest.mark.parametrize("course", COURSES)
@pytest.mark.parametrize("points", [15, 50, 150])
def test_a_ramp_is_one_alert(course, points):
    alerts = [len(places(ramp(course, points, (30, -200)[seed % 2], seed))) for seed in range(10)]
    assert min(alerts) == 1
    assert alerts.count(1) >= 8


@pytest.mark.parametrize("slope", [0.005, 0.01, -0.02])
def test_a_leak_too_faint_to_show_its_slope_at_first_is_one_alert(slope):
    leak = slope * (np.arange(4000) - 2000).clip(0)
    alerts = [len(places(leak + noise(4000, seed))) for seed in range(20)]
    assert min(alerts) == 1
    assert alerts.count(1) >= 16


def test_two_faint_steps_the_same_way_are_no_slope():
    steps = np.repeat([0, 1.5, 3], [1500, 250, 400])
    found = [places(steps + noise(len(steps), seed)) for seed in range(20)]
    assert sum(cuts == pytest.approx([1500, 1750], abs=20) for cuts in found) >= 18


@pytest.mark.parametrize("seed", range(4))
def test_a_slow_leak_in_a_wandering_stream_is_seen_from_its_third_day(seed):
    index = np.arange(8000)
    x = autoregressive(np.random.default_rng(seed), 8000) + 0.006 * (index - 3600).clip(0)
    assert places(x, NOW - 60.0 * index[::-1]) == [pytest.approx(4000, abs=700)]


@pytest.mark.parametrize("jump", [25, -25])
def test_a_jump_in_the_middle_of_a_ramp_is_another_alert(jump):
    x = ramp("straight", 300, 60, 0) + jump * (np.arange(LENGTH) >= AT + 150)
    assert AT + 150 in places(x)


def test_a_ramp_that_turns_back_is_another_alert():
    x = noise(LENGTH) + np.interp(np.arange(LENGTH), [AT, AT + 150, AT + 300], [0, 60, 0])
    assert places(x) == pytest.approx([AT, AT + 150], abs=35)


@pytest.mark.parametrize("pause", [15, 40])
def test_a_second_step_the_same_way_is_another_alert(pause):
    x = noise(LENGTH) + 5 * (np.arange(LENGTH) >= AT) + 5 * (np.arange(LENGTH) >= AT + pause)
    assert places(x) == pytest.approx([AT, AT + pause], abs=1)


def test_the_teeth_of_an_uneven_sawtooth_are_not_cut_on_their_way_up():
    lengths = np.random.default_rng(0).integers(120, 221, 40)
    x = np.concatenate([np.linspace(0, 30, length) for length in lengths]) + noise(lengths.sum()) / 2
    cuts = [event["index"] for event in segd.replay(x, types=["confirmed", "routine"])]
    assert cuts == np.cumsum(lengths)[:-1].tolist()


def test_a_cut_never_moves_to_a_point_that_had_not_come_when_it_was_confirmed():
    index = np.arange(2500)
    x = autoregressive(np.random.default_rng(16), 2500, 0.95) + 3 * (index >= AT + 30)
    x[AT : AT + 3] += 4
    life = segd.replay(x, types=["confirmed", "moved"])
    seen = {event["id"]: event["seen_index"] for event in life if event["type"] == "confirmed"}
    assert seen and all(event["index"] <= seen[event["id"]] for event in life)


@pytest.mark.parametrize("seed", range(4))
def test_a_steady_climb_that_takes_off_long_after_a_step_is_another_alert(seed):
    index = np.arange(2000)
    x = noise(2000, seed) + 0.02 * index + 25 * (index >= 1400) + (0.5 * (index - 1650)).clip(0, 30)
    assert places(x) == [1400, pytest.approx(1650, abs=15)]


def test_counts_that_freeze_are_one_alert_though_the_cut_is_placed_early():
    draws = (np.random.default_rng(seed).poisson(8.0, LENGTH) for seed in range(60))
    alerts = [len(places(np.where(np.arange(LENGTH) < AT, x, x[AT]))) for x in draws]
    assert max(alerts) == min(alerts) == 1


@pytest.mark.parametrize(("seed", "step"), [(86, 100), (446, 0)], ids=["a step", "the first morning"])
def test_a_leak_is_no_part_of_a_rise_that_ended_weeks_before(seed, step):
    leak = draw("leak", seed)
    x, (due,) = leak.x["memory"], leak.cuts
    x[len(x) // 30 :] += step
    *earlier, last = places(x, leak.t)
    assert earlier and due.first <= last <= due.by
