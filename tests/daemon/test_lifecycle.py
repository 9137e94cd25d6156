"""Starting, reloading and stopping a real daemon."""

import json
import signal
import socket
import sqlite3
import subprocess
from contextlib import closing

import pytest

from tests.harness import Daemon, has_ended, read_only_install, steps, wait_for

DP = [{"segmenter": "dp"}]

SPINNER = """
import itertools
from pathlib import Path

import segd

class Spinner(segd.Segmenter):
    name = "spinner"

    def segment(self, series):
        Path(__file__).with_name("spinning").touch()
        return sum(itertools.count())  # In C, holding the interpreter's lock.

@segd.hookimpl
def segd_segmenters():
    return [Spinner]
"""


def refusal(daemon, status):
    """What a daemon that cannot start says, which must be one line."""
    result = subprocess.run([*daemon.command, daemon.config_file], capture_output=True, text=True, timeout=60)
    daemon.close()
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (status, "", 1), result.stderr
    return result.stderr


@pytest.mark.parametrize("key", ["publish", "http"])
def test_a_port_in_use_is_one_line(tmp_path, key):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        said = refusal(Daemon(tmp_path, **{key: address if key == "http" else f"tcp://{address}"}), 1)
    assert key in said and address in said and "in use" in said


def test_an_open_address_without_keys_is_refused_before_anything_is_made(tmp_path):
    assert "`insecure: true`" in refusal(Daemon(tmp_path, ingest="tcp://0.0.0.0:5555"), 2)
    assert not (tmp_path / "state").exists()


def test_reload_then_stop_then_resume(tmp_path):
    values = steps(0, 9)
    with Daemon(tmp_path, http=None, streams=DP, log={"format": "json"}) as daemon:
        assert "in use by another segd" in refusal(
            Daemon(tmp_path / "second", state=str(tmp_path / "state")), 1
        )
        daemon.ingest({"stream": "a", "values": values[:400]})

        assert not daemon.reload(streams=[{"segmenter": "dq"}])
        assert "unknown segmenter 'dq'" in daemon.status()["config_error"]
        assert not daemon.reload(streams=DP, state="elsewhere")
        assert "`state` needs a restart" in daemon.status()["config_error"]
        assert daemon.reload(streams=[{"segmenter": "dns"}], state=str(tmp_path / "state"))
        daemon.ingest({"stream": "a", "values": values[400:]})
        assert daemon.confirmed("a") == [400]
        (cut,) = daemon.cuts("a")
        assert cut["votes"] == ["dns"]

        workers = daemon.workers
        for _ in range(100):
            daemon.push({"stream": "b", "value": 1.0})
        wait_for(lambda: daemon.points("b") == 100)
        assert daemon.stop(signal.SIGINT) == 0 and all(map(has_ended, workers))
        daemon.start(ready=False)
        assert (daemon.cuts("a"), daemon.points("a"), daemon.points("b")) == ([cut], 800, 100)
        assert daemon.stop(signal.SIGTERM) == 0
    entries = [json.loads(line) for line in daemon.log.splitlines()]
    assert [entry["level"] for entry in entries].count("error") == 2 and entries[-1]["message"] == "stopped"


def test_a_read_only_install_says_that_it_compiles_and_takes_points_meanwhile(tmp_path):
    with closing(Daemon(tmp_path, http=None, streams=DP)) as daemon:
        daemon.start(ready=False, env=read_only_install(tmp_path / "site"))
        daemon.ingest({"stream": "a", "values": steps(0, 9)})
        assert daemon.confirmed("a") == [400] and "compiling" in daemon.log
    assert not list(tmp_path.rglob("*.nbi"))


def test_after_a_kill_pushed_points_are_on_disk_and_a_hung_worker_ends(tmp_path):
    def journalled():
        with closing(sqlite3.connect(f"file:{tmp_path}/state/segd.db?mode=ro", uri=True)) as db:
            return db.execute("SELECT count(*) FROM journal").fetchone()[0]

    (tmp_path / "spinner.py").write_text(SPINNER)
    rules = [{"segmenter": "spinner"}]
    daemon = Daemon(tmp_path, http=None, plugin_dirs=[str(tmp_path)], streams=rules, workers={"timeout": 600})
    with closing(daemon):
        daemon.start(ready=False).push({"stream": "a", "value": 1.0})
        wait_for(journalled)
        wait_for((tmp_path / "spinning").exists, 200)
        first, *others = daemon.workers  # A second one starts if the first must compile.
        daemon.kill()
        wait_for(lambda: all(map(has_ended, [first, *others])))
        assert daemon.start(ready=False).points("a") == 1
