"""Sinks that hang, die or ask for a rest, and the heartbeat, on their real threads."""

import asyncio
import time
from collections.abc import Callable
from contextlib import contextmanager
from email.utils import formatdate
from threading import Event
from types import SimpleNamespace

import pytest

import segd
from segd.config.alerts import AlertRule
from segd.daemon.alerts import sender
from segd.daemon.alerts.dispatcher import Dispatcher
from segd.daemon.alerts.heartbeat import Heartbeat
from segd.daemon.alerts.routes import Route
from segd.daemon.alerts.trial import sample_cut
from segd.daemon.counters import Counters
from segd.daemon.store.actions import Actions
from segd.daemon.store.eventlog import EventLog
from tests.harness import full_disk, steps, wait_for
from tests.peers import serving


class Calling(segd.Sink):
    name = "calling"
    function: Callable

    def send(self, alert):
        self.function(alert)


def route(sink, **rule):
    sink = sink if isinstance(sink, segd.Sink) else Calling(function=sink)
    return Route("rule", AlertRule(sink="x", **(rule or {"group": {"wait": 0, "size": 1}})), sink, None)


@contextmanager
def delivering(store, sink, cuts=1):
    with store.transaction():
        store.append_events([sample_cut() | {"seq": seq} for seq in range(1, cuts + 1)], keep=99)
    gateway = SimpleNamespace(
        events=EventLog(store), actions=Actions(store.db, store.damage), new_events=Event()
    )
    dispatcher = Dispatcher(gateway, store, [route(sink)])
    try:
        yield dispatcher, lambda: dispatcher.status()["rule"]
    finally:
        dispatcher.stop()


def test_a_hung_sink_is_reported_and_a_reload_gets_past_it(store, monkeypatch):
    monkeypatch.setattr(sender, "HUNG", 0.05)
    release, taken = Event(), []
    with delivering(store, lambda _: release.wait(60)) as (dispatcher, status):
        assert "has not answered" in wait_for(lambda: status()["error"]) and not status()["ok"]
        dispatcher.configure([route(taken.append)])
        wait_for(lambda: status()["delivered"])
        assert status()["ok"] and len(taken) == 1
        release.set()


def test_no_exception_of_a_sink_ends_its_thread(store):
    errors = [asyncio.CancelledError()]

    def fail_once(_):
        if errors:
            raise errors.pop()

    with delivering(store, fail_once) as (_, status):
        wait_for(lambda: status()["delivered"])
        assert status()["failed"] == 1


def test_a_failure_to_file_alerts_shows_on_every_rule_until_it_is_over(store):
    with delivering(store, lambda _: None) as (dispatcher, status):
        with store.transaction():
            store.db.execute("ALTER TABLE events RENAME TO elsewhere")
        assert "cannot file alerts" in wait_for(lambda: status()["error"]) and dispatcher.problem
        with store.transaction():
            store.db.execute("ALTER TABLE elsewhere RENAME TO events")
        wait_for(lambda: status()["ok"])


@pytest.mark.parametrize("name", ["webhook", "alertmanager"])
def test_retry_after_holds_back_all_of_a_rule_s_alerts(store, registry, name):
    times = []

    def answer(*_):
        times.append(time.monotonic())
        return (429, b"", ("Retry-After", "2")) if len(times) == 1 else (200, b"")

    with serving(answer) as port:
        sink = registry.build("sink", {"name": name, "url": f"http://127.0.0.1:{port}"})
        with delivering(store, sink, cuts=2) as (_, status):
            wait_for(lambda: status()["delivered"] == 2)
    assert len(times) == 3 and times[1] - times[0] >= 2


@pytest.mark.parametrize(
    ("header", "seconds"),
    [("120", 120), ("9" * 400, 3600), ("-5", 0), ("nan", 0), ("soon", 0), (None, 0), (formatdate(0), 0)],
)
def test_what_retry_after_may_say(header, seconds):
    assert segd.RetryLater("", header).seconds == seconds


def test_retry_after_may_be_a_date():
    assert segd.RetryLater("", formatdate(time.time() + 600, usegmt=True)).seconds == pytest.approx(
        600, abs=30
    )


@pytest.mark.parametrize(
    ("trouble", "beats"),
    [
        ({}, True),
        ({"backlog": 500, "recomputes": 1}, True),
        ({"points": 0, "recomputes": 1}, False),
        ({"dropped": {"late": 9}}, False),
        ({"backlog": 500}, False),
        ({"recomputes": 2, "failed_recomputes": 2}, False),
        ({"problems": ["the store cannot be written"]}, False),
    ],
    ids=["calm", "busy", "deaf", "all dropped", "stuck", "no results", "unhealthy"],
)
def test_a_heartbeat_is_sent_only_while_points_are_examined(trouble, beats):
    trouble, heard = dict(trouble), Event()
    problems = trouble.pop("problems", [])
    gateway = SimpleNamespace(ready=True, problems=lambda: problems, counters=Counters())
    heartbeat = Heartbeat(route(lambda _: heard.set(), send="heartbeat", every=0.01), gateway)
    gateway.counters = Counters(**{"points": 9} | trouble)
    assert heard.wait(30 if beats else 0.2) == beats
    heartbeat.stop()


@pytest.mark.parametrize("rule", [{"every": 5}, {"send": "heartbeat", "match": "a"}])
def test_a_key_that_would_do_nothing_is_refused(rule):
    with pytest.raises(ValueError, match="heartbeat"):
        AlertRule(sink="x", **rule)


def test_a_daemon_s_heartbeat_and_metrics(daemon, receiver, http):
    hook = {"name": "webhook", "url": receiver.url}
    assert daemon.reload(alerts=[{"send": "heartbeat", "every": 0.1, "sink": hook}])
    daemon.ingest({"stream": "beating", "values": steps(0, 9)})
    assert daemon.confirmed("beating") == [400]
    assert [(each.json["type"], each.json["points"]) for each in receiver.wait(1)] == [("heartbeat", 800)]

    def metrics():
        lines = (line.rsplit(" ", 1) for line in http.get("/metrics").text.splitlines() if line[0] != "#")
        return {name: float(value) for name, value in lines}

    def agree():
        now, status = metrics(), daemon.status()
        by_status = sum(count for name, count in now.items() if name.startswith("segd_streams_by_status"))
        return (by_status, now["segd_open_incidents"]) == (status["streams"], status["incidents"])

    wait_for(agree)
    assert metrics()['segd_streams_by_status{status="steady"}'] >= 1
    assert metrics()['segd_alert_rule_up{rule="webhook:heartbeat"}'] == 1


@pytest.mark.slow
def test_queued_alerts_are_delivered_while_the_disk_is_full(daemon, receiver):
    receiver.status = lambda _: 503
    hook = {"name": "webhook", "url": receiver.url}
    assert daemon.reload(alerts=[{"name": "hook", "sink": hook, "group": {"wait": 0, "size": 1}}])
    daemon.ingest(*({"stream": f"queued-{n}", "values": steps(0, 9, length=100)} for n in range(3)))
    wait_for(lambda: daemon.status()["alerts"]["hook"]["pending"] == 3)
    with full_disk(daemon):
        assert daemon.request("ingest", events=[{"stream": "queued-0", "value": 9}])["reason"] == "overload"
        receiver.status = lambda _: 200
        wait_for(lambda: not daemon.status()["alerts"]["hook"]["pending"])
    wait_for(lambda: not daemon.status()["problems"])
    assert sorted(each.json["stream"] for each in receiver.requests if each.status == 200) == [
        f"queued-{n}" for n in range(3)
    ]
