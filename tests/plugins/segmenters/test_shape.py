from dataclasses import replace
from statistics import fmean

import numpy as np
import pytest

import segd
from benchmarks.suites import covering, tssb
from segd.files.columns import as_batch
from segd.model.missing import as_series
from segd_plugins.segmenters.shape import Shape
from segd_plugins.segmenters.shape.noise import RIDGE, noise_factor, period, whiten

N = 2048
T = np.arange(N)


def sine(length):
    return np.sqrt(2) * np.sin(2 * np.pi * T / length)


def sawtooth(length):
    return np.sqrt(12) * (T % length / (length - 1) - 0.5)


def autoregressive(noise, phi):
    return np.convolve(noise, phi ** np.arange(200))[:N] * np.sqrt(1 - phi**2)


def noises(count):
    return np.random.default_rng(100).normal(size=(count, N))


def live_cuts(x):
    return Shape().run(replace(as_series(as_batch(x))[0], live=True)).cuts


CHANGES = {
    "frequency": lambda e: (sine(25) + 0.3 * e, sine(20) + 0.3 * e),
    "sine to square": lambda e: (sine(40) + 0.2 * e, np.where(T % 40 < 20, 1, -1) + 0.2 * e),
    "sawtooth reversed": lambda e: (sawtooth(40) + 0.2 * e, -sawtooth(40) + 0.2 * e),
    "noise gains memory": lambda e: (e, autoregressive(e, 0.8)),
    "noise starts to ring": lambda e: (e, 0.9 * sine(16) + 0.45 * e),
}

QUIET = {
    "autoregressive": lambda e: autoregressive(e, 0.9),
    "fast cycle": lambda e: sine(25) + 0.2 * e,
    "daily cycle": lambda e: 2 * sine(288) + e,
    "clean slow cycle": lambda e: sine(450) + 0.01 * e,
    "two cycles": lambda e: sine(17) + sine(43.3) + 0.1 * e,
    "sampling drifts along a cycle": lambda e: sine(20.005) + 0.01 * e,
    "sawtooth": lambda e: sawtooth(200) + 0.1 * e,
    "scheduled job": lambda e: 5 * (T % 60 < 3) + 0.3 * e,
    "latency": lambda e: np.exp(3 + 0.8 * e),
    "spikes": lambda e: e + 15 * (np.roll(e, 1) > 2.9),
    "ramp": lambda e: T / 100 + e,
}


@pytest.mark.parametrize("name", CHANGES)
@pytest.mark.parametrize("age", [150, 1000])
def test_finds_a_new_waveform_at_the_same_level_and_spread(name, age):
    cut = N - age
    for noise in noises(5):
        before, after = CHANGES[name](noise)
        assert live_cuts(np.r_[before[:cut], after[cut:]]) == [pytest.approx(cut, abs=30)]


@pytest.mark.parametrize("name", QUIET)
def test_steady_signals_are_seldom_cut(name):
    assert sum(bool(live_cuts(QUIET[name](noise))) for noise in noises(60)) <= 3


@pytest.mark.parametrize("x", [sine(31.4), sine(288), sawtooth(137), T % 300 < 100, T == 900, T])
def test_noiseless_signals_are_not_cut(x):
    assert segd.segment(x, "shape").cuts == []


def test_says_which_cuts_are_steps():
    x = np.where(T < 700, sine(25), sine(12)) + 0.3 * noises(1)[0] + 10 * (T >= 1400)
    kinds = segd.segment(x, "shape").details["kinds"]
    assert list(kinds.items()) == [(pytest.approx(700, abs=15), "shape"), (1400, "level")]


def test_fields_change_alone_or_together():
    x = 0.3 * noises(6).T + sine(25)[:, None]
    x[600:, 1] += (sine(12) - sine(25))[600:]
    x[1400:, 2:5] += (sawtooth(40) - sine(25))[1400:, None]
    assert segd.segment(x, "shape").cuts == pytest.approx([600, 1400], abs=20)


def test_sign_does_not_matter_and_strictness_does():
    x = np.where(T < 900, *CHANGES["noise gains memory"](noises(1)[0]))
    assert segd.segment(5 - 3 * x, "shape").cuts == segd.segment(x, "shape").cuts != []
    assert segd.segment(x, "shape", strictness=50).cuts == []


def test_a_live_window_is_read_with_its_cycle_left_in():
    noise = 0.3 * noises(1)[0]
    series = as_series(as_batch(np.where(T < 1500, sine(25), sine(12)) + noise))[0]
    assert Shape().run(replace(series, values=noise[:, None], live=True)).cuts == [
        pytest.approx(1500, abs=20)
    ]


def test_period():
    assert period(sine(288) + noises(1)[0] / 2) == pytest.approx(288, abs=10)
    assert period(noises(1)[0]) == period(T // 512 % 2.0) == period(T * 1.0) == 0


def test_the_factor_is_that_of_the_covariance_with_its_ridge():
    noise = np.random.default_rng(0).normal(size=(20, 7))
    covariance = noise @ noise.T / 7
    covariance += RIDGE * np.diag(covariance.diagonal() + 0.1)
    assert noise_factor(noise, 0.1) == pytest.approx(np.linalg.cholesky(covariance))


def test_whitening_solves_the_triangular_system():
    rng = np.random.default_rng(0)
    blocks, factor = rng.normal(size=(5, 20)), np.tril(rng.normal(size=(20, 20))) + 9 * np.eye(20)
    expected = np.linalg.solve(factor, blocks.T).T
    whiten(blocks, factor)
    assert blocks == pytest.approx(expected)


def test_covering_on_tssb(data):
    scores = [covering(each.labels, segd.segment(each.x, "shape").cuts, len(each.x)) for each in tssb(data)]
    assert fmean(scores) >= 0.83


def test_slow_fields_that_change_how_they_move_together():
    phase = 2 * np.pi * np.arange(4000)[:, None] / 210 + [0, 1, 2]
    reach = np.repeat([[1, 1, 1], [3, 1, 0.3], [1, 1, 1], [1, 3, 3]], 1000, axis=0)
    noise = np.random.default_rng(0).normal(0, 0.02, phase.shape)
    result = segd.segment(reach * np.sin(phase) + noise, "shape")
    np.testing.assert_allclose(result.cuts, [1000, 2000, 3000], atol=50)
    assert result.modes == [0, 1, 0, 2]
    assert segd.segment(np.sin(phase * [1, 1.04, 0.7]) + noise, "shape").cuts == []
