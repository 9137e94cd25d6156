"""When a stream counts as back."""

import numpy as np
import pytest

import segd
from tests.engine.rig import shifted_fields

START, STEP, LENGTH = 1.7e9, 60.0, 1200


def endings(seed, **shifts):
    index = np.arange(LENGTH)
    events = segd.replay(shifted_fields(index, seed, **shifts), START + STEP * index, types="incident")
    return [
        (e["resolution"], round((e["seen_t"] - START) / STEP)) for e in events if e["phase"] == "resolved"
    ]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("leaves", [600, 608, 630, 660, 664], ids="at {}".format)
def test_one_field_that_comes_back_does_not_speak_for_another(leaves, seed):
    ends = endings(seed, flow=[(600, -50), (660, 50)], heat=[(leaves, 40)])
    assert ends[-1][0] == "new_normal"


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("leaves", [600, 630])
@pytest.mark.parametrize("returns", [(660, 700), (700, 660), (700, 700)])
def test_it_is_over_when_the_last_field_is_back(returns, leaves, seed):
    flow, heat = returns
    [(how, when)] = endings(seed, flow=[(600, -50), (flow, 50)], heat=[(leaves, 40), (heat, -40)])
    assert how == "recovered" and 700 <= when <= 710


@pytest.mark.parametrize("seed", range(3))
def test_a_quick_flapping_is_not_called_over_at_each_lull(seed):
    """It is at the first, which shows no flapping yet."""
    index = np.arange(LENGTH) - 600
    x = (
        20
        + np.random.default_rng(seed).normal(size=LENGTH)
        + 30 * ((index >= 0) & (index < 40) & (index % 8 < 4))
    )
    events = segd.replay(x, START + 300.0 * index, types="incident")
    assert 1 <= sum(event["phase"] == "resolved" for event in events) <= 2


def test_a_recovery_counts_though_it_is_said_to_undo_an_older_cut(rig):
    older = rig.cut("a", 100, size=-10)
    rig.tick(104).cut("a", 110, size=10, undoes=older)
    rig.tick(300).cut("a", 400, size=-10)
    rise = rig.tick(403).cut("a", 420, size=14, undoes=older)
    rig.tick(423).cut("a", 420, size=10, id=rise, type="revised")
    assert rig.tick(600).last["resolution"] == "recovered"
