"""Stores that must open, and stores that must be refused and left as they are."""

import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from segd.daemon.alerts.outbox import Outbox
from segd.daemon.store.eventlog import EventLog
from segd.model.errors import SegdError
from tests.daemon.store.rig import Rig
from tests.harness import Daemon

VERSION_1 = Path(__file__).with_name("store-v1.sql")
"""Written once and never to be edited: every later release must resume from it."""
RULES = [
    {"match": "counter", "counter": True},
    {"match": "seasonal", "season": 20, "window": 32, "segmenter": "dp"},
    {"window": 128, "segmenter": "dp"},
]
START = 1.7e9


def execute(folder, script):
    with closing(sqlite3.connect(folder / "segd.db")) as db:
        db.executescript(script)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "state").mkdir()
    execute(tmp_path / "state", VERSION_1.read_text())
    return tmp_path / "state"


def test_a_store_of_version_1_resumes(folder):
    with Rig(folder, now=START + 200, streams=RULES) as rig:
        engine = rig.engine
        assert sorted(engine.names()) == ["counter", "fields", "seasonal", "step"]
        assert (engine.origin, engine.seq) == ("0badcafe", 2)

        step = engine.view("step")
        assert (step["t"] - START).tolist() == step["index"].tolist() == list(range(103))
        assert step["fields"]["value"][-3:].tolist() == [10.5, 9.5, 10.0]
        assert [(c["id"], c["index"], c["state"]) for c in step["cuts"]] == [("0badcafe-1", 60, "confirmed")]
        fields = engine.view("fields")
        assert fields["labels"] == {"rpm": None, "mode": ("idle", "run")}
        np.testing.assert_equal(fields["fields"], {"rpm": [900, np.nan, 920], "mode": [0, 1, 1]})
        assert len(engine.view("seasonal")["t"]) == 32
        assert [rig.ledger.has_receipt("p", batch) for batch in (1, 2, 3)] == [True, True, False]
        assert [event["type"] for event in EventLog(rig.store).after(0, 9)] == [
            "provisional",
            "confirmed",
        ]
        assert [cut["id"] for cut in Outbox(rig.store).claim("pager", START + 999).cuts] == ["0badcafe-1"]

        rig.add({"stream": "counter", "t": START + 20, "value": 150})
        assert engine.view("counter")["fields"]["value"].tolist() == [1, 4]
        later = np.random.default_rng(0).normal(np.repeat([10, 30], 50), 0.5)
        rig.add({"stream": "step", "t": (START + np.arange(103, 203)).tolist(), "values": later.tolist()})
        rig.examine()
        rig.ledger.commit()
        confirmed = [event for event in rig.announced if event["type"] == "confirmed"]
        assert [(event["id"], event["index"]) for event in confirmed] == [("0badcafe-3", 153)]


def overwrite(folder, offset):
    with (folder / "segd.db").open("r+b") as file:
        file.seek(offset)
        file.write(b"\xff" * 64)


def truncate(folder):
    file = folder / "segd.db"
    file.write_bytes(file.read_bytes()[:30_000])


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda folder: execute(folder, "PRAGMA user_version = 99"), "from a newer segd"),
        (lambda folder: execute(folder, "PRAGMA application_id = 0"), "not a segd store"),
        (lambda folder: overwrite(folder, 0), "damaged"),
        (lambda folder: overwrite(folder, 3 * 8192), "damaged"),
        (truncate, "damaged"),
        (lambda folder: (folder / "segd.db").write_bytes(b""), "it is empty"),
        (lambda folder: execute(folder, "UPDATE journal SET entries = substr(entries, 2)"), "checksum"),
        (lambda folder: execute(folder, "UPDATE progress SET body = zeroblob(40)"), "checksum"),
        (lambda folder: execute(folder, "DROP TABLE receipts"), "damaged"),
    ],
    ids=["newer", "foreign", "header", "page", "truncated", "empty", "journal", "progress", "table"],
)
def test_an_unusable_store_is_refused_and_left_untouched(folder, spoil, words):
    spoil(folder)
    before = contents(folder)
    with pytest.raises(SegdError, match=f"{words}.*left untouched"):
        Rig(folder)
    assert contents(folder) == before


def test_the_daemon_says_so_in_one_line(folder):
    overwrite(folder, 0)
    with closing(Daemon(folder.parent)) as daemon:
        result = daemon.run("run")
    assert result.returncode == 1 and result.stderr.count("\n") == 1 and "is damaged" in result.stderr
