import heapq
import math
from dataclasses import replace
from itertools import combinations, pairwise, product

import numpy as np
import pytest

import segd
from benchmarks.experiments.scalespace import bridge_day
from segd.files.columns import as_batch
from segd.model.missing import as_series
from segd_plugins.segmenters.scalespace import ScaleSpace
from segd_plugins.segmenters.scalespace.codes import TABLE_BITS, discretisations, huffman_bits, polynomials
from segd_plugins.segmenters.scalespace.cuts import paying_cuts
from segd_plugins.segmenters.scalespace.edges import mark_edges
from segd_plugins.segmenters.scalespace.image import scales_for, smoothed


def convolved(x, scale):
    taps = np.exp(-0.5 * (np.arange(-8 * scale, 8 * scale + 1) / scale) ** 2)
    return np.convolve(np.pad(x, 8 * scale, "symmetric"), taps / taps.sum(), "valid")


def huffman(counts):
    """Builds the tree, and sums each symbol's count times its depth."""
    heap = [(count, [symbol]) for symbol, count in enumerate(counts)]
    heapq.heapify(heap)
    depths = np.zeros(len(counts))
    while len(heap) > 1:
        (a, left), (b, right) = heapq.heappop(heap), heapq.heappop(heap)
        depths[left + right] += 1
        heapq.heappush(heap, (a + b, left + right))
    return depths @ counts + TABLE_BITS * len(counts)


@pytest.mark.parametrize("n", [2, 7, 64, 101])
def test_the_image_equals_convolution_with_reflection(n):
    x = np.random.default_rng(n).normal(size=n)
    for scale, row in zip(scales_for(n), smoothed(x, scales_for(n)), strict=True):
        assert row == pytest.approx(convolved(x, scale), abs=1e-7)


def test_huffman_lengths_equal_the_tree():
    rng = np.random.default_rng(0)
    for size in range(1, 40):
        counts = rng.geometric(rng.uniform(0.01, 0.9), size)
        assert huffman_bits(np.append(counts, 0)) == huffman(counts)


def test_levels_cost_their_runs():
    component = np.repeat([0.0, 30, 0, 10], [40, 4, 33, 1])
    code = next(discretisations(component))
    assert code.approximation == pytest.approx(component)
    assert code.bits == huffman([2, 1, 1]) + huffman([2, 1, 1]) + (5 + 2 + 5 + 0)


def test_polynomials_are_fitted_between_extremes_and_inflections():
    component = 100 * np.sin(2 * np.pi * (np.arange(160) + 0.7) / 160)
    pieces = np.split(component, [40, 80, 120])
    codes = list(polynomials(component, math.inf))
    assert len(codes) == 3
    for degree, code in enumerate(codes):
        fits = [np.polyval(np.polyfit(np.arange(40), piece, degree), np.arange(40)) for piece in pieces]
        assert code.approximation == pytest.approx(np.concatenate(fits))
        assert code.bits == 4 * (6 + 32 * (degree + 1))


@pytest.mark.parametrize("components", [None, 1, 2, 3])
def test_the_search_equals_enumeration(components):
    rng = np.random.default_rng(1)
    x = np.sin(np.arange(60) / 12) + (rng.random(60) < 0.1) + rng.normal(0, 0.01, 60)
    signal = (x - x.min()) / np.ptp(x) * 255
    totals = {}
    for count in [components] if components else [1, 2, 3]:
        for scales in combinations(scales_for(len(x)), count - 1):
            image = [signal, *(convolved(signal, scale) for scale in scales), 0]
            bands = [fine - coarse for fine, coarse in pairwise(image)]
            for codes in product(*([*discretisations(b), *polynomials(b, math.inf)] for b in bands)):
                residual = np.rint(signal) - sum(np.rint(code.approximation) for code in codes)
                bits = sum(code.bits for code in codes) + huffman(np.unique(residual, return_counts=True)[1])
                totals[scales, tuple(code.name for code in codes)] = bits
    details = segd.segment(x, "scalespace", components=components, min_octaves=1).details
    assert details["bits"]["total"] == pytest.approx(min(totals.values()))
    assert totals[tuple(details["scales"]), tuple(details["representations"])] == min(totals.values())
    assert sum(details["components"]) == pytest.approx(x)


def test_a_day_on_a_bridge_separates_into_vehicles_jams_and_temperature():
    x, effects = bridge_day(2)
    components = segd.segment(x, "scalespace").details["components"]
    assert np.diag(np.corrcoef(components, effects)[:3, 3:]).min() > 0.8


@pytest.mark.parametrize(("representation", "word"), [("levels", "levels"), ("polynomials", "degree")])
def test_one_representation_can_be_asked_for(representation, word):
    x = np.sin(np.arange(500) / 40) + np.random.default_rng(2).normal(0, 0.05, 500)
    names = segd.segment(x, "scalespace", representation=representation, components=2).details[
        "representations"
    ]
    assert [word in name for name in names] == [True, True]


def test_too_few_points_for_the_components_is_an_error():
    with pytest.raises(segd.InputError, match="too few scales for 3 components"):
        segd.segment(np.arange(10.0), "scalespace", components=3)


@pytest.mark.parametrize("finest", [1, 8, 64])
def test_edges_are_followed_down_to_the_point(finest):
    marks = np.zeros(1501, np.bool_)
    mark_edges(np.repeat([0.0, 9, 4], [333, 778, 390]), finest, marks)
    assert marks.nonzero()[0].tolist() == [333, 1111]


def test_a_change_in_any_field_is_a_cut():
    x = np.random.default_rng(3).normal(size=(900, 3))
    x[300:, 1] += 4
    x[600:, 2] -= 4
    assert segd.segment(x, "scalespace").cuts == pytest.approx([300, 600], abs=2)


@pytest.mark.parametrize(("step", "points"), [(3, 8), (1, 70)])
def test_a_live_step_is_found_soon(step, points):
    rng = np.random.default_rng(4)
    found = 0
    for _ in range(40):
        x = rng.normal(size=2048) + step * (np.arange(2048) >= 2048 - points)
        cuts = ScaleSpace().run(replace(as_series(as_batch(x))[0], live=True)).cuts
        found += cuts == pytest.approx([2048 - points], abs=25)
    assert found >= 38


@pytest.mark.parametrize(("height", "cuts"), [(1.8, []), (2.4, [500, 510])])
def test_a_pulse_must_pay_for_both_its_cuts(height, cuts):
    x = np.repeat([0, height, 0], [500, 10, 500])[:, None]
    assert paying_cuts(x, np.array([500, 510]), price=25.0) == cuts


def test_of_three_components_the_finest_gives_no_cuts():
    t, rng = np.arange(8192), np.random.default_rng(5)
    x = 4.0 * (t >= 4000) + rng.normal(0, 0.1, len(t))
    for start in range(250, 8000, 500):
        x[start : start + 6] += np.repeat([3, -3], 3)
    assert {250, 253, 256, 4000} <= set(segd.segment(x, "scalespace", decompose=False).cuts)
    found = segd.segment(x, "scalespace", components=3)
    assert found.cuts == [4000]
