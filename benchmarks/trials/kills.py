"""Kills a real daemon at random moments of ingest and of recovery, and fills its disk."""

import shutil
import threading
import time
from collections import Counter
from contextlib import closing

import msgpack
import numpy as np
import zmq

from benchmarks.trials import audit
from benchmarks.trials.forked import ForkedDaemon
from benchmarks.trials.traffic import CHANGES, POINTS, STREAMS, requests
from segd.config import load_config
from segd.wire import STORED_EVENTS
from tests.harness import full_disk, wait_for
from tests.peers import Receiver, serving


class Trial:
    def __init__(self, daemon, receiver, seed):
        self.tally = Counter(dict.fromkeys(audit.FAILURES, 0))
        self._daemon, self._receiver, self._rng = daemon, receiver, np.random.default_rng(seed)
        self._acknowledged = 0
        self._heard = []
        self._sub = daemon.connect(zmq.SUB, "publish")
        for kind in STORED_EVENTS:
            self._sub.subscribe(f"{kind}/")

    def kill(self, times):
        takes = 0.0
        for kill in range(times):
            if kill % 5 == 4:  # While it starts and recovers.
                self._daemon.launch()
                self._send_until_killed(after=self._rng.uniform(0, takes))
            else:
                began = time.monotonic()
                self._daemon.start()
                takes = time.monotonic() - began
                if kill % 10 == 0:  # On a busy machine, lives this short might otherwise never finish a job.
                    self._daemon.flush()
                self._send_until_killed(after=self._rng.uniform(0.2, 1.0))

    def fill_disk(self, times):
        """Every third time, it is killed before there is room again."""
        for turn in range(times):
            if self._daemon.process is None or self._daemon.process.poll() is not None:
                self._daemon.start()
            self._send_for(self._rng.uniform(0.2, 1.0))
            with full_disk(self._daemon):
                self.tally["full disks"] += 1
                if turn % 3 == 2:
                    self._send_until_killed(after=self._rng.uniform(0.2, 1.5))
                else:
                    self._send_for(self._rng.uniform(0.2, 1.5))
            if turn % 3 != 2:
                wait_for(lambda: not self._daemon.status()["problems"])

    def finish(self):
        daemon = self._daemon
        if daemon.process.poll() is not None:
            daemon.start()
        # The batch that was in flight, and then enough to show the last change.
        while not self._send() or self._acknowledged * POINTS - 250 not in CHANGES:
            assert daemon.process.poll() is None, daemon.log
        daemon.flush()
        while True:  # Until nothing more has happened while the last alerts went out.
            stored, incidents = daemon.events(), daemon.request("incidents")["incidents"]
            time.sleep(1.5)
            wait_for(lambda: not any(rule["pending"] for rule in daemon.status()["alerts"].values()), 300)
            self._listen()
            delivered = list(self._receiver.requests)
            if daemon.status()["seq"] == stored[-1]["seq"]:
                break
        daemon.stop()
        self.tally.update(audit.of_events(stored, self._heard, self._acknowledged * POINTS))
        self.tally.update(audit.of_incidents(stored, incidents))
        self.tally.update(audit.of_deliveries(stored, delivered))
        self.tally["mutes and notes"] = -(-self._acknowledged // 10)
        self._audit_store()
        return self.tally

    def _send_for(self, seconds):
        until = time.monotonic() + seconds
        while time.monotonic() < until:
            self._send()

    def _send_until_killed(self, after):
        threading.Timer(after, self._daemon.process.kill).start()
        while self._daemon.process.poll() is None:
            self._send()
        self.tally["kills"] += 1
        self._audit_store()

    def _send(self):
        """Whether the next batch was acknowledged."""
        for request in requests(self._acknowledged):
            if (reply := self._ask(request)) is None:
                return False
        self._acknowledged += 1
        self.tally["acknowledged points"] += POINTS * len(STREAMS)
        self.tally["repeats ignored"] += reply["duplicate"]
        self._listen()
        return True

    def _ask(self, request):
        with self._daemon.connect(zmq.REQ, "control") as socket:
            socket.send(msgpack.packb(request))
            while not socket.poll(20):
                if self._daemon.process.poll() is not None:
                    return None
            reply = msgpack.unpackb(socket.recv())
        if reply.get("reason") == "overload":
            self.tally["requests refused for now"] += 1
            time.sleep(0.05)
            return None
        assert reply["ok"], reply
        return reply

    def _listen(self):
        while self._sub.poll(0):
            self._heard.append(msgpack.unpackb(self._sub.recv_multipart()[1]))

    def _audit_store(self):
        """On a copy, so that the daemon finds the store just as it was left."""
        copy = self._daemon.folder / "copy"
        shutil.rmtree(copy, ignore_errors=True)
        shutil.copytree(self._daemon.settings["state"], copy)
        self.tally.update(audit.of_store(copy, load_config(self._daemon.config_file), self._acknowledged))


def run(folder, kills, full_disks=0, seed=0, **settings):
    receiver = Receiver()
    with serving(receiver.answer) as receiver.port:
        sink = {"name": "webhook", "url": receiver.url}
        settings |= {
            "defaults": {"routine": False},
            "retention": {"events": 10**7},
            "alerts": [
                {"sink": sink, "group": {"wait": 0.1}},
                {"sink": sink, "send": "incidents", "max_age": "9999w"},
            ],
        }
        with closing(ForkedDaemon(folder, http=None, **settings)) as daemon:
            trial = Trial(daemon, receiver, seed)
            trial.kill(kills)
            trial.fill_disk(full_disks)
            return trial.finish()
