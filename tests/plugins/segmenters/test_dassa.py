import math
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pytest

import segd
from segd.files.columns import as_batch
from segd.model.missing import as_series
from segd_plugins.segmenters.dassa import Dassa
from segd_plugins.segmenters.dassa.clusters import agglomerate
from segd_plugins.segmenters.dassa.evidence import gather, total_savings
from segd_plugins.segmenters.dassa.path import best_path
from segd_plugins.segmenters.dassa.tables import count_log_count
from segd_plugins.segmenters.dassa.timeline import Timeline, divide
from segd_plugins.segmenters.dassa.values import discretise

USUAL, FLIPPED, OTHER = [7, 2, 1], [1, 2, 7], [2, 7, 1]
ZIPF = 1 / np.arange(1, 201)


def draw(rng, *parts):
    """Categories from one set of weights after another. Each part is (length, weights)."""
    return [f"v{v}" for n, weights in parts for v in rng.choice(len(weights), n, p=weights / np.sum(weights))]


def window(x, t=None):
    return replace(as_series(as_batch(x, t))[0], live=True)


def small_graph(rng):
    units = int(rng.integers(2, 9))
    per_unit = rng.integers(0, 9, (units, int(rng.integers(2, 7))))
    per_unit[:, 0] += 1
    per_unit[0] += 1
    counts = np.vstack((np.zeros_like(per_unit[0]), per_unit.cumsum(axis=0)))
    reach = np.minimum(np.arange(units) + rng.integers(1, units + 3), units)
    return counts, Timeline(np.arange(counts[-1].sum()), counts.sum(axis=1), reach, 1.0)


def path_weight(counts, stops, average):
    shares = [(counts[j] - counts[i]) / (counts[j] - counts[i]).sum() for i, j in pairwise(stops)]
    return sum(math.dist(a, b) for a, b in pairwise(shares)) / (len(shares) if average else 1)


