"""Which cuts a rule picks, and how the outbox groups them. The clock is the test's own."""

import sqlite3
from contextlib import closing

import pytest
from pydantic import ValidationError

from segd.config.alerts import AlertRule
from segd.daemon.alerts.matching import wants
from segd.daemon.alerts.outbox import Outbox, Pick
from segd.daemon.alerts.trial import sample_cut

CUT = sample_cut() | {
    "stream": "db/cpu",
    "t": 1000.0,
    "direction": "down",
    "size": -5.0,
    "relative_size": -0.25,
    "confidence": 0.9,
}


@pytest.mark.parametrize(
    ("settings", "changes", "wanted"),
    [
        ({}, {}, True),
        ({}, {"type": "provisional"}, False),
        ({}, {"type": "moved"}, False),
        ({"match": "db/*"}, {}, True),
        ({"match": ["web/*", "*/cpu"]}, {}, True),
        ({"match": "DB/*"}, {}, False),
        ({"kind": "level"}, {}, True),
        ({"kind": ["spread", "trend"]}, {}, False),
        ({"direction": "down"}, {}, True),
        ({"direction": "up"}, {}, False),
        ({"min_size": 5}, {}, True),
        ({"min_size": 5.1}, {}, False),
        ({"min_size": "25%"}, {}, True),
        ({"min_size": "26%"}, {}, False),
        ({"min_size": "900%"}, {"relative_size": None}, True),
        ({"min_confidence": 0.9}, {}, True),
        ({"min_confidence": 0.91}, {}, False),
        ({"max_age": "1h"}, {}, True),
        ({"max_age": "59m"}, {}, False),
    ],
)
def test_matching(settings, changes, wanted):
    assert wants(AlertRule(sink="x", **settings), CUT | changes, now=4600.0) is wanted


@pytest.mark.parametrize("size", [-1, "big", "nan", "inf%", True, [1]])
def test_a_bad_size_is_refused(size):
    with pytest.raises(ValidationError, match="a percentage such as 20%"):
        AlertRule(sink="x", min_size=size)


def file(outbox, now, *streams, **settings):
    rule = AlertRule(sink="x", **settings)
    picks = [
        Pick("rule", rule, CUT | {"id": f"cut-{outbox.cursor + number}", "stream": stream})
        for number, stream in enumerate(streams)
    ]
    return outbox.collect(picks, outbox.cursor + len(picks), now)


def deliver(outbox, now):
    """The streams of each notification that is due."""
    sent = []
    while claim := outbox.claim("rule", now):
        sent.append("".join(cut["stream"] for cut in claim.cuts))
        outbox.remove(claim.id)
    return sent


def test_a_group_waits_for_a_lull(outbox):
    for now, stream in enumerate("abc"):
        file(outbox, now, stream)
    assert deliver(outbox, 3.4) == []
    assert deliver(outbox, 3.5) == ["abc"]


def test_a_steady_trickle_cannot_hold_a_group_for_ever(outbox):
    for now, stream in enumerate("abcdef"):
        file(outbox, now, stream, group={"max_wait": 3.5})
    assert deliver(outbox, 3.5) == ["abcd"]


def test_two_changes_of_one_stream_are_two_alerts_in_order(outbox):
    file(outbox, 0, "a", "a")
    file(outbox, 1, "b")
    assert deliver(outbox, 10) == ["ab", "a"]


def test_a_full_group_starts_another(outbox):
    file(outbox, 0, *"abcde", group={"size": 2})
    assert deliver(outbox, 10) == ["ab", "cd", "e"]


def test_a_retry_sends_the_same_cuts(outbox):
    file(outbox, 0, "a")
    first = outbox.claim("rule", 2)
    outbox.postpone(first, 5)
    file(outbox, 4, "b")
    assert outbox.claim("rule", 5) == first._replace(attempt=2)


def test_a_cooldown_is_per_stream_and_outlasts_a_restart(store, outbox):
    file(outbox, 0, "a", cooldown=60)
    reopened = Outbox(store)
    assert file(reopened, 59, "a", "b", cooldown=60) == {"rule": 1}
    assert file(reopened, 61, "a", cooldown=60) == {}
    assert deliver(reopened, 100) == ["a", "b", "a"]


def test_the_cursor_moves_only_together_with_the_alerts(store, outbox):
    def picks():
        yield Pick("rule", AlertRule(sink="x"), CUT)
        raise sqlite3.OperationalError("database or disk is full")

    with pytest.raises(sqlite3.OperationalError):
        outbox.collect(picks(), 7, now=0)
    reopened = Outbox(store)
    assert (outbox.cursor, reopened.cursor, reopened.waiting) == (0, 0, {})


def test_nothing_is_kept_for_ever(store, outbox):
    file(outbox, 0, "a", retry_for="1h", cooldown="1h")
    assert outbox.sweep(3500) == {}
    assert outbox.sweep(3700) == {"rule": 1}
    with closing(sqlite3.connect(store.path)) as db:
        for table in ("alerts", "alert_cuts", "alert_cooldowns"):
            assert db.execute(f"SELECT * FROM {table}").fetchall() == []


def test_with_a_full_disk_each_is_delivered_once_and_struck_off_later(store, outbox):
    file(outbox, 0, *"abc", group={"size": 1})
    store.db.execute("PRAGMA query_only = ON")
    outbox.postpone(refused := outbox.claim("rule", 2), 5)
    assert (deliver(outbox, 4), outbox.waiting, outbox.next_due("rule")) == (["b", "c"], {"rule": 1}, 5)
    assert outbox.claim("rule", 5) == refused._replace(attempt=2)
    store.db.execute("PRAGMA query_only = OFF")
    outbox.save()
    assert Outbox(store).claim("rule", 5) == refused._replace(attempt=3)
    assert Outbox(store).waiting == {"rule": 1}


def test_a_damaged_cut_costs_its_group_nothing_else(store, outbox):
    file(outbox, 0, *"abc")
    store.db.execute("UPDATE alert_cuts SET event = CAST(event AS TEXT) WHERE stream = 'b'")
    assert (deliver(outbox, 9), store.damage.counts) == (["ac"], {"alert": 1})
