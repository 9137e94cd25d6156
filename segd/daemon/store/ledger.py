"""Keeps the store in step with the engine.

Accepted frames, receipts, events, and the progress and incidents behind them wait here and are committed
together. Nothing is acknowledged or published before that. So after a crash the store is the engine as of
some commit, and nobody has heard of anything later.

The journal makes a point durable cheaply, but must be replayed after a crash. To keep it short, a sweep
snapshots each stream that has journalled points, a few with each commit, and then trims it.
"""

import logging
import sqlite3
from collections.abc import Callable, Collection, Iterable
from time import monotonic

from segd.daemon.incidents import LiveIncidents
from segd.daemon.store.actions import Actions
from segd.daemon.store.archive import StoredArchive
from segd.daemon.store.database import Store
from segd.daemon.store.excerpts import Excerpts
from segd.daemon.store.onsets import index_onsets
from segd.engine import Engine
from segd.model.errors import Refused
from segd.wire import Event

log = logging.getLogger(__name__)

Waiter = Callable[[Refused | None], None]
"""Told None once what came before it is on disk, or else why it is not."""

_INTERVAL = 0.25  # Seconds between commits that nobody waits for.
_REST = 4  # In a stream of events, a commit is followed by this many times its own length.
_RETRY = 1.0
_COMMIT_BYTES = 4 * 2**20
_FRAME_WEIGHT = 128  # Replaying a frame takes about as long as writing this many bytes of snapshot.
_STREAM_WEIGHT = 16 * 2**10  # However small a snapshot is, it takes as long as this many more bytes.
_SWEEP_WEIGHT = 8 * 2**20  # A lighter journal is not worth a sweep.
_LEAST_SHARE = 2**17  # Bytes of snapshot in a commit, so that a sweep ends even if the traffic does.
_SNAPSHOT_BYTES = 4 * 2**20  # In one commit, at most.


