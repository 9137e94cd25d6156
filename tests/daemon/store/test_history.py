"""History in the store: the same as in memory, whole after a crash, and served from its finest data."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest

from segd.daemon.history import history_of
from segd.daemon.store import archive
from segd.daemon.store.excerpts import SIDE
from segd.engine import Engine, run_job
from segd.engine.history.query import Query
from segd.model.batch import Batch
from segd.model.errors import Refused
from tests.daemon.store.rig import Rig, registry
from tests.harness import steps

T0 = 1_704_067_200.0
RULES = [{"segmenter": "dp", "window": 512, "expire": 100}]
BRIEF = {"history": {"10s": "10m", "1m": "1h", "10m": "1d"}}


@pytest.fixture(autouse=True)
def short_blocks(monkeypatch):
    monkeypatch.setattr(archive, "_MOST", 16)


def send(rig, x, start=0, examine=True):
    rig.add({"stream": "s", "t": (T0 + start + np.arange(len(x))).tolist(), "values": np.array(x).tolist()})
    if examine:
        rig.examine()
    rig.ledger.commit()


def ask(rig, start=-np.inf, stop=np.inf, points=100_000):
    reply = history_of("s", Query(T0 + start, T0 + stop, points), rig.engine, rig.ledger.excerpts)
    return {"t": np.array(reply["t"]) - T0, **reply["fields"].get("value", {}), "reply": reply}


def rows(rig, table):
    return rig.store.db.execute(f"SELECT count(*) FROM {table}").fetchone()[0]


def series(engine):
    history = engine._streams["s"].history
    rollups = map(history.series, history.resolutions)
    return [np.column_stack([r.t, r.index, r.count, r.mean, r.least, r.most, r.sd]).tolist() for r in rollups]


def test_crashes_and_lost_jobs_leave_the_history_of_an_engine_that_had_none(tmp_path):
    x, rng = steps(0, 0, length=1500), np.random.default_rng(0)
    for start in range(0, len(x), 250):
        with Rig(tmp_path, streams=RULES) as rig:
            send(rig, x[start : start + 250], start, examine=False)
            for job in rig.engine.jobs(rig.now, 1):
                rig.engine.abandon(job)
            rig.ledger.commit()
            rig.examine()
            if rng.random() < 0.6:
                rng.choice([rig.ledger.commit, rig.ledger.checkpoint])()
    with Rig(tmp_path, streams=RULES) as rig:
        rig.examine()
        calm = Engine(rig.config.rules, rig.config.limits, "test")
        calm.add(Batch("s", T0 + np.arange(len(x)), {"value": np.array(x)}), rig.now)
        calm.flush()
        while jobs := calm.jobs(rig.now, 1):
            calm.finish(run_job(jobs[0], registry()), rig.now)
        assert rows(rig, "history") and series(rig.engine) == series(calm)


def test_each_part_of_a_span_comes_from_its_finest_data(tmp_path):
    x = np.array(steps(0, length=9000))
    x[[100, 6000, 8450]] = 50, -60, 70
    with Rig(tmp_path, streams=RULES, retention=BRIEF) as rig:
        send(rig, x[:8900])
        send(rig, x[8900:], 8900, examine=False)
        assert [np.median(np.diff(ask(rig, a, b)["t"])) for a, b in [(0, 3000), (5500, 7000)]] == [600, 60]
        assert ask(rig, 8600)["mean"] == x[8600:].tolist()
        for points in (1, 7, 100, 100_000):
            whole = ask(rig, points=points)
            assert len(whole["t"]) <= points and (np.diff(whole["t"]) > 0).all()
            assert (min(whole["min"]), max(whole["max"])) == (-60, 70)
        assert ask(rig, points=1)["mean"] == [pytest.approx(x.mean(), abs=1e-3)]
        assert max(ask(rig, 0, 600)["max"]) == 50
        assert ask(rig, 20_000)["reply"]["t"] == []
        assert rows(rig, "history") <= 2 * (60 // 16 + 1) + 1


def test_the_points_around_a_cut_outlive_the_window_a_restart_and_the_stream(tmp_path):
    x = steps(0, 9, 9, 9, length=700)
    near = slice(700 - SIDE, 700 + SIDE + 1)
    with Rig(tmp_path, streams=RULES, retention=BRIEF) as rig:
        send(rig, x[:730])
        assert [event["index"] for event in rig.announced if event["type"] == "confirmed"] == [700]
    with Rig(tmp_path, streams=RULES, retention=BRIEF) as rig:
        send(rig, x[730:], 730)
        assert ask(rig, near.start, near.stop - 1)["mean"] == x[near]
        assert ask(rig, points=1)["mean"] == [pytest.approx(np.mean(x), abs=1e-2)]
        rig.ledger.expired(rig.engine.expire(rig.now + 200))
        rig.ledger.commit()
        assert ask(rig)["mean"] == x[near]
        assert rows(rig, "history") == rows(rig, "history_tails") == 0

        with closing(sqlite3.connect(rig.store.path)) as db, db:
            db.execute("UPDATE alert_cursor SET seq = 1000")
        rig.ledger.keep = 1
        rig.add({"stream": "other", "values": steps(0, 9, length=100)})
        rig.examine()
        rig.ledger.commit()
        with pytest.raises(Refused, match="no stream"):
            ask(rig)


def test_categories_are_served_as_shares_beside_the_numbers(tmp_path):
    with Rig(tmp_path, streams=RULES) as rig:
        values = {"value": [1, None] * 600, "state": ["up", "up", "up", "down"] * 300}
        rig.add({"stream": "s", "t": (T0 + np.arange(1200)).tolist(), "values": values})
        rig.examine()
        assert ask(rig, 0, 119)["reply"]["shares"] == {"state": {"up": [0.75] * 2, "down": [0.25] * 2}}
        newest = ask(rig, 1198)
        assert (newest["mean"], newest["reply"]["shares"]["state"]["down"]) == ([1, None], [0, 1])


def test_a_stream_without_times_is_rolled_up_by_arrival(tmp_path):
    with Rig(tmp_path, now=T0, streams=RULES) as rig:
        for hour in range(3):
            rig.now = T0 + 3600 * hour
            rig.add({"stream": "s", "values": [5.0] * 1000})
            rig.examine()
        assert ask(rig, points=3)["t"].tolist() == [0, 3600, 7200]


def test_a_damaged_block_costs_only_itself(tmp_path, caplog):
    with Rig(tmp_path, streams=RULES) as rig:
        send(rig, steps(0, length=3000))
        rig.store.db.execute("UPDATE history SET body = zeroblob(9) WHERE rowid = 1")
        assert ask(rig, 0, 900)["t"].tolist() == pytest.approx([150, 450, 750], abs=1)
        assert "is damaged" in caplog.text


def test_a_silence_survives_a_crash_and_ends_once(tmp_path):
    def silences(rig, now):
        rig.now = now
        for _ in range(2):
            for event in rig.engine.silences(now):
                rig.ledger.examined("s", [event])
            rig.examine()
        rig.ledger.commit()
        return [
            (event["type"], event["id"]) for event in rig.announced if event["type"] in ("silent", "resumed")
        ]

    with Rig(tmp_path, now=T0 + 99, streams=RULES) as rig:
        send(rig, steps(0, length=100))
    with Rig(tmp_path, now=T0 + 5000, streams=RULES) as rig:
        assert silences(rig, T0 + 5020) == []
        [(kind, id_)] = silences(rig, T0 + 5040)
        assert kind == "silent"
    with Rig(tmp_path, now=T0 + 6000, streams=RULES) as rig:
        assert silences(rig, T0 + 7000) == []
        send(rig, [0.0], 7000, examine=False)
    with Rig(tmp_path, now=T0 + 7001, streams=RULES) as rig:
        assert silences(rig, T0 + 7002) == [("resumed", id_)]


def test_zeros_that_no_journal_holds_survive_a_crash(tmp_path):
    with Rig(tmp_path / "state", now=T0 + 99, streams=[RULES[0] | {"zero_fill": 1}]) as rig:
        send(rig, steps(9, length=100))
        rig.engine.silences(T0 + 300)
        rig.examine()
        rig.ledger.commit()
        t = rig.engine.view("s")["t"]
        assert len(t) > 200 and rig.after_a_crash().view("s")["t"].tolist() == t.tolist()
