"""A heap that is collected at uneven times: its teeth are routine, and must hide nothing beneath them."""

import numpy as np
import pandas as pd
import pytest

from segd.config.streams import StreamRule
from segd.engine.detect.job import Job
from segd.engine.detect.teeth import smoothed_if_due
from segd.model.finding import Mark, Move
from tests.engine.rig import NOW, confirmed, noise

AT, SEEDS = 2500, range(5)


def heap(seed, n, tooth=100):
    """Fills from 100 to 160."""
    lengths = (tooth * np.random.default_rng(seed).uniform(0.7, 1.3, 2 * n // tooth)).astype(int)
    return np.concatenate([np.linspace(100, 160, length) for length in lengths])[:n] + noise(n, seed) / 2


def ramp(n, points):
    return ((np.arange(n) - AT) / points).clip(0, 1)


def alerts_in(x, pace=60):
    """Those after the first teeth, which are news."""
    return [each for each in confirmed(x, NOW + pace * np.arange(len(x))) if each["seen_index"] > 1500]


@pytest.mark.parametrize("tooth", [pytest.param(40, marks=pytest.mark.slow), 100])
def test_teeth_alone_raise_no_alert(tooth):
    assert [alerts_in(heap(seed, 5000, tooth)) for seed in SEEDS] == [[]] * len(SEEDS)


@pytest.mark.parametrize("pace", [1, 60])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_leak_beneath_the_teeth_is_told_as_a_rise_while_it_runs(pace, seed):
    [alert] = alerts_in(heap(seed, AT + 1400) + 180 * ramp(AT + 1400, 2000), pace)
    assert alert["direction"] == "up" and AT < alert["seen_index"] < AT + 1000


def test_a_long_leak_is_one_alert_though_a_hundred_teeth_follow_it():
    assert len(alerts_in(heap(0, AT + 4000, tooth=40) + 180 * ramp(AT + 4000, 3500), pace=15)) == 1


@pytest.mark.parametrize("seed", SEEDS)
def test_a_heap_that_frees_ever_less_is_told(seed):
    x = 160 - (160 - heap(seed, AT + 2000)) * (1 - 0.9 * ramp(AT + 2000, 800))
    first, *others = alerts_in(x, pace=15)
    assert first["direction"] == "up" and AT < first["seen_index"] < AT + 800
    assert len(others) <= 1  # The teeth's own slope changes too.


def test_a_heap_that_jumps_to_its_top_and_stays_there_is_told():
    x = heap(1, AT + 600)
    at = AT + int(np.argmin(x[AT : AT + 130])) + 40
    x[at:] = 160 + noise(len(x) - at) / 2
    [alert] = alerts_in(x)
    assert alert["direction"] == "up" and abs(alert["index"] - at) < 50 and alert["seen_index"] < at + 300


def test_a_smoothed_window_has_the_mean_of_a_tooth_at_every_sixteenth_point():
    x, teeth = 1e12 + heap(0, 1000), range(100, 1000, 90)
    x[200:400] = np.nan
    marks = tuple(Mark(at, at, {"x": Move("level", -1, at, at)}, 0, at, routine=True) for at in teeth)
    rows = np.column_stack([np.arange(1000.0), np.arange(1000.0), x])
    rollup = smoothed_if_due(Job("s", StreamRule(), 0, rows, {"x": None}, True, marks))
    expected = pd.DataFrame(rows - [0, 0, 1e12]).rolling(90, min_periods=1).mean().to_numpy()[103::16]
    np.testing.assert_allclose(np.column_stack([rollup.t, rollup.mean - 1e12]), expected[:, ::2], atol=1e-3)


def test_a_leak_is_found_beside_missing_values_and_categories():
    x = heap(0, AT + 1400) + 180 * ramp(AT + 1400, 2000)
    x[5::40] = np.nan
    [alert] = alerts_in(pd.DataFrame({"zone": np.where(noise(len(x)) > 0, "a", "b"), "heap": x}))
    assert (alert["fields"], alert["direction"]) == (["heap"], "up")
