"""A correlator that is fed made-up events, one point a minute unless a test says otherwise."""

from itertools import count

import msgpack

from segd.config.incidents import IncidentSettings
from segd.incidents import Correlator

START, STEP = 1_766_300_000.0, 60.0


class Rig:
    """Times are in steps. With `crashing`, only what was stored survives from each call to the next."""

    def __init__(self, crashing=False, **settings):
        self.settings, self.crashing = IncidentSettings(**settings), crashing
        self.events, self.rows, self.streams = [], {}, {}
        self._seq = count(1)
        self._start()

    def meet(self, *streams, **labels):
        for stream in streams:
            self.streams[stream] = labels
            self.correlator.meet(stream, labels)

    def expire(self, stream):
        del self.streams[stream]
        self.correlator.forget(stream)

    def cut(self, stream, at, surprise=12.0, size=10.0, step=STEP, **more):
        """Returns its id. Nothing is decided before `tick`."""
        t = START + at * STEP
        event = {"type": "confirmed", "t": t, "seen_t": t + 3 * step, "index": 500, "seen_index": 503}
        event |= {"kind": "level", "fields": ["value"], "size": size, "relative_size": size / 10}
        event |= {"before": {"value": {"sd": 1.0}}, "after": {"value": {"sd": 1.0}}, "confidence": 1.0}
        summary = f"{stream} {'rose' if size > 0 else 'fell'} by {abs(size):g}"
        return self._observe(stream, event | {"surprise": surprise, "summary": summary} | more)

    def silence(self, stream, at, until=None, **more):
        times = {"t": START + at * STEP, "seen_t": START + (until or at + 10) * STEP}
        kind = "resumed" if until else "silent"
        return self._observe(stream, {"type": kind, "summary": f"{stream} has gone silent"} | times | more)

    def tick(self, at):
        self.events += self.correlator.advance() + self.correlator.tick(lambda _: START + at * STEP)
        for kind, key, data in self.correlator.memory.unsaved():
            self.rows[kind, key] = msgpack.packb(data)
        self.correlator.memory.saved()
        if self.crashing:
            self._start()
        return self

    @property
    def pages(self):
        return [event for event in self.events if event["phase"] in ("opened", "escalated")]

    @property
    def phases(self):
        return [event["phase"] for event in self.events if event["phase"] != "updated"]

    @property
    def last(self):
        return self.events[-1]

    @property
    def ranked(self):
        return [each["stream"] for each in self.last["streams"]]

    def _observe(self, stream, event):
        if stream not in self.streams:
            self.meet(stream)
        seq = next(self._seq)
        event = {"seq": seq, "id": f"test-{seq}", "stream": stream, "labels": self.streams[stream]} | event
        self.correlator.observe(event)
        return event["id"]

    def _start(self):
        rows = [
            (*key, data) for key, body in self.rows.items() if (data := msgpack.unpackb(body)) is not None
        ]
        self.correlator = Correlator(self.settings, "test", self._seq.__next__, rows)
        for stream, labels in self.streams.items():
            self.correlator.meet(stream, labels)
        for stream in set(self.correlator.memory.pool.streams()) - self.streams.keys():
            self.correlator.forget(stream)
