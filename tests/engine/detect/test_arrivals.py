import numpy as np
import pytest

from segd.engine.detect.arrivals import _arrival, with_arrivals
from segd.engine.detect.channels import Curve, look_up
from segd.numerics.cycles import Cycle
from segd.numerics.profiles import Profile

STEPS = np.arange(100.0)


def settled(centre, x):
    """What is expected at each step, and where that is sure. Steps 30 to 69 were in doubt."""
    doubt = np.where((STEPS >= 30) & (STEPS < 70), 100.0, 1.0)
    profile = Profile(centre, doubt, 1.0, np.zeros(0), 0.0, np.ones(1), lateness=2.0)
    curve = with_arrivals(Curve.of(Cycle(0.0, 1.0, 100.0, profile, 0.0), 0.0), STEPS[: len(x)], x)
    expected, trust = np.array([look_up(*curve, step) for step in STEPS]).T
    return expected, trust > 0.25


def step(at):
    return 50.0 * (at <= STEPS)


def test_an_arrival_is_where_the_longest_stay_begins():
    seen = np.random.default_rng(0).normal(step(40) / 50, 0.5).clip(-1, 1)
    assert _arrival(seen, STEPS) == np.argmax([np.sum(seen[i:] - 0.25) for i in range(100)])
    assert _arrival(np.zeros(100), STEPS) == np.inf


@pytest.mark.parametrize("at", [36, 50, 62])
def test_an_edge_is_moved_to_where_it_came(at):
    expected, is_sure = settled(step(50), step(at)[:80])
    np.testing.assert_allclose(expected, step(at), atol=0.01)
    assert np.flatnonzero(~is_sure).tolist() == list(range(at - 2, at + 2))


@pytest.mark.parametrize(("now", "at"), [(40, 50), (60, 60), (80, 70)])
def test_an_edge_that_has_not_come_is_expected_until_its_doubt_ends(now, at):
    expected, is_sure = settled(step(50), np.zeros(now + 1))
    np.testing.assert_allclose(expected, step(at), atol=0.01)
    assert is_sure[: now - 2].all()
    assert is_sure[at + 2 :].all()


def test_a_job_that_has_not_run_is_expected_late():
    expected, is_sure = settled(step(45) - step(55), np.zeros(60))
    np.testing.assert_allclose(expected, step(53) - step(63), atol=0.01)
    assert is_sure[53:63].all()


def test_a_job_that_has_run_is_left_in_doubt():
    expected, is_sure = settled(step(45) - step(55), (step(33) - step(41))[:60])
    np.testing.assert_allclose(expected, step(45) - step(55), atol=0.01)
    assert not is_sure[30:70].any()
