"""A trouble that goes on with lulls in it is not called back to normal."""

from collections import Counter

import numpy as np
import pytest

import segd
from tests.engine.rig import NOW, noise, settled

LENGTH, AT = 2000, 1500
INDEX = np.arange(LENGTH)
TROUBLES = {
    "a latency that doubles": lambda rng, on: rng.lognormal(3, 0.5, LENGTH) * (1 + on),
    "errors that begin": lambda rng, on: rng.poisson(0.3 * on),
    "a check that fails half the time": lambda rng, on: rng.random(LENGTH) < 0.02 + 0.5 * on,
    "a level that flickers": lambda rng, on: (
        100 + rng.normal(size=LENGTH) + 30 * on * (rng.random(LENGTH) < 0.6)
    ),
}


def last_resolution(x):
    events = segd.replay(x.astype(float), NOW + 60.0 * INDEX, types="incident")
    return events[-1]["resolution"] if events else None


def endings(trouble, on):
    return Counter(
        last_resolution(TROUBLES[trouble](np.random.default_rng(seed), on)) for seed in range(100, 140)
    )


@pytest.mark.parametrize("trouble", TROUBLES)
def test_it_is_seldom_called_over_while_it_lasts(trouble):
    assert endings(trouble, INDEX >= AT)["new_normal"] >= 30


@pytest.mark.parametrize("trouble", TROUBLES)
def test_it_mostly_is_once_it_has_stopped(trouble):
    count = endings(trouble, (INDEX >= AT) & (INDEX < AT + 20))
    assert count["recovered"] > 2 * count["new_normal"]


def test_an_end_that_proves_a_lull_is_withdrawn_and_paged():
    x = 1.0 * TROUBLES["errors that begin"](np.random.default_rng(112), INDEX >= AT)
    life = segd.replay(x, NOW + 60.0 * INDEX, types=["revised", "incident"])
    ends = [event["ended"] for event in life if event["type"] == "revised"]
    assert any(ends) and ends[-1] is None
    told = [
        event["resolution"] or event["phase"] for event in life if event.get("phase", "updated") != "updated"
    ]
    assert told == ["opened", "recovered", "escalated", "new_normal"]


def test_a_climb_that_stops_is_no_burst():
    [cut] = settled(100 + 0.05 * np.minimum(INDEX, AT) + 0.05 * noise(LENGTH))
    assert (cut["kind"], cut["direction"], cut["ended"]) == ("trend", "down", None)


def test_errors_that_stop_fall_to_zero_and_are_no_frozen_sensor():
    on = (INDEX >= AT) & (INDEX < AT + 60)
    for seed in range(20):
        *_, end = settled(np.random.default_rng(seed).poisson(on).astype(float))
        assert (end["kind"], end["direction"], end["after"]["value"]["median"]) == ("level", "down", 0), seed
