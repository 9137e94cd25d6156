"""Alerts from a real daemon to a real receiver."""

import time
from threading import Event

from segd.daemon.alerts.trial import sample_cut
from tests.harness import Daemon, steps, wait_for
from tests.peers import MARKUP

AT_ONCE = {"wait": 0}


def webhook(receiver, path="", **rule):
    return {"name": "hook", "sink": {"name": "webhook", "url": receiver.url + path}, **rule}


def step(daemon, stream, **more):
    daemon.ingest({"stream": stream, "values": steps(10, 20, length=150), **more})
    daemon.flush()


def settled(daemon, delivered, rule="hook"):
    def counts():
        status = daemon.status()["alerts"][rule]
        return status["delivered"] >= delivered and not status["pending"] and status

    return wait_for(counts, what=f"{delivered} deliveries")


def test_a_lone_alert_is_the_cut_event_with_a_link(daemon, receiver, http):
    assert daemon.reload(alerts=[webhook(receiver)], public_url="https://segd.example/plant/")
    step(daemon, f"lone {MARKUP}", t=list(range(300)))
    (event,) = daemon.events(type="confirmed", stream=f"lone {MARKUP}")
    (request,) = receiver.wait(1)
    assert request.json == event | {"link": f"https://segd.example/plant/#cut={event['id']}"}
    assert request.headers["content-type"] == "application/json"
    assert sample_cut().keys() == event.keys()
    settled(daemon, 1)
    assert 'segd_deliveries_total{outcome="delivered",rule="hook"} 1.0' in http.get("/metrics").text


def test_200_streams_that_change_together_make_one_notification(daemon, receiver):
    assert daemon.reload(alerts=[webhook(receiver, group={"wait": "3s", "max_wait": "5m"})])
    names = {f"fleet-{number}" for number in range(200)}
    values = steps(10, 20, length=150)
    for part in (values[:150], values[150:180]):
        daemon.ingest(*({"stream": name, "values": part} for name in names))
        daemon.flush()
    settled(daemon, 1)
    (request,) = receiver.requests
    body = request.json
    assert {cut["stream"] for cut in body["group"]} == names
    assert body.pop("group")[0] == body


def test_history_and_a_cooldown_keep_the_pager_quiet(daemon, receiver):
    assert daemon.reload(alerts=[webhook(receiver, max_age="1h", cooldown="1h", group=AT_ONCE)])
    step(daemon, "history", t=[time.time() - 86400 + second for second in range(300)])
    daemon.ingest({"stream": "flapping", "values": steps(10, 20, 10, length=150)})
    daemon.flush()
    assert settled(daemon, 1)["suppressed"] == 1
    assert [request.json["stream"] for request in receiver.requests] == ["flapping"]
    assert daemon.events(type="confirmed", stream="history")


def test_a_receiver_that_hangs_holds_up_neither_ingest_nor_other_rules(daemon, receiver):
    hanging, release = Event(), Event()

    def hang_once(_):
        if not hanging.is_set():
            hanging.set()
            release.wait(60)
        return 200

    receiver.status = hang_once
    stuck = webhook(receiver, name="stuck", match="hang-1", group=AT_ONCE)
    assert daemon.reload(alerts=[stuck, webhook(receiver, match="hang-2", group=AT_ONCE)])
    step(daemon, "hang-1")
    assert hanging.wait(30)
    step(daemon, "hang-2")
    settled(daemon, 1)
    stuck = daemon.status()["alerts"]["stuck"]
    assert (stuck["pending"], stuck["failed"]) == (1, 0)
    release.set()
    settled(daemon, 1, "stuck")


def test_waiting_alerts_follow_a_url_that_is_put_right(daemon, receiver, http):
    receiver.status = lambda _: 404
    assert daemon.reload(alerts=[webhook(receiver, "/hunter2", group=AT_ONCE)])
    step(daemon, "misdirected")
    assert wait_for(lambda: daemon.status()["alerts"]["hook"]["error"]) == "the receiver answered 404"
    assert "hunter2" not in daemon.log + http.get("/api/v1/status").text + http.get("/metrics").text

    assert daemon.reload(alerts=[webhook(receiver, "/right", group=AT_ONCE)])
    receiver.status = lambda _: 200
    assert settled(daemon, 1)["ok"]
    assert receiver.requests[-1].path == "/hook/right"


def test_a_reload_that_fails_leaves_the_old_rules_running(daemon, receiver):
    assert daemon.reload(alerts=[webhook(receiver, group=AT_ONCE)])
    assert not daemon.reload(alerts=[{"sink": {"name": "webhook", "url": "hooks.example/hunter2"}}])
    step(daemon, "still-heard")
    assert receiver.wait(1)[0].json["stream"] == "still-heard"
    assert "hunter2" not in daemon.log + str(daemon.status())


def test_an_alert_that_is_refused_for_good_is_dropped_and_the_next_is_sent(daemon, receiver):
    receiver.status = lambda number: 413 if number == 0 else 200
    assert daemon.reload(alerts=[webhook(receiver, group=AT_ONCE)])
    step(daemon, "refused")
    step(daemon, "taken")
    assert settled(daemon, 1)["dropped"] == 1
    assert [request.json["stream"] for request in receiver.requests] == ["refused", "taken"]


def test_an_alert_keeps_its_id_through_failures_and_a_crash_and_arrives_once(tmp_path, receiver):
    crashed = Event()

    def fail_twice_with_a_crash_between(number):
        if number == 0:
            daemon.kill()
            crashed.set()
        return 500 if number < 2 else 200

    receiver.status = fail_twice_with_a_crash_between
    with Daemon(tmp_path, alerts=[webhook(receiver)], streams=[{"segmenter": "dp"}]) as daemon:
        daemon.ingest({"stream": "first", "values": steps(10, 20, length=150)})
        assert crashed.wait(60)
        daemon.start(ready=False)
        settled(daemon, 1)
        assert [request.status for request in receiver.requests] == [500, 500, 200]
        assert len({(request.headers["webhook-id"], request.body) for request in receiver.requests}) == 1

        # Alerts go in order, so a repeat of the first would come before the second.
        daemon.kill()
        daemon.start()
        step(daemon, "second")
        settled(daemon, 1)
        assert [request.json["stream"] for request in receiver.requests[3:]] == ["second"]
