"""The other ends: a receiver of alerts, and real programs started on 127.0.0.1."""

import json
import os
import shutil
import socket
import subprocess
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from typing import NamedTuple

import pytest

from tests.harness import wait_for

MARKUP = "<img src=x onerror=alert(1)> @everyone"


class Received(NamedTuple):
    path: str
    headers: dict
    body: bytes
    status: int

    @property
    def json(self):
        return json.loads(self.body)


@contextmanager
def serving(answer):
    """An HTTP server whose `answer(path, headers, body)` returns a status, a body and any headers.

    Yields its port.
    """

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            length = int(self.headers.get("content-length", 0))
            if len(body := self.rfile.read(length)) < length:
                return  # The client was killed in mid-request.
            status, reply, *headers = answer(
                self.path, {key.lower(): text for key, text in self.headers.items()}, body
            )
            self.send_response(status)
            for header in headers:
                self.send_header(*header)
            self.send_header("content-length", str(len(reply)))
            self.end_headers()
            self.wfile.write(reply)

        do_GET = do_POST

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.handle_error = lambda *_: None  # A client that gave up is part of some tests.
        Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()


class Receiver:
    """Records each request, and answers it with `status(request number)`."""

    def __init__(self):
        self.port = None
        self.requests = []
        self.status = lambda number: 200

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}/hook"

    def answer(self, path, headers, body):
        status = self.status(len(self.requests))
        self.requests.append(Received(path, headers, body, status))
        return status, b""

    def wait(self, count):
        wait_for(lambda: len(self.requests) >= count, what=f"{count} requests")
        return self.requests


def program(*names):
    """The first of these that is installed. Without one the test is skipped, or under CI, failed."""
    path = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"])
    found = [program for name in names if (program := shutil.which(name, path=path))]
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{names[0]} is not installed")
    return found[0]


@contextmanager
def running(command, folder, port=None):
    """A process, once it listens on `port`."""
    log = folder / f"{os.path.basename(command[0])}.log"

    def is_up():
        assert process.poll() is None, log.read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with (
        log.open("a") as output,
        subprocess.Popen(command, cwd=folder, stdout=output, stderr=output) as process,
    ):
        try:
            if port:
                wait_for(is_up, what=command[0])
            yield process
        finally:
            process.kill()


def mosquitto(folder, port, anonymous=True):
    settings = f"listener {port} 127.0.0.1\nallow_anonymous {str(anonymous).lower()}\nset_tcp_nodelay true\n"
    (folder / "mosquitto.conf").write_text(settings)
    return running([program("mosquitto"), "-c", "mosquitto.conf"], folder, port)
