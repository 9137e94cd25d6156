"""What the sources that are fed over HTTP have in common."""

import gzip
import sys
from concurrent.futures import Future
from unittest.mock import Mock

import cramjam
import pytest
from pydantic import SecretStr
from starlette.testclient import TestClient

import segd
from segd.config import as_config
from segd.config.streams import Limits
from segd.daemon.inputs.inlet import SourceInlet
from segd.daemon.inputs.sources import Feed, Sources
from segd.daemon.web.app import build_app
from tests.harness import steps
from tests.plugins.sources.rig import classic, remote_write, series

T = 1_700_000_000


def test_json_is_the_wire_format(daemon, http):
    assert http.post("/api/v1/ingest", json={"stream": "posted", "values": steps(1, 9)}).status_code == 204
    daemon.flush()
    assert [cut["index"] for cut in daemon.events(type="confirmed", stream="posted")] == [400]


LARGE = b" " * 70_000
GZIP = {"content-encoding": "gzip"}
VERSION_3 = {"content-type": "application/x-protobuf;proto=io.prometheus.write.v3.Request"}
BAD_REQUESTS = [
    ("/api/v1/ingest", b"{", {}, 400, "not valid JSON"),
    ("/api/v1/ingest", b"", {}, 400, "JSON"),
    ("/api/v1/ingest", b'[{"stream": "whole", "value": 1}, {"value": 2}]', {}, 400, "`stream` is required"),
    ("/api/v1/ingest", LARGE, {}, 413, "message_bytes"),
    ("/api/v1/ingest", [LARGE[:40_000], LARGE[:40_000]], {}, 413, "message_bytes"),
    ("/write", gzip.compress(LARGE, mtime=0), GZIP, 413, "unpacks to more"),
    ("/write", gzip.compress(b"whole x=1", mtime=0)[:-4], GZIP, 400, "gzip"),
    ("/write", b"\xff x=1", {}, 400, "line 1: not UTF-8"),
    ("/write?precision=days", b"whole x=1", {}, 400, "precision"),
    ("/api/v1/write", bytes(cramjam.snappy.compress_raw(LARGE)), {}, 413, "unpacks to more"),
    ("/api/v1/write", b"\x05plain", {}, 400, "Snappy"),
    ("/api/v1/write", bytes(cramjam.snappy.compress_raw(b"\xff")), {}, 400, "WriteRequest"),
    ("/api/v1/write", remote_write(series("", [(0, 1)], job="a")), {}, 400, "__name__"),
    ("/api/v1/write", b"", VERSION_3, 415, "v2.Request"),
    ("/v1/metrics", b"", {"content-type": "text/plain"}, 415, "application/x-protobuf"),
]


def test_a_bad_body_gets_its_reason_and_is_counted_once(daemon, http):
    assert daemon.reload(limits={"message_bytes": 65_536})
    before = daemon.status()
    for path, body, headers, status, reason in BAD_REQUESTS:
        reply = http.post(path, content=body, headers=headers)
        assert (reply.status_code, reason in reply.json()["error"]) == (status, True), reply.text
    after = daemon.status()
    assert (after["rejected"] - before["rejected"], after["points"]) == (len(BAD_REQUESTS), before["points"])


def without_a_daemon(registry, gateway):
    config, sources = as_config({}), Sources(gateway)
    sources.configure(config, registry)
    return TestClient(build_app(gateway, sources, lambda: config, dict), "http://127.0.0.1")


def test_overload_is_a_503_and_the_repeated_request_counts(registry):
    full, stored = Future(), Future()
    full.set_exception(segd.Refused("overload", "the disk is full"))
    stored.set_result([])
    gateway = Mock(**{"submit.side_effect": [stored, full, stored]})
    client = without_a_daemon(registry, gateway)
    assert client.post("/api/v1/write", content=remote_write(*classic("a", 0, [0, 0], 0))).status_code == 204
    reply = client.post("/api/v1/write", content=(body := remote_write(*classic("a", 1, [1, 2], 5))))
    assert (reply.status_code, reply.headers["retry-after"]) == (503, "1")
    assert client.post("/api/v1/write", content=body).status_code == 204
    [figures] = [batch for batch in gateway.submit.call_args.args[0] if batch.stream == "a"]
    assert figures.columns["rate"].tolist() == [2]


def test_a_source_that_raises_is_named_in_status_without_its_secret():
    class Faulty(segd.Source):
        name = "faulty"
        key: SecretStr

        def receive(self, post, inlet):
            raise KeyError(self.key.get_secret_value())

    feed = Feed(
        "faulty", Faulty(key="hunter2"), SourceInlet("faulty", Mock(), Limits(), Mock()), replaces=None
    )
    with pytest.raises(segd.SegdError, match="source faulty failed"):
        feed.receive(segd.Post("/", {}, {}, b""))
    assert feed.inlet.problem == "KeyError: '***'"


def test_remote_write_without_its_extra_says_what_to_install(registry, monkeypatch):
    monkeypatch.setitem(sys.modules, "cramjam", None)
    reply = without_a_daemon(registry, Mock()).post("/api/v1/write")
    assert (reply.status_code, "pip install 'segd[prometheus]'" in reply.text) == (501, True)
