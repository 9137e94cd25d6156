"""A quick, seeded version of benchmarks/quality.py."""

from statistics import median

import numpy as np
import pytest

from benchmarks.streams import CHANGE_AT, CHANGES, MARGIN, MORE_QUIET, QUIET, bursts
from tests.engine.rig import confirmed, events, noise, places, steps

RUNS = 20
LEARNING = 1024
"""An irregular stream's first few excursions cannot be told from changes."""
RECORD_BREAKERS = {"Queue length", "Bursts of any length"}
"""These alert now and then, on an excursion far beyond any in the window. docs/quality.md has the rates."""


@pytest.mark.parametrize("name", QUIET)
def test_a_quiet_stream_raises_no_alert(name):
    draw, period = QUIET[name]
    assert [at for at in places(draw(np.random.default_rng(1), 40_000)) if at >= 3 * period] == []


@pytest.mark.parametrize("name", [name for name in MORE_QUIET if name not in RECORD_BREAKERS])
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


def test_a_habit_stops_alerting_but_a_longer_stay_does_not():
    x = noise(4000)
    for start in (400, 730, 940, 1390, 1570, 2050, 2300):
        x[start : start + 30] += 10
    x[2700:3300] += 10
    assert places(x) == pytest.approx([400, 430, 730, 760, 2700, 3300], abs=2)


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


def with_brief_bursts(seed):
    x = noise(3000, seed)
    for start in (150, 420, 580, 910, 1130, 1490, 1700):
        x[start : start + 10] += 6
    return x


@pytest.mark.parametrize("seed", range(3))
def test_a_burst_a_little_longer_than_usual_is_no_news_but_a_stay_is(seed):
    x = with_brief_bursts(seed)
    x[2000:2024] += 6
    x[2400:] += 6
    assert [at for at in places(x) if at >= LEARNING] == pytest.approx([2400], abs=2)


def test_bursts_do_not_drown_a_modest_step():
    runs = [
        places(bursts(np.random.default_rng(seed), 2000) + 2 * (np.arange(2000) >= CHANGE_AT))
        for seed in range(RUNS)
    ]
    assert sum(any(abs(at - CHANGE_AT) <= MARGIN for at in run) for run in runs) >= 0.6 * RUNS


def test_a_sawtooth_that_is_nearly_punctual_raises_no_alert():
    rng = np.random.default_rng(104)
    teeth = np.concatenate([0.2 * np.arange(length) for length in rng.integers(145, 156, 100)])
    assert [at for at in places(teeth + rng.normal(0, 0.5, len(teeth))) if at >= LEARNING] == []
