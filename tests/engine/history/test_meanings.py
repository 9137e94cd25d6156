"""Counters, and the fields that are only bookkeeping."""

import numpy as np
import pytest

from segd.config import as_config
from tests.engine.history.rig import Feed
from tests.engine.rig import NOW, noise, steps

N = 600
TIMES = NOW - 10 * np.arange(N, dtype=float)[::-1]
RNG = np.random.default_rng(1)
TOTALS = 1e6 + np.cumsum(RNG.poisson(np.repeat([100, 200], [400, 200])))


def named(stream, x, **rule):
    feed = Feed(**rule).send_all([{"stream": stream, "t": TIMES.tolist(), "values": np.array(x).tolist()}])
    return feed.flush(), feed.engine.describe(stream, NOW)


def test_a_counter_s_late_points_are_put_in_order():
    order = np.argsort(TIMES + 45 * np.random.default_rng(1).random(N))
    feed = Feed(counter=True).send(values=TOTALS[:2], t=TIMES[:2])
    order = order[order >= 2]
    feed.trickle(TOTALS[order], TIMES[order], np.full(N - 2, NOW))
    assert (feed.times().tolist(), feed.dropped()) == (TIMES[1:].tolist(), {"missing": 1})
    assert feed.held().tolist() == (np.diff(TOTALS) / 10).tolist()


def test_one_stray_time_costs_a_counter_only_that_point():
    t = TIMES.copy()
    t[-10] += 7200
    feed = Feed().send(values=TOTALS, t=t, counter=True)
    assert feed.dropped() == {"missing": 1, "bad_time": 1}
    assert feed.held("rate")[-8:].tolist() == (np.diff(TOTALS[-9:]) / 10).tolist()


@pytest.mark.parametrize("live", [True, False])
def test_a_counter_is_known_by_its_behaviour(live):
    feed = Feed().trickle(TOTALS, TIMES, TIMES) if live else Feed().send(values=TOTALS, t=TIMES)
    [cut] = feed.flush().confirmed()
    assert (cut["index"], cut["kind"], feed.describe()["counters"]) == (400, "level", ["value"])
    assert [cut[side]["value"]["mean"] for side in ("before", "after")] == pytest.approx([10, 20], rel=0.1)


def test_one_of_fractions_needs_the_name_of_a_total_too():
    feed, described = named("meter/Energy", TOTALS / 1000)
    assert (feed.places(), described["counters"]) == ([400], ["value"])


def test_its_reset_and_a_restart_of_segd_change_nothing():
    totals = np.where(np.arange(N) < 200, TOTALS, TOTALS - TOTALS[199])
    feed = Feed().trickle(totals[:300], TIMES[:300], TIMES[:300]).restart()
    assert feed.trickle(totals[300:], TIMES[300:], TIMES[300:]).places() == [400]
    assert np.nanmax(feed.held()) < 30


def test_each_field_is_judged_by_itself():
    feed = Feed().send(values={"packets": TOTALS.tolist(), "load": noise(N).tolist()}, t=TIMES)
    assert (feed.places(), feed.describe()["counters"]) == ([400], ["packets"])
    assert feed.held("load").tolist() == noise(N).tolist()


@pytest.mark.parametrize(
    ("stream", "x", "rule"),
    [
        ("ramp", 50 + 10 * np.arange(N) + noise(N), {}),
        ("tank", TOTALS / 1000, {}),
        ("stairs", np.repeat(np.arange(20), 30), {}),
        ("disk_used_bytes", TOTALS, {}),
        ("overruled", TOTALS, {"counter": False}),
    ],
)
def test_what_only_rises_need_not_be_a_counter(stream, x, rule):
    feed, described = named(stream, x, **rule)
    assert (described["counters"], feed.held(stream=stream).tolist()) == ([], x.tolist())


def test_a_supposed_counter_that_falls_is_a_level_again_and_the_fall_is_found():
    x = np.where(np.arange(N) < 300, TOTALS, 7e5 + 100 * noise(N))
    feed = Feed().trickle(x, TIMES, TIMES)
    assert [(cut["index"], cut["direction"]) for cut in feed.flush().confirmed()] == [(300, "down")]
    assert (feed.describe()["counters"], feed.held()[-330:].tolist()) == ([], x[-330:].tolist())


