"""Flips one bit anywhere in a store's file, opens it as the daemon does, and reads all that it holds."""

import logging
import shutil
import sqlite3
from collections import Counter
from contextlib import closing

import numpy as np

from benchmarks.trials.traffic import TIMED
from segd.daemon.store.actions import KINDS
from segd.daemon.store.eventlog import EventLog
from segd.daemon.store.opening import PAGE_BYTES
from segd.engine.history.query import Query
from segd.model.errors import SegdError
from segd.wire import pack
from tests.daemon.store.rig import Rig

FAILURES = ("flips that changed something unnoticed", "flips that ended in a traceback")


def _plain_columns(db):
    """All that is in no record, and so has no checksum."""
    columns = """
        SELECT t.name, group_concat(c.name) FROM sqlite_master t, pragma_table_info(t.name) c
        WHERE t.type = 'table' AND t.name NOT LIKE 'sqlite%' AND c.type != 'BLOB' GROUP BY t.name"""
    queries = [f"SELECT {names} FROM {table} NOT INDEXED" for table, names in db.execute(columns)]
    return [db.execute(query).fetchall() for query in queries]


def _read(folder):
    with Rig(folder) as rig:
        engine, log, excerpts = rig.engine, EventLog(rig.store), rig.ledger.excerpts
        content = [
            _plain_columns(rig.store.db),
            {name: engine.snapshot(name) for name in sorted(engine.names())},
            (log.after(0, 10**9), log.incidents.newest(10**9), log.most_surprising(0, 1e10, 0, 10**9)),
            rig.ledger.actions.of(*KINDS),
            [
                engine.history(name, Query(points=10**5), lambda *span, name=name: excerpts.read(name, *span))
                for name in TIMED
            ],
            [
                engine.archive.read(name, width, 0).tobytes()
                for name in TIMED
                for width in engine.archive.retention
            ],
        ]
        return pack(content), rig.store.damage.counts


def _outcome(folder, expected):
    try:
        content, damage = _read(folder)
    except (SegdError, sqlite3.Error):  # A running daemon answers the second with "the store cannot be read".
        return "flips that were refused"
    except Exception:
        logging.getLogger(__name__).exception("a flipped bit")
        return FAILURES[1]
    if damage:
        return "flips that were counted and passed over"
    return "flips in bytes that nothing read" if content == expected else FAILURES[0]


def _some_byte(sound, rng):
    """Every other one is among a page's bytes that are in use, so that the small tables are hit too."""
    page = np.frombuffer(
        sound, np.uint8, PAGE_BYTES, start := PAGE_BYTES * rng.integers(len(sound) // PAGE_BYTES)
    )
    return start + rng.choice(np.flatnonzero(page) if page.any() and rng.integers(2) else PAGE_BYTES)


def run(state, flips, seed=0):
    """`state` is the folder of a daemon that has stopped."""
    tally, rng = Counter(dict.fromkeys(FAILURES, 0)), np.random.default_rng(seed)
    copy = state.with_name("flipped")
    # Most of the file is free pages, in which a flip would prove nothing.
    shutil.rmtree(copy, ignore_errors=True)
    shutil.copytree(state, copy)
    with closing(sqlite3.connect(copy / "segd.db")) as db:
        db.execute("VACUUM")
    sound, (expected, _) = (copy / "segd.db").read_bytes(), _read(copy)
    logging.getLogger("segd").setLevel(logging.CRITICAL)
    for _ in range(flips):
        content = bytearray(sound)
        content[_some_byte(sound, rng)] ^= 1 << int(rng.integers(8))
        shutil.rmtree(copy)
        copy.mkdir()
        (copy / "segd.db").write_bytes(content)
        tally[_outcome(copy, expected)] += 1
    logging.getLogger("segd").setLevel(logging.NOTSET)
    return tally
