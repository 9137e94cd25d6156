import json
import pickle
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

import segd
from benchmarks import modes
from segd.files.columns import as_batch
from segd.hindsight.recording import Recording

ORDER = [0, 1, 2, 1, 0, 1, 2, 0]


def ringing(rng, n, memory):
    return np.convolve(rng.normal(size=n + 59), memory ** np.arange(60), "valid") * np.sqrt(1 - memory**2)


def wave(rng, n, shape):
    phase = (np.arange(n) + rng.integers(99)) / 25 % 1
    forms = [np.sin(2 * np.pi * phase), np.sign(phase - 0.5), np.sin(4 * np.pi * phase), phase, -phase]
    return (forms[shape] - forms[shape].mean()) / forms[shape].std() + rng.normal(0, 0.2, n)


KINDS = {
    "level": lambda rng, n, mode: rng.normal(mode, 1, n),
    "level, far from zero": lambda rng, n, mode: 1e9 + rng.normal(mode, 1, n),
    "level, in noise that wanders": lambda rng, n, mode: ringing(rng, n, 0.9) + 4 * mode,
    "level, with spikes": lambda rng, n, mode: rng.normal(3 * mode, 1, n) + 40 * (rng.random(n) < 0.005),
    "level, never quite the same": lambda rng, n, mode: rng.normal(50 * mode + rng.uniform(-1, 1), 0.1, n),
    "off, flat out and idle": lambda rng, n, mode: rng.normal([0, 100, 6][mode], 0.5, n),
    "settings": lambda rng, n, mode: np.full(n, [0, 100, 1][mode]),
    "coarse readings": lambda rng, n, mode: rng.normal([20.3, 22, 25.1][mode], 0.25, n).round(),
    "counts": lambda rng, n, mode: rng.poisson([0.2, 1, 5][mode], n),
    "spread": lambda rng, n, mode: rng.normal(0, 2**mode, n),
    "slope": lambda rng, n, mode: rng.normal(size=n) + [0, 1, -1][mode] * np.linspace(-10, 10, n),
    "memory": lambda rng, n, mode: ringing(rng, n, [0, 0.8, -0.8][mode]),
    "waveform": wave,
    "sawtooth": lambda rng, n, mode: wave(rng, n, [0, 3, 4][mode]),
    "mix": lambda rng, n, mode: rng.choice(list("abc"), n, p=np.roll([0.6, 0.3, 0.1], mode)),
    "one field of many": lambda rng, n, mode: rng.normal(size=(n, 12)) + 3 * mode * np.eye(12)[0],
    "relation": lambda rng, n, mode: rng.multivariate_normal(
        [0, 0], np.eye(2) + 0.9 * (mode - 1) * np.eye(2)[::-1], n
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_alike_segments_share_a_mode(kind):
    rng = np.random.default_rng(7)
    sizes = rng.integers(400, 700, len(ORDER))
    x = np.concatenate([KINDS[kind](rng, n, mode) for n, mode in zip(sizes, ORDER, strict=True)])
    assert segd.Segmentation(np.cumsum(sizes)[:-1].tolist(), len(x)).of(Recording(as_batch(x))).modes == ORDER


@pytest.mark.parametrize("method", ["consensus", "dp", "topdown"])
def test_every_method_has_modes_and_skips_missing_points(method):
    x = np.random.default_rng(0).normal(np.repeat([0.0, 9, 0, 20, 9], 100))
    x[::7] = np.nan
    assert segd.segment(x, method).modes == [0, 1, 0, 2, 1]


@pytest.mark.parametrize(
    ("x", "k", "expected"),
    [
        ([], 1, []),
        ([np.nan], 1, [0]),
        ([3, 3, 3], 1, [0]),
        ([0, 0, 0, 5, 5, 5, 0, 0, 0], 3, [0, 1, 0]),
        ([1, 9], 2, [0, 1]),
    ],
)
def test_tiny_series(x, k, expected):
    result = segd.segment(x, "dp", k=k)
    assert result.modes == expected == result.to_frame()["mode"].tolist()


def test_a_result_is_still_a_plain_record():
    result = segd.segment([0, 0, 0, 5, 5, 5], "dp", k=2)
    assert result == segd.Segmentation([3], 6, result.details)
    assert json.loads(json.dumps(asdict(result))).keys() == {"cuts", "n", "details"}
    assert pickle.loads(pickle.dumps(result)).modes == [0, 1]
    with pytest.raises(segd.InputError, match="has only cuts"):
        segd.Segmentation([3], 6).to_frame()


def test_the_rand_index_is_one_for_the_same_partition_and_nil_by_chance():
    labels = np.random.default_rng(0).integers(3, size=(2, 5000))
    assert modes.rand_index(labels[0], 2 - labels[0]) == 1
    assert abs(modes.rand_index(*labels)) < 0.01


def test_recorded_motion(data):
    assert pd.Series(modes.scores(data)).mean() >= 0.78
