"""Many streams, each sending one point a second in a message of its own."""

import time

import msgpack
import numpy as np
import zmq

from benchmarks.loads.signals import Noise
from segd.wire import CUT_EVENTS

WINDOW = 2048
_TICKS = 100  # A second's messages go out in this many evenly spaced handfuls.
_FILLED_AT_ONCE = 50


class Sensors:
    def __init__(self, daemon, types=CUT_EVENTS, signal=None):
        self.names = []
        self.levels = np.zeros(0)
        self.events = []
        """Each event of these types that was heard while playing, with the time of hearing it as `heard`."""
        self.sent = 0
        self._daemon, self._signal = daemon, signal or Noise()
        self._push = daemon.connect(zmq.PUSH, "ingest")
        self._sub = daemon.subscribe(*(f"{kind}/" for kind in types)).socket

    def grow_to(self, count, history=WINDOW):
        """Add streams, each with so many points of history."""
        new = [f"site-{i // 100}/sensor-{i}" for i in range(len(self.names), count)]
        t = (time.time() - history + np.arange(history)).tobytes()
        for start in range(0, len(new), _FILLED_AT_ONCE):
            names = new[start : start + _FILLED_AT_ONCE]
            past = self._signal.take(len(self.names) + start + np.arange(len(names)), history)
            events = [
                {"stream": name, "t": t, "values": x.tobytes()} for name, x in zip(names, past, strict=True)
            ]
            while not (reply := self._daemon.request("ingest", events=events))["ok"]:
                assert reply["reason"] == "overload", reply
        assert self._daemon.request("flush", timeout=3600)["ok"]
        self.names, self.levels = self.names + new, np.r_[self.levels, np.zeros(len(new))]
        self.sent += history * len(new)
        while self._sub.poll(0):
            self._sub.recv_multipart()

    def play(self):
        """Send a second's points and yield, for ever. A point's time is when it was due to be sent."""
        second, count = time.time(), len(self.names)
        while True:
            values = (self.levels + self._signal.take(np.arange(count), 1)[:, 0]).tolist()
            for tick in range(_TICKS):
                self._listen(until=(due := second + tick / _TICKS))
                for i in range(count * tick // _TICKS, count * (tick + 1) // _TICKS):
                    self._push.send(msgpack.packb({"stream": self.names[i], "t": due, "value": values[i]}))
            self.sent += count
            second += 1
            yield time.time() - second  # Above zero if the daemon has held the sender back.

    def _listen(self, until):
        while self._sub.poll(max(0.0, 1000 * (until - time.time()))):
            event = msgpack.unpackb(self._sub.recv_multipart()[1])
            if event["type"] != "heartbeat":
                self.events.append(event | {"heard": time.time()})
