"""Kills a real daemon while it migrates a store of version 1."""

import shutil
import sqlite3
import time
from collections import Counter
from contextlib import closing
from pathlib import Path

import numpy as np

from benchmarks.trials.forked import ForkedDaemon
from segd.daemon.store.database import Store
from segd.daemon.store.eventlog import EventLog
from tests.harness import COLD_START, wait_for

FAILURES = ("migrations that lost or changed something",)

_VERSION_1 = Path(__file__).parents[2] / "tests/daemon/store/store-v1.sql"
_MORE_EVENTS = """
WITH RECURSIVE numbers(n) AS (SELECT 3 UNION ALL SELECT n + 1 FROM numbers WHERE n < 10000)
INSERT INTO events SELECT n, stream, cut, body FROM numbers, events WHERE seq = 1;
UPDATE alert_cursor SET seq = 10000;
PRAGMA journal_mode = WAL;
"""
"""So that it takes a while, and spills into the write-ahead log before it commits."""


def _migrated(folder):
    with closing(Store(folder)) as store:
        kept = [*store.snapshots(), *store.journal(), *store.progress()]
        return (
            store.origin,
            kept,
            EventLog(store).after(0, 10_000),
            store.db.execute("SELECT id FROM alerts").fetchall(),
        )


def run(folder, kills, seed=0):
    tally, rng = Counter(dict.fromkeys(FAILURES, 0)), np.random.default_rng(seed)
    (old := folder / "old").mkdir(parents=True)
    with closing(sqlite3.connect(old / "segd.db")) as db:
        db.executescript(_VERSION_1.read_text() + _MORE_EVENTS)
    began = time.monotonic()
    expected = _migrated(shutil.copytree(old, folder / "undisturbed"))
    takes, state = time.monotonic() - began, folder / "state"
    with closing(ForkedDaemon(folder, http=None)) as daemon:
        for _ in range(kills):
            shutil.rmtree(state, ignore_errors=True)
            shutil.copytree(old, state)
            daemon.launch()
            wait_for((state / "segd.db-wal").exists, COLD_START)
            time.sleep(rng.uniform(0, takes))
            daemon.kill()
            with closing(sqlite3.connect(f"{(state / 'segd.db').as_uri()}?mode=ro", uri=True)) as db:
                tally["kills before its commit"] += db.execute("PRAGMA user_version").fetchone() == (1,)
            tally["kills around a migration"] += 1
            tally[FAILURES[0]] += _migrated(state) != expected
    return tally
