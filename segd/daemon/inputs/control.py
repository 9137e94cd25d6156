"""The control socket's requests and replies."""

import heapq
import sqlite3
from collections.abc import Callable
from dataclasses import dataclass
from time import monotonic, time
from typing import Any, TypeVar

import zmq

from segd import wire
from segd.daemon.actions.desk import Desk
from segd.daemon.actions.listing import listed, with_state
from segd.daemon.history import history_of, parse_query
from segd.daemon.inputs.fitting import fitted
from segd.daemon.inputs.intake import Intake
from segd.daemon.inputs.released import ReleasedSubscribers
from segd.daemon.store.database import Store
from segd.daemon.store.eventlog import EventLog
from segd.daemon.store.incidents import STATES
from segd.daemon.store.ledger import Ledger
from segd.engine import Barrier, Engine
from segd.model.errors import Refused, suggest
from segd.model.labels import Selector

T = TypeVar("T")

_REQUESTS_A_TURN = 64
_BYTES_A_TURN = 4 * 2**20
_PAGE = 1000
_LONGEST_TEXT = 1024
_MOST_FLUSHES = 1000

# Points may still be in a sender's queue or in TCP's when a flush overtakes them, so it lets the ingest
# socket run dry first. Under steady traffic that never happens, and it settles for less.
_QUIET = 0.05
_CAUGHT_UP = 1.0
_FLOOD_FRAMES = 1_000_000


@dataclass(slots=True)
class _Request:
    socket: "zmq.Socket[bytes]"
    envelope: list[bytes]
    fields: dict[str, Any]

    def get(self, name: str, kind: type[T]) -> T | None:
        value = self.fields.get(name)
        if value is None:
            return None
        if type(value) is not kind or not _is_modest(value):
            expected = {int: "a 64-bit integer", str: f"text of up to {_LONGEST_TEXT} characters"}[kind]
            raise Refused("request", f"`{name}` must be {expected}")
        return value

    def selector(self) -> Selector:
        labels = self.fields.get("labels") or {}
        if type(labels) is not dict or not all(
            type(each) is str and _is_modest(each) for each in labels.values()
        ):
            raise Refused("request", "`labels` must be a map of text to text")
        return Selector((self.get("match", str) or "*",), labels)

    def grant(self, **answer: Any) -> None:
        self._reply({"ok": True, **answer})

    def refuse(self, refusal: Refused) -> None:
        self._reply({"ok": False, "error": str(refusal), "reason": refusal.reason})

    def _reply(self, reply: dict[str, Any]) -> None:
        echo = {key: value for key in ("id", "batch") if _is_modest(value := self.fields.get(key))}
        self.socket.send_multipart([*self.envelope, wire.pack(reply | echo)])


def _is_modest(value: object) -> bool:
    if isinstance(value, str):
        return len(value) <= _LONGEST_TEXT
    return isinstance(value, int) and -(2**63) <= value < 2**63


@dataclass(slots=True)
class _Flush:
    request: _Request
    since: float
    frames_read: int
    barrier: Barrier | None = None


