"""Holds a store, its events and its deliveries against what was sent."""

import time
from collections import Counter, defaultdict
from contextlib import closing

import numpy as np

from benchmarks.trials.traffic import CHANGES, POINTS, START, STEP, STREAMS, TIMED, action_key, sent
from segd.daemon.store.actions import Actions
from segd.daemon.store.database import Store
from segd.daemon.store.recovery import recover

FAILURES = (
    *("points lost", "points doubled", "points altered", "hours of history wrong", "damaged records"),
    *("actions lost", "actions doubled", "seq gaps", "announced twice", "announced but not stored"),
    *("changes missed", "changes confirmed twice", "incidents not opened once", "incidents listed wrongly"),
    *("alerts lost", "alerts sent under two ids", "muted alerts sent", "pages lost", "pages sent twice"),
)
TOLERANCE = 5
_AN_HOUR = 3600 // STEP
_ACTIONS_KEPT = 10_000


def of_store(folder, config, acknowledged):
    tally = Counter()
    with closing(Store(folder)) as store:
        engine, _ = recover(store, config, time.time())
        batches = acknowledged + store.has_receipt("p", acknowledged)
        for stream in STREAMS if batches else ():
            excess = engine.describe(stream, 0)["points"] - batches * POINTS
            tally["points doubled" if excess > 0 else "points lost"] += abs(excess)
            window = engine.view(stream)
            expected = sent(stream, int(window["index"][0]), int(window["index"][-1]) + 1)
            tally["points altered"] += not np.array_equal(window["fields"]["value"], expected)
            tally["hours of history wrong"] += _wrong_hours(engine, stream) if stream in TIMED else 0
        kept = [action["id"] for action in Actions(store.db, store.damage).of("mute", "note")]
        due = set(list(map(action_key, range(0, acknowledged, 10)))[-_ACTIONS_KEPT:])
        tally["actions lost"] = len(due - set(kept))
        tally["actions doubled"] = sum(not key.startswith("action-") for key in kept)
        tally["damaged records"] = sum(store.damage.counts.values())
    return tally


def _wrong_hours(engine, stream):
    """Every examined point is in its hour, once. The means of the last two days are checked too."""
    examined, hours = engine.progress(stream)["examined"], engine._streams[stream].history.series(3600)
    full = examined // _AN_HOUR
    if len(hours) < full or hours.count[:, 0].sum() < examined:
        return max(1, full - len(hours))
    wrong = (hours.count[:full, 0] != _AN_HOUR) | ((hours.t[:full] - START) // 3600 != np.arange(full))
    for hour in range(max(0, full - 48), full):
        mean = sent(stream, hour * _AN_HOUR, (hour + 1) * _AN_HOUR).mean()
        wrong[hour] |= abs(hours.mean[hour, 0] - mean) > 0.01
    return int(wrong.sum()) + int(np.sum(hours.count[full:, 0] > _AN_HOUR))


def of_events(stored, heard, points):
    by_seq = {event["seq"]: event for event in stored}
    tally = Counter({"events": len(stored), "events heard live": len(heard)})
    tally["seq gaps"] = max(by_seq) - len(stored)
    tally["announced twice"] = len(heard) - len({event["seq"] for event in heard})
    tally["announced but not stored"] = sum(by_seq.get(event["seq"]) != event for event in heard)
    for stream in STREAMS:
        found = np.array(
            [e["index"] for e in stored if (e["type"], e.get("stream")) == ("confirmed", stream)]
        )
        times = [int(np.sum(abs(found - change) <= TOLERANCE)) for change in CHANGES[points > CHANGES]]
        tally["changes"] += len(times)
        tally["changes missed"] += times.count(0)
        tally["changes confirmed twice"] += sum(count > 1 for count in times)
        tally["other cuts confirmed"] += len(found) - sum(times)
    return tally


def of_incidents(stored, listed):
    lives = _lives(stored)
    openings = [[event["phase"] == "opened" for event in life] for life in lives.values()]
    latest = {incident["id"]: incident["seq"] for incident in listed}
    return Counter(
        {
            "incidents": len(lives),
            "incidents not opened once": sum(not each[0] or sum(each) > 1 for each in openings),
            "incidents listed wrongly": abs(len(latest) - min(len(lives), 1000))
            + sum(key not in lives or lives[key][-1]["seq"] != seq for key, seq in latest.items()),
        }
    )


def of_deliveries(stored, requests):
    """A request that is repeated with its id is allowed: the receiver can drop it."""
    bodies = {request.headers["webhook-id"]: request.json for request in requests}
    tally = Counter({"requests repeated with their id": len(requests) - len(bodies)})
    events = [event for body in bodies.values() for event in body.get("group", [body])]
    cuts = Counter(event["id"] for event in events if event["type"] == "confirmed")
    for cut in (event for event in stored if event["type"] == "confirmed"):
        if cut["stream"] == "muted":
            tally["muted alerts sent"] += cuts[cut["id"]]
        else:
            tally["alerts"] += 1
            tally["alerts lost"] += not cuts[cut["id"]]
            tally["alerts sent under two ids"] += cuts[cut["id"]] > 1
    pages = _lives(events)
    for key, life in _lives(stored).items():
        due, told = Counter(_pages_due(life)), Counter(page["seq"] for page in pages.get(key, ()))
        tally["pages"] += due.total()
        tally["pages lost"] += (due - told).total()
        tally["pages sent twice"] += (told - due).total()
    return tally


def _lives(events):
    lives = defaultdict(list)
    for event in events:
        if event["type"] == "incident":
            lives[event["id"]].append(event)
    return lives


def _pages_due(life):
    """The `seq` of each event that docs/alerts.md says a rule sends."""
    followed = firing = False
    for event in life:
        if event["phase"] == "resolved":
            yield from [event["seq"]] * firing
            firing = False
        elif any(each["stream"] != "muted" for each in event["streams"]) and (
            not followed or event["phase"] == "escalated"
        ):
            followed = firing = True
            yield event["seq"]
