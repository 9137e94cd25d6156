"""A real scheduler and two workers. Starting them is costly, so one test takes them through everything."""

import os
from contextlib import closing

import psutil
import pytest

from tests.cluster import Cluster
from tests.harness import COLD_START, Daemon, has_ended, steps, wait_for

pytest.importorskip("distributed", reason="needs the `cluster` extra")

PLUGIN = """
import segd

class Homemade(segd.Segmenter):
    name = "homemade"

    def segment(self, series):
        return []

@segd.hookimpl
def segd_segmenters():
    return [Homemade]
"""


def install_plugin(site):
    """The environment of a process that has it."""
    (info := site / "homemade-1.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: homemade\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[segd]\nhomemade = homemade\n")
    (site / "homemade.py").write_text(PLUGIN)
    return os.environ | {
        "PYTHONPATH": os.pathsep.join([str(site), *filter(None, [os.environ.get("PYTHONPATH")])])
    }


def send(daemon, group):
    daemon.ingest(*({"stream": f"{group}/{n}", "values": steps(0, 7, 2, seed=n)} for n in range(4)))


def story(daemon, group):
    daemon.flush()
    keys = ("type", "index", "seen_index", "votes", "before", "after")
    return [
        [[event[key] for key in keys] for event in daemon.events(stream=f"{group}/{n}")] for n in range(4)
    ]


@pytest.mark.timeout(600)
def test_a_cluster_gives_the_same_cuts_whatever_befalls_it(tmp_path):
    env = install_plugin(tmp_path / "site")
    rules = [{"match": "special", "segmenter": "homemade"}]
    with (
        closing(Daemon(tmp_path, http=None, streams=rules)) as daemon,
        Cluster(tmp_path, workers=0) as cluster,
    ):
        send(daemon.start(env=env), "local")
        expected = story(daemon, "local")
        assert all([event[0] for event in events].count("confirmed") == 2 for events in expected)

        cluster.start_worker(env=env)
        cluster.start_worker(env=env)
        assert daemon.reload(workers={"dask": cluster.address})
        daemon.await_workers(2)
        send(daemon, "cluster")
        assert story(daemon, "cluster") == expected and not daemon.workers

        # Frozen first, so that it is sure to die with jobs in its hands.
        victim = psutil.Process(cluster.workers[0].pid)
        (child,) = victim.children()
        victim.suspend()
        send(daemon, "killed")
        victim.kill()
        assert story(daemon, "killed") == expected
        wait_for(lambda: has_ended(child))

        cluster.kill()
        send(daemon, "away")
        wait_for(lambda: "cannot reach the Dask scheduler" in str(daemon.status()["problems"]))
        cluster.start_scheduler()
        cluster.start_worker()
        wait_for(lambda: "'homemade'" in str(daemon.status()["workers"]["errors"]), COLD_START)
        assert "Dask worker tcp://127.0.0.1:" in daemon.status()["problems"][0]
        cluster.start_worker(env=env)
        assert story(daemon, "away") == expected
        assert daemon.stop() == 0 and "Traceback" not in daemon.log


@pytest.mark.slow
@pytest.mark.timeout(600)
def test_a_frozen_workers_jobs_go_elsewhere_until_it_thaws(tmp_path):
    with (
        Cluster(tmp_path) as cluster,
        Daemon(tmp_path, http=None, workers={"dask": cluster.address}) as daemon,
    ):
        daemon.await_workers(2)
        send(daemon, "before")
        expected = story(daemon, "before")

        victim = psutil.Process(cluster.workers[0].pid)
        victim.suspend()
        send(daemon, "frozen")
        assert story(daemon, "frozen") == expected
        workers = daemon.status()["workers"]
        assert workers["ready"] == 1 and "is frozen" in workers["errors"][0]

        victim.resume()
        daemon.await_workers(2)
        assert daemon.status()["workers"]["errors"] == []
