"""A field that leaves the one it followed is one change, however they wander afterwards."""

import numpy as np
import pytest

import segd
from benchmarks.streams import autoregressive
from tests.engine.rig import NOW, confirmed, settled

LENGTH, AT = 2400, 1800
SINCE = np.arange(LENGTH) - AT
SEEDS = range(10)
PARTINGS = {
    "its own way": lambda load, other: other,
    "stuck": lambda load, other: 50.0,
    "a steeper slope": lambda load, other: 1.3 * load,
}


def pair(seed, parting, until=LENGTH):
    rng = np.random.default_rng(seed)
    load, other = (50 + 10 * autoregressive(rng, LENGTH, 0.9) for _ in range(2))
    cpu = np.where((SINCE >= 0) & (until > SINCE), parting(load, other), load)
    return {"load": load + 0.3 * rng.normal(size=LENGTH), "cpu": cpu + 0.3 * rng.normal(size=LENGTH)}


@pytest.mark.parametrize("parting", PARTINGS.values(), ids=PARTINGS)
def test_it_is_about_one_alert(parting):
    counts = [len(confirmed(pair(seed, parting))) for seed in SEEDS]
    assert min(counts) >= 1 and np.mean(counts) <= 2


@pytest.mark.parametrize("seed", range(4))
def test_a_plain_step_while_they_are_apart_is_told(seed):
    fields = pair(seed, PARTINGS["its own way"])
    fields["cpu"] += 100 * (SINCE >= 250)
    assert any(cut["index"] == AT + 250 and cut["summary"].startswith("cpu rose") for cut in settled(fields))


@pytest.mark.parametrize("seed", range(4))
def test_so_is_another_parting_after_they_have_met_again(seed):
    fields = pair(seed, PARTINGS["its own way"], until=70)
    fields["cpu"] += 6 * (SINCE >= 400)
    assert confirmed(fields)[-1]["index"] == AT + 400


@pytest.mark.parametrize("seed", SEEDS)
def test_a_gap_that_closes_ends_its_incident(seed):
    fields = pair(seed, lambda load, other: load + 6, until=60)
    assert segd.replay(fields, NOW + 60.0 * SINCE, types="incident")[-1]["resolution"] == "recovered"
