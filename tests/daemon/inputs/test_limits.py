"""Each limit and each kind of overload, against one real daemon."""

import resource
from contextlib import contextmanager

import httpx
import msgpack
import numpy as np
import pytest
import zmq

from tests.harness import Daemon, steps, wait_for

BACKLOG = 20_000
ROOMY = {"backlog_points": BACKLOG}
RULES = [
    {"match": "timed", "segmenter": "dp", "window": "1w"},
    {"match": "brief/*", "segmenter": "dp", "expire": "200ms"},
    {"match": "slow", "segmenter": "dp", "every": {"seconds": 0.2}},
    {"segmenter": "dp", "window": 512},
]


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    # A Unix socket buffers little, so a stuck subscriber's queue is soon full.
    with Daemon(folder, publish=f"ipc://{folder}/events", streams=RULES, limits=ROOMY) as running:
        yield running


@contextmanager
def limited(daemon, **limits):
    assert daemon.reload(limits=ROOMY | limits)
    yield
    assert daemon.reload(limits=ROOMY)


@contextmanager
def stalled_workers(daemon):
    (worker,) = daemon.workers
    worker.suspend()
    try:
        yield
    finally:
        worker.resume()


def assert_refused(daemon, reason, event):
    """On both sockets, and the good point beside it is not taken either."""
    before = daemon.status()
    events = [{"stream": "beside", "value": 1.0}, event]
    reply = daemon.request("ingest", events=events)
    assert (reply["ok"], reply["reason"]) == (False, reason) and reply["error"].startswith(reason)
    daemon.push(events)
    wait_for(lambda: daemon.status()["rejects"].get(reason) == before["rejects"].get(reason, 0) + 2)
    assert daemon.status()["points"] == before["points"]


@pytest.mark.parametrize(
    ("reason", "event"),
    [
        ("message_bytes", {"stream": "a", "values": bytes(16 * 2**20)}),
        ("name_bytes", {"stream": "é" * 129, "value": 1}),
        ("name_bytes", {"stream": "a", "value": "x" * 257}),
        ("name", {"stream": "a\0b", "value": 1}),
        ("fields", {"stream": "a", "value": {str(n): n for n in range(257)}}),
        ("categories", {"stream": "a", "values": list(map(str, range(4097)))}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_default_limit_refuses_by_name(daemon, reason, event):
    assert_refused(daemon, reason, event)


def test_just_within_the_limits_is_taken(daemon):
    wide = {"stream": "é" * 128, "value": {str(n): n for n in range(256)}}
    assert daemon.ingest(wide, {"stream": "many", "values": list(map(str, range(4096)))})["points"] == 4097


def test_a_narrow_message_may_not_swell_in_a_wide_stream(daemon):
    daemon.ingest({"stream": "wide", "value": {str(n): n for n in range(256)}})
    assert_refused(daemon, "memory_bytes", {"stream": "wide", "values": {"0": [1] * 600_000}})


@pytest.mark.parametrize("limit", ["streams", "memory_bytes"])
def test_a_full_daemon_refuses_new_streams_and_serves_the_old(daemon, limit):
    daemon.ingest({"stream": "beside", "value": 1.0})
    with limited(daemon, **{limit: 1}):
        assert_refused(daemon, limit, {"stream": "newcomer", "value": 1})
        daemon.ingest({"stream": "beside", "value": 1.0})


def test_a_window_in_time_stops_at_window_points(daemon):
    listener = daemon.subscribe("segmentation/timed\0")
    with limited(daemon, window_points=3000):
        daemon.ingest({"stream": "timed", "t": list(range(8000)), "values": steps(0, 9, length=4000)})
        assert daemon.confirmed("timed") == [4000]
    assert max(event["seen_index"] + 1 - event["start_index"] for event in listener.drain()) == 3000


def test_a_slow_stream_is_examined_by_the_clock_and_an_idle_one_expires(daemon):
    listener = daemon.subscribe("segmentation/slow\0")
    daemon.ingest({"stream": "slow", "values": [1, 2, 3]}, {"stream": "brief/1", "value": 1})
    assert listener.next()["seen_index"] == 2
    wait_for(lambda: not daemon.points("brief/1"))


def test_a_backlog_holds_back_the_heavy_stream_and_loses_nothing(daemon):
    daemon.flush()
    noise = np.random.default_rng(0).normal(size=BACKLOG).tobytes()
    heavy = daemon.connect(zmq.DEALER, "control")
    with stalled_workers(daemon):
        daemon.ingest({"stream": "heavy", "values": noise})
        wait_for(lambda: daemon.status()["backlog"] >= BACKLOG)
        daemon.push({"stream": "pushed", "value": 1.0})
        heavy.send(msgpack.packb({"op": "ingest", "events": [{"stream": "heavy", "values": noise}]}))
        daemon.ingest({"stream": "light", "values": steps(0, 9, length=200)})
        assert msgpack.unpackb(heavy.recv())["reason"] == "overload"
        assert (daemon.points("heavy"), daemon.points("pushed")) == (BACKLOG, 0)
    assert daemon.confirmed("light") == [200] and daemon.points("pushed") == 1


def test_a_light_stream_does_not_wait_behind_a_heavy_one(daemon):
    daemon.ingest(
        {"stream": "history", "values": steps(0, 9, length=9000)},
        {"stream": "live", "values": steps(0, 9, length=200)},
    )
    daemon.flush()
    order = [event["stream"] for event in daemon.events(type="confirmed")]
    assert order[-2:] == ["live", "history"]


def test_a_stuck_subscriber_slows_nobody(daemon):
    stuck = daemon.connect(zmq.SUB, "publish", rcvhwm=1)
    healthy = daemon.subscribe().socket
    # Each subscription to heartbeats is answered with one, which makes many messages cheaply.
    stuck.subscribe("")
    assert stuck.poll(30_000)
    for _ in range(12_000):
        healthy.subscribe("heartbeat/")
        healthy.recv_multipart()
    listener = daemon.subscribe("confirmed/")
    daemon.ingest({"stream": "unhindered", "values": steps(0, 9)})
    assert listener.next()["stream"] == "unhindered"
    queued = 0
    while stuck.poll(200):
        queued += bool(stuck.recv_multipart())
    assert 10_000 <= queued < 12_000


def test_a_full_disk_stops_acknowledgements_and_shows_in_health_until_there_is_room(daemon):
    batch = {"events": [{"stream": "disk", "values": steps(0, 9)}], "producer": "p", "batch": 1}
    unlimited = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (1, unlimited[1]))
    try:
        for _ in range(2):
            assert "the store cannot be written" in daemon.request("ingest", **batch)["error"]
        wait_for(lambda: httpx.get(f"{daemon.url}/healthz").status_code == 503)
        assert "the store cannot be written" in daemon.status()["problems"][0]
        assert not daemon.events(stream="disk")
    finally:
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, unlimited)
    wait_for(lambda: daemon.request("ingest", **batch)["ok"])
    assert (daemon.points("disk"), daemon.confirmed("disk"), daemon.status()["problems"]) == (800, [400], [])
