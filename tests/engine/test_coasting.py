"""Points that take a short cut lead to the same state and events as those that do not."""

import gc
import weakref

import numpy as np
import pytest

from segd.engine import coasting, engine
from segd.engine.schedule.plan import Schedule
from segd.engine.stream import Stream
from segd.model.batch import Batch
from tests.engine.rig import NOW, Live, steps


def eventful():
    x = steps([0, 6, 6, 0], 400) + 3 * np.sin(np.arange(1600) / 12)
    t = NOW + np.arange(len(x), dtype=float)
    x[[1100, 1150]] += 40
    x[[300, 310]] = np.nan, 1e200
    t[[500, 501, 700]] = t[501], t[500], t[700] * 1000
    return t, x


def outcome(feed):
    live = Live(segmenter="dp", window=512)
    for i, (t, value) in enumerate(zip(*eventful(), strict=True)):
        feed(live.engine, t, value, NOW + i)
        if i % 7 not in (1, 2):
            live.work(NOW + i)
        if i % 97 == 0:
            live.engine.describe("s", NOW + i)
    state = live.engine.snapshot("s")
    del state["inflow"]["losses"][1:3]  # The recent rate of loss is reckoned by the handful.
    return live.events, live.engine.spikes(), repr(state)


def test_coasting_changes_nothing(monkeypatch):
    def feed(engine, t, value, now):
        engine.add_point("s", t, value, now)

    coasted = []
    monkeypatch.setattr(engine, "coast", lambda *given: coasted.append(coasting.coast(*given)) or coasted[-1])
    events, spikes, state = outcome(feed)
    assert sum(coasted) > 800 and spikes and any(event["type"] == "confirmed" for event in events)
    monkeypatch.setattr(engine, "course_of", lambda _: None)
    assert outcome(feed) == (events, spikes, state)


@pytest.mark.parametrize("counter", [None, False, "likely", True])
def test_a_batch_of_one_point_may_wait_like_a_single_point(monkeypatch, counter):
    def feed(engine, t, value, now):
        value = value + 100 * (now - NOW) if counter else value
        engine.add(Batch("s", np.array([t]), {"value": np.array([value])}, {"job": "a"}, counter), now)

    waiting = outcome(feed)
    monkeypatch.setattr(Stream, "as_pending", lambda *_: None)
    assert outcome(feed) == waiting


def test_a_restart_brings_a_look_and_keeps_the_turn_of_the_routine_ones():
    schedule = Schedule(5000, routine=5300)
    assert schedule.is_periodic(5001) and schedule.routine == 5300
    assert [schedule.owed(stop) for stop in (5001, 5300, 9000)] == [1, 1, 3701]
    turns = []
    for stop in (5001, 5300):
        schedule.looked(stop, (), step=1024, revisit=None, pending=False, found=False)
        turns.append(schedule.routine)
    assert turns == [5300, 6324] and schedule.owed(5400) == 100


def test_a_stream_is_freed_without_the_collector_of_cycles():
    live, (t, x) = Live(segmenter="dp"), eventful()
    live.feed(x, t, NOW + len(x))
    table = weakref.ref(live.engine._streams["s"].buffer.table)
    gc.disable()
    try:
        live.engine.forget("s", NOW)
        assert table() is None
    finally:
        gc.enable()
