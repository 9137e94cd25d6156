"""Feedback, forgetting and relearning, in an engine."""

import numpy as np
import pytest

from segd.daemon.actions.desk import Desk
from segd.daemon.store.eventlog import EventLog
from segd.engine.history.query import Query
from segd.engine.track.feedback import Lesson, judge
from segd.explain.hindsight import explain_cuts
from segd.files.columns import as_batch
from segd.model.segmentation import Segmentation
from tests.daemon.store.rig import Rig


class Pump(Rig):
    """One stream at a point a second, whose newest point is always from just now."""

    def __init__(self, folder, seed=0):
        super().__init__(folder / "state")
        self.random = np.random.default_rng(seed)
        self.desk = Desk(self.engine, self.ledger, EventLog(self.store), gone=lambda _: None)

    def send(self, values):
        """The cuts that this decides."""
        t, self.now = self.now + np.arange(len(values)), self.now + len(values)
        self.announced.clear()
        self.add({"stream": "pump", "t": t.tolist(), "values": values.tolist()})
        self.examine()
        self.ledger.commit()
        return [event for event in self.announced if event["type"] in ("confirmed", "routine")]

    def stay(self, level, sd=1.0, length=None):
        """For a random time, or the stream would have a cycle to learn."""
        return self.send(self.random.normal(level, sd, length or self.random.integers(150, 600)))

    def states(self, *levels, **how):
        return [cut["type"] for level in levels for cut in self.stay(level, **how)]

    def act(self, action, **form):
        done = self.desk.act(action, {"by": "Ann", **form})
        self.ledger.commit()
        return done


@pytest.mark.parametrize("seed", range(3))
def test_normal_covers_the_like_and_its_return_but_not_what_is_larger_or_the_other_way(tmp_path, seed):
    with Pump(tmp_path, seed) as pump:
        pump.stay(50)
        (cut,) = pump.stay(56)
        said = pump.act("feedback", cut=cut["id"], verdict="normal")
        assert pump.states(50, 56, 50) == ["routine"] * 3
        assert pump.states(70, 50, 44) == ["confirmed"] * 3
        pump.act("undo", target=said["id"])
        assert pump.states(50) == ["confirmed"]


def test_a_change_that_begins_as_normal_and_outgrows_it_alerts(tmp_path):
    with Pump(tmp_path) as pump:
        pump.stay(50)
        pump.act("feedback", cut=pump.stay(56)[0]["id"], verdict="normal")
        pump.stay(50)
        assert "confirmed" in pump.states(56, length=12) + pump.states(75)


def test_a_lesson_covers_only_its_own_fields_kind_and_categories():
    def change(**fields):
        return explain_cuts(as_batch(fields), Segmentation([100], 200), in_seconds=False)[0]

    def moved(level=0, sd=1, seed=0):
        return np.random.default_rng(seed).normal(np.repeat([0, level], 100), np.repeat([1, sd], 100))

    wider = [Lesson("normal", change(a=moved(sd=5)))]
    assert judge(wider, change(a=moved(sd=5, seed=1))) == "normal"
    for other in {"a": moved(sd=15)}, {"a": moved(4)}, {"b": moved(sd=5)}, {"a": moved(sd=5), "b": moved(4)}:
        assert judge(wider, change(**other)) is None

    codes = [Lesson("normal", change(code=["200"] * 100 + ["200", "404"] * 50))]
    assert judge(codes, change(code=["200"] * 100 + ["200", "200", "404", "200"] * 25)) == "normal"
    assert judge(codes, change(code=["200"] * 100 + ["200", "503"] * 50)) is None

    both = [Lesson("normal", change(a=moved(10))), Lesson("real", change(a=moved(13)))]
    assert [judge(both, change(a=moved(size))) for size in (5, 10, 13, 50)] == ["normal"] * 2 + ["real"] * 2


def test_what_was_real_never_becomes_a_habit(tmp_path):
    def last_rise(folder, verdict):
        with Pump(folder) as pump:
            pump.stay(50)
            (cut,) = pump.stay(60)
            if verdict:
                pump.act("feedback", cut=cut["id"], verdict=verdict)
            for _ in range(11):
                pump.stay(50, length=pump.random.integers(100, 500))
                rises = pump.states(60, length=pump.random.integers(40, 200))
            return rises

    assert last_rise(tmp_path / "untold", None) == ["routine"]
    assert last_rise(tmp_path / "told", "real") == ["confirmed"]


def test_a_stream_that_learns_afresh_keeps_its_chart_and_nothing_else(tmp_path):
    with Pump(tmp_path) as pump:
        pump.states(50, 60)
        pump.act("relearn", stream="pump")
        for engine in pump.engine, pump.after_a_crash():
            assert (engine.describe("pump", pump.now)["status"], engine.cuts("pump")) == ("warming", [])
        assert pump.states(500, sd=20) == []
        given = pump.engine.describe("pump", pump.now)["points"]
        (cut,) = pump.stay(700, sd=20)
        assert (cut["type"], cut["index"]) == ("confirmed", given)
        past = pump.engine.history("pump", Query(), lambda *_: [])["fields"]["value"]["mean"]
        assert (round(past[0], -1), round(past[-1], -2)) == (50, 700)


def test_a_forgotten_stream_stays_gone_and_leaves_no_cut_undecided(tmp_path):
    with Pump(tmp_path) as pump:
        pump.stay(50)
        for level in np.repeat([51, 50, 51.5, 50, 52], 200):
            pump.stay(level, length=1)
            if any(cut["state"] == "provisional" for cut in pump.engine.cuts("pump")):
                break
        pump.add({"stream": "pump", "t": (pump.now + np.arange(900)).tolist(), "values": [52.0] * 900})
        assert pump.engine.backlog
        pump.act("forget", stream="pump")
        assert pump.announced[-1]["type"] == "retracted"
        assert (pump.engine.backlog, pump.engine.jobs(pump.now, 5)) == (0, [])
        assert "pump" not in pump.engine and "pump" not in pump.after_a_crash()
