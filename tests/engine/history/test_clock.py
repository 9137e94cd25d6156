"""Clocks that move, strays, and points that come twice."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import segd
from segd.model.batch import Batch
from tests.engine.history.rig import Feed
from tests.engine.rig import NOW, noise, steps

YEAR = 365 * 86400.0
STEP = steps([10, 10, 16], 200)
TIMES = NOW - 600 + np.arange(600.0)
MOVES = {"to 1970": -TIMES[200], "back an hour": -3600, "two hours on": 7200, "nine years on": 9 * YEAR}


def moved(by, start=200, stop=None):
    t = TIMES.copy()
    t[start:stop] += by
    return t


@pytest.mark.parametrize("live", [True, False])
@pytest.mark.parametrize("move", MOVES)
def test_a_clock_that_has_moved_is_followed_and_costs_no_point(move, live):
    t = moved(MOVES[move])
    feed = Feed().trickle(STEP, t, TIMES) if live else Feed().send(values=STEP, t=t)
    assert [(cut["index"], cut["t"]) for cut in feed.flush().confirmed()] == [(400, TIMES[400])]
    assert (feed.times().tolist(), feed.held().tolist()) == (TIMES.tolist(), STEP.tolist())
    assert (feed.dropped(), feed.engine.dropped.total(), feed.describe()["status"]) == ({}, 0, "steady")
    assert f"went {'forward' if MOVES[move] > 0 else 'back'}" in feed.describe()["clock"]


def test_a_live_clock_is_followed_however_far_back_it_goes():
    feed = Feed().trickle(STEP, moved(-3.3 * YEAR), TIMES)
    assert (feed.places(), feed.times().tolist()) == ([400], TIMES.tolist())


def test_a_slow_sensor_that_was_off_for_a_day_is_followed_from_its_fourth_point():
    arrivals = NOW + 300 * np.arange(104.0) + 86400 * (np.arange(104) >= 100)
    t = np.r_[arrivals[:100], 20 + 300 * np.arange(4)]
    assert Feed().trickle(noise(104), t, arrivals).times().tolist() == arrivals.tolist()


@pytest.mark.parametrize("move", MOVES)
def test_a_clock_that_comes_right_again_is_taken_at_its_word(move):
    feed = Feed().trickle(STEP, moved(MOVES[move], 200, 300), TIMES)
    assert (feed.times().tolist(), feed.dropped()) == (TIMES.tolist(), {})
    assert "right again" in feed.describe()["clock"]


@pytest.mark.parametrize("fast", [3600, 9 * YEAR, -TIMES[0]])
def test_a_clock_that_began_wrong_and_is_put_right_takes_the_past_with_it(fast):
    feed = Feed().trickle(STEP, moved(fast, 0, 200), TIMES)
    assert [(cut["index"], cut["t"]) for cut in feed.flush().confirmed()] == [(400, TIMES[400])]
    assert feed.times().tolist() == TIMES.tolist()
    assert TIMES[0] <= feed.engine._streams["s"].history.began <= TIMES[200]


@pytest.mark.parametrize("count", [1, 8, 33, 63])
@pytest.mark.parametrize("ahead", [7200, 9 * YEAR])
def test_strays_are_set_aside_and_counted_and_make_no_cut(count, ahead):
    x, t = STEP.copy(), moved(ahead, 200, 200 + count)
    x[200 : 200 + count] = 0
    feed = Feed().send(values=x, t=t)
    assert (feed.places(), feed.dropped()) == ([400], {"bad_time": count})
    assert (feed.times().max(), "set aside" in feed.describe()["clock"]) == (TIMES[-1], True)


@pytest.mark.parametrize("count", [8, 33, 100])
def test_replay_is_not_led_astray_either(count):
    cuts = segd.replay(STEP, moved(9 * YEAR, 200, 200 + count), types=["confirmed", "silent"])
    assert [(cut["index"], cut["t"]) for cut in cuts] == [(400, TIMES[400])]


def test_a_stream_that_is_losing_its_points_says_so_until_it_stops():
    feed = Feed().send(values=STEP[:200], t=TIMES[:200]).send(values=STEP[:10], t=np.arange(10.0))
    assert feed.describe()["status"] == "losing"
    assert "older than those that it holds" in feed.describe()["why"]
    assert feed.send(values=STEP[200:300], t=TIMES[200:300]).describe()["status"] == "steady"


@pytest.mark.parametrize("before", [300, 30 * 86400])
def test_an_older_recording_is_late_and_not_a_new_clock(before):
    feed = Feed().send(values=STEP[:200], t=TIMES[:200]).send(values=noise(200), t=TIMES[:200] - before)
    assert (feed.dropped(), feed.describe()["status"], feed.places()) == ({"late": 200}, "losing", [])


def test_a_backlog_that_fills_a_gap_is_not_a_new_clock():
    feed = Feed().send(values=np.delete(STEP, np.s_[100:200]), t=np.delete(TIMES, np.s_[100:200]))
    assert feed.send(values=STEP[100:200], t=TIMES[100:200]).dropped() == {"late": 100}


@pytest.mark.parametrize(("length", "start"), [(20, 0), (600, 0), (600, 550), (3000, 0), (3000, 500)])
@pytest.mark.parametrize("counter", [False, True])
def test_sending_a_file_again_adds_nothing(length, start, counter):
    x, t = np.cumsum(np.abs(noise(length))) if counter else noise(length), NOW - np.arange(length)[::-1]
    feed = Feed(window=256, counter=counter).send(values=x, t=t).flush().restart()
    before, held = feed.describe(), feed.held().tolist()
    after = feed.send(values=x[start:], t=t[start:]).describe()
    assert after == before | {"dropped": before["dropped"] | {"repeat": length - start}}
    assert feed.held().tolist() == held


def test_only_the_new_part_of_a_longer_file_is_added():
    feed = Feed(window=128).send(values=STEP[:350], t=TIMES[:350]).send(values=STEP, t=TIMES)
    assert (feed.places(), feed.describe()["points"]) == ([400], 600)


def test_other_values_at_one_time_and_equal_values_without_times_are_no_repeats():
    assert Feed().send(values=[1, 2, 1], t=[NOW] * 3).held().tolist() == [1, 2]
    assert Feed().send(values=[1, 1]).send(value=1).held().tolist() == [1, 1, 1]


@pytest.mark.parametrize("stop", [210, 300])
def test_a_restart_forgets_nothing_of_the_clock(stop):
    t = moved(MOVES["to 1970"])
    feed = Feed().send(values=STEP[:stop], t=t[:stop]).restart().send(values=STEP[stop:], t=t[stop:])
    assert feed.times().tolist() == TIMES.tolist()


def test_a_clock_that_keeps_losing_its_time_within_one_message_is_followed_each_time():
    index = np.arange(14_000)
    t = np.where(index // 70 % 2, index, NOW - 14_000 + index)
    feed = Feed(examine=False).send(values=noise(len(t)), t=t)
    assert (feed.dropped(), feed.describe()["points"], feed.times()[-1]) == ({}, 14_000, NOW - 1)


JUMPS = st.sampled_from([0, 0, 0, -30, -3600, 7200, -NOW, 9 * YEAR, 50 * YEAR, 1e26, 1e300])


@given(st.lists(st.tuples(JUMPS, st.integers(1, 150)), max_size=8), st.booleans())
def test_whatever_the_clock_does_times_ascend_and_every_point_is_held_or_counted(stretches, counter):
    feed, sent = Feed(counter=counter), 0
    for jump, count in [(0, 40), *stretches]:
        index = sent + np.arange(count)
        feed.engine.add(Batch("s", NOW - 2000 + index + jump, {"value": index * 2.0}), NOW)
        sent += count
    assert (np.diff(feed.times()) >= 0).all()
    assert len(feed.times()) + sum(feed.dropped().values()) >= sent >= len(feed.times())
    assert min(feed.engine.dropped.values()) >= 0
