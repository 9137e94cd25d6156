"""With a k or a penalty, dp and loglinear are optimal."""

import numpy as np
import pytest
from pytest import approx

import segd
from segd_plugins.segmenters.loglinear.sieve import sieved
from tests.plugins.segmenters import oracles

MODELS = ["gaussian", "poisson", "bernoulli", "exponential", "variance"]


def assert_optimal(found, cost, optimum, goal):
    value = oracles.total(cost, found.cuts, found.n)
    assert value + goal.get("penalty", 0) * len(found.cuts) == approx(optimum, abs=1e-6)
    assert found.details["cost"] == approx(value, abs=1e-4)
    assert oracles.shortest(found.cuts, found.n) >= goal["min_size"]
    assert len(found.segments) == goal.get("k", len(found.segments))


@pytest.mark.parametrize("norm", ["l1", "l2"])
@pytest.mark.parametrize("weighted", [False, True])
def test_dp_equals_brute_force(norm, weighted):
    for x, rng in oracles.awkward_series(1, 100, longest=10, fields=(1, 3)):
        weights = rng.choice([0.1, 1, 2, 7.5], len(x)) if weighted else None
        goal, cost = oracles.random_goal(rng, len(x)), oracles.level_cost(x, norm, weights)
        found = segd.segment(x, "dp", cost=norm, weights=weights, **goal)
        assert_optimal(found, cost, oracles.brute_force(cost, len(x), **goal), goal)


@pytest.mark.parametrize("norm", ["l1", "l2"])
def test_dp_equals_plain_dp_on_series_long_enough_to_prune(norm):
    for x, rng in oracles.awkward_series(2, 20, longest=45):
        goal, cost = oracles.random_goal(rng, len(x)), oracles.level_cost(x, norm)
        found = segd.segment(x, "dp", cost=norm, **goal)
        assert_optimal(found, cost, oracles.plain_dp(cost, len(x), **goal)[0], goal)


@pytest.mark.parametrize("model", MODELS)
def test_loglinear_equals_plain_dp_with_both_pruning_rules(model):
    for x, rng in oracles.awkward_series(3, 120, longest=30, fields=(1, 1, 1, 2)):
        x = {"poisson": abs(x).round(), "bernoulli": 1.0 * (x > 1), "exponential": abs(x)}.get(model, x)
        goal, cost = oracles.random_goal(rng, len(x)), oracles.model_cost(x, model)
        optimum, _ = oracles.plain_dp(cost, len(x), **goal)
        for pruning in ("cover", "functional"):
            assert_optimal(
                segd.segment(x, "loglinear", model=model, pruning=pruning, **goal), cost, optimum, goal
            )


@pytest.mark.parametrize("goal", [{"k": 12}, {"penalty": 6}, {"k": 7, "min_size": 40}])
@pytest.mark.parametrize("pruning", ["cover", "functional"])
def test_pruning_keeps_the_optimum_of_a_long_series_with_few_comparisons(goal, pruning):
    x = np.random.default_rng(4).normal(np.repeat([0, 1, -1, 0.5, 3], 400))
    found = segd.segment(x, "loglinear", pruning=pruning, **goal)
    assert found.cuts == segd.segment(x, "dp", **goal).cuts
    assert found.details["comparisons"] < 0.2 * found.details["unpruned_comparisons"]


def test_the_cover_rule_drops_nothing_on_a_ramp():
    details = segd.segment(np.arange(200), "loglinear", k=4, pruning="cover").details
    assert details["comparisons"] == details["unpruned_comparisons"]


def test_the_cover_rule_drops_exactly_the_covered_starts():
    x = np.random.default_rng(5).normal(np.repeat([0, 2, 1], 25))
    n, cost = len(x), oracles.level_cost(x[:, None], "l2")

    def is_covered(start, stop):
        origin = [0, *oracles.plain_dp(cost, start, 1, penalty=3)[1]][-1]
        suffixes = [x[i:start].mean() for i in range(origin, start)]
        prefixes = [x[start : i + 1].mean() for i in range(start, stop)]
        return min(prefixes) <= max(suffixes) and max(prefixes) >= min(suffixes)

    def lifetime(start):
        return next((stop for stop in range(start + 1, n) if is_covered(start, stop)), n) - start

    found = segd.segment(x, "loglinear", penalty=3, pruning="cover")
    assert found.details["comparisons"] == n + sum(map(lifetime, range(1, n)))


