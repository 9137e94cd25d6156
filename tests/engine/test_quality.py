"""A quick, seeded version of benchmarks/quality.py."""

from statistics import median

import numpy as np
import pytest

import segd
from benchmarks.streams import CHANGE_AT, CHANGES, MARGIN, MORE_QUIET, QUIET, bursts
from segd.engine.track.habits import WAY_OF_LIFE
from tests.engine.rig import confirmed, events, noise, places, settled, steps

RUNS = 20
LEARNING = 1600
"""An irregular stream's first eight excursions are news."""
RECORD_BREAKERS = {"Queue length", "Bursts of any length"}
"""These alert now and then, on an excursion far beyond any in the window. docs/quality.md has the rates."""


@pytest.mark.parametrize("name", QUIET)
def test_a_quiet_stream_raises_no_alert(name):
    draw, period = QUIET[name]
    assert [at for at in places(draw(np.random.default_rng(1), 40_000)) if at >= 3 * period] == []


@pytest.mark.parametrize(
    "name",
    [name for name in MORE_QUIET if name not in RECORD_BREAKERS],
)
def test_other_kinds_of_quiet_stream_raise_none_once_known(name):
    draw, period = MORE_QUIET[name]
    assert [
        at for at in places(draw(np.random.default_rng(1), 10_000)) if at >= max(LEARNING, 3 * period)
    ] == []


@pytest.mark.parametrize("name", CHANGES)
def test_a_change_alerts_once_and_soon(name):
    rng = np.random.default_rng(1)
    runs = [confirmed(CHANGES[name].draw(rng)) for _ in range(RUNS)]
    right = [run[0] for run in runs if len(run) == 1 and abs(run[0]["index"] - CHANGE_AT) <= MARGIN]
    assert len(right) >= 0.95 * RUNS
    assert median(alert["seen_index"] - CHANGE_AT for alert in right) <= CHANGES[name].most_delay


@pytest.mark.parametrize("length", [150, 300, 700])
def test_each_of_many_changes_alerts(length):
    levels = [0, 5, 11, 6, -1, 4, 12, 18]
    assert places(steps(levels, length)) == pytest.approx(length * np.arange(1, len(levels)), abs=2)


def test_a_small_step_alerts_a_few_hundred_points_after_a_large_one():
    levels = np.repeat([0, 5, 6], [1000, 400, 600])
    runs = [places(levels + noise(2000, seed)) for seed in range(RUNS)]
    assert sum(run == pytest.approx([1000, 1400], abs=MARGIN) for run in runs) >= 0.9 * RUNS


def test_an_outage_alerts_as_it_begins_and_as_it_ends():
    x = noise(2000)
    x[1200:1230] -= 10
    assert [(alert["index"], alert["direction"]) for alert in confirmed(x)] == [(1200, "down"), (1230, "up")]


def test_a_habit_becomes_routine_but_a_longer_stay_is_news():
    x = noise(6000)
    starts = [400, 610, 1130, 1270, 1720, 1830, 2440, 2610, 3020, 3560, 3690]
    for start in starts:
        x[start : start + 30] += 10
    x[4000:4600] += 10
    life = segd.replay(x, types=["confirmed", "routine"])
    rises = [(event["type"], event["index"]) for event in life if event["direction"] == "up"]
    news, habit = starts[:WAY_OF_LIFE], [*starts[WAY_OF_LIFE:], 4000]
    assert rises == [
        *(("confirmed", at) for at in news),
        *(("routine", at) for at in habit),
        ("confirmed", 4000),
    ]
    assert len(places(x, routine=False)) == 2 * len(starts) + 2


def test_whatever_normal_confirms_high_does_too():
    for change in CHANGES.values():
        for seed in range(3):
            x = change.draw(np.random.default_rng(seed))
            high = places(x, sensitivity="high")
            assert all(any(abs(at - other) <= MARGIN for other in high) for at in places(x))


def test_surprise_keeps_growing_with_the_step_and_falls_with_repeats():
    small, large, huge = (settled(steps([0, 0, size], 500))[0]["surprise"] for size in (2, 20, 200))
    assert small < large < huge
    x = noise(3000) + 20 * (np.isin(np.arange(3000) // 40, [10, 17, 35, 41]))
    first, *_, fourth = (alert["surprise"] for alert in confirmed(x) if alert["direction"] == "up")
    assert fourth < first


def test_higher_sensitivity_alerts_sooner():
    def delay(sensitivity):
        draws = (steps([0, 0, 0, 1], 500, seed) for seed in range(8))
        return median(confirmed(x, sensitivity=sensitivity)[-1]["seen_index"] for x in draws)

    assert delay("high") < delay("normal") < delay("low")


def test_confidence_rises_from_provisional_to_confirmed_and_with_the_step():
    first, *_, last = (event for event in events(steps([0, 0, 0, 1], 500)) if event["type"] != "moved")
    [large] = confirmed(steps([0, 0, 0, 20], 500))
    assert (first["type"], last["type"]) == ("provisional", "confirmed")
    assert 0.5 < first["confidence"] < last["confidence"] < large["confidence"] <= 1


def test_bursts_do_not_drown_a_modest_step():
    runs = [
        places(bursts(np.random.default_rng(seed), 2000) + 2 * (np.arange(2000) >= CHANGE_AT))
        for seed in range(RUNS)
    ]
    assert sum(any(abs(at - CHANGE_AT) <= MARGIN for at in run) for run in runs) >= 0.6 * RUNS


@pytest.mark.xfail(
    strict=True, reason="An edge that comes later than ever before looks like one that is missed."
)
def test_a_sawtooth_that_is_nearly_punctual_raises_no_alert():
    rng = np.random.default_rng(104)
    teeth = np.concatenate([0.2 * np.arange(length) for length in rng.integers(145, 156, 100)])
    assert [at for at in places(teeth + rng.normal(0, 0.5, len(teeth))) if at >= LEARNING] == []


@pytest.mark.parametrize("seed", range(4))
def test_a_flag_that_flips_at_random_becomes_routine_for_good(seed):
    x = MORE_QUIET["Flag, at random"].draw(np.random.default_rng(seed), 6000)
    assert [at for at in places(x) if at >= 2 * LEARNING] == []


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("calm", [0, 1], ids=["constant", "noise"])
def test_a_stream_that_begins_to_wander_is_soon_quiet(calm, seed):
    walk = np.cumsum(0.15 * noise(6000, seed)) + noise(6000, seed + 10)
    found = places(np.append(calm * noise(5000, seed + 20), walk))
    assert 5000 <= found[0] < 5500 and found[-1] < 6500


def test_an_overloaded_queue_is_not_told_at_each_bend():
    counts = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        backlog = np.cumsum(rng.poisson(np.repeat([5, 10.5], 2500)) - rng.poisson(10, 5000))
        counts.append(sum(at >= 2490 for at in places(backlog - np.minimum.accumulate(backlog))))
    assert min(counts) >= 1 and np.mean(counts) <= 10


@pytest.mark.parametrize("seed", range(4))
def test_many_modest_steps_are_not_taken_for_wandering(seed):
    x = np.repeat([0, 2, 4, 2, 0, -2, 0], [1500, 190, 260, 170, 330, 210, 300]) + noise(2960, seed)
    assert places(x) == pytest.approx([1500, 1690, 1950, 2120, 2450, 2660], abs=10)