@dataclass
class Control:
    socket: "zmq.Socket[bytes]"
    engine: Engine
    intake: Intake
    ledger: Ledger
    store: Store
    status: Callable[[], dict[str, Any]]
    desk: Desk

    def __post_init__(self) -> None:
        self.flushes: list[_Flush] = []
        self._log = EventLog(self.store)
        self._released = ReleasedSubscribers(self._log, _PAGE)
        self._ops: dict[str, Callable[[_Request], None]] = {
            "act": self._act,
            "actions": self._actions,
            "backfill": self._backfill,
            "cuts": self._cuts,
            "events": self._events,
            "flush": self._flush,
            "history": self._history,
            "incident": self._incident,
            "incidents": self._incidents,
            "ingest": self._ingest,
            "status": lambda request: request.grant(**self.status()),
            "streams": self._streams,
        }

    def serve(self) -> None:
        size = 0
        for _ in range(_REQUESTS_A_TURN):
            try:
                *envelope, frame = self.socket.recv_multipart(zmq.DONTWAIT)
            except zmq.Again:
                return
            request = _Request(self.socket, envelope, {})
            try:
                self._answer(request, frame)
            except Refused as refusal:
                if not refusal.reason.startswith("unknown_"):
                    self.intake.reject(refusal)
                request.refuse(refusal)
            except sqlite3.Error as error:
                request.refuse(Refused("overload", f"the store cannot be read: {error}"))
            if (size := size + len(frame)) > _BYTES_A_TURN:
                return

    def advance_flushes(self) -> None:
        waiting, self.flushes = self.flushes, []
        for flush in waiting:
            if flush.barrier is None and self._has_drained(flush):
                flush.barrier = self.engine.flush()
            if self.ledger.failure or (flush.barrier is not None and self.engine.reached(flush.barrier)):
                self.ledger.record(self.ledger.incidents.settle())
                self._grant_when_durable(flush.request, lambda: {"seq": self.ledger.seq})
            else:
                self.flushes.append(flush)

    def close(self) -> None:
        for flush in self.flushes:
            flush.request.refuse(Refused("overload", "the daemon is stopping"))

    def _answer(self, request: _Request, frame: bytes) -> None:
        self.intake.check_size(frame)
        fields = wire.unpack(frame)
        if type(fields) is not dict:
            raise Refused("request", "expected a map with `op`")
        request.fields = fields
        op = request.get("op", str) or ""
        if op not in self._ops:
            raise Refused("request", f"unknown op {op[:40]!r}; {suggest(op, self._ops)}")
        self._ops[op](request)

    def _ingest(self, request: _Request) -> None:
        producer, number = request.get("producer", str), request.get("batch", int)
        if (producer is None) != (number is None):
            raise Refused("request", "give both `producer` and `batch`, or neither")
        receipt = None if producer is None or number is None else (producer, number)
        if "events" not in request.fields:
            raise Refused("request", "`events` is required")
        load = wire.as_load(request.fields.pop("events"))

        def admit(now: float) -> None:
            duplicate = receipt is not None and self.ledger.has_receipt(*receipt)
            if not duplicate:
                try:
                    self.intake.add_all(load, now)
                except Refused as refusal:
                    self.intake.reject(refusal)
                    request.refuse(refusal)
                    return
                if receipt:
                    self.ledger.add_receipt(*receipt)
            answer = {"points": 0 if duplicate else len(load), "duplicate": duplicate}
            self._grant_when_durable(request, lambda: answer)

        if receipt and self.ledger.has_receipt(*receipt):
            admit(time())  # A repeat needs no room.
        else:
            self.intake.queue(load, admit, request.refuse)

    def _backfill(self, request: _Request) -> None:
        if self.ledger.failure:
            raise self.ledger.failure
        create, added, refused = request.fields.get("create") is True, dict[str, int](), {}
        for sent in wire.as_batches(request.fields.pop("events", [])):
            batch = fitted(sent, self.engine.limits.name_bytes)
            if create or batch.stream in self.engine:
                try:
                    added[batch.stream] = added.get(batch.stream, 0) + self.engine.backfill(batch, time())
                except Refused as refusal:
                    self.intake.reject(refusal)
                    refused[batch.stream] = str(refusal)
        self.ledger.backfilled(added, anew=create)
        self._grant_when_durable(request, lambda: {"added": added, "refused": refused})

    def _flush(self, request: _Request) -> None:
        if len(self.flushes) >= _MOST_FLUSHES:
            raise Refused("overload", f"{_MOST_FLUSHES} flushes are waiting already")
        self.flushes.append(_Flush(request, monotonic(), self.intake.frames_read))

    def _has_drained(self, flush: _Flush) -> bool:
        intake = self.intake
        return (
            intake.last_empty > max(flush.since, intake.last_frame) + _QUIET
            or intake.last_empty > flush.since + _CAUGHT_UP
            or intake.frames_read > flush.frames_read + _FLOOD_FRAMES
        )

    def _events(self, request: _Request) -> None:
        limit = _page_size(request)
        events = self._log.after(request.get("after", int) or 0, limit + 1, request.get("stream", str))
        reply = {
            "events": (page := events[:limit]),
            "more": len(events) > limit,
            "seq": self.ledger.seq,
            "first": self.store.first_seq(),
            "origin": self.store.origin,
        }
        request.grant(**reply | self._released.amend(request.envelope, request.fields, page))

    def _cuts(self, request: _Request) -> None:
        if (stream := request.get("stream", str)) is None:
            raise Refused("request", "`stream` is required")
        if stream not in self.engine:
            raise Refused("unknown_stream", f"there is no stream {stream!r}")
        request.grant(cuts=self.engine.cuts(stream))

    def _incidents(self, request: _Request) -> None:
        if (state := request.get("state", str)) not in (None, *STATES):
            raise Refused("request", f"`state` must be {' or '.join(STATES)}")
        found = self._log.incidents.newest(_page_size(request), state, request.selector())
        request.grant(incidents=self.ledger.actions.acknowledged(found))

    def _incident(self, request: _Request) -> None:
        incident_id = request.get("incident", str) or ""
        if (incident := self._log.incidents.get(incident_id)) is None:
            raise Refused("unknown_incident", f"there is no incident {incident_id!r}")
        (incident,) = self.ledger.actions.acknowledged([incident])
        request.grant(incident=incident, events=self._log.of_cut(incident_id))

    def _act(self, request: _Request) -> None:
        if type(form := request.fields.get("form")) is not dict:
            raise Refused("request", "`form` must be a map")
        done = self.desk.act(request.get("action", str) or "", form)
        self._grant_when_durable(request, lambda: {"action": with_state(done, time())})

    def _actions(self, request: _Request) -> None:
        kind, limit = request.get("kind", str), _page_size(request)
        request.grant(actions=listed(self.ledger.actions, kind, True, limit, time()))

    def _history(self, request: _Request) -> None:
        if (stream := request.get("stream", str)) is None:
            raise Refused("request", "`stream` is required")
        query = parse_query(request.fields, time())
        request.grant(**history_of(stream, query, self.engine, self.ledger.excerpts))

    def _streams(self, request: _Request) -> None:
        names, now = self.engine.names(request.selector()), time()
        first = heapq.nsmallest(_page_size(request), names)
        request.grant(streams=[self.engine.describe(name, now) for name in first], total=len(names))

    def _grant_when_durable(self, request: _Request, answer: Callable[[], dict[str, Any]]) -> None:
        self.ledger.when_durable(
            lambda failure: request.refuse(failure) if failure else request.grant(**answer())
        )


def _page_size(request: _Request) -> int:
    return max(1, min(request.get("limit", int) or _PAGE, _PAGE))
