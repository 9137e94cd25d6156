import numpy as np
import pytest

import segd
from segd.model.batch import Batch
from segd_plugins.transforms.spectrum import Spectrum

RATE = 5000
T = np.arange(12_000) / RATE


def hum(tone=1234, at=8000, seed=0):
    noise = np.random.default_rng(seed).normal(0, 0.3, len(T))
    return np.sin(2 * np.pi * 30 * T) + noise + 0.3 * np.sin(2 * np.pi * tone * T) * (np.arange(len(T)) >= at)


def features(x, t=None, **options):
    return Spectrum(**options).run(Batch("s", t, {"value": x}))[0].columns


def test_the_features_of_noise_are_those_of_a_gaussian():
    found = features(np.random.default_rng(0).normal(9.8, 2, 400_000), frame=1024)
    bands = [x.mean() for name, x in found.items() if name.startswith("energy")]
    assert (found["rms"].mean(), found["kurtosis"].mean()) == pytest.approx((2, 3), rel=0.02)
    assert bands == pytest.approx([4 / 16] * 16, rel=0.06)


@pytest.mark.parametrize(
    ("t", "options", "name"),
    [
        (T, {}, "1.2 kHz"),
        (1.7e12 + 1000 * T, {}, "1.2 kHz"),
        (None, {"rate": 500}, "120 Hz"),
        (None, {}, "0.24 cycles a sample"),
        (np.full(len(T), 1.7e9), {}, "0.24 cycles a sample"),
    ],
)
def test_a_band_is_named_after_its_frequency(t, options, name):
    found = features(np.sin(2 * np.pi * 1200 * T), t, **options)
    assert found[f"energy near {name}"] == pytest.approx(0.5, rel=0.1)


def test_a_frame_across_a_gap_or_with_many_holes_is_missing():
    x, t = hum()[:512], T[:512] + 60 * (np.arange(512) >= 200)
    x[5] = x[300:340] = np.nan
    assert np.isnan(features(x, t)["rms"]).tolist() == [False, True, True, False]


def test_a_new_tone_in_hindsight():
    result = segd.segment(hum(), t=T, transform="spectrum")
    assert (result.cuts, result.n, result.modes) == ([pytest.approx(8000, abs=128)], len(T), [0, 1])
    before, after = result.to_frame().to_dict("records")
    assert (after["start"], after["start_time"], after["stop"]) == (result.cuts[0], T[result.cuts[0]], len(T))
    assert after["energy near 1.2 kHz_mean"] > 4 * before["energy near 1.2 kHz_mean"]
    assert result.plot().layout.shapes[0].x0 == T[result.cuts[0]]


@pytest.mark.parametrize(("tone", "at", "band"), [(1234, 8000, "1.2 kHz"), (2130, 9500, "2.1 kHz")])
def test_a_new_tone_live(tone, at, band):
    events = segd.replay(hum(tone, at), T, {"streams": [{"transform": "spectrum"}]})
    (cut,) = (event for event in events if event["type"] == "confirmed")
    assert (cut["index"], cut["t"]) == (pytest.approx(at, abs=128), T[cut["index"]])
    assert cut["summary"].startswith(f"energy near {band} rose") and cut["seen_index"] > at


@pytest.mark.parametrize(
    ("transform", "message"),
    [({"name": "spectrum", "frame": 16}, "need a frame of 32"), ("spectrum", "128 samples")],
)
def test_refusals(transform, message):
    with pytest.raises(segd.SegdError, match=message):
        segd.segment(np.zeros(100), transform=transform)
