"""Each way in which a plugin can fail, as a member of a consensus in one real daemon."""

import pytest

from tests.harness import Daemon, has_ended, steps, wait_for

FAULTY = """
import ctypes, os, time
from pathlib import Path

import segd

def crash(): ctypes.string_at(0)
def hang(): time.sleep(600)
def raises(): raise RuntimeError("no luck")
def exits(): raise SystemExit(3)
def nonsense(): return [5, 2, "x"]

def plugin(fault):
    class Faulty(segd.Segmenter):
        name = fault.__name__

        def segment(self, series):
            return fault() if Path(__file__).with_name(self.name).exists() else []

    return Faulty

class Muddled(segd.Segmenter):
    name = "muddled"

    def segment(self, series):
        return segd.Segmentation([], len(series), {"members": {"x": [10**9]}})

@segd.hookimpl
def segd_segmenters():
    return [Muddled, *map(plugin, (crash, hang, raises, exits, nonsense))]
"""

LATE = """
import segd

class Late(segd.Segmenter):
    name = "late"

    def segment(self, series):
        return []

@segd.hookimpl
def segd_segmenters():
    return [Late]
"""

ERRORS = {
    "raises": "raised RuntimeError: no luck",
    "exits": "raised SystemExit: 3",
    "nonsense": "not a list of integers",
    "crash": "crashed its worker (Segmentation fault)",
    "hang": "hung for over 1 s",
}


def beside_dp(name):
    return {"match": f"{name}/*", "segmenter": {"name": "consensus", "members": ["dp", "dp", name]}}


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    """A plugin misbehaves while a file of its name lies in the folder."""
    folder = tmp_path_factory.mktemp("faults")
    (folder / "faulty.py").write_text(FAULTY)
    (folder / "late.py").write_text("import a_module_that_is_missing")
    rules = [
        *map(beside_dp, [*ERRORS, "late"]),
        {"match": "muddled", "segmenter": "muddled"},
        {"segmenter": "dp"},
    ]
    workers = {"count": 1, "timeout": 1}
    with Daemon(folder, http=None, plugin_dirs=[str(folder)], streams=rules, workers=workers) as running:
        yield running


def await_recovery(daemon, name):
    def is_well():
        daemon.ingest({"stream": f"{name}/1", "value": 9.0})
        daemon.flush()
        return daemon.status()["plugins"][name]["ok"]

    wait_for(is_well, 60)


@pytest.mark.parametrize("name", ERRORS)
def test_a_fault_costs_only_its_own_result_and_is_named_rested_and_retried(daemon, name):
    before = daemon.status()
    (daemon.folder / name).touch()
    daemon.ingest({"stream": f"{name}/1", "values": steps(0, 9)}, {"stream": name, "values": steps(0, 9)})
    assert daemon.confirmed(f"{name}/1") == daemon.confirmed(name) == [400]
    after = daemon.status()
    health = after["plugins"][name]
    assert not health["ok"] and ERRORS[name] in health["error"] and f"plugin {name!r}" in daemon.log
    assert after["plugins"]["dp"]["ok"] and after["plugins"]["consensus"]["ok"]
    assert 1 <= health["faults"] < (after["recomputes"] - before["recomputes"]) / 4
    (daemon.folder / name).unlink()
    await_recovery(daemon, name)


def test_a_plugin_that_fails_to_import_is_left_out_until_it_is_mended(daemon):
    daemon.ingest({"stream": "late/1", "values": steps(0, 9)})
    assert daemon.confirmed("late/1") == [400]
    assert "a_module_that_is_missing" in daemon.status()["plugins"]["late"]["error"]
    (daemon.folder / "late.py").write_text(LATE)
    await_recovery(daemon, "late")


def test_nonsense_in_the_details_fails_only_that_stream(daemon):
    daemon.ingest({"stream": "muddled", "values": steps(0)})
    daemon.flush()
    (stream,) = daemon.request("streams", match="muddled")["streams"]
    assert stream["status"] == "failing" and "outside the window" in stream["why"]


def test_a_worker_that_freezes_is_replaced_and_no_plugin_is_blamed(daemon):
    (worker,) = daemon.workers
    worker.suspend()
    # More than its pipe holds, so a daemon that waited for the write would not answer.
    daemon.ingest(
        *({"stream": f"wide/{n}", "values": {str(f): [1] * 32 for f in range(256)}} for n in range(8))
    )
    daemon.ingest({"stream": "frozen", "values": steps(0, 9)})
    assert daemon.confirmed("frozen") == [400] and has_ended(worker)
    assert daemon.status()["plugins"]["dp"]["faults"] == 0