class Ledger:
    def __init__(
        self,
        store: Store,
        engine: Engine,
        incidents: LiveIncidents,
        unsaved: set[str],
        keep: int,
        announce: Callable[[list[Event]], None],
    ) -> None:
        self.seq = engine.seq
        """The last cut event on disk."""
        self.failure: Refused | None = None
        """Set while commits fail. What they held is kept and tried again."""
        self.unsaved = unsaved
        """Streams with points that are in the journal but in no snapshot. Whoever adds points adds to it."""
        self.keep = keep
        self.incidents = incidents
        self.excerpts = Excerpts(store, engine)
        self.actions = Actions(store.db, store.damage)
        assert isinstance(engine.archive, StoredArchive)
        self._archive = engine.archive
        self._store, self._engine, self._announce = store, engine, announce

        self._entries: list[tuple[float, list[bytes]]] = []
        self._receipts: set[tuple[str, int]] = set()
        self._events: list[Event] = []
        self._examined: set[str] = set()
        self._expired: set[str] = set()
        self._unjournalled: set[str] = set()
        self._waiters: list[Waiter] = []
        self._weight = 0
        self._urgent = False
        self._committed, self._took = monotonic(), 0.0

        self._unswept = _SWEEP_WEIGHT if unsaved else 0
        self._sweep: list[str] = []
        self._horizon: int | None = None
        """During a sweep, the journal position that it will trim to."""
        self._allowance = 0
        """The bytes of snapshot that the journal's growth has paid for."""

    def accepted(self, now: float, frames: list[bytes]) -> None:
        self._entries.append((now, frames))
        self._weight += sum(map(len, frames)) + _FRAME_WEIGHT * len(frames)

    def has_receipt(self, producer: str, batch: int) -> bool:
        return (producer, batch) in self._receipts or self._store.has_receipt(producer, batch)

    def add_receipt(self, producer: str, batch: int) -> None:
        self._receipts.add((producer, batch))

    def examined(self, stream: str, events: list[Event]) -> None:
        self._examined.add(stream)
        self.excerpts.examined(stream, events)
        self.incidents.observe(stream, events)
        self.record(events)

    def record(self, events: list[Event]) -> None:
        """Publish them, once they are on disk with all that has led to them."""
        if any("seq" in event for event in events) or self._events:
            self._events += events
            self._urgent = True
        elif events:
            self._announce(events)

    def backfilled(self, streams: Collection[str], anew: bool) -> None:
        """The past is in no journal. So a stream that it may have made needs a snapshot."""
        self._examined.update(streams)
        self._unjournalled.update(streams if anew else ())

    def expired(self, streams: Iterable[str]) -> None:
        for stream in streams:
            self._expired.add(stream)
            self.excerpts.expired(stream)
            self.incidents.correlator.forget(stream)

    def when_durable(self, waiter: Waiter) -> None:
        if self.failure:
            waiter(self.failure)
        else:
            self._waiters.append(waiter)
            self._urgent = True

    def commit_if_due(self) -> None:
        self.record(self.incidents.decide())
        waited = monotonic() - self._committed
        if self.failure:
            due = waited > _RETRY
        else:
            pending = self._entries or self._examined or self._expired or self._horizon is not None
            has_rested = self._waiters or waited > min(_REST * self._took, _INTERVAL)
            due = (
                bool(self._urgent and has_rested)
                or self._weight > _COMMIT_BYTES
                or bool(pending and waited > _INTERVAL)
            )
        if due:
            self.commit()

    def checkpoint(self) -> None:
        """Snapshot every stream now, so that nothing is left to replay."""
        self._allowance = 0
        self.commit()
        self._horizon, self._unswept = None, _SWEEP_WEIGHT
        while not self.failure and (self._unswept or self._horizon is not None):
            self._allowance = _SNAPSHOT_BYTES
            self.commit()

    def commit(self) -> None:
        began = monotonic()
        try:
            with self._store.transaction():
                settle_sweep = self._write()
        except sqlite3.Error as error:
            if not self.failure:
                log.error("the store cannot be written (%s); no points are taken until it can", error)
            self.failure = Refused("overload", f"the store cannot be written: {error}")
        else:
            if self.failure:
                log.info("the store can be written again")
            self.failure = None
            settle_sweep()
            self._archive.written()
            self.excerpts.written()
            self.actions.written()
            self.incidents.saved()
            events, self._events = self._events, []
            self._entries, self._receipts, self._examined, self._expired = [], set(), set(), set()
            self._unjournalled = set()
            self._weight, self.seq = 0, self._engine.seq
            self._announce(events)
        waiters, self._waiters = self._waiters, []
        self._urgent, self._committed = False, monotonic()
        self._took = self._committed - began
        for waiter in waiters:
            waiter(self.failure)

    def _write(self) -> Callable[[], None]:
        store, engine = self._store, self._engine
        if self._entries:
            store.append_journal(self._entries)
        for receipt in sorted(self._receipts):
            store.add_receipt(*receipt)
        if self._events:
            store.append_events(stored := [event for event in self._events if "seq" in event], self.keep)
            index_onsets(store.db, stored)
        self.actions.write(store.db)
        store.put_incident_memory(self.incidents.unsaved())
        self.excerpts.write()
        self._archive.write()
        for stream in self._examined | self._expired | self._archive.changed:
            store.put_progress(stream, engine.progress(stream) if stream in engine else None)
        position = store.last_position()
        # An expired stream must not come back from the journal, even if it has been started anew.
        # And the zeros or the rates that a stream makes for itself are in no journal.
        for stream in self._expired.union(self._unjournalled, filter(engine.needs_snapshot, self._examined)):
            self._snapshot(stream, position)
        return self._advance_sweep(position)

    def _advance_sweep(self, position: int) -> Callable[[], None]:
        """Write the sweep's share of this commit. Returns what to remember if the commit succeeds."""
        sweep, horizon, unswept = self._sweep, self._horizon, self._unswept + self._weight
        if horizon is None and unswept >= _SWEEP_WEIGHT:
            sweep, horizon, unswept = list(self.unsaved), position, 0
        allowance = min(self._allowance + max(self._weight, _LEAST_SHARE), 2 * _SNAPSHOT_BYTES)
        left = len(sweep) if horizon is not None else 0
        while left and allowance > 0:
            left -= 1
            if sweep[left] in self._engine:
                allowance -= _STREAM_WEIGHT + self._snapshot(sweep[left], position)
        if horizon is not None and not left and self._store.trim_journal(horizon):
            horizon = None

        def settle() -> None:
            self.unsaved.difference_update(sweep[left:], self._expired)
            del sweep[left:]
            self._sweep, self._horizon, self._unswept, self._allowance = sweep, horizon, unswept, allowance

        return settle

    def _snapshot(self, stream: str, position: int) -> int:
        snapshot = self._engine.snapshot(stream) if stream in self._engine else None
        return self._store.put_snapshot(stream, position, snapshot)
