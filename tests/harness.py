"""A real daemon in its own process, on free ports, for tests and benchmarks.

with Daemon(tmp_path, streams=[{"segmenter": "dp"}]) as daemon:
    listener = daemon.subscribe("confirmed/")
    daemon.ingest({"stream": "a", "values": [...]})
    daemon.flush()
    daemon.events(type="confirmed"), listener.next()
"""

import os
import resource
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import msgpack
import numpy as np
import psutil
import yaml
import zmq

from segd import wire
from segd.wire.keys import secure_client

COLD_START = 200  # Seconds: the first daemon compiles, perhaps on a busy machine.
SEGD = (sys.executable, "-m", "segd")


def free_ports(count):
    sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [each.getsockname()[1] for each in sockets]
    for each in sockets:
        each.close()
    return ports


def wait_for(condition, timeout=30, what=None):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {timeout} s for {what or condition}")
        time.sleep(0.02)
    return value


def cpu_seconds(*processes):
    return sum(sum(process.cpu_times()[:2]) for process in processes)


def heap_bytes(*processes):
    """Resident memory less mapped files, which the kernel drops at will and so could hide a leak."""
    return sum(each.rss - each.shared for each in (process.memory_info() for process in processes))


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def steps(*levels, length=400, seed=0):
    """A list of `length` points at each level, in unit noise."""
    noise = np.random.default_rng(seed).normal(size=length * len(levels))
    return (np.repeat(levels, length) + noise).tolist()


def read_only_install(site):
    """The environment of a process that runs a copy of segd, and can cache code neither there nor at home.

    Permissions do not stop root, so a file stands wherever a cache folder would go.
    """
    root, without_caches = Path(__file__).parents[1], shutil.ignore_patterns("__pycache__")
    for source, package in ("segd", "segd"), ("plugins", "segd_plugins"):
        shutil.copytree(root / source, site / package, ignore=without_caches)
    for folder in {module.parent for module in site.rglob("*.py")}:
        (folder / "__pycache__").touch()
    (home := site / "home").touch()
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    places = {"PYTHONPATH": site, "HOME": home, "XDG_CACHE_HOME": home}
    return inherited | {name: str(path) for name, path in places.items()} | {"PYTHONSAFEPATH": "1"}


class Listener:
    """A SUB socket whose subscriptions are known to have arrived."""

    def __init__(self, sub, topics):
        self.socket = sub
        for topic in (*topics, wire.HEARTBEAT):
            sub.subscribe(topic)
        assert sub.poll(30_000), "no heartbeat"

    def next(self, timeout=30):
        """The next event that is not a heartbeat."""
        deadline = time.monotonic() + timeout
        while self.socket.poll(max(0, deadline - time.monotonic()) * 1000):
            event = msgpack.unpackb(self.socket.recv_multipart()[1])
            if event["type"] != "heartbeat":
                return event
        raise TimeoutError(f"no event in {timeout} s")

    def drain(self, quiet=0.2):
        """Everything that arrives until there is a pause."""
        events = []
        while True:
            try:
                events.append(self.next(quiet))
            except TimeoutError:
                return events


