"""Kills a real daemon at random moments during acknowledged ingest, and audits what is left.

After each kill the store is held against what was sent. At the end, so are the events.
"""

import argparse
import shutil
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import closing
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import msgpack
import numpy as np
import zmq

from segd.config import load_config
from segd.daemon.store.database import Store
from segd.daemon.store.recovery import recover
from segd.wire import CUT_EVENTS
from tests.harness import Daemon

STREAMS = ("points", "list", "binary", "fields")
POINTS = 10  # For each stream in a batch.
SEGMENT = 500
TOLERANCE = 5
BALLAST = np.full(2**14, np.nan).tobytes()
"""Missing values cost no segmenting, but swell the journal, so that kills also land in its trimming."""
FAILURES = ("lost", "doubled", "altered", "seq gaps", "announced twice", "announced but not stored")
FAILURES += ("changes missed", "changes confirmed twice")


def values(stream, batch):
    """A step of 8σ every SEGMENT points, up and down in turn."""
    noise = np.random.default_rng([STREAMS.index(stream), batch]).normal(size=POINTS)
    return noise + 8 * (batch * POINTS // SEGMENT % 2)


def message(batch):
    t = 1.7e9 + batch * POINTS + np.arange(POINTS)
    points, listed, binary, fields = (values(stream, batch) for stream in STREAMS)
    return [
        *({"stream": "points", "t": when, "value": value} for when, value in zip(t, points, strict=True)),
        {"stream": "list", "values": listed.tolist()},
        {"stream": "binary", "t": t.tobytes(), "values": binary.tobytes()},
        {"stream": "fields", "t": t.tolist(), "values": {"value": fields.tolist(), "mode": ["on"] * POINTS}},
        {"stream": "ballast", "values": BALLAST},
    ]


class Trial:
    def __init__(self, daemon, seed):
        self.tally = Counter(dict.fromkeys(FAILURES, 0))
        self._daemon, self._rng = daemon, np.random.default_rng(seed)
        self._acknowledged = 0
        self._heard = []
        self._sub = daemon.connect(zmq.SUB, "publish")
        for kind in CUT_EVENTS:
            self._sub.subscribe(f"{kind}/")

    def run(self, kills):
        for kill in range(kills):
            if kill % 5 == 4:  # While it starts and recovers.
                self._daemon.launch()
                self._send_until_killed(after=self._rng.uniform(0, 2.5))
            else:
                self._daemon.start()
                self._send_until_killed(after=self._rng.uniform(0.2, 1.0))
            self._audit_store()
        self._daemon.start()
        # The batch that was in flight, and then enough to show the last change.
        while self._send() and self._acknowledged * POINTS % SEGMENT != SEGMENT // 2:
            pass
        self._daemon.flush()
        self._audit_events(self._daemon.events())
        self._daemon.stop()
        self._audit_store()
        return self.tally

    def _send_until_killed(self, after):
        threading.Timer(after, self._daemon.process.kill).start()
        while self._send():
            pass
        self.tally["kills"] += 1

    def _send(self):
        """Whether the next batch was acknowledged before the daemon died."""
        batch = self._acknowledged
        with self._daemon.connect(zmq.REQ, "control") as socket:
            socket.send(
                msgpack.packb({"op": "ingest", "producer": "p", "batch": batch, "events": message(batch)})
            )
            while not socket.poll(20):
                if self._daemon.process.poll() is not None:
                    return False
            reply = msgpack.unpackb(socket.recv())
        assert reply["ok"], reply
        self._acknowledged += 1
        self.tally["acknowledged points"] += POINTS * len(STREAMS)
        self.tally["repeats ignored"] += reply["duplicate"]
        self._listen()
        return True

    def _listen(self):
        while self._sub.poll(0):
            self._heard.append(msgpack.unpackb(self._sub.recv_multipart()[1]))

    def _audit_store(self):
        """On a copy, so that the daemon finds the store just as it was left."""
        copy = self._daemon.folder / "copy"
        shutil.rmtree(copy, ignore_errors=True)
        shutil.copytree(self._daemon.settings["state"], copy)
        with closing(Store(copy)) as store:
            engine, _ = recover(store, load_config(self._daemon.config_file), time.time())
            batches = self._acknowledged + store.has_receipt("p", self._acknowledged)
        for stream in STREAMS if batches else ():
            excess = engine.describe(stream, 0)["points"] - batches * POINTS
            self.tally["doubled" if excess > 0 else "lost"] += abs(excess)
            window = engine.view(stream)
            sent = [
                values(stream, index // POINTS)[index % POINTS] for index in window["index"].astype(int)[::7]
            ]
            self.tally["altered"] += int(np.sum(window["fields"]["value"][::7] != sent))

    def _audit_events(self, stored):
        self._listen()
        tally, by_seq = self.tally, {event["seq"]: event for event in stored}
        tally["events"], tally["events heard live"] = len(stored), len(self._heard)
        tally["seq gaps"] = max(by_seq) - len(stored)
        tally["announced twice"] = len(self._heard) - len(
            {(e["id"], e["type"], e["seen_index"]) for e in self._heard}
        )
        tally["announced but not stored"] = sum(by_seq.get(event["seq"]) != event for event in self._heard)
        for stream in STREAMS:
            found = np.array(
                [e["index"] for e in stored if (e["type"], e.get("stream")) == ("confirmed", stream)]
            )
            changes = range(SEGMENT, self._acknowledged * POINTS, SEGMENT)
            times = [int(np.sum(abs(found - change) <= TOLERANCE)) for change in changes]
            tally["changes"] += len(times)
            tally["changes missed"] += times.count(0)
            tally["changes confirmed twice"] += sum(count > 1 for count in times)
            tally["other cuts confirmed"] += len(found) - sum(times)


def run(folder, kills, seed=0, **settings):
    daemon = Daemon(folder, http=None, defaults={"routine": False}, **settings)
    try:
        return Trial(daemon, seed).run(kills)
    finally:
        daemon.close()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="segd-faults-") as folder:
        tally = run(folder, arguments.kills, arguments.seed)
    for name, count in sorted(tally.items(), key=lambda item: item[0] in FAILURES):
        print(f"{name:<26}{count:>10,}")
    sys.exit(any(tally[name] for name in FAILURES))


if __name__ == "__main__":
    main()
