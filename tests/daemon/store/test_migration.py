"""A store of version 1 opens whole, however often its migration is cut short."""

import io
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import tarfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from tests.daemon.store.rig import Rig
from tests.harness import Daemon, steps

RELEASE = "1494c75"
START = 1.7e9
RULES = [{"match": "counter", "counter": True}, {"window": 128, "segmenter": "dp"}]

KILLED_AT_EACH_STATEMENT = """
import itertools, os, signal, sqlite3, sys
from pathlib import Path
from segd.daemon.store.database import Store

connect = sqlite3.connect

def dying(after):
    statements = itertools.count()
    def traced(path, **options):
        db = connect(path, **options)
        if "mode=rw" in str(path):
            db.execute("PRAGMA cache_size = 1")  # Half-done work reaches the disk.
            db.set_trace_callback(lambda _: next(statements) < after or os.kill(os.getpid(), signal.SIGKILL))
        return db
    return traced

for after in itertools.count():
    if not os.fork():
        sqlite3.connect = dying(after)
        Store(Path(sys.argv[1])).close()
        os._exit(0)
    if not os.WIFSIGNALED(status := os.wait()[1]):
        print(after)
        sys.exit(status)
"""


def interrupt(folder):
    """Kill a migration at its first statement, the next at its second, and so on until one gets through."""
    run = subprocess.run(
        [sys.executable, "-c", KILLED_AT_EACH_STATEMENT, folder], capture_output=True, text=True
    )
    assert run.returncode == 0 and int(run.stdout) > 15, run.stderr


def dump(folder):
    with closing(sqlite3.connect(folder / "segd.db")) as db:
        return list(db.iterdump())


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "state").mkdir()
    with closing(sqlite3.connect(tmp_path / "state" / "segd.db")) as db:
        db.executescript(Path(__file__).with_name("store-v1.sql").read_text())
    return tmp_path / "state"


def test_an_interrupted_migration_ends_as_an_undisturbed_one(folder):
    undisturbed = shutil.copytree(folder, folder.with_name("undisturbed"))
    Rig(undisturbed).store.close()
    interrupt(folder)
    assert dump(folder) == dump(undisturbed)


def test_a_window_seeds_the_history_once(folder):
    for start in (103, 603):
        with Rig(folder, now=START + 200, streams=RULES) as rig:
            t = START + np.arange(start, start + 500)
            rig.add({"stream": "step", "t": t.tolist(), "values": steps(10, length=500)})
            rig.examine()
            rig.ledger.commit()
            rollup = rig.engine._streams["step"].history.series(60)
            assert (rollup.index[0], rollup.count.sum()) == (0, start + 500)


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """The environment of a process that runs the released code."""
    command = ["git", "archive", RELEASE, "segd", "plugins"]
    archive = shutil.which("git") and subprocess.run(
        command, cwd=Path(__file__).parents[3], capture_output=True
    )
    if not archive or archive.returncode:
        pytest.skip(f"the released commit, {RELEASE}, is not in this checkout")
    site = tmp_path_factory.mktemp("released")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        tar.extractall(site, filter="data")
    (site / "plugins").rename(site / "segd_plugins")
    return os.environ | {"PYTHONPATH": str(site), "PYTHONSAFEPATH": "1"}


@pytest.mark.slow
def test_a_store_that_the_release_wrote_and_was_killed_over(tmp_path, released):
    x, t = steps(0, 9, 9, 0, length=300), (START + 60 * np.arange(1200)).tolist()
    daemon = Daemon(tmp_path, streams=[{"segmenter": "dp"}])
    with closing(daemon):
        # Part of it is in a snapshot, and the rest only in the journal and the write-ahead log.
        for part, end in (slice(0, 500), signal.SIGTERM), (slice(500, 800), signal.SIGKILL):
            daemon.start(env=released)
            values = {"x": x[part], "state": ["on"] * len(x[part])}
            daemon.ingest({"stream": "a", "t": t[part], "values": values}, producer="p", batch=part.start)
            assert daemon.confirmed("a") == [300]
            events, cuts = daemon.events(), daemon.cuts("a")
            assert not daemon.request("history", stream="a")["ok"]
            daemon.stop(end)
        interrupt(tmp_path / "state")

        daemon.start()
        assert daemon.events()[: len(events)] == events
        assert [(cut["id"], cut["state"]) for cut in daemon.cuts("a")] == [(cuts[0]["id"], "confirmed")]
        assert daemon.ingest({"stream": "a", "value": {"x": 1}}, producer="p", batch=500)["duplicate"]
        daemon.ingest({"stream": "a", "t": t[800:], "values": {"x": x[800:], "state": ["on"] * 400}})
        assert daemon.confirmed("a") == [300, 900]
        history = daemon.request("history", stream="a", points=2000)
        assert (history["t"], history["fields"]["x"]["mean"]) == (t, x)
