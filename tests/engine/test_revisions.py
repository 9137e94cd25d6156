"""What a stream does long after a plain step changes neither the step's place nor its figures."""

import numpy as np
import pytest

from benchmarks.streams import autoregressive
from tests.engine.rig import NOW, confirmed, noise, settled

AT = 1500


def last_words_on_a_jump(wandering, size):
    """On those seeds where it is confirmed at once, and in its place."""
    for seed in range(40):
        x = 100 + wandering(np.random.default_rng(seed)) + size * (np.arange(2600) >= AT)
        prompt = {each["id"] for each in confirmed(x) if AT == each["index"] > each["seen_index"] - 4}
        yield from (cut for cut in settled(x) if cut["id"] in prompt)


def smooth_drift(rng):
    """It wanders by 10 or so over a hundred points, and by 0.2 from one to the next."""
    drift = np.convolve(autoregressive(rng, 2640, 0.99), np.ones(41) / 41, "valid")
    return 10 * drift + 0.1 * rng.normal(size=2600)


@pytest.fixture(scope="module")
def jumps():
    cuts = list(last_words_on_a_jump(smooth_drift, size=8))
    assert len(cuts) >= 30
    return cuts


def test_a_jump_in_a_wandering_stream_stays_in_its_place(jumps):
    assert {cut["index"] for cut in jumps} == {AT}


def test_it_keeps_its_kind_and_about_its_size(jumps):
    right = [cut["kind"] == "level" and cut["size"] == pytest.approx(8, rel=0.5) for cut in jumps]
    assert np.mean(right) >= 0.9


@pytest.mark.parametrize("hour", [0, 6, 12, 18])
def test_a_step_on_a_season_is_told_at_its_own_hour(hour):
    index, at = np.arange(2600), 288 * 7 + 12 * hour
    season = 100 + 50 * np.sin(2 * np.pi * index / 288)
    *_, cut = settled(season + 30 * (index >= at) + noise(2600), NOW + 300.0 * index)
    assert cut["index"] == at
    assert cut["before"]["value"]["median"] == pytest.approx(season[at], abs=7)
    assert cut["size"] == pytest.approx(30, abs=2)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_uneven_burst_is_a_move_and_no_change_of_spread(sign):
    x = 1000 + noise(AT + 3)
    x[AT:] += sign * np.array([40, 300, 30])
    [alert] = confirmed(x)
    assert (alert["kind"], np.sign(alert["size"])) == ("level", sign)


COURSES = {
    "a season": lambda rng: 20 * np.sin(2 * np.pi * np.arange(2600) / 288),
    "working hours": lambda rng: 30.0 * (np.arange(2600) % 288 // 96 == 1),
    "a short cycle": lambda rng: 10 * np.sin(2 * np.pi * np.arange(2600) / 37),
    "a drift": smooth_drift,
}


@pytest.mark.parametrize("course", COURSES)
@pytest.mark.parametrize(("factor", "low", "high"), [(4, 2, 6), (0.15, 0.1, 0.5)], ids=["louder", "calmer"])
def test_noise_that_changes_on_any_course_ends_up_told_as_such(course, factor, low, high):
    """A baseline's own errors count as noise, so a calmer one is overstated."""
    index, right = np.arange(2600), 0
    for seed in range(10):
        x = 200 + COURSES[course](np.random.default_rng(seed + 10))
        x += noise(2600, seed) * np.where(index >= 2300, factor, 1)
        told = [cut for cut in settled(x, NOW + 300.0 * index) if cut["index"] > 2250][:1]
        right += any(cut["kind"] == "spread" and low < 1 + cut["relative_size"] < high for cut in told)
    assert right >= 7


def test_a_leak_is_not_moved_to_its_middle():
    for seed in range(20):
        x = 100 + smooth_drift(np.random.default_rng(seed)) + 0.5 * (np.arange(2600) - AT).clip(0)
        x += noise(2600, seed + 99)
        first = {each["id"]: each["index"] for each in confirmed(x)}
        assert all(cut["index"] <= first[cut["id"]] + 8 for cut in settled(x)), seed
