"""With no k and no penalty, each method finds what is there and nothing else."""

import numpy as np
import pytest
from pytest import approx

import segd

METHODS = ["dp", "dns", "loglinear", "bottomup", "topdown", "gir", "lir"]
LEVELS = [(method, {}) for method in METHODS] + [
    ("dp", {"cost": "l1"}),
    ("dns", {"recursion": "sqrt"}),
    ("loglinear", {"pruning": "cover"}),
]
VARIANCE = ("loglinear", {"model": "variance"})
RATES = {
    "poisson": lambda rng, rate: rng.poisson(4 * rate),
    "bernoulli": lambda rng, rate: rng.random(len(rate)) < rate,
    "exponential": lambda rng, rate: rng.exponential(1 / rate),
}


def finders(cases):
    def finder(method, options):
        name = "-".join([method, *options.values()])
        return pytest.param(lambda x, **more: segd.segment(x, method, **options, **more).cuts, id=name)

    return pytest.mark.parametrize("cuts_of", [finder(*case) for case in cases])


def noise(seed, size=2000):
    return np.random.default_rng(seed).normal(size=size)


def four_levels(seed):
    return noise(seed) + np.repeat([0, 3, -1, 2], 500)


def correlated(rng, n, phi=0.9):
    return np.convolve(rng.normal(size=n + 99), phi ** np.arange(100), "valid")


@finders(LEVELS)
def test_finds_four_levels(cuts_of):
    for seed in range(5):
        assert cuts_of(four_levels(seed)) == approx([500, 1000, 1500], abs=10)


@finders(LEVELS)
def test_finds_a_step_in_one_of_many_fields(cuts_of):
    x = noise(0, (600, 8))
    x[400:, 5] += 2
    assert cuts_of(x) == approx([400], abs=10)


@finders(LEVELS)
def test_finds_clean_steps_and_small_steps_beside_huge_ones(cuts_of):
    assert cuts_of(np.repeat([0.1, 0.7, 0.3], 200)) == [200, 400]
    assert cuts_of(noise(0, 900) + np.repeat([0, 1e4, 1e4 + 5], 300)) == [300, 600]


@finders([*LEVELS, VARIANCE])
def test_is_quiet_on_noise(cuts_of):
    assert sum(bool(cuts_of(noise(seed, [50, 300, 1000][seed % 3]))) for seed in range(60)) <= 3


@finders([*LEVELS, VARIANCE])
def test_scale_and_offset_change_no_cut(cuts_of):
    x = four_levels(1) * np.repeat([1, 1, 1, 3], 500)
    assert cuts_of(x * 1e-6) == cuts_of(x + 1e9) == cuts_of(5 - 40 * x) == cuts_of(x) != []
    for goal in ({"k": 6}, {"penalty": 9}):
        assert cuts_of(x[1200:] + 1e9, **goal) == cuts_of(x[1200:], **goal)


@finders([*LEVELS, VARIANCE, *(("loglinear", {"model": model}) for model in RATES)])
def test_degenerate_series_have_no_cut(cuts_of):
    for x in ([], [1], [0, 0], [1] * 100, [0] * 100, [np.nan] * 5, [1, np.nan, 1, None, 1]):
        assert cuts_of(x) == []


@finders(LEVELS)
def test_cuts_count_missing_points_and_keep_min_size(cuts_of):
    x = noise(2, 300) + np.repeat([0, 20, 0], [100, 10, 190])
    assert min(np.diff([0, *cuts_of(x, min_size=25), 300])) >= 25
    x[:50] = np.nan
    assert cuts_of(x) == [100, 110]


@finders([("dp", {"cost": "l1"}), ("dns", {}), ("loglinear", {})])
def test_a_step_is_found_soon_after_it(cuts_of):
    runs = [cuts_of(noise(seed, 2048) + np.repeat([0, 3], [2040, 8])) for seed in range(20)]
    assert sum(cuts == approx([2040], abs=3) for cuts in runs) >= 17


