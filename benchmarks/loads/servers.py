"""A fleet of real servers: each is one recording of the `servers` suite, at an age of its own.

Living through all those pasts would take hours. So each metric is replayed once, and its state at each age
is stored under another host's name, with its times moved so that all the pasts end together. The largest
fleet has copies of each host besides, whose futures are a point apart.
"""

import math
import multiprocessing
import time
import zlib
from collections import defaultdict
from itertools import count, cycle, groupby
from typing import NamedTuple

import msgpack
import numpy as np
import pandas as pd

from segd.config.incidents import IncidentSettings
from segd.config.streams import DEFAULT_HISTORY, Limits
from segd.daemon.store.archive import StoredArchive
from segd.daemon.store.database import Store
from segd.engine import Engine, run_job
from segd.engine.history.buckets import row_width
from segd.engine.history.buffer import TIME
from segd.incidents import Correlator
from segd.model.batch import DEFAULT_FIELD, Batch
from segd.plugin.metrics import series_name
from segd.plugin.registry import Registry

END = 1_750_000_000.0
"""The time of the fleet's last stored point."""

_YOUNGEST, _OLDEST, _UNPLAYED = 4096, 24_576, 2000  # Points.
_EPOCH = 1e9  # Of a replay. Nothing but a time comes near this.
_LATELY = {1: 1200, 15: 3600}
"""By pace: the seconds of events from which incidents can tell what is usual."""
_APART = 1  # Points, between the futures of one copy and the next.
_COPIED = {
    "snapshots": "part, position, resealed(body)",
    "progress": "resealed(body)",
    "history": "seconds, start, stop, body",
    "history_tails": "seconds, body",
}
_MODEL = "model"
_OF_A_CUT = ("id", "undoes", "stream", "summary", "t", "seen_t")
_TABLES = {"rows": 3, "marks": 2, "open": row_width(1)}
"""The widths of the tables in a stream's state. Each has times in its first column."""


class Metric(NamedTuple):
    name: str
    labels: dict[str, str]
    column: int
    age: int

    @property
    def stream(self):
        return series_name(self.name, self.labels)


class Servers:
    """Each metric has a standard deviation of 1 over its whole recording, unless it is constant."""

    def __init__(self, data, size, pace, copies=1):
        tables = [pd.read_csv(file).drop(columns="time") for file in sorted(data.glob("servers/*.csv.gz"))]
        if not tables:
            raise SystemExit(f"--data: there is no servers/*.csv.gz in {data}")
        self.pace, self._copies, size = pace, copies, size // copies
        self._columns = [x.to_numpy() / (x.std() or 1.0) for table in tables for _, x in table.items()]
        firsts, rng = np.cumsum([0, *(table.shape[1] for table in tables)]), np.random.default_rng(0)
        self.metrics, ending = [], _port(0) if copies > 1 else ":9100"
        for host, recording in zip(count(), cycle(range(len(tables)))):
            table, labels = tables[recording], {"instance": f"host-{host}{ending}", "job": "node"}
            age = int(rng.integers(_YOUNGEST, min(_OLDEST, len(table) - _UNPLAYED)))
            for i, name in enumerate(table.columns[: size - len(self.metrics)]):
                self.metrics.append(Metric(f"server_{name}", labels, int(firsts[recording]) + i, age))
            if len(self.metrics) == size:
                break
        starts = np.cumsum([0, *map(len, self._columns)])
        self._values = np.concatenate(self._columns)
        places = np.array([starts[metric.column] + metric.age for metric in self.metrics])
        self._places = np.concatenate([places + _APART * copy for copy in range(copies)])
        self._originals = self.metrics
        self.metrics = [
            metric._replace(labels=_copied(metric.labels, copy))
            for copy in range(copies)
            for metric in self._originals
        ]

    def values(self, turn):
        """Each metric's point, so many after its stored past."""
        return self._values[self._places + turn % (_UNPLAYED - _APART * self._copies)]

    def grow(self, state):
        """Write the store of a daemon that has watched them all their lives."""
        by_column, started = defaultdict(list), time.monotonic()
        for metric in self._originals:
            by_column[metric.column].append(metric)
        tasks = [(self._columns[column], self.pace, metrics) for column, metrics in by_column.items()]
        store, events = Store(state), []
        store.start_writing()
        archive = StoredArchive(store, DEFAULT_HISTORY)
        with multiprocessing.get_context("spawn").Pool(2) as pool:
            for start in range(0, len(tasks), 8):  # A few at a time, or their results would pile up.
                for lives, lately in pool.imap(_live, tasks[start : start + 8]):
                    events += lately
                    with store.transaction(synced=False):
                        for stream, snapshot, history in lives:
                            store.put_snapshot(stream, 0, snapshot)
                            store.put_progress(stream, snapshot["progress"])
                            for seconds, buckets in history.items():
                                archive.append(stream, seconds, buckets, -np.inf)
                        archive.write()
                    archive.written()
        for copy in range(1, self._copies):
            _copy_hosts(store, copy)
        events = [
            _earlier(_copied(event, copy), _APART * copy * self.pace)
            for event in events
            for copy in range(self._copies)
        ]
        with store.transaction():
            store.put_incident_memory(self._correlated(events))
        store.close()
        print(f"grew {len(self.metrics):,} streams in {time.monotonic() - started:.0f} s")

    def _correlated(self, events):
        """What incidents remember of the latest events. Until they know the usual stir, it seems a crowd."""
        correlator, minute = Correlator(IncidentSettings(), _MODEL, count(1).__next__), 60
        for metric in self.metrics:
            correlator.meet(metric.stream, metric.labels)
        events.sort(key=lambda event: event["seen_t"])
        for minutes, together in groupby(
            events, key=lambda event: math.ceil((event["seen_t"] - END) / minute)
        ):
            for event in together:
                correlator.observe(event)
            correlator.tick(lambda _, now=END + minutes * minute: now)
            for incident in [each for each in correlator.memory.open.values() if each.crowd]:
                correlator.resolve(incident.id, "The usual")
        return correlator.memory.unsaved()


