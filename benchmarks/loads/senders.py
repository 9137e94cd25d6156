"""Play a fleet to a daemon in real time, and listen to what it says."""

import struct
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import cramjam
import httpx
import msgpack
import numpy as np
import zmq

from benchmarks.loads.servers import END
from segd.wire import CUT_EVENTS


class Sender:
    """A fleet has `metrics`, the seconds between their points as `pace`, and their `values` at each turn."""

    handfuls_a_second: int

    def __init__(self, daemon, fleet):
        self.levels = np.zeros(len(fleet.metrics))
        """Added to the fleet's values."""
        self.events = []
        """Each has the fleet's time of hearing it as `heard`, and its size as `bytes`."""
        self.sent = 0
        self._fleet, self._lag = fleet, 0.0
        self._sub = daemon.subscribe(*(f"{kind}/" for kind in (*CUT_EVENTS, "incident"))).socket

    @property
    def now(self):
        """By the fleet's clock, which goes on from its stored past."""
        return time.time() - self._lag

    def play(self):
        """Send for ever. After each second, yield by how many seconds the daemon has held the sender back."""
        fleet, size = self._fleet, len(self.levels)
        handfuls, self._lag = fleet.pace * self.handfuls_a_second, time.time() - END - fleet.pace
        for turn in count():
            for handful in range(handfuls):
                self._listen(until=(due := END + fleet.pace * (1 + turn + handful / handfuls)))
                if not handful:
                    values = fleet.values(turn)
                part = slice(size * handful // handfuls, size * (handful + 1) // handfuls)
                self._send(part, due, values[part] + self.levels[part])
                self.sent += part.stop - part.start
                if not (handful + 1) % self.handfuls_a_second:
                    yield self.now - due

    def close(self):
        pass

    def _send(self, part, t, values):
        raise NotImplementedError

    def _listen(self, until):
        while self._sub.poll(max(0.0, 1000 * (until - self.now))):
            event = msgpack.unpackb(body := self._sub.recv_multipart()[1])
            if event["type"] != "heartbeat":
                self.events.append(event | {"heard": self.now, "bytes": len(body)})


class Sensors(Sender):
    """Each point is a ZeroMQ message of its own. A stream's labels come with its first."""

    handfuls_a_second = 50

    def __init__(self, daemon, fleet):
        super().__init__(daemon, fleet)
        self._push = daemon.connect(zmq.PUSH, "ingest", sndhwm=len(fleet.metrics))
        self._streams = [metric.stream for metric in fleet.metrics]

    def _send(self, part, t, values):
        send, pack, is_first = self._push.send, msgpack.Packer().pack, self.sent < len(self._streams)
        for i, value in enumerate(values.tolist(), part.start):
            point = {"stream": self._streams[i], "t": t, "value": value}
            send(pack(point | {"labels": self._fleet.metrics[i].labels} if is_first else point))


class Prometheus(Sender):
    """Remote write 1.0, with one sample a series in each request. Up to four requests are under way."""

    handfuls_a_second = 4
    _GAUGE = b"\x08\x02"
    _SAMPLE = struct.Struct("<3sdc6s")

    def __init__(self, daemon, fleet):
        super().__init__(daemon, fleet)
        self._client = httpx.Client(base_url=daemon.url, timeout=120, trust_env=False)
        self._shards, self._requests = ThreadPoolExecutor(4), []
        self._heads = list(map(self._head, fleet.metrics))
        names = {metric.name for metric in fleet.metrics}
        self._types = b"".join(_field(3, self._GAUGE + _field(2, name.encode())) for name in names)

    def _head(self, metric):
        pairs = sorted({"__name__": metric.name, **metric.labels}.items())
        labels = b"".join(
            _field(1, _field(1, key.encode()) + _field(2, text.encode())) for key, text in pairs
        )
        return _field(1, labels + bytes(self._SAMPLE.size))[: -self._SAMPLE.size]

    def _send(self, part, t, values):
        stamp, pack = _varint(round(1000 * t)), self._SAMPLE.pack
        series = zip(self._heads[part], values.tolist(), strict=True)
        body = b"".join(head + pack(b"\x12\x10\x09", value, b"\x10", stamp) for head, value in series)
        body += b"" if self.sent else self._types
        if len(self._requests) == 4:
            self._requests.pop(0).result()
        self._requests.append(self._shards.submit(self._post, bytes(cramjam.snappy.compress_raw(body))))

    def _post(self, body):
        while (reply := self._client.post("/api/v1/write", content=body)).status_code == 503:
            time.sleep(0.1)
        assert reply.status_code == 204, reply.text

    def close(self):
        self._shards.shutdown()
        self._client.close()


def _field(number, content):
    return bytes([number << 3 | 2]) + _varint(len(content)) + content


def _varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)
