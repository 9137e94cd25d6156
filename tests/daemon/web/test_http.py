import re
import socket
import threading
import time
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families
from starlette.testclient import TestClient

import segd
from segd.config import as_config
from segd.daemon.web.api import Api
from segd.daemon.web.app import build_app
from segd.daemon.web.catalogue import Catalogue
from segd.daemon.web.chart import MOST_POINTS, draw
from segd.daemon.web.server import Server
from tests.harness import steps, wait_for


def test_metrics_count_what_happened_and_name_no_stream(daemon, http):
    daemon.ingest({"stream": "measured", "values": steps(0, 9)})
    http.post("/api/v1/ingest", content=b"{")
    daemon.flush()

    def samples():
        families = text_string_to_metric_families(http.get("/metrics").text)
        return {
            (each.name, *each.labels.values()): each.value for family in families for each in family.samples
        }

    status = daemon.status()
    wait_for(lambda: samples()["segd_streams",] == status["streams"])
    found = samples()
    assert found["segd_points_total",] == status["points"]
    assert found["segd_rejected_messages_total", "encoding"] == status["rejects"]["encoding"]
    assert found["segd_cut_events_total", "confirmed"] == len(daemon.events(type="confirmed"))
    assert found["segd_plugin_seconds_total", "dp"] > 0
    assert found["segd_ready",] == 1
    assert "measured" not in str(found)


@pytest.mark.parametrize(
    ("ready", "problems", "statuses"),
    [(True, [], [200, 200]), (False, [], [200, 503]), (True, ["the disk is full"], [503, 503])],
)
def test_health_and_readiness(ready, problems, statuses):
    client = TestClient(
        build_app(Mock(ready=ready, problems=lambda: problems), Mock(probes={}, by_path={}), Mock(), dict)
    )
    replies = [client.get(path) for path in ("/healthz", "/readyz")]
    assert [reply.status_code for reply in replies] == statuses
    assert all(problem in reply.text for problem in problems for reply in replies)


def test_the_api_tells_of_streams_cuts_and_events(daemon, http):
    name = "api/../a b?c#%"
    daemon.ingest({"stream": name, "values": steps(0, 9, 3)}, {"stream": "API/new", "value": 1})
    daemon.flush()
    events = daemon.events(stream=name)
    first, second = [event["id"] for event in events if event["type"] == "confirmed"]

    def get(path, **query):
        return http.get(f"/api/v1/{path}", params=query).json()

    wait_for(lambda: get("streams", q="api/")["statuses"] == {"steady": 1, "warming": 1})
    assert [each["stream"] for each in get("streams", q="api/")["streams"]] == [name, "API/new"]
    assert [each["stream"] for each in get("streams", q="api/", offset=1)["streams"]] == ["API/new"]
    assert get("streams", q="api/", status="warming")["total"] == get("streams", q="NEW api/")["total"] == 1
    assert get("stream", name=name)["cuts"] == daemon.cuts(name)
    assert [cut["id"] for cut in get("cuts", limit=2)["cuts"]] == [second, first]
    assert get(f"cuts/{first}")["cut"]["state"] == "confirmed"
    assert get("events", stream=name, limit=1) == {"events": events[:1], "more": True}
    assert get("events", stream=name, after=events[0]["seq"]) == {"events": events[1:], "more": False}


@pytest.mark.parametrize(
    ("method", "path", "status"),
    [
        ("GET", "/api/v1/streams?limit=-1", 400),
        ("GET", "/api/v1/events?after=" + "9" * 30, 400),
        ("GET", "/api/v1/chart", 400),
        ("GET", "/api/v1/stream?name=nobody", 404),
        ("GET", "/api/v1/cuts/none", 404),
        ("GET", "/static/%2e%2e/app.py", 404),
        ("POST", "/ingest", 404),
        ("GET", "/write", 405),
        ("DELETE", "/api/v1/streams", 405),
    ],
)
def test_a_wrong_request_is_told_why(http, method, path, status):
    reply = http.request(method, path)
    assert (reply.status_code, list(reply.json())) == (status, ["error"])


def test_the_docs_list_every_metric_and_route(http):
    docs = (Path(__file__).parents[3] / "docs" / "http.md").read_text()
    metrics = set(re.findall(r"^# TYPE (segd_\w+)", http.get("/metrics").text, re.MULTILINE))
    assert metrics == set(re.findall(r"`(segd_\w+)", docs))
    routes = {route.path for route in Api(Mock()).routes()}
    assert routes == set(re.findall(r"^\| `(/api/v1/[\w/{}]+)", docs, re.MULTILINE))


