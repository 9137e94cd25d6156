"""A change that comes just after another is told, and as soon as any other."""

import numpy as np
import pytest

import segd
from benchmarks.streams import autoregressive
from tests.engine.rig import NOW, confirmed, noise, settled, shifted_fields

CALM = 900
SEEDS = range(5)


def after_calm(seed, *parts):
    x = np.concatenate([np.zeros(CALM), *parts])
    return 300 + x + noise(len(x), seed)


def is_told_at_once(x, at):
    return any(abs(alert["index"] - at) <= 1 and alert["seen_index"] <= at + 4 for alert in confirmed(x))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("outage", "respite"), [(40, 6), (40, 11), (5, 10), (300, 8)])
def test_a_relapse_just_after_a_recovery_is_news(outage, respite, seed):
    x = after_calm(seed, np.full(outage, 50), np.zeros(respite), np.full(200, 50))
    assert is_told_at_once(x, CALM + outage + respite)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_burst_on_a_new_level_is_still_one_alert(seed):
    x = after_calm(seed, np.full(100, 50), np.full(6, 120), np.full(200, 50))
    assert [alert["index"] for alert in confirmed(x)] == [CALM, CALM + 100]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("climb", [7, 9])
def test_a_crash_from_a_short_smooth_climb_is_told_at_once(climb, seed):
    x = after_calm(seed, 60 * np.arange(1, climb + 1), -5000 + 60 * np.arange(8), np.full(200, -4500))
    assert is_told_at_once(x, CALM + climb)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_fall_just_after_a_jagged_burst_is_told_at_once(seed):
    x = after_calm(seed, [60, 150, 70, 160, 50, 140], np.zeros(8), np.full(200, -250))
    assert is_told_at_once(x, CALM + 14)


BURSTS = {"even": [1] * 10, "ragged": [1, 1, 0, 0, 1], "gapped": [1, 1, 1, 1, 0, 1, 1, 1, 0, 1, 1, 1]}


@pytest.mark.parametrize("burst", BURSTS.values(), ids=BURSTS)
@pytest.mark.parametrize("pause", [26, 45, 120])
def test_a_small_plain_step_after_a_huge_burst_is_an_alert_of_its_own(burst, pause):
    def is_told(seed):
        jagged = 300 * np.random.default_rng(seed).uniform(0.2, 1, len(burst)) * burst
        x, at = after_calm(seed, jagged, np.zeros(pause), np.full(200, 10)), CALM + len(burst) + pause
        return any(abs(alert["index"] - at) <= 1 and alert["seen_index"] <= at + 40 for alert in confirmed(x))

    assert sum(map(is_told, range(10))) >= 9


def resolution(x):
    events = segd.replay(x, NOW - 60.0 * np.arange(len(x))[::-1], types="incident")
    [ending] = [event for event in events if event["phase"] == "resolved"]
    return ending["resolution"], (ending["seen_t"] - NOW) / 60 + len(x) - CALM


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("length", [5, 40])
@pytest.mark.parametrize(("height", "left"), [(900, 100), (-300, -75), (-300, 60)])
def test_an_excursion_that_ends_at_another_level_is_not_over(height, left, length, seed):
    x = after_calm(seed, np.full(length, height), np.full(300, left))
    assert [(alert["index"], alert["undoes"]) for alert in confirmed(x)] == [
        (CALM, None),
        (CALM + length, None),
    ]
    assert resolution(x)[0] == "new_normal"


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("slope", [0, 0.2])
def test_a_burst_that_ends_where_the_stream_would_have_been_is_over(slope, seed):
    x = after_calm(seed, np.full(8, 900), np.zeros(300))
    x += slope * np.arange(len(x))
    assert len(confirmed(x)) == 1 and resolution(x)[0] == "recovered"


def test_a_burst_that_ebbs_without_a_cut_says_when_it_ended():
    """The stream wanders, so that only the rise is a change. It may also wander off just then."""
    right = 0
    for seed in range(20):
        x = 50 + autoregressive(np.random.default_rng(seed), CALM + 300)
        x[CALM:] += 9 * np.exp(-np.arange(300) / 6)
        ended = settled(x)[0]["ended"] or 0
        right += CALM + 3 <= ended <= CALM + 18 and resolution(x)[0] == "recovered"
    assert right >= 15


@pytest.mark.parametrize("seed", SEEDS)
def test_a_step_has_not_ended(seed):
    assert [alert["ended"] for alert in settled(after_calm(seed, np.full(300, 4)))] == [None]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_last_stage_of_a_recovery_is_no_new_trouble(seed):
    x = after_calm(seed, np.full(60, 100), np.full(40, 25), np.zeros(300))
    assert resolution(x)[0] == "recovered"


def two_fields(seed, **shifts):
    """The last word on each alert. The shifts count from the end of the calm."""
    return settled(shifted_fields(np.arange(-CALM, 300), seed, **shifts))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    "heat",
    [[(0, -40), (6, -50)], [(0, -15), (10, -75)], [(11, -90)], [(6, -90)]],
    ids=["sinks on", "sinks on later", "follows", "takes over"],
)
def test_one_fields_burst_does_not_hide_where_another_ends_up(heat, seed):
    alerts = two_fields(seed, flow=[(0, 50), (6, -50)], heat=heat)
    last = [alert for alert in alerts if "heat" in alert["fields"]][-1]
    assert last["after"]["heat"]["median"] == pytest.approx(110, abs=2)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_field_that_turns_back_as_another_joins_has_a_cut_of_its_own(seed):
    alerts = two_fields(seed, flow=[(0, 20), (4, -40)], heat=[(4, -90)])
    assert [alert["index"] - CALM for alert in alerts] == [0, 4]
    assert alerts[-1]["after"]["flow"]["median"] == pytest.approx(180, abs=2)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_end_of_a_louder_noise_is_told_and_leaves_its_figures_whole(seed):
    x = noise(CALM + 600, seed)
    x[CALM : CALM + 300] *= 4
    rise, fall = settled(100 + x)
    assert (fall["kind"], fall["index"]) == ("spread", pytest.approx(CALM + 300, abs=20))
    assert rise["after"]["value"]["sd"] == pytest.approx(4, rel=0.2)