@finders([("dp", {"cost": "l1"}), VARIANCE])
@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, n: rng.standard_t(3, n),
        lambda rng, n: rng.lognormal(3, 0.8, n),
        lambda rng, n: rng.poisson(0.2, n),
        lambda rng, n: rng.integers(0, 2, n),
        correlated,
    ],
    ids=["student", "lognormal", "rare", "coin", "correlated"],
)
def test_robust_methods_are_quiet_on_other_noise(cuts_of, draw):
    assert sum(bool(cuts_of(draw(np.random.default_rng(seed), 2048))) for seed in range(20)) <= 2


@finders([VARIANCE])
def test_variance_sees_spread_and_not_level(cuts_of):
    assert cuts_of(noise(0) * np.repeat([1, 3, 1, 0], 500)) == approx([500, 1000, 1500], abs=10)
    assert cuts_of(noise(0) + np.repeat([0, 30, -10, 5], 500)) == []
    runs = [cuts_of(noise(seed, 2048) * np.repeat([1, 3], [2036, 12])) for seed in range(40)]
    assert sum(cuts == approx([2036], abs=10) for cuts in runs) >= 20


@finders([VARIANCE])
def test_a_spread_that_grows_steadily_is_not_cut_into_stairs(cuts_of):
    growth = np.exp(np.linspace(0, 3, 400))
    assert sum(bool(cuts_of(growth * noise(seed, 400))) for seed in range(20)) <= 5


@pytest.mark.parametrize("model", RATES)
def test_rate_models_find_changes_and_are_quiet_without(model):
    def cuts_of(seed, rates):
        x = RATES[model](np.random.default_rng(seed), np.repeat(rates, 500))
        return segd.segment(x, "loglinear", model=model).cuts

    assert cuts_of(0, [0.1, 0.9, 0.05, 0.8]) == approx([500, 1000, 1500], abs=10)
    assert sum(bool(cuts_of(seed, [0.3] * 4)) for seed in range(20)) <= 1


def test_overdispersed_counts_are_not_changes():
    x = np.random.default_rng(0).negative_binomial(5, 0.05, 2000)
    assert segd.segment(x, "loglinear", model="poisson").cuts == []


@pytest.mark.parametrize(
    ("method", "options", "error", "message"),
    [
        ("loglinear", {"model": "poisson"}, segd.InputError, "values of 0 or more, but 'value' has -2.0"),
        ("loglinear", {"model": "exponential", "k": 2}, segd.InputError, "has -2.0"),
        ("loglinear", {"model": "bernoulli"}, segd.InputError, "from 0 to 1, but 'value' has 3.0"),
        ("dp", {"k": 5}, segd.InputError, "k=5 with min_size=1 needs 5 points, but there are 4"),
        ("dns", {"k": 2, "min_size": 3}, segd.InputError, "needs 6 points"),
        ("dp", {"k": 2, "penalty": 1}, segd.ConfigError, "k or penalty, not both"),
        ("dp", {"weights": [1, 2]}, segd.InputError, "2 weights for 4 points"),
        ("dp", {"weights": [1, 1, 0, 1]}, segd.InputError, "weights above 0"),
        ("dp", {"weights": [1, 1, np.nan, 1]}, segd.ConfigError, "finite"),
        ("dp", {"weights": "trust"}, segd.InputError, "needs the weights 'trust'"),
        ("dns", {"recursion": "sqrt", "pieces": 3}, segd.ConfigError, "pieces does not apply"),
    ],
)
def test_what_a_method_cannot_take_is_named(method, options, error, message):
    with pytest.raises(error, match=message):
        segd.segment([1, 3, -2, 0], method, **options)


def test_dns_takes_a_k_whose_whole_table_would_not_fit(monkeypatch):
    monkeypatch.setattr("segd.plugin.partitioner.LARGEST_TABLE", 4000)
    assert segd.segment(four_levels(0), "dns", k=4).cuts == approx([500, 1000, 1500], abs=10)
    with pytest.raises(segd.InputError, match="too many for dp"):
        segd.segment(four_levels(0), "dp", k=4)


@pytest.mark.parametrize("method", ["dp", "dns", "loglinear"])
def test_a_table_too_large_for_memory_is_refused(method):
    with pytest.raises(segd.InputError, match="give a penalty instead"):
        segd.segment(np.zeros(100_000), method, k=50_000)
