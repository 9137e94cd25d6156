"""Replay says what an engine says that gets the same points one by one, on a clock that runs between them."""

import numpy as np
import pytest

import segd
import segd.engine.replay
from segd.engine import Engine, Job, run_job
from segd.model.errors import ConfigError
from tests.engine.rig import NOW, Live, noise, steps

QUICK = {"segmenter": "dp", "window": 256}


def point_by_point(columns, t, rule):
    live = Live(**rule)
    for row, now in enumerate(np.maximum.accumulate(t)):
        live.wait(until=now)
        for name, column in columns.items():
            live.engine.add_point(name, t[row], column[row], now)
        live.work(now)
    live.engine.flush()
    return live.work(now).stored()


def renumbered(events):
    """Without the incidents, which take numbers from the same sequence."""
    kept, ids = [event for event in events if event["type"] != "incident"], {}
    return [
        event
        | {"seq": seq, "id": ids.setdefault(event["id"], seq), "undoes": ids[undone] if undone else None}
        for seq, event in enumerate(kept)
        for undone in [event.get("undoes")]
    ]


def times(kind, n):
    rng = np.random.default_rng(1)
    gaps = rng.exponential(15, n) if kind == "random" else np.full(n, 15.0)
    gaps[[200, 700]] = 3000
    t = NOW + np.cumsum(gaps)
    if kind == "late":
        t[50::97] -= 20
    return t


@pytest.mark.parametrize(
    ("kind", "every"),
    [("even", {}), ("random", {}), ("late", {}), ("even", {"seconds": 150}), ("random", {"seconds": 200})],
)
def test_replay_gives_the_events_of_an_engine_fed_point_by_point(kind, every, monkeypatch):
    looks, start = [], Engine.jobs

    def jobs(*arguments, **options):
        found = start(*arguments, **options)
        looks.extend(job.stop for job in found)
        return found

    monkeypatch.setattr(Engine, "jobs", jobs)
    x, rule = steps([0, 6, 7.5], 300), QUICK | {"every": every}
    x[400:403] = np.nan
    t = times(kind, len(x))
    replayed = segd.replay(x, t, {"streams": [rule]}, types="all")
    replayed_looks, looks[:] = list(looks), []
    assert {"confirmed", "silent", "resumed"} <= {event["type"] for event in replayed}
    assert renumbered(replayed) == renumbered(point_by_point({"series": x}, t, rule))
    assert replayed_looks == looks


def test_so_it_does_for_revised_and_routine_cuts_and_for_what_they_undo():
    x = steps([0, 8] * 10, 60)
    t = NOW + 15.0 * np.arange(len(x))
    replayed = renumbered(segd.replay(x, t, {"streams": [QUICK]}, types="all"))
    assert {"revised", "routine"} <= {event["type"] for event in replayed}
    assert any(event["undoes"] for event in replayed)
    assert replayed == renumbered(point_by_point({"series": x}, t, QUICK))


@pytest.mark.parametrize("twice", [slice(100, 101), slice(50, 150)], ids=["a row", "a run"])
@pytest.mark.parametrize("counter", [False, True])
def test_an_index_counts_the_rows_that_are_there_twice(twice, counter):
    x, t = steps([20, 30], 300), NOW + 15.0 * np.arange(600)
    rows = np.r_[0 : twice.stop, twice.start : 600]
    x = np.cumsum(x) if counter else x
    events = segd.replay(x[rows], t[rows], {"streams": [QUICK | {"counter": counter}]}, types=["confirmed"])
    assert [event["index"] for event in events] == [rows.tolist().index(300)]


def count_looks(monkeypatch, **rule):
    looks, make = [], Job.__init__
    monkeypatch.setattr(Job, "__init__", lambda *a, **k: looks.append(make(*a, **k)))
    segd.replay(noise(2000), NOW + 15.0 * np.arange(2000), {"streams": [{"segmenter": "dp"} | rule]})
    return len(looks)


def test_a_calm_slow_stream_is_seldom_recomputed(monkeypatch):
    assert count_looks(monkeypatch) < 30


def test_every_seconds_fires(monkeypatch):
    assert count_looks(monkeypatch, every={"seconds": "10m"}) >= 2000 // 41


def test_split_streams_share_one_clock_and_one_numbering():
    columns = {"a": steps([0, 0, 8], 200), "b": steps([0, 8, 0], 200, seed=1), "c": noise(600, seed=2)}
    columns["c"][300:] = np.nan
    t = NOW + 60.0 * np.arange(600)
    events = segd.replay(columns, t, {"streams": [QUICK]}, types="all", split=True)
    assert [event["seq"] for event in events] == list(range(1, len(events) + 1))
    assert [event["seen_t"] for event in events] == sorted(event["seen_t"] for event in events)
    news = [event for event in events if event["type"] in ("confirmed", "silent")]
    assert {(event["stream"], event["index"]) for event in news} == {
        ("b", 200),
        ("c", 299),
        ("a", 400),
        ("b", 400),
    }
    assert len({event["id"] for event in news}) == 4

    def unnumbered(events):
        kept = (event | {"seq": 0, "id": ""} for event in events if event["type"] != "incident")
        return sorted(kept, key=lambda event: event["stream"])

    assert unnumbered(events) == unnumbered(point_by_point(columns, t, QUICK))


def test_types_picks_events():
    x, t, config = steps([0, 8], 400), times("even", 800), {"streams": [QUICK]}
    assert {event["type"] for event in segd.replay(x, t, config)} <= set(segd.wire.CUT_EVENTS)
    assert [event["index"] for event in segd.replay(x, t, config, types=["silent"])] == [199, 699]
    with pytest.raises(ConfigError, match="did you mean 'silent'"):
        segd.replay(x, types=["silnt"])


@pytest.mark.parametrize("wild", [NOW + 1e7, 1e16 * 9, np.nan])
def test_one_wild_time_does_not_move_the_clock(wild):
    t = NOW + np.arange(300.0)
    t[100] = wild
    assert segd.replay(noise(300), t, {"streams": [QUICK]}, types=["silent", "confirmed"]) == []


def test_the_windows_that_a_replay_does_not_segment_would_have_changed_nothing(monkeypatch):
    rng = np.random.default_rng(0)
    x = np.convolve(np.repeat(rng.normal(scale=4, size=30), 300), np.ones(9) / 9, "same") + rng.standard_t(
        3, 9000
    )
    spared = segd.replay(x, types="all")
    monkeypatch.setattr(segd.engine.replay, "run_job", lambda job, registry, shown: run_job(job, registry))
    assert any(event["type"] == "moved" for event in spared)
    assert segd.replay(x, types="all") == spared