@pytest.mark.parametrize("average", [True, False])
def test_the_path_equals_enumeration(average):
    rng = np.random.default_rng(0)
    for _ in range(150):
        counts, timeline = small_graph(rng)
        units, bounds = len(timeline.reach), timeline.bounds
        least = int(rng.integers(1, bounds[-1] // 2 + 1))
        paths = [[0, *cuts, units] for k in range(units) for cuts in combinations(range(1, units), k)]
        paths = [
            path
            for path in paths
            if all(j <= timeline.reach[i] and bounds[j] - bounds[i] >= least for i, j in pairwise(path))
        ]
        if not paths:
            with pytest.raises(segd.InputError, match="raise s_max"):
                best_path(counts, timeline, least, average)
            continue
        found = [0, *bounds.searchsorted(best_path(counts, timeline, least, average)), units]
        assert found in paths
        best = max(path_weight(counts, path, average) for path in paths)
        assert path_weight(counts, found, average) == pytest.approx(best)


def information_lost(a, b):
    """Equation 2 of the paper, from two clusters' counts in each segment."""
    mixture = (a + b) / (a + b).sum()
    return sum(
        c * math.log2(c / row.sum() / m) for row in (a, b) for c, m in zip(row, mixture, strict=True) if c
    )


def data_bits(per_unit, clusters):
    """Equation 5 of the paper."""
    bits = 0.0
    for members in clusters:
        cluster = per_unit[:, members]
        for (unit, value), count in np.ndenumerate(cluster):
            if count:
                given_cluster = cluster[:, value].sum() * cluster[unit].sum() / cluster.sum() ** 2
                bits -= count * math.log2(given_cluster * cluster.sum() / per_unit.sum())
    return bits


def test_each_merge_loses_the_least_information_and_is_priced_by_the_likelihood():
    rng = np.random.default_rng(1)
    for _ in range(40):
        counts, timeline = small_graph(rng)
        size, reach = counts.shape[1], timeline.reach
        rows = np.array(
            [counts[j] - counts[i] for i, last in enumerate(reach) for j in range(i + 1, last + 1)]
        )
        merges, bits = agglomerate(counts, reach, count_log_count(int(timeline.bounds[-1])))
        clusters = {value: [value] for value in range(size)}
        for new, (a, b) in enumerate(merges, size):
            assert bits[len(clusters) - 1] == pytest.approx(
                data_bits(np.diff(counts, axis=0), clusters.values())
            )
            held = {name: rows[:, members].sum(axis=1) for name, members in clusters.items()}
            least = min(information_lost(*pair) for pair in combinations(held.values(), 2))
            assert information_lost(held[a], held[b]) == pytest.approx(least, abs=1e-9)
            clusters[new] = clusters.pop(a) + clusters.pop(b)


@pytest.mark.parametrize("levels", [[0], [0, 8], [0, 8, 16, 24]])
def test_description_length_finds_one_cluster_a_level(levels):
    x = np.repeat(levels, 2048 // len(levels)) + np.random.default_rng(2).normal(size=2048)
    result = segd.segment(x, "dassa", refine=False)
    assert len(result.details["clusters"]) == len(levels)
    assert result.cuts == list(range(0, 2048, 2048 // len(levels)))[1:]


def test_the_printed_model_cost_is_equation_4_and_never_pays_on_a_window():
    x = np.repeat([0, 1], 1024)
    result = segd.segment(x, "dassa", bins=2, s_min=64, model_cost="printed", refine=False)
    segments = 32 * 33 // 2
    one_more_cluster = 1 + len(x) + (segments + 1 + 2) * math.log2(1e5)
    one, two = result.details["bits"]
    assert two - one == pytest.approx(one_more_cluster - len(x))  # The data takes one bit a point less.
    assert result.cuts == []


@pytest.mark.parametrize("ablation", [{"values": "raw"}, {"path": "longest"}])
def test_each_ablation_cuts_more_than_it_should(ablation):
    rng = np.random.default_rng(3)
    x = rng.normal(size=(2048, 3))
    x[1024:, 0] += 3
    assert segd.segment(x, "dassa", refine=False).cuts == [1024]
    assert len(segd.segment(x, "dassa", refine=False, **ablation).cuts) > 3


def test_a_cut_says_which_values_became_more_and_less_common():
    rng = np.random.default_rng(4)
    x = {"status": draw(rng, (700, USUAL), (1300, FLIPPED)), "load": rng.normal(size=2000)}
    x["load"][1400:] += 5
    result = segd.segment(x, "dassa")
    assert result.cuts == pytest.approx([700, 1400], abs=5)
    mix, level = result.details["changes"]
    assert result.details["kinds"] == {result.cuts[0]: "mix"}
    shares = {each["value"]: (each["before"], each["after"]) for each in mix[:2]}
    assert shares == {"v0": pytest.approx((0.7, 0.1), abs=0.05), "v2": pytest.approx((0.1, 0.7), abs=0.05)}
    assert {each["field"] for each in level} == {"load"}
    assert [segment["status"] for segment in result.details["typical"]] == [["v0"], ["v2"], ["v2"]]


def test_a_change_only_in_how_fields_combine_is_found():
    first = np.random.default_rng(5).random(2000) < 0.5
    second = first ^ (np.arange(2000) >= 1234)
    result = segd.segment({"a": np.where(first, "on", "off"), "b": np.where(second, "on", "off")}, "dassa")
    assert result.details["kinds"] == {1234: "mix"}


def test_one_changing_field_among_many_is_found():
    x = np.random.default_rng(6).normal(size=(2000, 30))
    x[900:, 17] += 3
    result = segd.segment(x, "dassa")
    assert result.cuts == pytest.approx([900], abs=5)
    assert result.details["changes"][0][0]["field"] == "x17"


def test_a_cut_never_parts_equal_times():
    rng = np.random.default_rng(7)
    t = np.repeat(np.arange(90.0), rng.integers(1, 60, 90))
    change = int(t.searchsorted(50))
    x = draw(rng, (change + 2, [1, 1, 0, 0]), (len(t) - change - 2, [0, 0, 1, 1]))
    assert segd.segment(x, "dassa", t=t).cuts == [change]


@pytest.mark.parametrize(
    "t",
    [
        np.zeros(2000),
        np.r_[0:1000, 1e9 : 1e9 + 1000],
        np.geomspace(1, 1e9, 2000),
        1.7e9 + np.arange(2000) / 1e3,
    ],
    ids=["one time", "a long gap", "ever sparser", "milliseconds"],
)
def test_uneven_times_are_no_change_and_hide_none(t):
    x = draw(np.random.default_rng(8), (613, [1, 1, 0]), (1387, [0, 0, 1]))
    assert segd.segment(x, "dassa", t=t).cuts == [613]


def test_units_stay_put_as_the_window_slides():
    t = 1.7e9 + 10 * np.arange(2100.0)
    starts = [t[shift + divide(window(t[shift:], t[shift:]), None, None).bounds[1:-1]] for shift in (0, 37)]
    assert len(starts[1]) >= 10
    assert set(starts[1]) <= set(starts[0])


def test_s_min_and_s_max_shape_the_path():
    x = np.repeat([0, 1], [1100, 900])
    cuts = segd.segment(x, "dassa", s_min=100, s_max=600, refine=False).cuts
    assert set(np.diff([0, *cuts, 2000])) <= {100, 200, 300, 400, 500, 600}
    assert segd.segment(x, "dassa", s_min=100, refine=False).cuts == [1100]
    with pytest.raises(segd.InputError, match="raise s_min"):
        segd.segment(x, "dassa", s_min=1)
    with pytest.raises(segd.ConfigError, match="s_max must be at least s_min"):
        segd.segment(x, "dassa", s_min=10, s_max=5)


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: draw(rng, (2008, USUAL), (40, FLIPPED)),
        lambda rng: draw(rng, (700, FLIPPED), (700, OTHER), (608, USUAL), (40, FLIPPED)),
        lambda rng: draw(rng, (2008, ZIPF), (40, ZIPF + 6 * (np.arange(200) == 50))),
        lambda rng: draw(rng, (2008, ZIPF)) + [f"new {i}" for i in range(40)],
        lambda rng: draw(rng, (1968, [1]), (40, [0, 1]), (40, [1])),
        lambda rng: {
            "c": draw(rng, (2008, USUAL), (40, FLIPPED)),
            **dict(enumerate(rng.normal(size=(5, 2048)))),
        },
    ],
    ids=["alone", "after others", "many categories", "unseen values", "a burst ends", "beside noise"],
)
@pytest.mark.parametrize("t", [None, np.arange(2048) // 1500], ids=["even times", "two messages"])
def test_a_live_change_of_mix_is_proposed_within_40_points(make, t):
    rng = np.random.default_rng(9)
    results = [Dassa().run(window(make(rng), t)) for _ in range(20)]
    assert sum(any(abs(cut - 2008) <= 15 for cut in each.details["kinds"]) for each in results) >= 19


@pytest.mark.parametrize("age", range(1, 10))
def test_a_cut_at_the_end_of_a_window_is_in_its_place_or_waits(age):
    assert Dassa().run(window(["up"] * (2048 - age) + ["down"] * age)).cuts == [2048 - age] * (age >= 4)


def test_closing_in_finds_the_best_of_all_places():
    rng = np.random.default_rng(11)
    for change in (9, 40, 333, 1024, 2000, 2040):
        series = window(draw(rng, (change, [9, 9, 1, 0]), (2048 - change, [0, 1, 9, 9])))
        savings = total_savings(gather(discretise(series, 10), None), 0, np.arange(4, 2045), 2048)
        assert Dassa().run(series).cuts == [4 + savings.argmax()]


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: draw(rng, (2000, USUAL)),
        lambda rng: draw(rng, (200, ZIPF)),
        lambda rng: draw(rng, (2000, np.ones(2000))),
        lambda rng: [f"state {state % 3}" for state in np.cumsum(rng.random(2000) < 0.05)],
        lambda rng: np.convolve(rng.normal(size=2100), 0.9 ** np.arange(100), "valid"),
    ],
    ids=["few categories", "many categories", "identifiers", "sticky states", "autocorrelated"],
)
def test_a_steady_mix_has_no_cut(make):
    rng = np.random.default_rng(10)
    assert sum(bool(Dassa().run(as_series(as_batch(make(rng)))[0]).cuts) for _ in range(20)) <= 1
