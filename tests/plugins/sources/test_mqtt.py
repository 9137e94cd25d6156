"""The mqtt source against Mosquitto. The recipes' tests take a step from it through to an alert."""

import pytest
from paho.mqtt.publish import multiple

import segd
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
