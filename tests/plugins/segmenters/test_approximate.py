"""dns and the four heuristics do what their definitions say."""

from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

import segd
from tests.plugins.segmenters import oracles

DIVISIONS = [{}, {"pieces": 3}, {"recursion": "sqrt"}, {"recursion": "constant", "pieces": 2}]
both_norms = pytest.mark.parametrize("norm", ["l1", "l2"])


@both_norms
def test_dns_is_within_three_times_the_optimum(norm):
    for x, rng in oracles.awkward_series(1, 60, longest=200, fields=(1, 2)):
        k = int(rng.integers(1, min(len(x), 6) + 1))
        optimum = segd.segment(x, "dp", k=k, cost=norm).details["cost"]
        for division in DIVISIONS:
            found = segd.segment(x, "dns", k=k, cost=norm, **division)
            assert len(found.segments) == k
            assert optimum - 1e-6 <= found.details["cost"] <= {"l1": 3, "l2": 9}[norm] * optimum + 1e-6


@both_norms
def test_dns_matches_segmenting_the_weighted_representatives(norm):
    centre = {"l1": np.median, "l2": np.mean}[norm]
    for seed in range(20):
        x = np.random.default_rng(seed).normal(size=(120, 1)).cumsum(axis=0)
        pieces = np.split(x, 6)
        parts = [
            p for piece in pieces for p in np.split(piece, segd.segment(piece, "dp", k=3, cost=norm).cuts)
        ]
        sizes = np.array([len(part) for part in parts])
        chosen = segd.segment([centre(part) for part in parts], "dp", k=3, cost=norm, weights=sizes).cuts
        textbook = oracles.total(oracles.level_cost(x, norm), sizes.cumsum()[np.array(chosen) - 1], len(x))
        found = segd.segment(x, "dns", k=3, pieces=6, cost=norm).details["cost"]
        assert found == approx(textbook) if norm == "l2" else found <= textbook + 1e-9


@pytest.mark.parametrize("method", ["dns", "bottomup", "gir", "lir"])
def test_k_and_min_size_are_always_met(method):
    for x, rng in oracles.awkward_series(2, 100, longest=40):
        goal = oracles.random_goal(rng, len(x))
        found = segd.segment(x, method, **goal)
        assert len(found.segments) == goal.get("k", len(found.segments))
        assert oracles.shortest(found.cuts, len(x)) >= goal["min_size"]


def walks():
    for seed in range(8):
        yield np.random.default_rng(seed).normal(size=(30, 2)).cumsum(axis=0)


@pytest.mark.parametrize("goal", [{"k": 5}, {"penalty": 8}])
def test_bottomup_and_topdown_take_the_best_step_each_time(goal):
    for x in walks():
        cost, n = oracles.level_cost(x, "l2"), len(x)

        def value(cuts, cost=cost, n=n):
            return oracles.total(cost, sorted(cuts), n) + goal.get("penalty", 0) * len(cuts)

        def descend(cuts, steps, value=value):
            while len(cuts) + 1 != goal.get("k"):
                step = min(steps(cuts), key=value)
                if "penalty" in goal and value(step) > value(cuts):
                    break
                cuts = step
            return sorted(cuts)

        merged = descend(set(range(1, n)), lambda cuts: [cuts - {cut} for cut in cuts])
        split = descend(set(), lambda cuts: [cuts | {cut} for cut in range(1, 30) if cut not in cuts])
        assert segd.segment(x, "bottomup", **goal).cuts == merged
        assert segd.segment(x, "topdown", **goal).cuts == split


@pytest.mark.parametrize("goal", [{"k": 5}, {"penalty": 8}])
@pytest.mark.parametrize("method", ["gir", "lir"])
def test_no_single_move_helps_after_replacement(method, goal):
    for x in walks():
        cost, n, found = oracles.level_cost(x, "l2"), len(x), segd.segment(x, method, **goal)
        for (start, cut), (_, stop) in pairwise(found.segments):
            others = set(found.cuts) - {cut}
            for place in set(range(1, n) if method == "gir" else range(start + 1, stop)) - others:
                assert oracles.total(cost, sorted(others | {place}), n) >= found.details["cost"] - 1e-9


def test_topdown_says_when_min_size_leaves_no_room():
    with pytest.raises(segd.InputError, match="no room for a cut after 2 segments"):
        segd.segment([0, 0, 0, 9, 9, 9], "topdown", k=3, min_size=2)