class Daemon:
    """Keyword arguments are keys of config.yaml. `keys` is (server's public file, client's secret file)."""

    command = (*SEGD, "run", "-c")

    def __init__(self, folder, keys=None, **settings):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.config_file = self.folder / "config.yaml"
        self.log_file = self.folder / "daemon.log"
        self.keys = keys
        self.process = None
        self._context = zmq.Context()
        self._sockets = []
        self._push = None
        ingest, publish, control, http = (f"127.0.0.1:{port}" for port in free_ports(4))
        self.settings = {
            "ingest": f"tcp://{ingest}",
            "publish": f"tcp://{publish}",
            "control": f"tcp://{control}",
            "http": http,
            "state": str(self.folder / "state"),
            "workers": {"count": 1},
        }
        self.configure(**settings)

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.close()
            raise

    def __exit__(self, *_):
        self.close()

    @property
    def url(self):
        return f"http://{self.settings['http']}"

    @property
    def log(self):
        return self.log_file.read_text()

    @property
    def itself(self):
        return psutil.Process(self.process.pid)

    @property
    def workers(self):
        return self.itself.children()

    @property
    def store_bytes(self):
        return sum(file.stat().st_size for file in Path(self.settings["state"]).iterdir())

    def await_workers(self, count):
        wait_for(lambda: self.status()["workers"]["ready"] == count, COLD_START, f"{count} workers")

    def configure(self, **settings):
        """Change config.yaml, for the next `start` or `reload`."""
        self.settings |= settings
        self.config_file.write_text(yaml.safe_dump(self.settings))

    def launch(self, **popen):
        with self.log_file.open("a") as log:
            self.process = subprocess.Popen(
                [*self.command, self.config_file], stdout=log, stderr=log, **popen
            )

    def start(self, ready=True, **popen):
        """Start or restart, and wait until it is ready; with `ready=False`, only until it answers."""
        self.launch(**popen)

        def is_up():
            assert self.process.poll() is None, f"the daemon exited:\n{self.log}"
            try:
                return self.request("status", timeout=1)["ready"] or not ready
            except TimeoutError:
                return False

        wait_for(is_up, COLD_START, "the daemon to be ready")
        return self

    def stop(self, how=signal.SIGTERM):
        """Returns the exit status."""
        self.process.send_signal(how)
        return self.process.wait(60)

    def kill(self):
        self.stop(signal.SIGKILL)

    def reload(self, **settings):
        """Change config.yaml, send SIGHUP, and return whether the daemon took it."""
        self.configure(**settings)
        before = self.status()["reloads"]
        self.process.send_signal(signal.SIGHUP)
        wait_for(lambda: self.status()["reloads"] > before, what="the reload")
        return self.status()["config_error"] is None

    def close(self):
        try:
            if self.process and self.process.poll() is None:
                self.stop()
        finally:
            if self.process:
                self.process.kill()
            self._context.destroy(linger=0)

    def connect(self, kind, name, **options):
        """A socket connected to "ingest", "publish" or "control"."""
        client = self._context.socket(kind)
        client.linger, client.reconnect_ivl = 0, 20
        for option, value in options.items():
            setattr(client, option, value)
        if self.keys:
            secure_client(client, *self.keys)
        client.connect(self.settings[name])
        self._sockets = [each for each in self._sockets if not each.closed] + [client]
        return client

    def request(self, op, timeout=120, **fields):
        with self.connect(zmq.REQ, "control") as client:
            client.send(wire.pack({"op": op, **fields}))
            if not client.poll(timeout * 1000):
                raise TimeoutError(f"no reply to {op} in {timeout} s")
            return msgpack.unpackb(client.recv())

    def push(self, message):
        """Send a frame, or something to pack into one, to the ingest socket."""
        self._push = self._push or self.connect(zmq.PUSH, "ingest")
        self._push.send(message if isinstance(message, bytes) else wire.pack(message))

    def ingest(self, *events, **fields):
        """Acknowledged ingest, which must succeed."""
        return self._granted("ingest", events=list(events), **fields)

    def flush(self):
        return self._granted("flush")

    def status(self):
        return self._granted("status")

    def points(self, stream):
        """How many a stream has been given."""
        return sum(each["points"] for each in self._granted("streams", match=stream)["streams"])

    def confirmed(self, stream):
        """The indexes of a stream's confirmed cuts, once all its points are examined."""
        self.flush()
        return [event["index"] for event in self.events(type="confirmed", stream=stream)]

    def run(self, command, *arguments):
        """One of segd's commands, aimed at this daemon."""
        line = [*SEGD, command, "-c", self.config_file, *arguments]
        return subprocess.run(line, capture_output=True, text=True, timeout=COLD_START)

    def cuts(self, stream):
        return self._granted("cuts", stream=stream)["cuts"]

    def events(self, after=0, **wanted):
        """The stored cut events that have the given values, such as type="confirmed", stream="a"."""
        events, more = [], True
        while more:
            page = self._granted("events", after=events[-1]["seq"] if events else after)
            events, more = events + page["events"], page["more"]
        return [event for event in events if all(event.get(key) == value for key, value in wanted.items())]

    def subscribe(self, *topics):
        return Listener(self.connect(zmq.SUB, "publish"), topics or [""])

    def _granted(self, op, **fields):
        reply = self.request(op, **fields)
        assert reply["ok"], reply
        return reply


@contextmanager
def full_disk(daemon):
    """Meanwhile, the daemon can write to no file."""
    usual = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (1, usual[1]))
    try:
        yield
    finally:
        with suppress(ProcessLookupError):
            resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, usual)


def flip_bit(store, table, column, where="1", bit=100):
    """In the first such row of a store that is not in use. Returns that row's id."""
    with closing(sqlite3.connect(store)) as db, db:
        row, body = db.execute(f"SELECT rowid, {column} FROM {table} WHERE {where}").fetchone()
        body = bytearray(body)
        body[bit // 8 % len(body)] ^= 1 << bit % 8
        db.execute(f"UPDATE {table} SET {column} = ? WHERE rowid = ?", (bytes(body), row))
    return row
