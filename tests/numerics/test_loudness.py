import numpy as np
import pytest
from scipy.ndimage import grey_opening

from segd.numerics.loudness import noise_by_phase, noise_when_still, without_peaks

RNG = np.random.default_rng


def test_the_noise_of_each_phase():
    sd = np.repeat([1.0, 5.0], 240)
    found = noise_by_phase(np.abs(RNG(0).normal(0, sd, (10, 480))))
    assert [np.median(found[:240]), np.median(found[240:])] == pytest.approx([1, 5], rel=0.2)


@pytest.mark.parametrize("width", [0, 2, 12])
def test_cutting_off_peaks_is_an_opening_around_the_cycle(width):
    x = RNG(0).normal(size=100)
    assert np.array_equal(without_peaks(x, width), grey_opening(x, width + 1, mode="wrap"))


@pytest.mark.parametrize(("night", "hours", "noise"), [(0, 16, 2), (0.1, 8, 6), (1, 16, 0), (0, 2, 0)])
def test_only_still_hours_are_given_a_noise(night, hours, noise):
    assert noise_when_still(np.where(np.arange(240) < 10 * hours, night, 6.0)) == noise
