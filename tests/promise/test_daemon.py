"""The wire, the clients, HTTP, alerts and plugins of one running daemon."""

import json

import msgpack
import numpy as np
import pytest
import zmq

import segd

STATUS = """ready problems version uptime http streams points rejected rejects dropped backlog recomputes
    seq origin plugins workers alerts sources reloads config_error"""
DESCRIPTION = "stream fields status why points dropped arrived last_t last_change"
METRICS = """points_total rejected_messages_total dropped_points_total streams backlog_points recomputes_total
    plugin_runs_total plugin_seconds_total plugin_faults_total cut_events_total deliveries_total
    pending_alerts source_up healthy ready build_info"""


def lacks(reply, keys):
    return set(keys.split()) - reply.keys()


def test_push_and_subscribe(running, step, is_the_step):
    with running.socket(zmq.SUB, running.publish) as sub, running.socket(zmq.PUSH, running.ingest) as push:
        for topic in (b"confirmed/plain\0", b"segmentation/plain\0", b"heartbeat/"):
            sub.subscribe(topic)
        topic, body = sub.recv_multipart()
        assert topic == b"heartbeat/\0" and not lacks(msgpack.unpackb(body), "type t seq origin")
        for value in step:
            push.send(msgpack.packb({"stream": "plain", "value": value}))
        seen = {}
        while not seen.keys() >= {b"confirmed/plain\0", b"segmentation/plain\0"}:
            topic, body = sub.recv_multipart()
            seen[topic] = msgpack.unpackb(body)
    assert is_the_step(seen[b"confirmed/plain\0"], "plain")
    window = "stream cuts times members start_t start_index seen_t seen_index"
    assert not lacks(seen[b"segmentation/plain\0"], window)


def test_each_form_of_message(running):
    events = [
        {"stream": "form/1", "t": 1766300000.5, "value": 4.2, "v": 1},
        {"stream": "form/2", "value": {"rpm": 900, "mode": "idle", "open": True}},
        {"stream": "form/3", "t": [1766300000000, 1766300001000], "values": [4.2, None]},
        {
            "stream": "form/4",
            "values": {"rpm": np.array([900, 910], "<f8").tobytes(), "mode": ["idle", "run"]},
        },
    ]
    first, again = (running.request(op="ingest", producer="p", batch=0, id=7, events=events) for _ in "12")
    assert (first["ok"], first["points"], first["duplicate"], first["id"]) == (True, 6, False, 7)
    assert (again["ok"], again["duplicate"], again["batch"]) == (True, True, 0)
    listed = running.request(op="streams", match="form/*", limit=3)
    assert (listed["total"], [each["stream"] for each in listed["streams"]]) == (
        4,
        ["form/1", "form/2", "form/3"],
    )
    assert not lacks(listed["streams"][0], "status why")


@pytest.mark.parametrize(
    ("event", "reason"),
    [
        ({"stream": "bad"}, "format"),
        ({"stream": "bad", "t": "noon", "value": 1}, "time"),
        ({"stream": "", "value": 1}, "name"),
        ({"stream": "x" * 129, "value": 1}, "name_bytes"),
        ({"stream": "bad", "value": dict.fromkeys("abcdefghijklmnopq", 1)}, "fields"),
    ],
)
def test_refusals(running, event, reason):
    reply = running.request(op="ingest", producer=reason, batch=0, events=[event])
    assert (reply["ok"], reply["reason"], bool(reply["error"])) == (False, reason, True)
    assert running.request(op="status")["rejects"][reason] >= 1


def test_control(running, step, is_the_step):
    running.request(op="ingest", producer="q", batch=0, events=[{"stream": "voted/a", "values": step}])
    [cut] = running.confirmed("voted/a")
    assert is_the_step(cut, "voted/a") and sorted(cut["votes"]) == ["dp", "jump"]
    [current] = running.request(op="cuts", stream="voted/a")["cuts"]
    assert (current["id"], current["state"]) == (cut["id"], "confirmed")
    log, status = running.request(op="events", after=0, limit=1000), running.request(op="status")
    assert not lacks(log, "more seq first origin") and not lacks(status, STATUS)
    assert [event["seq"] for event in log["events"]] == list(range(1, log["seq"] + 1))
    assert not lacks(status["plugins"]["jump"], "ok runs seconds faults error retry_in")
    assert not lacks(status["workers"], "kind count ready errors")
    assert running.request(op="cuts", stream="nonesuch")["reason"] == "unknown_stream"
    assert running.request(op="nonesuch")["reason"] == "request"


