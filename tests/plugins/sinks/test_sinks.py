import io
import logging
import re
import sys
from base64 import b64encode
from datetime import UTC, datetime, timedelta

import pytest
from standardwebhooks import Webhook

import segd
from segd.config import as_config
from segd.daemon.alerts.trial import sample_cut, send_tests
from tests.harness import free_ports
from tests.peers import MARKUP

SECRET = "whsec_" + b64encode(bytes(range(32))).decode()


@pytest.fixture
def log():
    """What reaches the root logger, as in the daemon. `caplog` also taps loggers that are cut off from it."""
    handler = logging.StreamHandler(io.StringIO())
    logging.root.addHandler(handler)
    yield handler.stream
    logging.root.removeHandler(handler)


def alert(*streams):
    cuts = [
        sample_cut()
        | {"stream": stream, "summary": f"{stream} rose from 1 to 2", "link": "http://segd/#cut=1"}
        for stream in streams
    ]
    return segd.Alert("alert_1", cuts)


def test_a_webhook_is_signed_as_standard_webhooks(registry, receiver):
    spec = {"name": "webhook", "url": receiver.url, "secret": SECRET, "headers": {"X-Team": "ops"}}
    sent = alert("pompe-à-eau")
    registry.build("sink", spec).send(sent)
    (request,) = receiver.requests
    assert Webhook(SECRET).verify(request.body, request.headers) == sent.cuts[0]
    assert request.headers["webhook-id"] == request.headers["idempotency-key"] == "alert_1"
    assert request.headers["x-team"] == "ops"


@pytest.mark.parametrize(("status", "final"), [(302, False), (401, False), (500, False), (410, True)])
def test_only_a_2xx_delivers_a_webhook(registry, receiver, status, final):
    receiver.status = lambda _: status
    with pytest.raises(segd.SegdError, match=str(status)) as failure:
        registry.build("sink", {"name": "webhook", "url": receiver.url}).send(alert("a"))
    assert isinstance(failure.value, segd.Undeliverable) is final


def test_a_group_too_large_for_the_receiver_goes_in_parts(registry, receiver):
    receiver.status = lambda number: 413 if number < 2 else 200
    registry.build("sink", {"name": "webhook", "url": receiver.url}).send(alert(*"abcd"))
    taken = {
        request.headers["webhook-id"]: [cut["stream"] for cut in request.json.get("group", [request.json])]
        for request in receiver.requests[2:]
    }
    assert taken == {"alert_1aa": ["a"], "alert_1ab": ["b"], "alert_1b": ["c", "d"]}


def test_one_member_of_an_alertmanager_cluster_is_enough(registry, receiver):
    urls = [f"http://127.0.0.1:{port}" for port in (*free_ports(1), receiver.port)]
    sink = registry.build("sink", {"name": "alertmanager", "url": urls, "hold": "1h"})
    old = alert("a", "b")
    old.cuts[0]["t"] = 0.0
    sink.send(old)
    (request,) = receiver.requests
    assert request.path == "/api/v2/alerts"
    assert [each["labels"]["stream"] for each in request.json] == ["a", "b"]
    assert datetime.fromisoformat(request.json[0]["endsAt"]) > datetime.now(UTC) + timedelta(minutes=59)
    receiver.status = lambda _: 500
    with pytest.raises(segd.SegdError, match=r"ConnectError.*answered 500"):
        sink.send(old)


def notify(registry, receiver, sent, query=""):
    url = f"json://127.0.0.1:{receiver.port}/{query}"
    registry.build("sink", {"name": "apprise", "url": url}).send(sent)
    return receiver.requests[-1].json


@pytest.mark.parametrize("form", ["text", "markdown", "html"])
def test_a_name_stays_text_in_a_notification(registry, receiver, form):
    names = [MARKUP, "<!channel> [pay here](http://other.example)"]
    for sent in (alert(names[0]), alert(names[1]), alert(*"abcdef", *names)):
        note = notify(registry, receiver, sent, f"?format={form}")
        text = note["title"] + note["message"]
        assert not re.search(r"<img|@everyone|<!channel|\]\(|://other", text)
    assert "onerror" in text
    if form == "text":
        assert MARKUP in text.replace("\u200b", "")


@pytest.mark.parametrize(
    ("t", "shown"), [(1.7e9, "2023-11-14 22:13:20 UTC"), (150.0, "t = 150"), (1e15, "t = ")]
)
def test_a_notification_tells_the_time(registry, receiver, t, shown):
    sent = alert("a")
    sent.cuts[0]["t"] = t
    assert f"at {shown}" in notify(registry, receiver, sent)["message"]


def test_a_group_lists_its_streams_as_far_as_they_fit(registry, receiver):
    names = [f"host-{number}" for number in range(5000)]
    note = notify(registry, receiver, alert(*names[:200]))
    assert note["title"] == "200 streams changed"
    assert re.findall(r"host-\d+", note["message"]) == names[:200]
    assert "http://segd/#cut=1" in note["message"]

    message = notify(registry, receiver, alert(*names))["message"]
    assert message.endswith(f"and {5000 - message.count('host-')} more")


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"name": "webhook"}, "option 'url'"),
        ({"name": "webhook", "url": "hooks.example/hunter2"}, "option 'url'"),
        ({"name": "webhook", "url": "http://a", "secret": "hunter2"}, "openssl rand"),
        ({"name": "webhook", "url": "http://a", "headers": {"a": "hunter2\nb: c"}}, "option 'headers'"),
        ({"name": "alertmanager", "url": "http://a", "labels": {"a.b": "c"}}, "option 'labels'"),
        ({"name": "apprise", "url": "slock://hunter2"}, "one Apprise URL"),
        ({"name": "apprise", "url": "json://127.0.0.1/hunter2, json://127.0.0.1/b"}, "one Apprise URL"),
    ],
)
def test_a_bad_option_is_named_and_its_value_is_not(registry, log, spec, message):
    with pytest.raises(segd.ConfigError, match=message) as failure:
        registry.build("sink", spec)
    assert "hunter2" not in str(failure.value) + log.getvalue()


@pytest.mark.parametrize(
    ("role", "spec", "module", "extra"),
    [
        ("sink", {"name": "apprise", "url": "json://127.0.0.1"}, "apprise", "notify"),
        ("source", {"name": "mqtt", "topics": "#"}, "paho.mqtt.client", "mqtt"),
        ("source", "prometheus", "cramjam", "prometheus"),
    ],
)
def test_a_missing_extra_gives_its_install_command(registry, monkeypatch, role, spec, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(segd.ConfigError, match=re.escape(f"pip install 'segd[{extra}]'")):
        registry.build(role, spec)


def test_a_trial_tries_every_sink_and_tells_no_secret(registry, receiver, caplog, log):
    caplog.set_level("DEBUG")
    (closed,) = free_ports(1)
    rules = [
        {"sink": {"name": "webhook", "url": f"http://127.0.0.1:{closed}/hunter2"}},
        {"sink": {"name": "apprise", "url": f"json://me:hunter2@127.0.0.1:{closed}/"}, "name": "chat"},
        {"sink": {"name": "webhook", "url": f"{receiver.url}?key=hunter2"}},
    ]
    results = dict(send_tests(as_config({"alerts": rules}), registry))
    assert {name: error is None for name, error in results.items()} == {
        "webhook:*": False,
        "chat": False,
        "webhook:*#2": True,
    }
    assert "refused" in results["webhook:*"]
    assert "hunter2" not in str(results) + log.getvalue()
    assert receiver.requests[0].json["stream"] == "segd-test"
