"""A change that comes just after another is told, and as soon as any other."""

import numpy as np
import pytest

from tests.engine.rig import confirmed, noise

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