def test_clients(running, step, is_the_step):
    keys = {"server_key": None, "client_key": None}
    with segd.Subscriber(
        running.publish, running.control, stream="client/*", timeout=10, **keys
    ) as subscriber:
        with segd.Producer(running.control, timeout=60, capacity=1000, **keys) as producer:
            producer.send("client/a", step[0], 1.7e9)
            producer.send_many("client/a", step[1:], 1.7e9 + np.arange(1, 600))
            producer.flush()
            assert producer.acknowledged == 600
        cut = next(event for event in subscriber if event["type"] == "confirmed")
        assert is_the_step(cut, "client/a") and subscriber.seq >= cut["seq"] and subscriber.missed == 0
    with segd.Subscriber(
        running.publish, running.control, stream="client/a", types=["confirmed"], after=0
    ) as late:
        assert late.receive(timeout=30) == cut


def test_http(running, step, is_the_step):
    assert running.web("/api/v1/ingest", json.dumps({"stream": "web", "values": step})).status_code == 204
    [cut] = running.confirmed("web")

    def get(path):
        return running.web(f"/api/v1/{path}").raise_for_status().json()

    assert not lacks(get("status"), STATUS)
    assert not lacks(get("streams?q=web&offset=0&limit=5"), "streams total statuses")
    assert not lacks(stream := get("stream?name=web"), f"{DESCRIPTION} cuts")
    assert not lacks(stream["last_change"], "id t kind summary") and stream["points"] == 600
    assert not lacks(chart := get("chart?name=web&field=value"), f"{DESCRIPTION} axis span panels cuts lanes")
    assert not lacks(chart["panels"][0], "field x values gaps segments")
    assert cut["id"] in [each["id"] for each in get("cuts?limit=100")["cuts"]]
    assert (life := get(f"cuts/{cut['id']}"))["cut"]["state"] == "confirmed" and cut in life["events"]
    assert cut in (page := get("events?after=0&stream=web&limit=100"))["events"] and page["more"] is False
    assert is_the_step(cut, "web")


def test_http_access_health_and_metrics(running):
    answers = {"/": 200, "/healthz": 200, "/readyz": 200, "/api/v1/stream?name=nonesuch": 404}
    assert {path: running.web(path).status_code for path in answers} == answers
    assert [running.web(path, token="wrong").status_code for path in ("/healthz", "/metrics")] == [200, 401]
    assert "error" in (refusal := running.web("/api/v1/ingest", "{")).json() and refusal.status_code == 400
    metrics = running.web("/metrics").text
    assert [name for name in METRICS.split() if f"# TYPE segd_{name} " not in metrics] == []


@pytest.mark.parametrize("path", ["/write", "/api/v2/write"])
def test_line_protocol(running, path):
    assert (
        running.web(f"{path}?precision=s", "cpu,host=a,core=0 idle=1,uptime=2 1766300000").status_code == 204
    )
    assert running.web("/api/v1/stream?name=cpu,core=0,host=a").json()["fields"] == ["idle"]


def test_a_webhook_gets_the_confirmed_cut(running, step, is_the_step):
    running.web("/lines?stream=paged/a", " ".join(map(str, step)))
    headers, body = running.wait(lambda: [post for post in running.posted if post[1]["stream"] == "paged/a"])[
        0
    ]
    assert is_the_step(body, "paged/a") and body["link"].startswith("https://segd.example.com/#cut=")
    assert headers["webhook-id"] == headers["idempotency-key"] and headers["x-team"] == "ops"
    assert headers["webhook-signature"].startswith("v1,") and int(headers["webhook-timestamp"])


def test_a_source_a_segmenter_and_a_sink_of_ones_own(running, step, is_the_step):
    assert running.web("/lines", "one").status_code == 400
    assert running.web("/lines?stream=own/a", " ".join(map(str, step))).json() == {"taken": 600}
    log = running.folder / "logbook.jsonl"
    running.wait(lambda: log.exists() and "own/a" in (text := log.read_text()) and text.endswith("\n"))
    _, [sentence], [cut] = json.loads(log.read_text().splitlines()[-1])
    assert is_the_step(cut, "own/a") and cut["votes"] == ["jump"] and "own/a" in sentence
    assert running.wait(lambda: running.request(op="streams", match="pulse")["total"]) == 1
