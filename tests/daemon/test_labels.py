"""Labels, from the wire to the rules and selectors that read them."""

import json

import httpx
import pytest

import segd
from segd import wire
from segd.config import as_config
from segd.engine import Engine
from segd.model.errors import ConfigError, Refused
from tests.harness import Daemon, steps

WEB, DB = {"job": "web", "code": "500"}, {"job": "db", "instance": "db-2"}


def engine_with(**settings):
    config = as_config(settings)
    return Engine(config.rules, config.limits, "test")


def send(engine, *messages):
    load = wire.as_load(wire.unpack(wire.as_load(list(messages)).encode()))
    engine.add_all(load.points, load.batches, 0.0)


@pytest.mark.parametrize("points", [{"value": 1}, {"value": {"x": 1}}, {"values": [1, 2]}])
def test_the_newest_labels_win_and_points_without_any_keep_them(points):
    engine = engine_with()
    send(engine, {"stream": "a", "labels": WEB, **points})
    send(engine, {"stream": "a", **points})
    assert engine.labels_of("a") == WEB
    send(engine, *({"stream": "a", "labels": labels, **points} for labels in (WEB, DB, None, {})))
    assert engine.labels_of("a") == DB


def test_a_labelled_point_needs_no_arrays():
    assert wire.as_point({"stream": "a", "t": 1, "value": 2, "labels": WEB}) == ("a", 1, 2, WEB)


@pytest.mark.parametrize("points", [{"value": 1}, {"values": [1]}])
@pytest.mark.parametrize(
    ("labels", "reason"),
    [
        (["job"], "labels"),
        ({"code": 500}, "labels"),
        ({"": "x"}, "labels"),
        ({b"job": "x"}, "labels"),
        (dict.fromkeys("abc", "x"), "labels"),
        ({"job": "é" * 20}, "label_bytes"),
    ],
)
def test_bad_labels_refuse_the_whole_message(points, labels, reason):
    engine = engine_with(limits={"labels": 2, "label_bytes": 40})
    send(engine, {"stream": "a", "value": 1, "labels": WEB})
    with pytest.raises(Refused) as refusal:
        send(engine, {"stream": "b", "value": 1}, {"stream": "a", "labels": labels, **points})
    assert (refusal.value.reason, engine.names(), engine.labels_of("a")) == (reason, ["a"], WEB)


def test_a_stream_follows_its_labels_to_another_rule():
    engine = engine_with(streams=[{"labels": {"code": 500}, "window": 64}])
    send(engine, {"stream": "a", "values": list(range(200)), "labels": WEB})
    assert len(engine.view("a")["t"]) == 64
    send(engine, {"stream": "a", "value": 1, "labels": DB})
    assert len(engine.view("a")["t"]) > 64


def test_rules_inherit_what_they_do_not_say():
    defaults = {"sensitivity": "low", "counter": True, "every": {"seconds": 5}}
    rule = {"labels": {"job": "w*"}, "counter": False, "every": {"points": 9}}
    web, others = as_config({"defaults": defaults, "streams": [rule]}).rules
    assert (web.sensitivity, web.counter, web.every.points, web.every.seconds) == ("low", False, 9, 5)
    assert (others.sensitivity, others.counter, others.every.points) == ("low", True, None)
    with pytest.raises(ConfigError, match=r"defaults\.match: unknown key"):
        as_config({"defaults": {"match": "a"}})


@pytest.mark.slow
def test_labels_survive_restarts_and_select_everywhere(tmp_path):
    def listed(query):
        return [
            each["stream"] for each in httpx.get(f"{daemon.url}/api/v1/streams?{query}").json()["streams"]
        ]

    (tmp_path / "file.csv").write_text("\n".join(map(str, steps(0, 9))))
    with Daemon(tmp_path) as daemon:
        with segd.Producer(daemon.settings["control"]) as producer:
            producer.send("web", 1.0, labels=WEB)
            producer.send_many("other", steps(0, 9), labels={"instance": "cache-1"})
        daemon.kill()
        daemon.start()
        assert daemon.run("send", tmp_path / "file.csv", "--label", "instance=db-2").returncode == 0
        daemon.stop()
        daemon.start()
        assert listed("label=job=web&label=code=5*") == ["web"]
        assert listed("label=instance=*&match=f*") == ["file"]
        assert httpx.get(f"{daemon.url}/api/v1/streams?label=job").status_code == 400
        cuts = json.loads(daemon.run("cuts", "--label", "instance=db-*", "--json").stdout)["cuts"]
        assert {cut["stream"] for cut in cuts} == {"file"}
        addresses = daemon.settings["publish"], daemon.settings["control"]
        with segd.Subscriber(*addresses, labels={"instance": "db-*"}, types="all", after=0) as subscriber:
            events = list(iter(lambda: subscriber.receive(1), None))
        assert {event["stream"] for event in events if "stream" in event} == {"file"}