@pytest.mark.parametrize("pruning", ["cover", "functional"])
def test_flat_runs_leave_few_starts(pruning):
    details = segd.segment(np.repeat([0.0, 3, 1], 1000), "loglinear", k=5, pruning=pruning).details
    assert details["comparisons"] < 0.4 * details["unpruned_comparisons"]


def test_weights_can_be_a_field():
    columns = {"value": [0, 0, 4, 9, 9], "trust": [1, 1, 1, 1, 1]}
    assert segd.segment(columns, "dp", k=2, weights="trust").cuts == [3]
    assert segd.segment({**columns, "trust": [9, 9, 9, 0.1, 0.1]}, "dp", k=2, weights="trust").cuts == [2]


@pytest.mark.parametrize("penalty", [0, 0.01, 0.5, 3, 12, 60, 1e9])
def test_the_sieve_loses_no_optimum(penalty):
    """Short segments are what it could miss, so the series are full of spikes and bumps."""
    for x, rng in oracles.awkward_series(6, 100, longest=300):
        for start in rng.integers(0, len(x), 6):
            x[start : start + rng.integers(1, 16)] += rng.integers(-4, 5)
        found, best = (segd.segment(x, method, penalty=penalty) for method in ("loglinear", "dp"))
        assert found.details["cost"] + penalty * len(found.cuts) == approx(
            best.details["cost"] + penalty * len(best.cuts), abs=1e-6
        )


@pytest.mark.parametrize("size", range(1, 15))
def test_the_sieve_loses_no_cut_that_barely_pays(size):
    """The tightest case: a short segment, a point just past the midpoint, and a step just worth its price."""
    step = 1.1 * np.sqrt(20 / size)
    x = np.repeat([100, 0, 0.52 * step, step], [20, size, 1, 200])
    for each in (x, -x, x[::-1], -x[::-1]):
        best = segd.segment(each, "dp", penalty=20).cuts
        assert segd.segment(each, "loglinear", penalty=20).cuts == best
        assert len(best) == 2


def test_the_sieve_leaves_few_cuts_in_noise():
    bounds, _ = sieved(np.random.default_rng(7).normal(size=5000), penalty=20)
    assert len(bounds) < 1000


@pytest.mark.parametrize("norm", ["l1", "l2"])
@pytest.mark.parametrize("method", ["dp", "dns"])
def test_an_offset_of_a_billion_changes_no_cut(method, norm):
    for x, rng in oracles.awkward_series(8, 40, longest=120, fields=(1, 2)):
        x, goal = np.round(x * 1024) / 1024, oracles.random_goal(rng, len(x))  # Exact beside 1e9 too.
        assert segd.segment(x + 1e9, method, cost=norm, **goal) == segd.segment(x, method, cost=norm, **goal)


@pytest.mark.parametrize("pruning", ["cover", "functional"])
@pytest.mark.parametrize("model", ["gaussian", "variance"])
def test_an_offset_of_a_billion_changes_no_cut_of_loglinear(model, pruning):
    for x, rng in oracles.awkward_series(9, 40, longest=120):
        x = np.round(x * 1024) / 1024
        options = {"model": model, "pruning": pruning, **oracles.random_goal(rng, len(x))}
        assert segd.segment(x + 1e9, "loglinear", **options) == segd.segment(x, "loglinear", **options)


@pytest.mark.parametrize("method", ["dp", "loglinear"])
def test_huge_jumps_cost_no_precision(method):
    for x, rng in oracles.awkward_series(10, 60, longest=30, fields=(1, 2)):
        x = np.round(x * 1024) / 1024
        start = rng.integers(len(x))
        x[start : start + rng.integers(1, 20), 0] += 2.0 ** rng.choice([14, 32])
        goal, cost = oracles.random_goal(rng, len(x)), oracles.level_cost(x, "l2")
        found = segd.segment(x, method, **goal)
        value = oracles.total(cost, found.cuts, len(x)) + goal.get("penalty", 0) * len(found.cuts)
        assert value == approx(oracles.plain_dp(cost, len(x), **goal)[0], rel=1e-9, abs=1e-4)


@pytest.mark.parametrize("goal", [{"k": 6}, {"penalty": 30}])
@pytest.mark.parametrize("method", ["dp", "dns", "loglinear", "bottomup", "topdown", "gir"])
def test_error_codes_hide_no_step(method, goal):
    x = np.random.default_rng(11).normal(np.repeat([0, 8], 1000))
    x[300:310], x[1500] = 2**32 - 1, -1e15
    assert segd.segment(x, method, **goal).cuts == [300, 310, 1000, 1500, 1501]
