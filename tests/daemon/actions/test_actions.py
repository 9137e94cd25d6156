"""Answering back to a real daemon, over HTTP and from the command line."""

import json
import time

import httpx
import pytest

from segd.daemon.alerts.muting import left_silent, unmuted
from tests.harness import Daemon, steps, wait_for
from tests.peers import MARKUP


@pytest.fixture
def shared_daemon(own_daemon):
    return own_daemon


def step(daemon, stream, *levels, ago=0, **labels):
    """A change that began 100 s ago."""
    values = steps(*(levels or (10, 40)), length=100)
    t = [time.time() - ago - len(values) + second for second in range(len(values))]
    daemon.ingest({"stream": stream, "t": t, "values": values, "labels": labels})
    daemon.flush()


def post(http, path, **body):
    return http.post(f"/api/v1/{path}", json=body).raise_for_status().json()


def incident_of(http, stream):
    (incident,) = http.get("/api/v1/incidents", params={"match": stream}).json()["incidents"]
    return incident


def rule(receiver, **keys):
    return {"sink": {"name": "webhook", "url": receiver.url}, "group": {"wait": 0}, **keys}


def test_a_mute_stops_what_is_sent_and_not_what_is_found(daemon, http, receiver):
    assert daemon.reload(alerts=[rule(receiver, match="muted/*")])
    mute = post(http, "mutes", labels={"job": "quiet-*"}, end="+1h", reason=MARKUP)
    plan = post(http, "mutes", match="muted/planned", start="+1d", duration="2h")
    assert (mute["state"], plan["state"], plan["end"] - plan["start"]) == ("active", "planned", 7200)
    step(daemon, "muted/first", job="quiet-1")
    step(daemon, "muted/planned")
    assert receiver.wait(1)[0].json["stream"] == "muted/planned" and daemon.confirmed("muted/first")

    assert http.delete(f"/api/v1/mutes/{mute['id']}").json()["undone"]["by"] == "python-httpx at 127.0.0.1"
    listed = [each["id"] for each in http.get("/api/v1/mutes").json()["mutes"]]
    assert plan["id"] in listed and mute["id"] not in listed
    step(daemon, "muted/second", job="quiet-1")
    assert [request.json["stream"] for request in receiver.wait(2)] == ["muted/planned", "muted/second"]


def test_what_a_mute_covers():
    mutes = [{"match": ["db-*"], "labels": {}, "start": 100, "end": 200}]

    def pages(now, *streams, phase="opened"):
        incident = {"type": "incident", "phase": phase, "streams": streams}
        return [each["stream"] for each in (unmuted(incident, mutes, now) or {"streams": []})["streams"]]

    cut = {"stream": "db-1", "t": 150, "kind": "level", "back": False}
    silence, other = cut | {"kind": "silence"}, cut | {"stream": "web"}
    assert pages(160, cut) == pages(210, cut) == pages(110, cut | {"t": 90}) == pages(160, silence) == []
    assert pages(160, cut, other) == ["web"]
    assert (
        pages(160, cut, phase="resolved") == pages(220, cut | {"t": 210}) == pages(210, silence) == ["db-1"]
    )
    assert left_silent({"streams": [silence]}, mutes) and not left_silent({"streams": [cut]}, mutes)


def test_an_incident_names_its_note_and_can_be_acknowledged_and_resolved(daemon, http, receiver):
    assert daemon.reload(alerts=[rule(receiver, send="incidents", labels={"host": "answered"})])
    post(http, "notes", text="deploy 4.2", labels={"host": "answered"}, t="5m")
    post(http, "notes", text="another job's", labels={"host": "elsewhere"}, t="4m")
    post(http, "notes", text="long ago", match="answered/*", t="5h")
    post(http, "notes", text="afterwards", match="answered/*")
    step(daemon, "answered/cpu", host="answered")
    opened = receiver.wait(1)[0].json
    assert [note["text"] for note in opened["notes"]] == ["deploy 4.2"]
    assert "It follows “deploy 4.2”" in opened["summary"]
    post(http, "notes", text="told late", match="answered/*", t="3m")
    wait_for(lambda: "told late" in incident_of(http, "answered/*")["summary"])

    ack = post(http, f"incidents/{opened['id']}/ack", by="Ann")
    assert post(http, f"incidents/{opened['id']}/ack", by="Bob") == ack
    assert incident_of(http, "answered/*")["acknowledged"] == ack
    for _ in range(2):
        assert http.post(f"/api/v1/incidents/{opened['id']}/resolve", auth=("Bob", "")).status_code == 200
    resolved = receiver.wait(2)[1].json
    assert resolved["resolution"] == "manual" and resolved["summary"].startswith("Resolved by Bob")
    assert len(daemon.events(id=opened["id"], phase="resolved")) == 1


