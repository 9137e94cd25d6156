"""Lets points into the engine and the ledger, and holds producers back when the workers fall behind."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from time import monotonic

import zmq

from segd import wire
from segd.daemon.counters import Counters
from segd.daemon.logs import Throttle
from segd.daemon.store.ledger import Ledger
from segd.engine import Engine
from segd.model.batch import Batch
from segd.model.errors import Refused

_READ_FRAMES = 4096  # In one turn of the main loop.
_READ_BYTES = 2**20
_FLOOD_RUN = 250  # Frames in a row.
_PATIENCE = 5.0  # Seconds that a submission waits for room before it is refused.
_WAITING_MOST = 256
_WAITING_CELLS = 2**23


@dataclass(slots=True)
class _Submission:
    load: wire.Load
    admit: Callable[[float], None]
    refuse: Callable[[Refused], None]
    deadline: float


class Intake:
    def __init__(self, engine: Engine, ledger: Ledger, counters: Counters, warnings: Throttle) -> None:
        self.frames_read = 0
        self.last_frame = 0.0
        self.last_empty = 0.0
        """When the ingest socket was last seen to hold nothing."""
        self._engine, self._ledger, self._counters, self._warnings = engine, ledger, counters, warnings
        self._waiting: list[_Submission] = []

    @property
    def open(self) -> bool:
        return not self._ledger.failure and self._engine.backlog < self._engine.limits.backlog_points

    def reject(self, refusal: Refused) -> None:
        self._counters.rejected[refusal.reason] += 1
        self._warnings.warn(f"rejected ({refusal.reason})", refusal.detail)

    def check_size(self, frame: bytes) -> None:
        if len(frame) > (most := self._engine.limits.message_bytes):
            raise Refused("message_bytes", f"a message of {len(frame):,} bytes is over the limit of {most:,}")

    def read(self, socket: "zmq.Socket[bytes]", now: float) -> bool:
        """Take a turn's worth of frames from the ingest socket. Returns whether more may be waiting."""
        # This loop sets the rate of single points, so it looks nothing up that it can hold.
        receive, unpack, as_point, no_wait = socket.recv, wire.unpack, wire.as_point, int(zmq.DONTWAIT)
        add_point, mark_unsaved = self._engine.add_point, self._ledger.unsaved.add
        largest = self._engine.limits.message_bytes
        frames: list[bytes] = []
        count = points = size = run_start = 0
        while count < _READ_FRAMES and size < _READ_BYTES:
            try:
                frame = receive(no_wait)
            except zmq.Again:
                # ZeroMQ refills its queue in fits, so in a flood the socket often seems empty for a moment.
                if count - run_start >= _FLOOD_RUN and socket.poll(1):
                    run_start = count
                    continue
                self.last_empty = monotonic()
                break
            count += 1
            size += len(frame)
            try:
                if size > largest:
                    self.check_size(frame)
                message = unpack(frame)
                if point := as_point(message):
                    stream, t, value, labels = point
                    add_point(stream, t, value, now, labels)
                    mark_unsaved(stream)
                    points += 1
                else:
                    self._add(wire.as_load(message), now)
                frames.append(frame)
            except Refused as refusal:
                self.reject(refusal)
        if count:
            self.frames_read, self.last_frame = self.frames_read + count, monotonic()
            self._counters.points += points
        if frames:
            self._ledger.accepted(now, frames)
        return count == _READ_FRAMES or size >= _READ_BYTES

    def add_all(self, load: wire.Load, now: float) -> None:
        """Add all of it, or raise Refused and add none."""
        self._add(load, now)
        self._ledger.accepted(now, [load.encode()])

    def add_each(self, batches: Sequence[Batch], now: float) -> list[Refused]:
        """Add those that the engine will take, and count and return the refusals of the others."""
        added, refusals = [], []
        for batch in batches:
            try:
                self._engine.add_all((), [batch], now)
                added.append(batch)
            except Refused as refusal:
                self.reject(refusal)
                refusals.append(refusal)
        self._ledger.unsaved.update(batch.stream for batch in added)
        self._counters.points += sum(map(len, added))
        self._ledger.accepted(now, [wire.encode(added)])
        return refusals

    def queue(
        self, load: wire.Load, admit: Callable[[float], None], refuse: Callable[[Refused], None]
    ) -> None:
        """Call `admit` with the time once there is room for the load, or `refuse` if none comes."""
        self._waiting.append(_Submission(load, admit, refuse, monotonic() + _PATIENCE))

    def admit_waiting(self, now: float) -> None:
        """First come, first served, except that nobody waits behind a stream that is not theirs."""
        waiting, self._waiting = self._waiting, []
        blocked: set[str] = set()
        cells = 0
        for each in waiting:
            if self._ledger.failure:
                self._turn_away(each, self._ledger.failure)
            elif not (blocked and blocked & each.load.streams) and self._has_room(each.load):
                each.admit(now)
            elif monotonic() > each.deadline or len(self._waiting) >= _WAITING_MOST or cells > _WAITING_CELLS:
                why = f"{self._engine.backlog:,} points wait to be examined (backlog_points); try again"
                self._turn_away(each, Refused("overload", why))
            else:
                self._waiting.append(each)
                blocked |= each.load.streams
                cells += each.load.cells

    def close(self) -> None:
        while self._waiting:
            self._waiting.pop(0).refuse(Refused("overload", "the daemon is stopping"))

    def _has_room(self, load: wire.Load) -> bool:
        backlog, limit = self._engine.backlog, self._engine.limits.backlog_points
        if not limit <= backlog < 2 * limit:
            return backlog < limit
        # Streams that are not the cause of the backlog may go past the limit.
        return sum(map(self._engine.backlog_of, load.streams)) + load.cells < limit // 10

    def _turn_away(self, submission: _Submission, refusal: Refused) -> None:
        self.reject(refusal)
        submission.refuse(refusal)

    def _add(self, load: wire.Load, now: float) -> None:
        self._engine.add_all(load.points, load.batches, now)
        self._ledger.unsaved |= load.streams
        self._counters.points += len(load)
