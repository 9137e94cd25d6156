"""An Apprise URL with several targets, and the heartbeat at each sink."""

import json

import pytest

import segd
from segd.daemon.alerts.heartbeat import heartbeat_event
from segd.daemon.alerts.trial import sample_cut
from segd_plugins.sinks.apprise import _services
from segd_plugins.sinks.apprise.targets import narrow, targets_of
from tests.peers import serving


def test_a_retry_goes_only_to_the_target_that_failed(registry):
    heard, broken = [], {"b"}

    def answer(path, headers, body):
        heard.append(topic := json.loads(body)["topic"])
        return 500 if topic in broken else 200, b"{}"

    with serving(answer) as port:
        sink = registry.build(
            "sink", {"name": "apprise", "url": f"ntfy://127.0.0.1:{port}/a/b/c?mode=private"}
        )
        alert = segd.Alert("one", [sample_cut() | {"link": None}])
        for _ in range(2):
            with pytest.raises(segd.SegdError, match=r"target \d of 3"):
                sink.send(alert)
        broken.clear()
        sink.send(alert)
        assert sorted(heard) == ["a", "b", "b", "b", "c"]
        sink.send(segd.Alert("two", alert.cuts))
        assert sorted(heard[5:]) == ["a", "b", "c"]


@pytest.mark.parametrize(
    "url",
    [
        "slack://T1JJ3T3L2/A1BRTD4JD/TIiajkdnlazkcOXrIdevi7FQ/#one/#two",
        "mailto://user:pass@127.0.0.1?from=s@example.com&to=a@example.com,b@example.com",
        "tgram://123456789:abcdefg_hijklmnop/11/22",
    ],
)
def test_the_usual_services_come_apart(registry, url):
    """Nothing is sent."""
    secret = registry.build("sink", {"name": "apprise", "url": url}).url
    parts = []
    for target in targets_of(_services(secret)[0]):
        narrow(service := _services(secret)[0], target)
        parts.append(service)
    assert [len(part) for part in parts] == [1, 1] and parts[0].url() != parts[1].url()


@pytest.mark.parametrize(
    ("name", "scheme", "words"),
    [
        ("webhook", "http", '"heartbeat"'),
        ("alertmanager", "http", "SegdHeartbeat"),
        ("apprise", "json", "is alive"),
    ],
)
def test_each_sink_takes_a_heartbeat(registry, receiver, name, scheme, words):
    sink = registry.build("sink", {"name": name, "url": f"{scheme}://127.0.0.1:{receiver.port}"})
    sink.send(segd.Alert("beat", [heartbeat_event(5, 1) | {"link": None}]))
    assert words in receiver.requests[0].body.decode()
