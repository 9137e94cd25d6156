"""What a rule sends of an incident's life."""

import pytest

from segd.config import as_config
from segd.config.alerts import AlertRule
from segd.daemon.alerts.matching import wants
from segd.daemon.alerts.outbox import Pick
from segd.daemon.alerts.trial import sample_cut, sample_incident
from segd.model.errors import ConfigError

NOW = 1e9
INCIDENT = sample_incident() | {"seen_t": NOW, "severity": "warning", "labels": {"host": "a"}}


def file(outbox, rule, *events):
    for event in events:
        event = event | {"seq": outbox.cursor + 1}
        outbox.collect([Pick("rule", rule, event, wants(rule, event, NOW))], event["seq"], NOW)


def delivered(outbox, now=NOW + 100):
    events = []
    while claim := outbox.claim("rule", now):
        outbox.remove(claim.id)
        events += claim.cuts
    return events


def phases(*names, **more):
    return [INCIDENT | {"phase": name} | more for name in names]


OLD = {"seen_t": NOW - 7200}
CRITICAL = {"severity": "critical"}


@pytest.mark.parametrize(
    ("settings", "life", "sent"),
    [
        ({}, phases("opened", "updated", "escalated", "resolved"), ["opened", "escalated", "resolved"]),
        ({}, phases("opened", "resolved", "updated", "resolved"), ["opened", "resolved"]),
        (
            {},
            phases("opened", "resolved", "escalated", "resolved"),
            ["opened", "resolved", "escalated", "resolved"],
        ),
        ({}, phases("opened", "escalated", **OLD) + phases("resolved"), []),
        ({"max_age": "1d"}, phases("opened", **OLD), ["opened"]),
        ({}, phases("opened") + phases("resolved", **OLD), ["opened", "resolved"]),
        ({"match": "other"}, phases("opened", "resolved"), []),
        ({"direction": "down"}, phases("opened", "resolved"), []),
        ({"min_severity": "critical"}, phases("opened", "resolved"), []),
        (
            {"min_severity": "critical"},
            phases("opened") + phases("updated", "resolved", **CRITICAL),
            ["opened", "resolved"],
        ),
        (
            {"cooldown": "1h"},
            phases("opened", "resolved") + phases("opened", "resolved", id="2"),
            ["opened", "resolved"],
        ),
    ],
)
def test_a_rule_follows_an_incident_from_its_first_page_to_its_end(outbox, settings, life, sent):
    file(outbox, AlertRule(sink="x", send="incidents", **settings), *life)
    assert [event["phase"] for event in delivered(outbox)] == sent


def test_a_page_that_fails_holds_up_only_its_own_incident(outbox):
    file(
        outbox,
        AlertRule(sink="x", send="incidents"),
        *phases("opened", "resolved"),
        *phases("opened", id="2"),
    )
    outbox.postpone(outbox.claim("rule", NOW), NOW + 500)
    assert [event["id"] for event in delivered(outbox)] == ["2"]
    assert outbox.next_due("rule") == NOW + 500
    assert [event["phase"] for event in delivered(outbox, NOW + 500)] == ["opened", "resolved"]


def test_repeats_keep_their_labels_until_there_is_cause_and_end_with_the_incident(outbox):
    def repeated(after):
        outbox.repeat("rule", rule, 60, NOW + after)
        return [
            (event["phase"], event["summary"], event["labels"]) for event in delivered(outbox, NOW + after)
        ]

    rule = AlertRule(sink="x", send="incidents")
    file(outbox, rule, *phases("opened"), *phases("updated", summary="more", labels={}))
    assert len(repeated(600)) == 1  # Only the page itself, which was still waiting.
    assert repeated(601) == [("updated", "more", {"host": "a"})]
    assert repeated(602) == []
    file(outbox, rule, *phases("updated", summary="wider", labels={}, groups=5))
    assert repeated(603) == [("updated", "wider", {})]
    file(outbox, rule, *phases("resolved"))
    assert (len(repeated(604)), repeated(9000)) == (1, [])


def test_a_cooldown_lets_a_far_larger_change_through(outbox):
    sizes = [(-13, -0.13), (13, 0.15), (811, 9.32), (-811, -0.9)]
    cuts = [sample_cut() | {"size": size, "relative_size": relative} for size, relative in sizes]
    file(outbox, AlertRule(sink="x", cooldown="1h"), *cuts)
    assert [cut["size"] for cut in delivered(outbox)] == [-13, 811]


def test_routine_cuts_are_sent_only_when_asked_for():
    cut = sample_cut() | {"type": "routine", "labels": {"job": "web"}}
    rules = [{}, {"routine": True, "labels": {"job": "w*"}}, {"routine": True, "labels": {"job": "db"}}]
    assert [wants(AlertRule(sink="x", **rule), cut, NOW) for rule in rules] == [False, True, False]


def test_only_incidents_have_a_severity():
    with pytest.raises(ConfigError, match="min_severity: only incidents"):
        as_config({"alerts": [{"sink": "x", "min_severity": "critical"}]})


def test_with_a_full_disk_an_incident_s_end_follows_its_beginning(store, outbox):
    file(outbox, AlertRule(sink="x", send="incidents"), *phases("opened", "resolved"))
    store.db.execute("PRAGMA query_only = ON")
    assert [event["phase"] for event in delivered(outbox)] == ["opened", "resolved"]


def test_its_end_is_told_although_the_record_of_its_page_is_damaged(store, outbox):
    rule = AlertRule(sink="x", send="incidents")
    file(outbox, rule, *phases("opened"))
    store.db.execute("UPDATE alert_incidents SET sent = substr(sent, 2)")
    file(outbox, rule, *phases("resolved"))
    assert [event["phase"] for event in delivered(outbox)] == ["opened", "resolved"]