@pytest.mark.parametrize(
    ("path", "body", "status", "cause"),
    [
        ("mutes", {"end": "+1h"}, 400, "give `match` or `labels`"),
        ("mutes", {"match": "a"}, 400, "give either `end` or `duration`"),
        ("mutes", {"match": "a", "end": "2h"}, 400, "+2h"),
        ("mutes", {"match": "a", "end": "soon"}, 400, "`end`: 'soon' is not a time"),
        ("mutes", {"match": "a", "end": float("nan")}, 400, "is not a time"),
        ("mutes", {"label": {"a": "b"}, "end": "+1h"}, 400, "did you mean 'labels'?"),
        ("notes", {"text": " "}, 400, "`text`"),
        ("notes", {"text": "\ud800"}, 400, "`text`"),
        ("notes", {"text": "a", "labels": {"a": "\ud800"}}, 400, "Unicode"),
        ("notes", {"text": "a" * 70_000}, 413, "larger than"),
        ("notes", ["text"], 400, "a JSON object"),
        ("cuts/none/feedback", {"verdict": "fine"}, 400, "'normal' or 'real'"),
        ("cuts/none/feedback", {"verdict": "real"}, 404, "no cut"),
        ("incidents/none/ack", {}, 404, "no incident"),
        ("stream/forget", {"stream": "none"}, 404, "no stream"),
    ],
)
def test_a_bad_write_is_told_why(http, path, body, status, cause):
    reply = http.post(f"/api/v1/{path}", content=json.dumps(body))
    assert reply.status_code == status and cause in reply.json()["error"]


def test_who_may_write(daemon, http):
    def status(path="/api/v1/notes", **headers):
        body = {"text": "a", "match": "none"} if "notes" in path else {"stream": "sent", "value": 1}
        return http.post(
            path, json=body, headers={k.replace("_", "-"): v for k, v in headers.items()}
        ).status_code

    assert status(origin=daemon.url) == status(origin="https://proxy", sec_fetch_site="same-origin") == 200
    assert status(origin="http://other.example") == status(origin="null") == 403
    assert status(origin="http://127.0.0.1:1") == status(origin=daemon.url, sec_fetch_site="same-site") == 403
    assert http.delete("/api/v1/notes/any", headers={"origin": "http://other.example"}).status_code == 403
    assert status("/api/v1/ingest", origin=daemon.url) == 403

    assert not daemon.reload(http_send_token="points")
    assert daemon.reload(http_token="all")
    assert [status(), status(authorization="Bearer points"), status(authorization="Bearer all")] == [
        401,
        403,
        200,
    ]
    assert status(authorization="Bearer all", origin="http://other.example") == 403
    assert status("/api/v1/ingest", authorization="Bearer points") < 300
    assert http.get("/api/v1/status", headers={"authorization": "Bearer points"}).status_code == 403


@pytest.mark.slow
def test_the_commands_and_what_they_leave_after_a_crash(tmp_path):
    def segd(*arguments):
        done = daemon.run(*arguments)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    with Daemon(tmp_path) as daemon, httpx.Client(base_url=daemon.url) as http:
        step(daemon, "db-1/cpu", ago=400)
        step(daemon, "old", 5)
        (cut,), incident = daemon.events(type="confirmed"), incident_of(http, "db-1/*")
        segd("note", "deploy\x1b[2J", "--label", "job=web", "--by", "ci")
        segd("undo", segd("mute", "db-*", "--from", "+1d", "--for", "2h").split()[0])
        segd("ack", incident["id"], "--by", "Ann")
        assert "open, with Ann" in segd("incidents")
        segd("resolve", incident["id"])
        segd("feedback", cut["id"], "normal")
        segd("relearn", "old")
        segd("forget", "old")
        refused = daemon.run("forget", "old")
        assert (refused.returncode, refused.stderr) == (2, "segd: there is no stream 'old'\n")
        before = segd("actions")
        assert len(before.splitlines()) == 8 and "deploy\\x1b[2J" in before and "undone by" in before

        daemon.kill()
        daemon.start()
        assert segd("actions") == before and daemon.status()["streams"] == 1
        step(daemon, "db-1/cpu", 10, 40, 10, ago=100)
        assert daemon.events(type="confirmed") == [cut] and len(daemon.events(type="routine")) == 3


@pytest.mark.slow
def test_a_stream_that_is_still_silent_when_its_mute_ends_pages(tmp_path, receiver):
    alerts = [rule(receiver, send="incidents")]
    with Daemon(tmp_path, alerts=alerts) as daemon, httpx.Client(base_url=daemon.url) as http:
        mute = post(http, "mutes", match="serviced-1/*", duration="1h")
        step(daemon, "serviced-1/load", 5)
        wait_for(lambda: http.get("/api/v1/incidents?match=serviced-1/*").json()["incidents"], timeout=90)
        drawn = http.get("/api/v1/timeline?name=serviced-1/load").json()
        assert not receiver.requests and [silence["end"] for silence in drawn["silences"]] == [None]
        http.delete(f"/api/v1/mutes/{mute['id']}")
        assert "went silent" in receiver.wait(1)[0].json["summary"]
