"""One real daemon with the shipped config's rules, which leave all but the demo's streams on the defaults."""

import json
import re
import subprocess
import sys
from itertools import islice
from pathlib import Path
from random import Random

import msgpack
import numpy as np
import pytest
import yaml
import zmq

import segd
from segd.cli.demo.sensors import HISTORY, QUIET, RATE, SENSORS, simulate
from segd.wire import CUT_EVENTS
from tests.harness import SEGD, Daemon, steps, wait_for

ROOT = Path(__file__).parents[2]
PROTOCOL = (ROOT / "docs/protocol.md").read_text()


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    rules = yaml.safe_load((ROOT / "config.yaml").read_text())["streams"]
    with Daemon(tmp_path_factory.mktemp("defaults"), streams=rules) as running:
        yield running


def example(daemon, position):
    """A Python block of docs/protocol.md as a command, with only the ports changed."""
    code = re.findall(r"```python\n(.*?)```", PROTOCOL, re.DOTALL)[position]
    for port, name in enumerate(("ingest", "publish", "control"), start=5555):
        code = code.replace(f'"tcp://127.0.0.1:{port}"', repr(daemon.settings[name]))
    return [sys.executable, "-c", code]


def test_send_watch_and_replay_agree_on_the_step_in_real_telemetry(daemon, data):
    file = data / "NAB/data/realAWSCloudwatch/rds_cpu_utilization_cc0c53.csv"
    watch = [*SEGD, "watch", "--json", "-c", daemon.config_file]
    with subprocess.Popen(watch, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as watcher:
        try:
            assert daemon.settings["publish"] in watcher.stderr.readline()
            assert daemon.run("send", file).returncode == 0
            daemon.flush()
            last, shown = max(e["seq"] for e in daemon.events() if e["type"] in CUT_EVENTS), []
            while not shown or shown[-1].get("seq") != last:
                shown.append(json.loads(watcher.stdout.readline()))
        finally:
            watcher.kill()
    confirmed = [event for event in shown if event["type"] == "confirmed"]
    (step,) = [event for event in confirmed if abs(event["index"] - 3080) < 50]
    assert (step["index"], step["t"]) == (3080, np.datetime64("2014-02-25T07:15:00").astype(int))
    assert 5.5 < step["before"]["value"]["mean"] < 6.5 and 13 < step["after"]["value"]["mean"] < 20
    assert len(confirmed) <= 3
    replayed = map(json.loads, daemon.run("replay", "--json", file).stdout.splitlines())
    assert [e["index"] for e in replayed if e["type"] == "confirmed"] == [e["index"] for e in confirmed]


def test_the_documented_subscriber_hears_the_documented_producer(daemon):
    with subprocess.Popen(example(daemon, 0), stdout=subprocess.PIPE, text=True) as subscriber:
        try:
            assert subscriber.stdout.readline() == "listening\n"
            subprocess.run(example(daemon, 1), check=True)
            assert subscriber.stdout.readline().startswith("400 pump-1 rose from ")
        finally:
            subscriber.kill()


def test_the_documented_acknowledged_producer(daemon):
    printed = subprocess.run(example(daemon, 2), check=True, capture_output=True, text=True).stdout
    assert printed.count("'ok': True") == 2 and daemon.points("tank") == 3


def test_the_documented_messages_are_taken_as_json_and_as_msgpack(daemon):
    lines = re.search(r"```json\n(.*?)```", PROTOCOL, re.DOTALL)[1].replace("pump", "form").splitlines()
    for line in lines:
        daemon.push(line.encode())
        daemon.push(json.loads(line.replace("form", "packed")))
    daemon.flush()
    for name in "form", "packed":
        assert [daemon.points(f"{name}-{n}") for n in range(1, 6)] == [2, 1, 2, 2, 1]


def test_one_message_far_longer_than_the_window_gives_each_step_once(daemon):
    values = steps(0, 6, 1, 9, length=7500)
    daemon.push({"stream": "burst", "values": values})
    assert daemon.confirmed("burst") == pytest.approx([7500, 15_000, 22_500], abs=2)
    keys = ("type", "index", "seen_index")
    assert [[e[key] for key in keys] for e in daemon.events(stream="burst")] == [
        [e[key] for key in keys] for e in segd.replay(values, types="all") if e["type"] != "incident"
    ]


def test_events_are_published_as_stored_and_as_documented(daemon):
    listener = daemon.subscribe("confirmed/one\0", "segmentation/one\0")
    daemon.ingest(*({"stream": name, "values": steps(0, 9)} for name in ("one", "one more")))
    seq = daemon.flush()["seq"]
    heard = listener.drain()
    (confirmed,) = [event for event in heard if event["type"] == "confirmed"]
    assert daemon.events(type="confirmed", stream="one") == [confirmed]
    assert [cut["state"] for cut in daemon.cuts("one")] == ["confirmed"]
    segmentation = [event for event in heard if event["type"] == "segmentation"][-1]
    assert segmentation["cuts"] == segmentation["members"]["dp"] == [400]
    topic, body = listener.socket.recv_multipart()
    heartbeat = msgpack.unpackb(body)
    assert (topic, heartbeat["seq"]) == (b"heartbeat/\0", seq)
    keys = {*confirmed, *confirmed["before"]["value"], *segmentation, *heartbeat, *daemon.status()}
    assert [key for key in keys if f"`{key}`" not in PROTOCOL] == []


def test_a_change_in_one_of_several_fields_and_in_categories(daemon):
    modes = np.random.default_rng(0).random(800) < np.repeat([0.1, 0.9], 400)
    daemon.ingest(
        {"stream": "pump", "values": {"rpm": steps(0, 0), "heat": np.array(steps(0, 9, seed=1)).tobytes()}},
        {"stream": "mode", "values": np.where(modes, "run", "idle").tolist()},
    )
    daemon.flush()
    (pump,), (mode,) = (daemon.events(type="confirmed", stream=name) for name in ("pump", "mode"))
    assert (pump["index"], pump["fields"]) == (400, ["heat"])
    assert mode["kind"] == "mix" and abs(mode["index"] - 400) < 10


def test_each_main_plugin_publishes_the_change_in_its_stream(daemon):
    listener = daemon.subscribe("confirmed/demo/")
    for sensor in SENSORS:
        readings = islice(simulate(sensor, Random(0)), HISTORY + QUIET + 20 * RATE)
        daemon.push([{"stream": sensor.stream, "value": reading} for _, reading in readings])
    daemon.flush()
    heard = {event["stream"].split("/")[1]: event for event in (listener.next() for _ in SENSORS)}
    assert len(heard.pop("consensus")["votes"]) > 1 and heard["dassa"]["kind"] == "mix"
    assert [cut["kind"] for cut in daemon.cuts("demo/consensus/motor")] == ["spread"]
    alone = ("dp", "dns", "loglinear", "dassa", "scalespace")
    assert {name: event["votes"] for name, event in heard.items()} == {name: [name] for name in alone}


def test_malformed_messages_are_counted_logged_sparingly_and_passed_over(daemon):
    before = daemon.status()
    for _ in range(500):
        daemon.push(b"\xc1 not a message")
    daemon.push({"stream": "next", "value": 1.0})
    wait_for(lambda: daemon.points("next"))
    assert daemon.status()["rejected"] - before["rejected"] == 500
    assert 1 <= daemon.log.count("rejected (encoding): not msgpack or JSON") <= 10


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        (b"\xc1", "not msgpack"),
        (b"[]", "expected a map"),
        (b'{"op": "stats"}', "did you mean 'status'"),
        (b'{"op": "events", "after": "3"}', "`after` must be a 64-bit integer"),
        (b'{"op": "events", "after": 99999999999999999999}', "`after` must be a 64-bit integer"),
        (b'{"op": "cuts", "stream": "nobody"}', "there is no stream 'nobody'"),
        (b'{"op": "ingest", "producer": "p", "events": []}', "both `producer` and `batch`"),
        (b'{"op": "ingest"}', "`events` is required"),
    ],
)
def test_a_bad_request_is_told_why(daemon, request_, words):
    socket = daemon.connect(zmq.DEALER, "control")
    socket.send(request_)
    reply = msgpack.unpackb(socket.recv())
    assert not reply["ok"] and words in reply["error"]