def _port(copy):
    """The end of a host's name. It is as long in every copy, so it can be replaced inside a record."""
    return f"-{copy}:9100"


def _copied(value, copy):
    return msgpack.unpackb(msgpack.packb(value).replace(_port(0).encode(), _port(copy).encode()))


def _earlier(event, seconds):
    return event | {"t": event["t"] - seconds, "seen_t": event["seen_t"] - seconds}


def _copy_hosts(store, copy):
    def resealed(record):
        body = record[4:].replace(_port(0).encode(), _port(copy).encode())
        return zlib.crc32(body).to_bytes(4) + body

    store.db.create_function("resealed", 1, resealed)
    for table, rest in _COPIED.items():
        with store.transaction(synced=False):
            rows = f"SELECT replace(stream, ?1, ?2), {rest} FROM {table} WHERE instr(stream, ?1)"
            store.db.execute(f"INSERT INTO {table} {rows}", (_port(0), _port(copy)))


def _live(task):
    """The state, the history and the latest events of one recorded metric, as each of these streams."""
    values, pace, metrics = task
    engine, registry, lives, played = Engine([], Limits(), _MODEL, punctual=True), Registry(), [], 0
    events, lately = [], []
    for metric in sorted(metrics, key=lambda metric: metric.age):
        t = _EPOCH + pace * np.arange(played, metric.age, dtype=np.float64)
        now = _EPOCH + pace * (metric.age - 1.0)
        if len(t):
            engine.add(Batch(_MODEL, t, {DEFAULT_FIELD: values[played : metric.age].copy()}), now)
        while jobs := engine.jobs(now, limit=1):
            events += filter(Correlator.reads, engine.finish(run_job(jobs[0], registry, shown=False), now))
        events = [event for event in [*events, *engine.spikes()] if event["seen_t"] > now - _LATELY[pace]]
        played, later = metric.age, _Later(metric.stream, END - now)
        snapshot = later.of(engine.snapshot(_MODEL)) | {
            "stream_labels": metric.labels,
            "arrived": time.time(),
        }
        history = {
            seconds: later.table(engine.archive.read(_MODEL, seconds, now - kept))
            for seconds, kept in DEFAULT_HISTORY.items()
        }
        lives.append((metric.stream, snapshot, history))
        lately += [later.event(event) | {"labels": metric.labels, "seq": 0} for event in events]
    return lives, lately


class _Later:
    """Gives the model's state to another stream, some seconds later."""

    def __init__(self, stream, seconds):
        self._stream, self._seconds = stream, seconds

    def of(self, value, key=None):
        kind = type(value)
        if kind is float or kind is np.float64:
            return value + self._seconds if 0.99 * _EPOCH < value < 1.01 * _EPOCH else value
        if kind is int:
            return value
        if kind is str:
            return value.replace(_MODEL, self._stream)
        if kind is dict:
            return {key: self.of(each, key) for key, each in value.items()}
        if kind is bytes and key == "cuts":
            return msgpack.packb(self.event(msgpack.unpackb(value)))
        if kind is bytes and key in _TABLES:
            return self.table(np.frombuffer(value).reshape(-1, _TABLES[key])).tobytes()
        return [self.of(each, key) for each in value] if isinstance(value, list | tuple) else value

    def event(self, event):
        return event | {key: self.of(event[key]) for key in _OF_A_CUT if key in event}

    def table(self, table):
        table = table.copy()
        table[:, TIME] += self._seconds
        return table
