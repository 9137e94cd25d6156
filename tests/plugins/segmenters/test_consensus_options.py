import numpy as np
import pytest

import segd


def steps(*levels, seed=0, length=200):
    return np.random.default_rng(seed).normal(np.repeat(levels, length).astype(float))


def near(cuts, expected, margin=3):
    return len(cuts) == len(expected) and np.allclose(cuts, expected, rtol=0, atol=margin)


def test_k_keeps_the_strongest_cuts_or_finds_more():
    x = steps(0, 20, 23, 10)
    assert segd.segment(x, k=1).cuts == []
    assert segd.segment(x, k=3).cuts == [200, 600]
    many = segd.segment(x, k=7)
    assert len(many.cuts) == 6 and {200, 600} < set(many.cuts) == many.details["kinds"].keys()
    assert near(segd.segment(steps(0, 0.4, seed=1), k=2).cuts, [200], 60)


def test_k_weighs_every_kind_of_change():
    x = steps(0, 0, 0) * np.repeat([1, 6, 6], 200) + np.repeat([0, 0, 4], 200)
    assert near(segd.segment(x, k=2).cuts, [200])
    assert segd.segment(list("ab" * 50 + "cd" * 50 + "ccd" * 33), k=2).cuts == [100]


@pytest.mark.parametrize(("k", "min_size"), [(None, 150), (4, 100), (6, 100), (600, 1)])
def test_min_size(k, min_size):
    x = steps(0, 0, 9, 20, 20, 20, length=100)
    result = segd.segment(x + 30 * (abs(np.arange(600) - 450) < 9), k=k, min_size=min_size)
    assert min(stop - start for start, stop in result.segments) >= min_size
    assert len(result.segments) == k or (k is None and result.cuts in ([200], [300]))


def test_sensitivity_moves_the_line_between_faint_and_plain():
    faint = [steps(0, 5, 5.4, seed=seed) for seed in range(12)]
    slight = [steps(0, 5, 5.7, seed=seed) for seed in range(12)]

    def extra(series, sensitivity):
        found = [segd.segment(x, sensitivity=sensitivity).cuts for x in series]
        assert all(near(cuts[:1], [200]) for cuts in found)
        return sum(len(cuts) - 1 for cuts in found)

    assert extra(faint, "high") >= extra(faint, "normal") + 3
    assert extra(slight, "low") <= extra(slight, "normal") - 6


@pytest.mark.parametrize("width", [1, 2, 3])
@pytest.mark.parametrize("height", [8, 1000])
def test_a_spike_is_no_segment_and_hides_no_step(width, height):
    x = steps(0, 4, length=500)
    for at in (150, 300, 700, 998):
        x[at : at + width] += height
    assert near(segd.segment(x).cuts, [500])


def test_spikes_are_kept_on_request():
    x = steps(0, 0)
    x[100:103] += 30
    assert segd.segment(x, min_size=1).cuts == [100, 103]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 5, "min_size": 3}, "needs 15 points"),
        ({"k": 2, "sensitivity": "low"}, "k fixes"),
        ({"k": 0}, "'k'"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(segd.SegdError, match=message):
        segd.segment(np.arange(10), **options)