def test_the_token_guards_everything_but_the_probes(daemon, http):
    assert daemon.reload(http_token="hunter2")
    for path in ("/", "/static/app.js", "/metrics", "/api/v1/status", "/api/v1/events"):
        assert http.get(path).status_code == 401
        assert http.get(path, headers={"authorization": "Bearer hunter2"}).status_code == 200
    for wrong in (b"Bearer hunter", b"Bearer ", b"Basic \xff", b"Basic aHVudGVyMg==", b"hunter2"):
        reply = http.post("/write", content="guarded x=1", headers={b"authorization": wrong.strip()})
        assert reply.status_code == 401
    assert http.post("/write", content="guarded x=1", headers={"authorization": "Token hunter2"}).is_success
    assert http.get("/api/v1/stream?name=guarded", auth=("anyone", "hunter2")).json()["points"] == 1
    assert http.get("/healthz").status_code == http.get("/readyz").status_code == 200
    assert "hunter2" not in daemon.log + str(daemon.status())


def test_a_web_page_cannot_reach_a_daemon_that_has_no_token(daemon, http):
    assert http.post("/write", content="a x=1", headers={"origin": "http://other.example"}).status_code == 403
    assert http.get("/api/v1/status", headers={"host": "other.example:8555"}).status_code == 403
    assert http.get("/api/v1/status", headers={"host": "localhost:8555"}).status_code == 200
    assert daemon.reload(public_url="https://other.example")
    assert http.get("/api/v1/status", headers={"host": "other.example"}).status_code == 200


def test_a_port_in_use_is_one_clear_line():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        with pytest.raises(segd.SegdError, match=f"^cannot bind http to {address}: Address already in use$"):
            Server(address, Mock())


def test_listing_10000_streams_takes_the_main_loop_in_short_turns():
    from segd.engine import Engine

    config = as_config({})
    engine, turns = Engine(config.rules, config.limits, "test"), []
    for number in range(10_000):
        engine.add_point(f"host-{number}", None, 1.0, time.time())
    engine.brief, is_free = Mock(wraps=engine.brief), threading.Event()

    def ask(question):
        if threading.current_thread() is not threading.main_thread():
            is_free.wait()
        before, answer = engine.brief.call_count, question(engine)
        turns.append(engine.brief.call_count - before)
        return answer

    catalogue = Catalogue(ask)
    assert (catalogue.search("999").names[0], set(catalogue.search("").statuses)) == ("host-999", {None})
    is_free.set()
    wait_for(lambda: catalogue.search("").statuses == ["warming"] * 10_000)
    assert (max(turns), sum(turns)) == (200, 10_000)


def view(column, labels=None, cut=None, t=None):
    facts = {"index": cut, "state": "confirmed", "fields": ["x"], "kind": "level", "votes": ["dp"]}
    index = np.arange(len(column), dtype=float)
    return {
        "t": index if t is None else t,
        "index": index,
        "fields": {"x": column},
        "labels": {"x": labels},
        "cuts": [facts] if cut else [],
        "members": {},
    }


def test_a_long_window_is_thinned_without_losing_a_spike():
    x = np.repeat([0.0, 4.0], 500_001)
    x[[7, 999_999]], x[9] = (-50, 50), np.nan
    (panel,) = draw(view(x, cut=500_001), [])["panels"]
    assert len(panel["x"]) <= MOST_POINTS
    assert {(7, -50), (999_999, 50)} <= set(zip(panel["x"], panel["values"], strict=True))
    assert [round(segment["level"][0], 2) for segment in panel["segments"]] == [0, 4]


def test_points_that_share_a_time_are_drawn_by_index():
    chart = draw(view(np.repeat([0.0, 4.0], 50), cut=50, t=np.full(100, 1.7e9)), [])
    assert (chart["axis"], chart["span"], chart["lanes"]) == ("index", [0, 99], {"dp": [50]})
    assert [segment["level"] for segment in chart["panels"][0]["segments"]] == [[0, 0], [4, 4]]


def test_a_silence_breaks_the_line_and_a_steady_climb_slopes():
    t = np.concatenate([np.arange(60.0), np.arange(200.0, 240)])
    (panel,) = draw(view(2 * t, t=t), [])["panels"]
    assert panel["gaps"] == [60]
    assert panel["segments"][0]["level"] == pytest.approx([0, 478])


def test_categories_are_drawn_as_shares_that_change_at_the_cut():
    codes = np.concatenate([np.zeros(101), np.arange(200) % 20])
    (panel,) = draw(view(codes, labels=list("abcdefghijklmnopqrst"), cut=101), [])["panels"]
    assert [layer["category"] for layer in panel["shares"]] == [*"abcdefg", None]
    assert np.allclose(np.sum([layer["values"] for layer in panel["shares"]], axis=0), 1)
    assert set(panel["shares"][0]["values"][: panel["x"].index(101)]) == {1}
