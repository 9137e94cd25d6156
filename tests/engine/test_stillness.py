"""A sensor that sticks is told. A stream that rests each night is not."""

import numpy as np
import pytest

from benchmarks.streams import autoregressive
from segd.numerics.durations import DAY, HOUR
from tests.engine.rig import NOW, confirmed, noise, settled

SENSORS = {
    "noisy": lambda n, seed: 230 + 10 * noise(n, seed),
    "wandering": lambda n, seed: 80 + autoregressive(np.random.default_rng(seed), n, 0.98),
    "daily": lambda n, seed: 20 + 5 * np.sin(np.arange(n) * np.pi / 144) + noise(n, seed),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("sensor", "at"), [("noisy", 120), ("wandering", 400), ("daily", 1515)])
def test_a_sensor_that_sticks_is_told_as_frozen_within_32_points(sensor, at, seed):
    x, t = SENSORS[sensor](at + 300, seed), NOW + 300.0 * np.arange(at + 300)
    x[at:] = value = np.median(x[at - 8 : at])
    [first], [last] = ([cut for cut in life(x, t) if cut["seen_index"] > at] for life in (confirmed, settled))
    assert first["seen_index"] < at + 32
    assert (last["index"], last["summary"]) == (pytest.approx(at, abs=2), f"series froze at {value:,.10g}")


def test_a_fall_to_nothing_is_told_as_a_fall():
    [cut] = settled(np.append(50 + noise(500), np.zeros(300)))
    assert (cut["kind"], cut["after"]["value"]["median"]) == ("level", 0)


@pytest.mark.parametrize("stream", ["traffic", "saturated"])
def test_the_nightly_rest_of_a_stream_read_each_minute_seldom_alerts(stream):
    t, alerts = 1_704_067_200 + 60.0 * np.arange(8 * 1440), 0
    for rng in map(np.random.default_rng, range(3)):
        hour = t % DAY / HOUR + rng.normal(0, 0.3, 8).repeat(1440)
        if stream == "traffic":
            x = rng.poisson(40 * np.sin((hour - 6).clip(0, 14) / 14 * np.pi).clip(0)).astype(float)
        else:
            x = np.minimum(100, 85 + 25 * np.sin((hour - 6) / 12 * np.pi) + 3 * rng.normal(size=len(t)))
        alerts += sum(cut["t"] > t[0] + 4 * DAY for cut in confirmed(x, t))
    assert alerts <= 4  # Of twelve dusks and twelve dawns.


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("length", [45, 80, 300])
@pytest.mark.parametrize("sensor", ["noisy", "wandering"])
def test_a_sensor_that_comes_unstuck_is_told_and_its_freeze_stays_a_freeze(sensor, length, seed):
    x, end = SENSORS[sensor](1500, seed), 900 + length
    x[900:end] = np.median(x[892:900])
    [freeze, _], [_, thaw] = settled(x), confirmed(x)
    assert "froze at" in freeze["summary"]
    assert thaw["index"] == pytest.approx(end, abs=3) and thaw["seen_index"] < end + 24