def test_a_repeated_batch_is_acknowledged_and_not_applied(daemon):
    point = {"stream": "again", "value": 1.0}
    replies = [
        daemon.ingest(point, producer=who, batch=n) for who, n in zip("aaab", (5, 5, 3, 5), strict=True)
    ]
    assert [reply["duplicate"] for reply in replies] == [False, True, False, False]
    assert daemon.points("again") == 3


def test_the_event_log_comes_in_pages(daemon):
    daemon.ingest({"stream": "paged", "values": steps(0, 9, 0)})
    last = daemon.flush()["seq"]
    pages = [daemon.request("events", after=last - back, limit=2) for back in (3, 1)]
    assert [([e["seq"] for e in page["events"]], page["more"]) for page in pages] == [
        ([last - 2, last - 1], True),
        ([last], False),
    ]


def test_names_stay_text_in_the_store_and_the_log(daemon):
    name = "x'); DROP TABLE events; -- %s\u2028\u202e"
    daemon.ingest({"stream": name, "values": steps(0, 9)})
    assert daemon.confirmed(name) == [400]
    daemon.request("ingest", events=[{"stream": "red\x1b[31m\nforged", "value": 1}])
    assert "DROP TABLE events; -- %s\\u2028\\u202e" in daemon.log and "red\\x1b[31m\\nforged" in daemon.log
    assert all(line.isprintable() and line[:2] == "20" for line in daemon.log.split("\n")[:-1])
