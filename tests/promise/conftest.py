"""A user's setup from the time of release 0.1.0, written from that release's manual alone.

Programs written against it must keep working. So these tests import no internal module, pass on that
release too, and are never edited to suit a change. Replies may gain keys, and cuts may get better.
"""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from threading import Thread

import httpx
import msgpack
import numpy as np
import pytest
import zmq

HERE = Path(__file__).parent


class Site:
    """A folder with the config and its plugins, and the ways to reach a daemon that runs there."""

    def __init__(self, folder, hook):
        self.folder, self.posted = folder, []
        shutil.copytree(HERE / "site", folder, dirs_exist_ok=True)
        with ExitStack() as held:
            ports = [
                held.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in "1234"
            ]
        self.ingest, self.publish, self.control = (f"tcp://127.0.0.1:{port}" for port in ports[:3])
        self.http = f"127.0.0.1:{ports[3]}"
        addresses = {name.upper(): getattr(self, name) for name in ("ingest", "publish", "control", "http")}
        self.env = os.environ | addresses | {"HOOK": hook}
        self.context = zmq.Context()

    def start(self, *arguments, **options):
        command = [sys.executable, "-m", "segd", *arguments]
        return subprocess.Popen(command, cwd=self.folder, env=self.env, text=True, **options)

    def run(self, line, status=0):
        process = self.start(*line.split(), stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        out, err = process.communicate()
        assert process.returncode == status, err
        return out

    def socket(self, kind, address):
        made = self.context.socket(kind)
        made.rcvtimeo, made.linger = 200_000, 0
        made.connect(address)
        return made

    def request(self, **fields):
        with self.socket(zmq.REQ, self.control) as control:
            control.send(msgpack.packb(fields))
            return msgpack.unpackb(control.recv())

    def web(self, path, content=None, token="sesame"):
        method, headers = "GET" if content is None else "POST", {"Authorization": f"Bearer {token}"}
        url = f"http://{self.http}{path}"
        return httpx.request(method, url, content=content, headers=headers, timeout=60, verify=False)

    def confirmed(self, stream):
        assert self.request(op="flush")["ok"]
        events = self.request(op="events", after=0, stream=stream)["events"]
        return [event for event in events if event["type"] == "confirmed"]

    def wait(self, condition):
        deadline = time.monotonic() + 200
        while not (value := condition()):
            assert time.monotonic() < deadline
            time.sleep(0.05)
        return value


@pytest.fixture(scope="package")
def step():
    """From 20 to 30 at point 400."""
    return np.random.default_rng(1).normal(np.repeat([20, 30], [400, 200])).tolist()


@pytest.fixture(scope="package")
def site(tmp_path_factory, step):
    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            site.posted.append(
                (self.headers, json.loads(self.rfile.read(int(self.headers["content-length"]))))
            )
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Hook) as receiver:
        site = Site(tmp_path_factory.mktemp("site"), f"http://127.0.0.1:{receiver.server_port}/hook")
        rows = "".join(f"{1700000000 + 60 * i},{value},7\n" for i, value in enumerate(step))
        (site.folder / "pump.csv").write_text("time,cpu,fan\n" + rows)
        Thread(target=receiver.serve_forever, daemon=True).start()
        yield site
        receiver.shutdown()
    site.context.destroy()


@pytest.fixture(scope="package")
def running(site):
    with site.start("run") as daemon:
        try:
            site.wait(lambda: site.request(op="status")["ready"])
            yield site
        finally:
            daemon.terminate()
    assert daemon.returncode == 0


@pytest.fixture(scope="session")
def is_the_step():
    def check(event, stream, field="value"):
        assert event.keys() >= {"seq", "id", "t", "seen_t"}
        assert (event["v"], event["type"], event["stream"]) == (1, "confirmed", stream)
        assert (event["kind"], event["direction"], event["fields"]) == ("level", "up", [field])
        assert event["index"] == 400 <= event["seen_index"]
        assert (event["size"], event["relative_size"]) == pytest.approx((10, 0.5), rel=0.2)
        for side, level in (("before", 20), ("after", 30)):
            assert event[side][field].keys() >= {"n", "mean", "median", "sd", "slope"}
            assert event[side][field]["mean"] == pytest.approx(level, abs=2)
        assert 0 <= event["confidence"] <= 1 and event["votes"] and "rose from" in event["summary"]
        return True

    return check