def test_the_sender_s_word_may_come_late_and_outlasts_its_guess():
    feed = Feed().send(values=[0, 10], t=TIMES[:2]).send(value=30, t=TIMES[2], counter=True).restart()
    assert feed.send(value=60, t=TIMES[3]).held("rate")[1:].tolist() == [1, 2, 3]
    feed = Feed().send(values=[5, 6], t=TIMES[:2], counter="likely").send(value=7, t=TIMES[2], counter=False)
    assert feed.restart().send(value=8, t=TIMES[3], counter="likely").held().tolist() == [5, 6, 7, 8]


def test_a_likely_counter_that_keeps_falling_is_a_level():
    threads = np.round(steps([50, 80], N // 2))
    feed = Feed()
    for value, t in zip(threads.tolist(), TIMES.tolist(), strict=True):
        feed.send(value=value, t=t, counter="likely")
    assert (feed.places(), feed.held().tolist()) == ([300], threads.tolist())


def test_a_rule_that_is_reloaded_turns_held_totals_into_rates():
    feed = Feed(counter=False).send(values=TOTALS[:100], t=TIMES[:100])
    config = as_config({"streams": [{"counter": True}]})
    feed.engine.reconfigure(config.rules, config.limits)
    assert feed.send(values=TOTALS[100:], t=TIMES[100:]).places() == [400]
    assert feed.held()[1:].tolist() == (np.diff(TOTALS) / 10).tolist()


RESTARTED = np.arange(N) >= 400
BOOKKEEPING = {
    'node_uname_info{release="6.1"}': (np.ones(N), []),
    "node_time_seconds": (TIMES, []),
    "response_size_bytes_created": (np.where(RESTARTED, NOW, NOW - 9e7), []),
    "head_max_time": (1000 * TIMES, []),
    "go_memstats_last_gc_time_seconds": (TIMES // 1700 * 1700, []),
    "backup_last_success_timestamp_seconds": (np.where(RESTARTED, NOW, 0), []),
    "node_boot_time_seconds": (np.where(RESTARTED, TIMES[400], NOW - 9e6) + (noise(N) > 2), [400]),
    "plug/Uptime": (np.where(RESTARTED, TIMES - TIMES[400], TIMES - 1.7e9), [400]),
}


@pytest.mark.parametrize("stream", BOOKKEEPING)
def test_bookkeeping_is_never_cut_and_a_restart_is_one_note(stream):
    x, restarts = BOOKKEEPING[stream]
    feed, described = named(stream, x)
    stored = [(event["type"], event["index"]) for event in feed.events if "seq" in event]
    assert (stored, described["status"]) == ([("restarted", index) for index in restarts], "unexamined")


def test_a_restart_is_noted_at_once_and_the_other_fields_are_still_examined():
    feed, uptime, load = Feed(), BOOKKEEPING["plug/Uptime"][0], steps([1, 9], 300)
    for i in range(401):
        feed.send(value={"uptime": uptime[i], "load": load[i]}, t=TIMES[i])
    told = [
        (event["type"], event["index"])
        for event in feed.events
        if event["type"] in ("confirmed", "restarted")
    ]
    assert (told, feed.confirmed()[0]["fields"]) == ([("confirmed", 300), ("restarted", 400)], ["load"])


@pytest.mark.parametrize(
    ("stream", "x", "rule"),
    [
        ("replica_info", np.where(RESTARTED, 0.0, 1), {}),
        ("response_time_seconds", steps([10, 20], 400)[:N], {}),
        ("uptime_percent", np.where(RESTARTED, 20.0, 100), {}),
        ("last_backup_bytes", np.where(RESTARTED, 1.2e9, NOW), {}),
        ("node_boot_time_seconds", np.where(RESTARTED, NOW, NOW - 5e8), {"examine": True}),
    ],
)
def test_a_name_alone_hides_no_change(stream, x, rule):
    assert named(stream, x, **rule)[0].places() == [400]


def test_a_sender_or_a_rule_may_ask_for_a_stream_to_be_only_stored():
    x = steps([0, 9], 300)
    assert Feed().send(values=x, examine=False).places() == Feed(examine=False).send(values=x).places() == []
    assert Feed(examine=True).send(values=x, examine=False).places() == [300]


@pytest.mark.slow
def test_an_uptime_beside_a_level_is_not_cut_in_the_rollups_either():
    t = NOW - 60 * np.arange(20_000.0)[::-1]
    uptime = np.where(t < t[15_000], t - t[0], t - t[15_000])
    feed = Feed().send(values={"uptime": uptime.tolist(), "load": noise(len(t)).tolist()}, t=t).flush()
    assert [event["type"] for event in feed.events if event["type"] in ("confirmed", "restarted")] == [
        "restarted"
    ]
