import numpy as np

import segd
from segd.config import as_config
from segd.engine import Engine, run_job
from segd.model.batch import Batch
from segd.plugin.registry import Registry

NOW = 1_766_300_000.0


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def steps(levels, length, seed=0):
    return np.repeat(levels, length) + noise(len(levels) * length, seed)


def shifted_fields(index, seed, **shifts):
    """Noise around 200. Each field has a list of the indexes at which it moves, and by how much."""
    rng = np.random.default_rng(seed)
    return {
        field: 200 + rng.normal(size=len(index)) + sum(size * (index >= at) for at, size in moves)
        for field, moves in shifts.items()
    }


def events(x, t=None, **rule):
    return segd.replay(x, t, {"streams": [rule]})


def confirmed(x, t=None, **rule):
    return [event for event in events(x, t, **rule) if event["type"] == "confirmed"]


def settled(x, t=None, **rule):
    """The last word on each confirmed cut."""
    life = segd.replay(x, t, {"streams": [rule]}, types=["confirmed", "moved", "revised"])
    news = {event["id"] for event in life if event["type"] == "confirmed"}
    return list({event["id"]: event for event in life if event["id"] in news}.values())


def places(x, t=None, **rule):
    return [event["index"] for event in confirmed(x, t, **rule)]


class Bench:
    """An engine with one stream, `s`, whose jobs run inline."""

    def __init__(self, **rule):
        config = as_config({"streams": [rule]})
        self.engine = Engine(config.streams, config.limits, origin="test")
        self.registry = Registry()
        self.events = []

    def feed(self, x, t, now=NOW, stream="s"):
        self.engine.add(Batch(stream, np.array(t, float), {"value": np.array(x, float)}), now)
        return self.work(now)

    def work(self, now=NOW):
        while jobs := self.engine.jobs(now, limit=1):
            self.events += self.engine.finish(run_job(jobs[0], self.registry), now)
        return self

    def flush(self):
        self.engine.flush()
        return self.work()

    def confirmed(self):
        return [event for event in self.events if event["type"] == "confirmed"]

    def describe(self, now=NOW):
        return self.engine.describe("s", now)


class Live:
    """An engine on a simulated clock, which runs each timer when it is due, as a daemon's loop does."""

    def __init__(self, **rule):
        config = as_config({"streams": [rule]})
        self.engine = Engine(config.rules, config.limits, origin="replay")
        self.registry = Registry()
        self.events = []

    def wait(self, until):
        while (timer := self.engine.next_timer) < until:
            self.work(timer)
        return self

    def work(self, now):
        self.events += self.engine.silences(now)
        while jobs := self.engine.jobs(now, limit=1):
            self.events += self.engine.finish(run_job(jobs[0], self.registry), now)
            self.events += self.engine.silences(now)
        return self

    def feed(self, x, t, now):
        self.wait(until=now)
        self.engine.add(
            Batch("s", None if t is None else np.array(t, float), {"value": np.array(x, float)}), now
        )
        return self.work(now)

    def stored(self, *types):
        return [event for event in self.events if "seq" in event and (not types or event["type"] in types)]
