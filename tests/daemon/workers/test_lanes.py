"""Outside plugins that hang, crash, leak or scribble, and the streams that do not use them."""

import numpy as np
import pytest

import segd
from segd.config import as_config
from segd.daemon.workers.lanes import Lanes
from segd.engine import Engine
from segd.model.batch import Batch
from tests.harness import Daemon, has_ended, steps, wait_for

GUESTS = """
import time
from pathlib import Path

import segd

HELD = []

class Hangs(segd.Segmenter):
    name = "hangs"

    def segment(self, series):
        if Path(__file__).with_name("armed").exists():
            Path(__file__).with_name("hanging").touch()
            time.sleep(600)
        return []

class Leaks(segd.Segmenter):
    name = "leaks"

    def segment(self, series):
        if Path(__file__).with_name("armed").exists():
            HELD.append(b"x" * 2**24)
        return []

@segd.hookimpl
def segd_segmenters():
    return [Hangs, Leaks]
"""
RULES = [
    {"match": "hangs/*", "segmenter": {"name": "consensus", "members": ["dp", {"name": "hangs"}]}},
    {"match": "leaks/*", "segmenter": {"name": "consensus", "members": ["dp", "dp", "leaks"]}},
    {"segmenter": "dp"},
]


def lanes_of(count):
    return Lanes(as_config({"streams": RULES, "workers": {"count": count}}), wake=lambda: None)


def test_each_set_of_outside_plugins_has_a_lane_unless_there_is_one_worker():
    assert list(lanes_of(2).pools) == [set(), {"hangs"}, {"leaks"}]
    assert list(lanes_of(1).pools) == [{"hangs", "leaks"}]


def test_a_lane_gets_only_its_own_jobs_also_when_a_waiting_stream_changes_its_rule():
    config = as_config(
        {"streams": [{"labels": {"try": "it"}, "segmenter": "leaks"}], "workers": {"count": 2}}
    )
    engine, points = Engine(config.rules, config.limits, "test"), {"value": np.zeros(40)}
    engine.sort_into_lanes(Lanes(config, lambda: None).lane_of)
    for name in "ab":
        engine.add(Batch(name, None, points), 0)
    assert not engine.jobs(0, 9, lane=frozenset({"leaks"}))
    engine.add(Batch("b", None, points, {"try": "it"}), 0)
    assert [[job.stream for job in engine.jobs(0, 9, lane=frozenset(lane))] for lane in ([], ["leaks"])] == [
        ["a"],
        ["b"],
    ]


@pytest.mark.parametrize("name", ["t", "values", "noise", "standardised"])
def test_a_member_that_writes_to_its_arrays_harms_no_other_and_is_at_fault(name):
    class Scribbler(segd.Segmenter):
        name = "scribbler"

        def segment(self, series):
            getattr(series, written)[:] = 0
            return []

    written = name
    result = segd.segment(steps(0, 9, length=100), members=[Scribbler(), "dp", "dns"])
    assert result.cuts == [100] and f"wrote to series.{name}" in result.details["abstained"]["scribbler"]


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lanes")
    (folder / "guests.py").write_text(GUESTS)
    workers = {"count": 2, "timeout": 600, "memory": "100MiB"}
    with Daemon(folder, http=None, plugin_dirs=[str(folder)], streams=RULES, workers=workers) as running:
        (folder / "armed").touch()
        yield running


@pytest.mark.slow
def test_a_leak_is_reported_and_its_worker_replaced_with_nothing_lost(daemon):
    workers = daemon.workers
    daemon.ingest({"stream": "leaks/1", "values": steps(0, 0, 9)})
    assert daemon.confirmed("leaks/1") == [pytest.approx(800, abs=3)]
    wait_for(lambda: daemon.status()["workers"]["bloated"])
    assert "suspect leaks" in daemon.log and sum(map(has_ended, workers)) == 1


@pytest.mark.slow
def test_while_a_plugin_hangs_on_many_streams_the_others_are_served(daemon):
    daemon.ingest(*({"stream": f"hangs/{n}", "values": steps(0)} for n in range(40)))
    wait_for((daemon.folder / "hanging").exists)
    daemon.ingest({"stream": "plain", "values": steps(0, 9)})
    assert wait_for(lambda: daemon.events(type="confirmed", stream="plain"))[0]["index"] == 400
    assert "hung" not in daemon.log
