import numpy as np
import pytest

from segd.numerics.medians import median, select

rng = np.random.default_rng(0)
SHAPES = {
    "noise": lambda n: rng.normal(size=n),
    "ties": lambda n: rng.integers(3, size=n).astype(float),
    "constant": np.ones,
    "rising": lambda n: np.arange(float(n)),
    "peaked": lambda n: -np.abs(np.arange(n) - n / 2),
    "infinite": lambda n: rng.choice([-np.inf, 0.0, np.inf], n),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_select_agrees_with_sorting(shape):
    for n in (1, 2, 3, 8, 61):
        x = SHAPES[shape](n)
        assert [select(x.copy(), rank) for rank in range(n)] == sorted(x)


def test_a_median_leaves_out_holes():
    for n in range(2, 40):
        x = np.where(np.arange(n) % 3 == 1, np.nan, rng.normal(size=n).round(1))
        assert median(x) == np.nanmedian(x)
    assert np.isnan(median(np.full(3, np.nan)))


def test_select_ends_even_among_holes():
    assert np.isnan(select(np.full(9, np.nan), 4))
