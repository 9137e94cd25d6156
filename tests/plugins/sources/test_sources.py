"""The sources that are fed over HTTP, and the payloads of MQTT."""

import gzip
import json
import math
import struct
import sys
from concurrent.futures import Future
from contextlib import suppress
from unittest.mock import Mock

import cramjam
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import SecretStr
from starlette.testclient import TestClient

import segd
from segd.config import as_config
from segd.daemon.inputs.inlet import SourceInlet
from segd.daemon.inputs.sources import Feed, Sources
from segd.daemon.web.app import build_app
from segd_plugins.sources.mqtt.payload import read_payload
from segd_plugins.sources.prometheus.remote_write import request_class
from tests.harness import steps

T = 1_700_000_000
(STALE,) = struct.unpack("<d", struct.pack("<Q", 0x7FF0000000000002))


def points(http, stream):
    panels = http.get("/api/v1/chart", params={"name": stream}).json()["panels"]
    return {panel["field"]: list(zip(panel["x"], panel["values"], strict=True)) for panel in panels}


def remote_write(samples, **labels):
    series = {
        "labels": [{"name": name, "value": value} for name, value in labels.items()],
        "samples": [{"timestamp": (T + second) * 1000, "value": value} for second, value in samples],
    }
    return bytes(cramjam.snappy.compress_raw(request_class()(timeseries=[series]).SerializeToString()))


def decoded(registry, spec, path, body, **query):
    """The events that a source submits for one request."""
    inlet = Mock(max_bytes=2**20)
    registry.build("source", spec).receive(segd.Post(path, query, {}, body), inlet)
    return inlet.submit.call_args.args[0]


def test_json_is_the_wire_format(daemon, http):
    assert http.post("/api/v1/ingest", json={"stream": "posted", "values": steps(1, 9)}).status_code == 204
    daemon.flush()
    assert [cut["index"] for cut in daemon.events(type="confirmed", stream="posted")] == [400]


def test_line_protocol_as_telegraf_sends_it(daemon, http):
    assert http.post("/query", data={"q": 'CREATE DATABASE "telegraf"'}).json()["results"]
    lines = "".join(
        f"system,host=a,dc=west load1={load},n_cpus=2i {(T + second) * 10**9}\n"
        f'system,dc=west,host=a uptime_format="0:{second}" {(T + second) * 10**9}\n'
        f"system,dc=west,host=a busy=true {(T + second) * 10**9}\n"
        for second, load in enumerate(steps(1, 9, length=150))
    )
    body = gzip.compress(lines.encode())
    chunked = iter([body[:100], body[100:]])
    assert (
        http.post("/write?db=telegraf", content=chunked, headers={"content-encoding": "gzip"}).status_code
        == 204
    )
    daemon.flush()
    (cut,) = daemon.events(type="confirmed", stream="system,dc=west,host=a")
    assert (cut["t"], cut["index"], cut["fields"]) == (T + 150, 150, ["load1"])
    assert cut["after"].keys() == {"load1", "n_cpus", "busy"}


@pytest.mark.parametrize(("precision", "time"), [("s", 7200), ("ms", 7200e3), ("u", 7200e6), ("h", 2)])
def test_line_protocol_precision(registry, precision, time):
    (event,) = decoded(registry, "influx", "/write", f"m x=1 {time:.0f}".encode(), precision=precision)
    assert event["t"] == 7200


def test_line_protocol_can_give_each_field_a_stream(registry):
    events = decoded(registry, {"name": "influx", "per_field": True}, "/write", rb'm,a=b\,c x=1,y="on"')
    assert {event["stream"]: event["value"] for event in events} == {
        r"m.x,a=b\,c": {"x": 1},
        r"m.y,a=b\,c": {"y": "on"},
    }


def test_line_protocol_from_a_file_saved_on_windows(registry):
    events = decoded(registry, "influx", "/write", "m x=1 1\r\n\r\nm x=2 2\r\n".encode("utf-8-sig"))
    assert [(event["stream"], event["value"]) for event in events] == [("m", {"x": 1}), ("m", {"x": 2})]


def test_a_long_name_repeated_for_each_field_cannot_outgrow_the_size_limit(registry):
    line = "m" * 10_000 + " " + ",".join(f"f{number}=1" for number in range(1000))
    with pytest.raises(segd.Refused, match="message_bytes"):
        decoded(registry, {"name": "influx", "per_field": True}, "/write", line.encode())


def test_a_bad_line_or_name_costs_only_itself(http):
    reply = http.post("/api/v2/write?precision=s", content=f"partly x=1 {T}\nnonsense\npartly x=2 {T + 1}")
    assert (reply.status_code, "line 2" in reply.json()["error"]) == (400, True)
    reply = http.post("/write?precision=s", content=f"{'long' * 100} x=1\npartly x=3 {T + 2}")
    assert (reply.status_code, "name_bytes" in reply.json()["error"]) == (400, True)
    assert points(http, "partly") == {"x": [(T, 1), (T + 1, 2), (T + 2, 3)]}


def test_a_counter_is_a_rate_with_gaps_for_resets_and_stale_markers(http):
    first = remote_write([(0, 100), (10, 150)], __name__="hits_total", job='a"b')
    later = [(20, 250), (30, 5), (40, 35), (50, STALE), (60, 900), (70, 910)]
    for body in (first, first, remote_write(later, __name__="hits_total", job='a"b')):
        assert http.post("/api/v1/write", content=body).status_code == 204
    assert points(http, r'hits_total{job="a\"b"}') == {
        "rate": [(T + 10, 5), (T + 20, 10), (T + 40, 3), (T + 70, 1)]
    }


