import numpy as np

from segd import wire
from tests.engine.rig import NOW, Bench


class Feed(Bench):
    """Takes messages as they come over the wire."""

    def send(self, now=NOW, **message):
        message = {
            key: each.tolist() if isinstance(each, np.ndarray) else each for key, each in message.items()
        }
        return self.send_all([{"stream": "s", **message}], now)

    def send_all(self, messages, now=NOW):
        load = wire.as_load(wire.unpack(wire.pack(messages)))
        self.engine.add_all(load.points, load.batches, now)
        return self.work(now)

    def trickle(self, x, t, arrivals):
        for value, moment, now in zip(x.tolist(), t.tolist(), arrivals.tolist(), strict=True):
            self.engine.add_point("s", moment, value, now)
            self.work(now)
        return self

    def restart(self):
        """Go on from a snapshot, as it comes back from the store."""
        old, self.engine = self.engine, type(self.engine)(self.engine.rules, self.engine.limits, "test")
        self.engine.seq, self.engine.archive = old.seq, old.archive
        for name in old.names():
            self.engine.restore(name, wire.unpack(wire.pack(old.snapshot(name))))
        return self

    def held(self, field="value", stream="s"):
        return self.engine.view(stream)["fields"][field]

    def times(self):
        return self.engine.view("s")["t"]

    def dropped(self):
        return {reason: count for reason, count in self.describe()["dropped"].items() if count}

    def places(self):
        return [event["index"] for event in self.flush().confirmed()]
