"""Silence is judged from each stream's own pace."""

import numpy as np
import pytest

import segd
from segd.model.errors import ConfigError
from tests.engine.rig import Live, noise

HOUR, DAY = 3600.0, 86400.0
MONDAY = 1_704_067_200.0
QUICK = {"segmenter": "dp", "window": 512}


def silences(t, **rule):
    return segd.replay(np.ones(len(t)), t, {"streams": [QUICK | rule]}, types=["silent", "resumed"])


def starts(t, after=0.0):
    """When each silence began, in hours."""
    began = ((event["t"] - MONDAY) / HOUR for event in silences(t) if event["type"] == "silent")
    return [round(hours) for hours in began if hours > after / HOUR]


def without(t, *outages):
    for start, hours in outages:
        t = t[(t <= MONDAY + start * HOUR) | (t >= MONDAY + (start + hours) * HOUR)]
    return t


@pytest.mark.parametrize(("step", "wait"), [(0.1, 30), (60, 300), (DAY, 5 * DAY)])
def test_a_gap_is_one_pair_of_events(step, wait):
    t = MONDAY + step * np.arange(200)
    t[100:] += 3 * wait
    silent, resumed = silences(t)
    assert (silent["type"], silent["t"], silent["summary"]) == ("silent", t[99], "series has gone silent")
    assert silent["seen_t"] == pytest.approx(t[99] + wait, abs=1e-3)
    assert (resumed["type"], resumed["id"], resumed["seen_t"]) == ("resumed", silent["id"], t[100])
    assert silences(t, silence=False) == []


def test_a_few_missed_points_are_no_silence():
    assert silences(np.delete(MONDAY + 60.0 * np.arange(200), [50, 51, 52, 90])) == []


@pytest.mark.parametrize("mean", [10, 4 * HOUR])
def test_random_arrivals_are_silent_only_when_they_stop(mean):
    gaps = np.random.default_rng(0).exponential(mean, 3000)
    gaps[2500] = 60 * mean
    assert [event["index"] for event in silences(MONDAY - 4e7 + np.cumsum(gaps))] == [2499, 2500]


def test_outages_do_not_deafen_a_stream():
    outages = [(30 + 3 * n, 1) for n in range(5)]
    assert starts(without(MONDAY + np.arange(0, 3 * DAY, 60), *outages)) == [30, 33, 36, 39, 42]


def test_pauses_that_are_a_way_of_life_stop_being_news():
    t = MONDAY + np.arange(0, HOUR, 0.05)
    assert len(starts(t[t % 90 < 30], after=-HOUR)) == 8


