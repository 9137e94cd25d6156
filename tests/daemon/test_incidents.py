"""Incidents in a real daemon: delivery, a crash, history, and the ways to look at them."""

import json
import time

import numpy as np
import pandas as pd
import pytest

import segd
from tests.harness import Daemon, wait_for


@pytest.fixture
def shared_daemon(own_daemon):
    return own_daemon


def outage(seed, start=300, stop=400, length=600):
    x = np.random.default_rng(seed).normal(10, 1, length)
    x[start:stop] += 30
    return x


def send(daemon, host, streams, t, part=slice(None)):
    for name, x in streams.items():
        points = {"t": t[part].tolist(), "values": x[part].tolist()}
        daemon.ingest({"stream": f"{host}/{name}", "labels": {"host": host}, **points})
    daemon.flush()


def test_an_incident_is_delivered_in_order_and_can_be_looked_up(daemon, http, receiver):
    receiver.status = lambda number: 503 if number == 0 else 200
    sink = {"name": "webhook", "url": receiver.url}
    assert daemon.reload(alerts=[{"send": "incidents", "labels": {"host": "paged-*"}, "sink": sink}])
    streams = {"cpu": outage(1, start=305), "disk": outage(2)}
    send(daemon, "history-1", streams, time.time() - 86400 + np.arange(600))
    send(daemon, "paged-0", streams, time.time() - 9000 + np.arange(600))
    send(daemon, "paged-1", streams, time.time() - 600 + np.arange(600))
    bodies = [request.json for request in receiver.wait(3)]
    assert [body["phase"] for body in bodies] == ["opened", "opened", "resolved"]
    last = bodies[-1]
    assert (last["labels"], last["resolution"]) == ({"host": "paged-1"}, "recovered")
    assert [each["stream"] for each in last["streams"]] == ["paged-1/disk", "paged-1/cpu"]
    assert last["link"].endswith(f"/#incident={last['id']}")

    (old,) = http.get("/api/v1/incidents?label=host=history-1&state=resolved").json()["incidents"]
    life = http.get(f"/api/v1/incidents/{old['id']}").json()
    assert (life["incident"], life["events"][0]["phase"]) == (old, "opened")
    assert http.get("/api/v1/incidents/none").status_code == 404
    assert http.get("/api/v1/incidents?state=on").status_code == 400
    listed = json.loads(daemon.run("incidents", "--stream", "history-1/*", "--json").stdout)
    assert listed == {"incidents": [old]}
    assert "Back to normal" in daemon.run("incidents", old["id"]).stdout


@pytest.mark.slow
def test_a_crash_brings_no_second_page_and_the_incidents_are_those_of_a_replay(tmp_path, receiver):
    streams = {f"m{number}": outage(number, start=300 + 4 * number) for number in range(4)}
    t = time.time() - 600 + np.arange(600)
    rule = {"send": "incidents", "sink": {"name": "webhook", "url": receiver.url}}
    with Daemon(tmp_path, alerts=[rule]) as daemon:
        for part in slice(0, 312), slice(312, 380), slice(380, 415), slice(415, 600):
            send(daemon, "db-2", streams, t, part)
            wait_for(lambda: not daemon.status()["alerts"]["webhook:*"]["pending"])
            daemon.kill()
            daemon.start()
        receiver.wait(2)
        live = daemon.events(type="incident")
    once = {request.headers["webhook-id"]: request.json["phase"] for request in receiver.requests}
    assert list(once.values()) == ["opened", "resolved"]
    assert len({event["id"] for event in live}) == 1

    def gist(event):
        return event["phase"], event["t"], [(each["stream"], each["t"]) for each in event["streams"]]

    table = pd.DataFrame(streams).add_prefix("db-2/")
    assert gist(segd.replay(table, t, split=True, types=["incident"])[-1]) == gist(live[-1])


def test_spikes_of_several_metrics_reach_the_incidents(daemon, http):
    streams = {f"m{seed}": outage(seed, start=1200, stop=1201, length=1300) for seed in range(4)}
    send(daemon, "spiky-1", streams, time.time() - 50_000 + np.arange(1300))
    (incident,) = http.get("/api/v1/incidents?label=host=spiky-1").json()["incidents"]
    assert [(each["kind"], each["cut"]) for each in incident["streams"]] == [("spike", None)] * 4
