"""The mqtt source against Mosquitto. The recipes' tests take a step from it through to an alert."""

import os
import resource
from contextlib import ExitStack
from threading import Event, Thread
from unittest.mock import Mock

import pytest
from paho.mqtt.client import CallbackAPIVersion, Client
from paho.mqtt.publish import multiple

import segd
from segd.daemon.inputs.memory import Memory
from tests.harness import free_ports, steps, wait_for
from tests.peers import mosquitto


@pytest.fixture
def port():
    return free_ports(1)[0]


def publish(port, topic, *payloads, retain=False):
    multiple([(topic, payload, 1, retain) for payload in payloads], "127.0.0.1", port)


def source(daemon):
    return daemon.status()["sources"]["mqtt"]


def held(http, stream):
    return http.get("/api/v1/stream", params={"name": stream}).json().get("points")


@pytest.mark.parametrize("protocol", [3, 5])
def test_no_reading_is_lost_or_doubled_while_segd_is_away(daemon, http, tmp_path, port, protocol):
    spec = {"name": "mqtt", "port": port, "topics": "tank/+", "client_id": "segd", "protocol": protocol}
    spec["prefix"], stream = f"{protocol}:", f"{protocol}:tank/level"
    values, rejected = steps(50, 60, length=150), daemon.status()["rejected"]
    broker_log = tmp_path / "mosquitto.log"
    with mosquitto(tmp_path, port):
        publish(port, "tank/level", 999, retain=True)
        assert daemon.reload(sources=[spec])
        wait_for(lambda: source(daemon)["ok"])
        publish(port, "tank/level", b"\xff", b"{", rb'{"value": "\ud800"}', *values[:100])
        wait_for(lambda: held(http, stream) == 100)

        assert daemon.reload(sources=[spec, "json"])
        assert daemon.reload(sources=[])
        wait_for(lambda: "Client segd disconnected" in broker_log.read_text())
        assert broker_log.read_text().count(" as segd ") == 1, "an unchanged source keeps its connection"
        publish(port, "tank/level", *values[100:])
        assert daemon.reload(sources=[spec])
        wait_for(lambda: held(http, stream) >= 300)
    daemon.flush()
    assert [cut["index"] for cut in daemon.events(type="confirmed", stream=stream)] == [150]
    assert (held(http, stream), daemon.status()["rejected"] - rejected) == (300, 3)


def test_status_follows_a_broker_that_is_absent_then_refuses_then_serves(daemon, http, tmp_path, port):
    assert daemon.reload(
        sources=[{"name": "mqtt", "port": port, "topics": "#", "username": "a", "password": "hunter2"}]
    )
    wait_for(lambda: "cannot reach the broker" in source(daemon)["error"])
    with mosquitto(tmp_path, port, anonymous=False):
        wait_for(lambda: "refused the connection: Not authorized" in source(daemon)["error"])
    with mosquitto(tmp_path, port):
        wait_for(lambda: source(daemon)["ok"])
        publish(port, "returned", 1)
        wait_for(lambda: held(http, "returned") == 1)
    assert "hunter2" not in daemon.log


@pytest.mark.parametrize("topic", ["", "a/#/b", "a+", "sensors#"])
def test_a_bad_topic_filter_is_refused_at_once(registry, topic):
    with pytest.raises(segd.ConfigError, match="no topic filter"):
        registry.build("source", {"name": "mqtt", "topics": topic})


def listen(daemon, port, topics, protocol, client_id):
    spec = {"name": "mqtt", "port": port, "topics": topics, "client_id": client_id, "protocol": protocol}
    assert daemon.reload(sources=[spec | {"prefix": f"{client_id}:", "levels": [None, "device"]}])
    wait_for(lambda: source(daemon)["ok"])


@pytest.mark.parametrize("protocol", [3, 5])
@pytest.mark.parametrize("remembered", [True, False])
def test_filters_that_have_gone_from_the_config_go_from_the_broker(
    daemon, http, tmp_path, port, protocol, remembered
):
    name = f"narrowed{protocol}{remembered}"
    with mosquitto(tmp_path, port):
        if remembered:
            listen(daemon, port, ["tele/#", "old"], protocol, name)
            assert daemon.reload(sources=[])
            wait_for(lambda: f"Client {name} disconnected" in (tmp_path / "mosquitto.log").read_text())
        else:  # As an earlier segd, or one with another store, has left it.
            leave_session(port, name, ["tele/#", "old"])
        publish(port, "tele/a/SENSOR", 1)
        publish(port, "old", 1)
        listen(daemon, port, ["tele/+/SENSOR", "tele/a/SENSOR"], protocol, name)
        for topic, value in ("old", 2), ("tele/a/STATE", 2), ("tele/a/SENSOR", 2), ("tele/b/SENSOR", 1):
            publish(port, topic, value)
        wait_for(lambda: held(http, f"{name}:tele/b/SENSOR"))
    found = daemon.request("streams", match=f"{name}:*")["streams"]
    assert {each["labels"]["topic"]: (each["labels"]["device"], each["points"]) for each in found} == {
        "tele/a/SENSOR": ("a", 2),
        "tele/b/SENSOR": ("b", 1),
    }


def leave_session(port, client_id, topics):
    client = Client(CallbackAPIVersion.VERSION2, client_id, clean_session=False)
    granted = []
    client.on_subscribe = lambda *_: granted.append(True)
    client.connect("127.0.0.1", port)
    client.subscribe([(topic, 1) for topic in topics])
    wait_for(lambda: client.loop(0.05) == 0 and granted)
    client.disconnect()


def test_what_is_remembered_outlasts_a_restart(tmp_path):
    Memory(tmp_path).remember("mqtt a", ["tele/#"])
    assert (Memory(tmp_path).recall("mqtt a"), Memory(tmp_path).recall("mqtt b")) == (["tele/#"], None)


def test_it_connects_with_over_1024_descriptors_open(registry, tmp_path, port):
    inlet = Mock(max_bytes=2**20, stopping=Event())
    listener = Thread(
        target=registry.build("source", {"name": "mqtt", "port": port, "topics": "#"}).listen, args=[inlet]
    )
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    with mosquitto(tmp_path, port), ExitStack() as stack:
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(limits[0], 2048), limits[1]))
        stack.callback(resource.setrlimit, resource.RLIMIT_NOFILE, limits)
        stack.callback(listener.join)
        stack.callback(inlet.stopping.set)
        with ExitStack() as files:
            for _ in range(1024):
                files.enter_context(open(os.devnull))
            listener.start()
            wait_for(lambda: inlet.report.called)
        publish(port, "crowded", 7)
        [event] = wait_for(lambda: [event for call in inlet.submit.call_args_list for event in call.args[0]])
    assert event["value"] == {"value": 7}
