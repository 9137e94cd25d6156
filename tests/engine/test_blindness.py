"""Plain changes at the times when a stream is hardest to judge."""

import numpy as np
import pytest

import segd
from benchmarks.streams import autoregressive
from tests.engine.rig import NOW, confirmed, noise, places

DAY = 288
INDEX = np.arange(7000)
MINUTES, SINCE = 1.7e9 + 60.0 * INDEX, np.maximum(0, INDEX - 6500)


def delay_of_alert(x):
    return next((e["seen_index"] - 6500 for e in confirmed(x, MINUTES) if e["seen_index"] >= 6500), None)


def decided(x, t=None):
    return segd.replay(x, t, types=["confirmed", "routine"])


@pytest.mark.parametrize("seed", range(5))
def test_the_end_of_a_wild_excursion_is_seen_at_once(seed):
    rng = np.random.default_rng(seed)
    x = 100 + 2 * autoregressive(rng, 2000)
    x[1500:1536] += 120 + 22 * rng.normal(size=36)
    [start, *_, end] = decided(x)
    assert (end["index"], end["undoes"]) == (pytest.approx(1536, abs=2), start["id"])
    assert end["seen_index"] < 1536 + 16


@pytest.mark.parametrize("seed", range(5))
def test_a_noise_that_always_varied_is_noticed_when_it_dies_away(seed):
    rng = np.random.default_rng(seed)
    spread = np.exp(0.25 * autoregressive(rng, 3400, 0.99))
    spread[3000:] = 0.03
    [end] = [event for event in confirmed(spread * rng.normal(size=3400)) if event["index"] > 2900]
    assert (end["kind"], end["direction"], end["index"]) == ("spread", "down", pytest.approx(3000, abs=20))


def evening_rush(seed):
    """Twelve days with a smooth peak of any height, up to an hour early or late. Also its last due row."""
    rng, rows = np.random.default_rng(seed), np.arange(12 * DAY)
    x = 100 + noise(len(rows), seed) / 2
    for due in range(200, len(rows), DAY):
        x += rng.uniform(40, 80) * np.exp(-(((rows - due - rng.uniform(-12, 12)) / 14) ** 2))
    return x, NOW - 300.0 * rows[::-1], due


@pytest.mark.parametrize("seed", range(5))
def test_a_short_outage_shows_in_the_most_doubtful_hour(seed):
    x, t, due = evening_rush(seed)
    x[due - 14 : due - 6] -= 70
    seen = {event["index"]: event["seen_index"] for event in confirmed(x, t)}
    assert seen[due - 14] < due - 6


@pytest.mark.parametrize("seed", range(5))
def test_a_stream_that_has_grown_noisier_is_not_deafened_by_its_calm_past(seed):
    rng, x = np.random.default_rng(seed), 50 + noise(2085, seed) / 100
    for at in rng.integers(100, 1900, 40):  # Small upsets that come and go gently.
        x[at : at + 20] += np.hanning(20) * rng.normal()
    x[2000:] += 10 + rng.normal(size=85)
    x[2070:] += 40
    assert [at for at in places(x) if at >= 2000] == [2000, 2070]


@pytest.mark.parametrize("seed", range(5))
def test_the_end_of_a_wild_noise_is_told_within_forty_points(seed):
    x = 50 + np.random.default_rng(seed).standard_t(3, 2400)
    x[2000:2200] += 100 * noise(200, seed)
    end = confirmed(x)[-1]
    assert end["index"] == pytest.approx(2200, abs=5) and end["seen_index"] < 2240


@pytest.mark.parametrize("seed", range(12))
def test_a_step_is_news_beside_another_fields_routine_cuts(seed):
    rng, at = np.random.default_rng(seed), 1750 + 5 * seed
    flag = 100 + 30 * (np.cumsum(rng.random(1900) < 0.03) % 2) + rng.normal(size=1900)
    steady = 50 + 15 * (np.arange(1900) >= at) + rng.normal(size=1900)
    events = segd.replay({"flag": flag, "steady": steady})
    told = {event["id"] for event in events if event["type"] == "confirmed"}
    assert any(e["id"] in told and "steady" in e["fields"] and abs(e["index"] - at) <= 16 for e in events)


@pytest.mark.parametrize(("reading", "points"), [(65535, 4), (-9999, 60), (2.0**32, 600)])
@pytest.mark.parametrize("since", [400, 2600])
@pytest.mark.parametrize("level", [0, 20])
def test_a_wild_reading_hides_no_later_step(reading, points, since, level):
    x = level + 0.3 * noise(7000) + 3 * (INDEX >= 6500)
    x[6500 - since - points : 6500 - since] = reading
    assert delay_of_alert(x) <= 15


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("ended", [4900, 4100])
def test_a_still_stream_is_not_deafened_by_a_spell_of_wild_noise(ended, seed):
    x = 20 + 100 * noise(7000, seed) * (abs(INDEX + 150 - ended) < 150) + 10 * (INDEX >= 6500)
    assert delay_of_alert(x) <= 12


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("later", ["noise", "leak"])
def test_routine_bursts_do_not_excuse_what_lasts_at_no_level(later, seed):
    flapping = 50 * (INDEX // 5 % 2) * (abs(INDEX - 3900) < 200)
    x = 20 + flapping + (6 * noise(7000, seed) * (SINCE > 0) if later == "noise" else SINCE / (15 + seed))
    assert delay_of_alert(x) <= 200


@pytest.mark.parametrize("seed", range(6))
def test_a_step_on_a_steady_climb_does_not_take_in_a_later_leak(seed):
    assert delay_of_alert(20 + INDEX / 300 + 9 * (INDEX >= 6200) + SINCE / 50 + 0.3 * noise(7000, seed)) <= 70
