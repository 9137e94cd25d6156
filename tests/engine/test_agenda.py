"""The order in which the engine hands out jobs, with a stand-in for the workers."""

from functools import cache

import numpy as np

from segd.config.streams import Limits, StreamRule
from segd.engine import Engine, Job, Outcome, run_job
from segd.model.batch import Batch
from segd.plugin.monitor import Report
from segd.plugin.registry import Registry

NAMES = [f"s{n}" for n in range(1000)]


@cache
def watches_of_unit_noise():
    index = np.arange(2048.0)
    rows = np.column_stack([index, index, np.random.default_rng(0).normal(size=len(index))])
    job = Job("noise", StreamRule(segmenter="dp"), 0, rows, {"value": None}, True)
    return run_job(job, Registry()).watches


def finish(engine, job):
    engine.finish(Outcome(job.stream, job.stop, Report(), watches=watches_of_unit_noise()), 0)


def quiet(engine, name, count, now=0):
    engine.add(Batch(name, None, {"value": np.resize([1.0, -1.0], count)}), now)


def examined_once(names):
    engine = Engine([StreamRule(every={"seconds": 60})], Limits(), "test")
    for name in names:
        quiet(engine, name, 32)
    for job in engine.jobs(0, len(names)):
        finish(engine, job)
    assert not engine.jobs(0, 1)
    return engine


def test_a_change_goes_ahead_of_the_routine_looks_that_were_due_before_it():
    engine = examined_once(NAMES)
    for name in NAMES:
        quiet(engine, name, 32)
    assert not engine.jobs(0, 0) and engine.backlog == 32 * len(NAMES)
    engine.add(Batch("s700", None, {"value": np.full(10, 9.0)}), 0)
    routine = next(job for job in engine.jobs(0, 2) if job.stream == "s700")
    finish(engine, routine)
    alarm = next(job for job in engine.jobs(0, 2) if job.stream == "s700")
    assert routine.stop == 64 and 64 < alarm.stop < 70


def test_a_storm_of_changes_leaves_room_for_routine_looks():
    engine = examined_once(NAMES)
    for name in NAMES[1:]:
        engine.add(Batch(name, None, {"value": np.full(10, 9.0)}), 0)
    quiet(engine, "s0", 32)
    assert "s0" in [job.stream for job in engine.jobs(0, 8)]


def test_the_backlog_counts_each_field():
    engine = Engine([StreamRule(every={"seconds": 60})], Limits(), "test")
    engine.add(Batch("a", None, dict.fromkeys("xyz", np.zeros(100))), 0)
    assert engine.backlog == engine.backlog_of("a") == 300


def test_the_timer_runs_from_the_first_point_after_a_look():
    engine = examined_once(["a"])
    quiet(engine, "a", 2, now=0)
    assert not engine.jobs(0, 1)
    quiet(engine, "a", 32, now=30)
    finish(engine, *engine.jobs(30, 1))
    assert not engine.jobs(30, 1) and not engine.jobs(89, 1)
    assert [job.stop for job in engine.jobs(90, 1)] == [66]


def test_in_a_hurry_streams_are_checked_in_turn_and_none_is_left_out():
    engine = examined_once(NAMES)
    for _ in range(10):
        for name in NAMES:
            engine.add_point(name, None, 9.0, 0)
    rounds = list(iter(lambda: {job.stream for job in engine.jobs(0, len(NAMES), hurried=True)}, set()))
    assert "s0" in rounds[0] and "s999" not in rounds[0] and "s999" in rounds[-1]
    assert set.union(*rounds) == set(NAMES)