@pytest.mark.parametrize(
    ("options", "metric", "values"),
    [
        ({}, "depth", [{"value": [4, 6]}]),
        ({}, "wait_seconds_sum", [{"rate": [2]}]),
        ({"counters": "dep*"}, "depth", [{"rate": [2]}]),
        ({"gauges": "thread_count"}, "thread_count", [{"value": [4, 6]}]),
        ({"include": '*job="b"*'}, "depth", []),
        ({"include": "depth", "exclude": '*job="a"*'}, "depth", []),
    ],
)
def test_picking_series(registry, options, metric, values):
    body = remote_write([(0, 4), (1, 6), (2, STALE)], __name__=metric, job="a")
    assert [
        event["values"] for event in decoded(registry, {"name": "prometheus", **options}, "", body)
    ] == values


LARGE = b" " * 70_000
GZIP = {"content-encoding": "gzip"}
VERSION_2 = {"content-type": "application/x-protobuf;proto=io.prometheus.write.v2.Request"}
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
    ("/api/v1/write", remote_write([(0, 1)], job="a"), {}, 400, "__name__"),
    ("/api/v1/write", b"", VERSION_2, 415, "1.0"),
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
    gateway = Mock(**{"submit.side_effect": [full, stored]})
    client, body = without_a_daemon(registry, gateway), remote_write([(0, 1), (1, 3)], __name__="a_total")
    reply = client.post("/api/v1/write", content=body)
    assert (reply.status_code, reply.headers["retry-after"]) == (503, "1")
    assert client.post("/api/v1/write", content=body).status_code == 204
    assert [call.args[0][0].columns["rate"].tolist() for call in gateway.submit.call_args_list] == [[2], [2]]


def test_a_source_that_raises_is_named_in_status_without_its_secret():
    class Faulty(segd.Source):
        name = "faulty"
        key: SecretStr

        def receive(self, post, inlet):
            raise KeyError(self.key.get_secret_value())

    feed = Feed("faulty", Faulty(key="hunter2"), SourceInlet("faulty", Mock(), 100), replaces=None)
    with pytest.raises(segd.SegdError, match="source faulty failed"):
        feed.receive(segd.Post("/", {}, {}, b""))
    assert feed.inlet.problem == "KeyError: '***'"


def test_remote_write_without_its_extra_says_what_to_install(registry, monkeypatch):
    monkeypatch.setitem(sys.modules, "cramjam", None)
    reply = without_a_daemon(registry, Mock()).post("/api/v1/write")
    assert (reply.status_code, "pip install 'segd[prometheus]'" in reply.text) == (501, True)


@pytest.mark.parametrize(
    ("payload", "t", "fields"),
    [
        (b" 21.5\r\n", None, {"value": 21.5}),
        (b"true", None, {"value": 1}),
        (b"ON", None, {"value": "ON"}),
        (b'"idle"', None, {"value": "idle"}),
        ("-3.5 °C".encode(), None, {"value": -3.5}),
        ({"load": "45%", "firmware": "1.2.3"}, None, {"load": 45, "firmware": "1.2.3"}),
        (b"200 OK", None, {"value": "200 OK"}),
        (b"unavailable", None, {}),
        (b"", None, {}),
        ({"t": 21.5, "h": "40"}, None, {"t": 21.5, "h": 40}),
        ({"t": 5, "value": 1}, 5, {"value": 1}),
        ({"t": T, "value": {"rpm": 9}}, T, {"rpm": 9}),
        ({"ts": T * 1000, "a": {"b": 1, "c": [2, None]}}, T * 1000, {"a.b": 1, "a.c.0": 2}),
        ({"timestamp": "2023-11-14T22:13:20Z", "a": 1}, T, {"a": 1}),
        ({"Time": "2023-11-14T22:13:20", "a": 1}, None, {"a": 1}),
        ({"ts": 81234, "a": 1}, None, {"a": 1}),
    ],
)
def test_mqtt_payloads(payload, t, fields):
    payload = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    assert read_payload(payload, None) == (t, fields)


@pytest.mark.parametrize("payload", [b"21,5", b"1.2 kW", b"21.5,40", b"1,234.5", b'{"power": "0.5W"}'])
def test_nearly_a_number_is_not_taken_for_a_category(payload):
    with pytest.raises(segd.InputError, match="not a plain number"):
        read_payload(payload, None)


def test_a_named_time_field_is_required():
    assert read_payload(b'{"at": 5, "ts": 1}', "at") == (5, {"ts": 1})
    with pytest.raises(segd.InputError, match="'at' holds neither"):
        read_payload(b'{"x": 1}', "at")


SCALARS = (
    st.none() | st.floats() | st.text("1.,e %N\ud800é") | st.integers() | st.just(10**400) | st.just(math.inf)
)
KEYS = st.sampled_from(["t", "value", "Time", "x"])
DOCUMENTS = st.recursive(SCALARS, lambda inner: st.lists(inner) | st.dictionaries(KEYS, inner), max_leaves=6)


@given(st.binary() | DOCUMENTS.map(lambda document: json.dumps(document).encode()))
def test_any_payload_is_read_or_refused(payload):
    with suppress(segd.InputError):
        _, fields = read_payload(payload, None)
        assert all(isinstance(value, float | str) for value in fields.values())