@pytest.mark.parametrize("step", [60, 600, HOUR])
def test_a_stream_that_sleeps_at_night_is_silent_only_by_day(step):
    t = MONDAY + np.arange(0, 14 * DAY, step)
    ragged = np.random.default_rng(0).uniform(-0.4, 0.4, 14)[((t - MONDAY) // DAY).astype(int)]
    hour = t % DAY / HOUR + ragged + (t > MONDAY + 8 * DAY)  # The clocks change.
    t = without(t[(hour > 7) & (hour < 21)], (10 * 24 + 10, 7))
    assert starts(t, after=2 * DAY) == [10 * 24 + 10]


def test_weekends_are_learned_and_a_monday_without_points_is_silence():
    t = MONDAY + np.arange(0, 26 * DAY, 600)
    t = without(t[(t - MONDAY) % (7 * DAY) < 5 * DAY], (20 * 24, 36))
    (silent, _) = [event for event in silences(t) if event["seen_t"] > MONDAY + 8 * DAY]
    assert 0 < silent["seen_t"] - (MONDAY + 21 * DAY) < 3 * HOUR


def test_history_loaded_at_once_is_examined_and_not_missed():
    live, now = Live(**QUICK), MONDAY + 300 * DAY
    for part in range(3):
        live.feed(noise(300), MONDAY + 60.0 * np.arange(300 * part, 300 * part + 300), now + 2 * part)
    assert live.wait(now + DAY).stored("silent") == []
    assert live.engine.progress("s")["examined"] == 900


def test_history_that_reaches_the_present_sets_the_pace():
    live = Live(**QUICK).feed(noise(300), MONDAY + 60.0 * np.arange(-299, 1), MONDAY)
    assert [event["seen_t"] for event in live.wait(MONDAY + DAY).stored("silent")] == [MONDAY + 300]


@pytest.mark.parametrize("clock", [MONDAY, MONDAY - 5 * HOUR, None], ids=["right", "wrong", "none"])
def test_a_sender_that_batches_is_silent_only_when_its_batches_stop(clock):
    live = Live(**QUICK)
    for n in range(40):
        t = None if clock is None else clock + 120 * n + np.arange(-110, 1, 10)
        live.feed(noise(12, n), t, MONDAY + 120 * n)
    (silent,) = live.wait(MONDAY + DAY).stored("silent", "resumed")
    assert 240 < silent["seen_t"] - (MONDAY + 120 * 39) <= 600


def test_time_in_which_segd_did_not_listen_does_not_count():
    live = Live(**QUICK).feed(noise(100), MONDAY + np.arange(-99, 1), MONDAY)
    live.engine.listen(MONDAY + HOUR)
    assert live.work(MONDAY + HOUR).wait(MONDAY + HOUR + 29).stored("silent") == []
    assert len(live.wait(MONDAY + HOUR + 31).stored("silent")) == 1
    assert live.engine.describe("s", MONDAY + HOUR + 31)["status"] == "stale"


def test_zero_fill_makes_missing_buckets_a_fall_to_zero():
    counts, t = np.random.default_rng(0).poisson(20, 600), MONDAY + 60.0 * np.arange(600)
    rule = QUICK | {"zero_fill": "1m"}
    live = Live(**rule).feed(counts[:300], t[:300], t[299]).wait(t[299] + HOUR)
    (cut,) = live.stored("confirmed", "silent")
    assert (cut["t"], cut["index"]) == (t[300], 299)
    for row in range(400, 600):
        live.feed(counts[[row]], t[[row]], t[row])
    np.testing.assert_array_equal(live.engine.view("s")["t"], t[-512:])
    assert live.engine.describe("s", t[-1])["points"] == 500

    sent = np.r_[:300, 400:600]
    replayed = segd.replay(counts[sent], t[sent], {"streams": [rule]}, types=["confirmed", "silent"])
    assert [event["t"] for event in replayed] == [t[300], t[400]]


def test_zero_fill_leaves_our_own_downtime_empty():
    live = Live(**QUICK, zero_fill="1m").feed(np.full(100, 5), MONDAY + 60.0 * np.arange(-99, 1), MONDAY)
    assert live.engine.listen(MONDAY + HOUR) == ["s"]
    live.work(MONDAY + HOUR).feed([5], [MONDAY + HOUR + 60], MONDAY + HOUR + 60)
    assert live.engine.view("s")["fields"]["value"].tolist() == [5] * 101


def test_zero_fill_is_not_for_counters():
    with pytest.raises(ConfigError, match="zero_fill"):
        segd.replay([1], config={"streams": [{"counter": True, "zero_fill": 60}]})


@pytest.mark.parametrize(
    ("x", "frozen"),
    [
        (np.r_[noise(300), np.full(100, 0.3)], True),
        (np.r_[noise(300), np.full(3000, 0.3)], True),
        (np.r_[noise(300), np.full(3000, 0.3), noise(100)], False),
        (np.ones(1000), False),
        (np.repeat([0, 1], [200, 900]), False),
        (np.round(np.cumsum(noise(1000)) / 8), False),
    ],
    ids=["stuck", "for longer than the window", "recovered", "constant", "flag", "coarse"],
)
def test_a_sensor_that_stops_varying_is_frozen(x, frozen):
    live = Live(**QUICK).feed(x, MONDAY + np.arange(1 - len(x), 1), MONDAY)
    assert (live.engine.describe("s", MONDAY)["status"] == "frozen") is frozen
