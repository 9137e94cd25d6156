"""An oscillation that begins is one change, and hides no other."""

import numpy as np
import pytest

from tests.engine.rig import confirmed, noise, places

AT = 1500
SEEDS = range(4)


def hunting(period, cycles, seed, after=0):
    """A calm stream that swings by 20 deviations, and then stays for a while where that ended."""
    swings = 20 * np.sin(2 * np.pi * np.arange(round(period * cycles)) / period)
    x = np.concatenate([np.zeros(AT), swings, np.full(after, 20 * np.sin(2 * np.pi * cycles))])
    return 100 + x + noise(len(x), seed)


@pytest.mark.parametrize("period", [30, 60, 120])
def test_its_first_swings_are_told_and_the_rest_are_routine(period):
    counts = [len(places(hunting(period, 6, seed))) for seed in SEEDS]
    assert min(counts) >= 1 and np.mean(counts) <= 3.5


def test_so_are_swings_about_a_new_level():
    streams = [hunting(60, 6, seed) + 40 * (np.arange(AT + 360) >= AT) for seed in SEEDS]
    assert np.mean([len(places(x)) for x in streams]) <= 4


@pytest.mark.parametrize("seed", SEEDS)
def test_each_swing_is_told_if_nothing_is_to_be_routine(seed):
    assert len(places(hunting(60, 4, seed), routine=False)) >= 8


@pytest.mark.parametrize(("cycles", "level"), [(4, 100), (4.25, 120)], ids=["at home", "at a crest"])
@pytest.mark.parametrize("seed", SEEDS)
def test_where_it_comes_to_rest_is_told(cycles, level, seed):
    last = confirmed(hunting(60, cycles, seed, after=300))[-1]
    assert last["seen_index"] > AT + 60 * cycles
    assert last["after"]["value"]["median"] == pytest.approx(level, abs=2)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_modest_step_soon_after_it_is_seen(seed):
    x = hunting(60, 4, seed, after=200)
    x[-40:] += 6
    assert places(x)[-1] == pytest.approx(len(x) - 40, abs=2)


@pytest.mark.parametrize("glitch", [0, 200], ids=["clean", "after glitches"])
@pytest.mark.parametrize("seed", SEEDS)
def test_swings_that_grow_are_told_again(seed, glitch):
    x = hunting(60, 8, seed)
    x[AT + 20 : AT + 200 : 25] += glitch * (-1) ** np.arange(8)
    x[AT + 300 :] = 100 + 4 * (x[AT + 300 :] - 100)
    assert any(AT + 300 <= alert["seen_index"] < AT + 360 for alert in confirmed(x))


@pytest.mark.parametrize("seed", SEEDS)
def test_five_gradual_outages_are_no_oscillation(seed):
    x, starts = 100 + noise(2400, seed), AT + np.array([0, 130, 290, 410, 580])
    for start in starts:
        x[start : start + 89] -= 30 * np.convolve(np.ones(65), np.ones(25) / 25)
    falls = [alert["index"] for alert in confirmed(x) if alert["direction"] == "down"]
    assert falls == pytest.approx(starts, abs=15)
