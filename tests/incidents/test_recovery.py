"""A stream of several fields is back only when all of them are."""

import numpy as np
import pytest

import segd

START, STEP, LENGTH = 1.7e9, 60.0, 1200


def endings(seed, **shifts):
    """Each field has a list of the points at which it moves, and by how much."""
    rng, index = np.random.default_rng(seed), np.arange(LENGTH)
    table = {
        field: 200 + rng.normal(size=LENGTH) + sum(size * (index >= at) for at, size in moves)
        for field, moves in shifts.items()
    }
    events = segd.replay(table, START + STEP * index, types="incident")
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
