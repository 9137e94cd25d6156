"""After any commit, the store alone rebuilds the engine."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest

from segd.daemon.store import database as store
from segd.daemon.store import ledger
from segd.daemon.store.eventlog import EventLog
from tests.daemon.store.rig import Rig
from tests.harness import steps

RULES = [
    {"match": "counter", "counter": True, "segmenter": "dp", "window": 64},
    {"segmenter": "dp", "window": 64, "expire": 20},
]


@pytest.fixture
def quick_sweeps(monkeypatch):
    """A sweep starts after a few messages, and takes several commits. A snapshot has several parts."""
    monkeypatch.setattr(ledger, "_SWEEP_WEIGHT", 4000)
    for name in "_LEAST_SHARE", "_SNAPSHOT_BYTES", "_STREAM_WEIGHT":
        monkeypatch.setattr(ledger, name, 10**6)  # One stream a commit, whatever its snapshot holds.
    monkeypatch.setattr(store, "_TRIM_ROWS", 2)
    monkeypatch.setattr(store, "_PART_BYTES", 500)


def state(engine):
    views = {name: engine.view(name) for name in engine.names()}
    return {
        name: (
            np.column_stack([view["t"], view["index"], *view["fields"].values()]).tobytes(),
            view["labels"],
            view["cuts"],
            engine.describe(name, 0)["dropped"],
        )
        for name, view in views.items()
    }


def random_event(rng, now):
    name, count = rng.choice(["a", "b", "c", "d", "counter"]), rng.integers(1, 30)
    values = (rng.normal(size=count) + 20 * (now // 40 % 2)).tolist()
    forms = [
        {"value": values[0]},
        {"value": values[0], "t": now - rng.uniform(0, 100)},
        {"values": [*values, None]},
        {"values": {"value": values, "mode": rng.choice(["x", "y"], count).tolist()}},
    ]
    return {"stream": str(name)} | forms[rng.integers(len(forms))]


@pytest.mark.parametrize("seed", range(3))
def test_recovery_matches_the_engine_through_sweeps_and_expiry(tmp_path, quick_sweeps, seed):
    rng, expired = np.random.default_rng(seed), 0
    with Rig(tmp_path / "state", streams=RULES) as rig:
        for _ in range(80):
            for _ in range(rng.integers(3)):
                rig.now += rng.exponential(3)
                rig.add(*(random_event(rng, rig.now) for _ in range(rng.integers(1, 4))))
                if rng.random() < 0.4:
                    rig.examine()
                    rig.ledger.expired(gone := rig.engine.expire(rig.now))
                    expired += len(gone)
            rig.ledger.commit()
            recovered = rig.after_a_crash()
            assert (state(recovered), recovered.seq) == (state(rig.engine), rig.engine.seq)
        assert expired and rig.engine.seq and all(position > 15 for position, _ in rig.store.journal())


def test_nothing_is_announced_before_it_is_stored(tmp_path):
    with Rig(tmp_path / "state", streams=[{"segmenter": "dp"}]) as rig:
        rig.add({"stream": "a", "values": steps(0, 9)})
        rig.examine()
        assert not any("seq" in event for event in rig.announced)
        rig.ledger.commit()
        stored = EventLog(rig.store).after(0, 100)
        assert stored and stored == [event for event in rig.announced if "seq" in event]


def test_old_events_go_once_alert_delivery_has_seen_them(tmp_path):
    with Rig(tmp_path / "state", streams=[{"segmenter": "dp"}], retention={"events": 3}) as rig:

        def change(name):
            rig.add({"stream": name, "values": steps(0, 9, 0, length=100)})
            rig.examine()
            rig.ledger.commit()

        change("a")
        assert rig.store.first_seq() == 1 and rig.store.last_seq() > 3
        with closing(sqlite3.connect(rig.store.path)) as db, db:
            db.execute("UPDATE alert_cursor SET seq = 1000")
        change("b")
        assert rig.store.first_seq() == rig.store.last_seq() - 2


def test_lowered_limits_drop_nothing_that_was_accepted(tmp_path):
    with Rig(tmp_path) as rig:
        rig.add({"stream": "a", "value": 1}, {"stream": "long name", "value": {"x": 1, "y": 2}})
        rig.ledger.commit()
    with Rig(tmp_path, limits={"streams": 1, "fields": 1, "name_bytes": 1, "memory_bytes": 1}) as rig:
        assert sorted(rig.engine.names()) == ["a", "long name"]


def test_receipts_are_runs_and_those_of_quiet_producers_go_first(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "RECEIPTS_KEPT", 3)
    with Rig(tmp_path) as rig:
        for batch in range(50):
            rig.ledger.add_receipt("busy", batch)
            if batch % 10 == 0:
                rig.ledger.add_receipt(f"once-{batch}", 7)
            rig.ledger.commit()
        assert [rig.ledger.has_receipt("busy", batch) for batch in (-1, 0, 49, 50)] == [
            False,
            True,
            True,
            False,
        ]
        assert [rig.ledger.has_receipt(f"once-{n}", 7) for n in (20, 30, 40)] == [False, True, True]
