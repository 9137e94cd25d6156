"""Silence on a real daemon, by the real clock."""

import time

import pytest

from tests.harness import Daemon, steps, wait_for


@pytest.mark.slow
def test_a_stream_that_stops_is_silent_once_across_a_crash(tmp_path):
    with Daemon(tmp_path, streams=[{"segmenter": "dp"}]) as daemon:
        now, values = time.time(), steps(0, length=60)
        for name, end in ("live", now), ("loaded", now - 86400):
            t = [end - age for age in reversed(range(60))]
            daemon.ingest({"stream": name, "labels": {"job": "web"}, "t": t, "values": values})
        (silent,) = wait_for(lambda: daemon.events(type="silent"), 60)
        assert (silent["stream"], silent["t"], silent["labels"]) == ("live", now, {"job": "web"})

        daemon.kill()
        daemon.start()
        listener = daemon.subscribe("resumed/")
        daemon.ingest({"stream": "live", "t": time.time(), "value": 0.0})
        assert listener.next()["id"] == silent["id"]
        assert daemon.events(type="silent") == [silent]
