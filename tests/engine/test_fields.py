"""A field's change is told rightly, though another field of its stream makes routine cuts all around it."""

import numpy as np
import pytest

from tests.engine.rig import NOW, settled

INDEX = np.arange(4000)
STATES = {"a flag": np.array([0.0, 1.0]), "three states": np.array(["idle", "busy", "cooling"])}


def told_size(states, size, offset, seed, every=1):
    """Of a step so many points after a switch of state."""
    rng = np.random.default_rng(seed)
    switches = np.cumsum(rng.random(len(INDEX)) < 0.02)
    at = switches.searchsorted(switches[3000] + 1) + offset
    heat = np.where(INDEX % every, np.nan, 20 + rng.normal(size=len(INDEX)) + size * (at <= INDEX))
    alerts = settled({"state": states[switches % len(states)], "heat": heat}, NOW + 60.0 * INDEX)
    [alert] = (each for each in alerts if "heat" in each["fields"] and abs(each["index"] - at) <= 20)
    return alert["after"]["heat"]["median"] - alert["before"]["heat"]["median"]


@pytest.mark.parametrize("states", STATES.values(), ids=STATES)
@pytest.mark.parametrize("offset", [-12, -1, 0, 1])
@pytest.mark.parametrize("size", [2, 8])
def test_a_step_beside_a_routine_switch(states, size, offset):
    sizes = [told_size(states, size, offset, seed) for seed in range(3)]
    assert sizes == pytest.approx([size] * 3, rel=1 / 3)


@pytest.mark.parametrize("offset", range(0, 10, 2))
def test_a_step_in_a_field_that_is_sent_less_often(offset):
    sizes = [told_size(STATES["a flag"], 8, offset, seed, every=10) for seed in range(3)]
    assert sizes == pytest.approx([8] * 3, rel=1 / 3)
