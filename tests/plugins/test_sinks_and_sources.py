"""The bundled sinks and sources keep their contracts, and a faulty one is caught."""

import json
import socket
import struct
from threading import Event

import cramjam
import pytest

import segd
from segd.plugin.registry import Registry
from segd.testing import check_sink, check_source
from tests.peers import serving

SINKS = {
    "webhook": lambda port: {"url": f"http://127.0.0.1:{port}/hook"},
    "alertmanager": lambda port: {"url": f"http://127.0.0.1:{port}"},
    "apprise": lambda port: {"url": f"json://127.0.0.1:{port}/hook"},
}


def protobuf(field, payload):
    return bytes([field << 3 | 2, len(payload)]) + payload


SERIES = protobuf(1, protobuf(1, b"__name__") + protobuf(2, b"up")) + protobuf(
    2, b"\t" + struct.pack("<d", 1)
)
GAUGE = protobuf(1, b"up") + protobuf(5, protobuf(1, struct.pack("<BQBd", 3 << 3 | 1, 10**18, 4 << 3 | 1, 1)))
BODIES = {
    "otlp": protobuf(1, protobuf(2, protobuf(2, GAUGE))),
    "json": b'{"stream": "a", "value": 1}',
    "influx": b"cpu idle=1",
    "prometheus": bytes(cramjam.snappy.compress_raw(protobuf(1, SERIES))),
}


def test_no_bundled_one_is_left_out():
    assert Registry().classes("sink").keys() == SINKS.keys()
    assert Registry().classes("source").keys() == {*BODIES, "mqtt"}


@pytest.mark.parametrize("name", SINKS)
def test_a_bundled_sink_keeps_the_contract(name):
    bodies = []
    with serving(lambda path, headers, body: bodies.append(body) or (200, b"")) as port:
        check_sink({"name": name, **SINKS[name](port)})
    assert len(bodies) >= 4


@pytest.mark.parametrize("name", BODIES)
def test_a_bundled_http_source_keeps_the_contract(name):
    source = Registry().build("source", name)
    check_source(source, posts=[segd.Post(source.paths[0], {}, {}, BODIES[name])])


def test_mqtt_keeps_the_contract_while_its_broker_is_down():
    with socket.socket() as down:
        down.bind(("127.0.0.1", 0))
        check_source({"name": "mqtt", "topics": "a", "port": down.getsockname()[1]}, wait=20)


def plugin(base, **members):
    return type("Faulty", (base,), {"name": "faulty", "__module__": __name__, **members})


def only_single(_, alert):
    (_,) = alert.cuts


SINK_FAULTS = {
    "KeyError on a change of categories": lambda _, alert: alert.cuts[0]["after"]["value"]["mean"],
    "UnicodeEncodeError": lambda _, alert: alert.sentences[0].encode("ascii"),
    "ValueError on a group": only_single,
    "altered a change of level": lambda _, alert: alert.cuts[0].pop("link"),
}


@pytest.mark.parametrize("reason", SINK_FAULTS)
def test_a_faulty_sink_is_caught(reason):
    with pytest.raises(AssertionError, match=reason):
        check_sink(plugin(segd.Sink, send=SINK_FAULTS[reason]))


def receiving(receive, paths=("/in",)):
    return {"paths": paths, "receive": lambda _, post, inlet: receive(post.body, inlet)}


def hide_busy(body, inlet):
    try:
        inlet.submit(body)
    except segd.Busy:
        return


SOURCE_FAULTS = {
    "implements neither": {},
    "both `paths` and `receive`": {"paths": ("/in",)},
    "tuple of paths": receiving(lambda body, inlet: inlet.submit(body), paths="/in"),
    "JSONDecodeError, not InputError": receiving(lambda body, inlet: json.loads(body)),
    "did not let Busy through": receiving(hide_busy),
    "failed on a good post": receiving(lambda body, inlet: inlet.submit([{"value": 1}])),
    "gave no points": receiving(lambda body, inlet: inlet.submit([])),
    "ZeroDivisionError while listening": {"listen": lambda _, inlet: 1 / 0},
    "still listens": {"listen": lambda _, inlet: inlet.report(None) or Event().wait(5)},
}


@pytest.mark.parametrize("reason", SOURCE_FAULTS)
def test_a_faulty_source_is_caught(reason):
    source = plugin(segd.Source, **SOURCE_FAULTS[reason])
    posts = [segd.Post("/in", {}, {}, BODIES["json"])] if source.paths else []
    with pytest.raises(AssertionError, match=reason):
        check_source(source, posts=posts, wait=1)
