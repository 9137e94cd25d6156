import re
from datetime import UTC, datetime

import segd
from segd.daemon.alerts.trial import sample_cut, sample_incident
from tests.peers import MARKUP

INCIDENT = sample_incident() | {"link": "http://segd/#incident=1"}


def listing(*all_labels):
    return [INCIDENT["streams"][0] | {"labels": labels} for labels in all_labels]


def to_alertmanager(registry, receiver, event, previous=None):
    """The labels of the alerts that fire, and of those that end."""
    sink = registry.build("sink", {"name": "alertmanager", "url": f"http://127.0.0.1:{receiver.port}"})
    sink.send(segd.Alert("alert_1", [event], previous))
    firing, ended = [], []
    for each in receiver.requests[-1].json:
        (firing if datetime.fromisoformat(each["endsAt"]) > datetime.now(UTC) else ended).append(
            each["labels"]
        )
    return firing, ended


def test_a_cuts_labels_reach_alertmanager_under_names_that_it_takes(registry, receiver):
    cut = sample_cut() | {"link": None, "labels": {"job": "web", "kind": "pod", "k8s.zone": "a", "1é": "b"}}
    ((labels,), _) = to_alertmanager(registry, receiver, cut)
    assert labels.items() >= {"job": "web", "kind": "level", "exported_kind": "pod", "k8s_zone": "a"}.items()
    assert all(re.fullmatch(r"[a-zA-Z_][a-zA-Z0-9_]*", name) for name in labels)


def test_each_job_gets_an_alert_and_an_escalation_replaces_them(registry, receiver):
    streams = listing({"job": "db", "instance": "a"}, *({"job": "web", "instance": name} for name in "bc"))
    opened = INCIDENT | {"streams": streams}
    first, _ = to_alertmanager(registry, receiver, opened)
    assert [(each["job"], each.get("instance")) for each in first] == [("db", "a"), ("web", None)]
    assert to_alertmanager(registry, receiver, opened | {"phase": "updated"}, opened) == (first, [])
    worse = opened | {"phase": "escalated", "pages": 2}
    second, ended = to_alertmanager(registry, receiver, worse, opened)
    assert (len(second), ended) == (2, first)
    assert to_alertmanager(registry, receiver, INCIDENT | {"phase": "resolved"}, worse) == ([], second)


def test_an_incident_in_words(registry, receiver):
    sink = registry.build("sink", {"name": "apprise", "url": f"json://127.0.0.1:{receiver.port}/"})
    streams = [INCIDENT["streams"][0] | {"stream": MARKUP, "summary": "rpm rose"}] * 20
    for phase in "opened", "resolved":
        event = INCIDENT | {"phase": phase, "severity": "critical", "streams": streams, "count": 900}
        sink.send(segd.Alert("alert_1", [event | {"summary": MARKUP}]))
    opened, resolved = (request.json for request in receiver.requests)
    assert (opened["title"], opened["type"]) == (f"Incident {INCIDENT['id']} opened (critical)", "failure")
    assert opened["message"].endswith("rpm rose\nand 895 more")
    assert not re.search("<img|@everyone", opened["message"] + resolved["message"])
    assert resolved["type"] == "success"
