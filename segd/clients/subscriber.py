"""Receives each stored event once and in order, although ZeroMQ may drop any of them."""

import logging
import math
import time
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Self

import zmq

from segd.clients.control import Control
from segd.clients.link import CONTROL, PATIENCE, PUBLISH, KeyFile, Link
from segd.model.errors import ConfigError, SegdError
from segd.model.labels import Labels, Selector
from segd.wire import CUT_EVENTS, HEARTBEAT, STORED_EVENTS, Event, event_types, topic, unpack

log = logging.getLogger(__name__)

_TYPES = (*STORED_EVENTS, "segmentation", "heartbeat")
_RETRY_SECONDS = 1.0
_PAGE = 1000


class Subscriber:
    """Follows `seq`, and fetches from the daemon's log whatever did not arrive.

        for event in segd.Subscriber(types=["confirmed"]):
            print(event["summary"])

    It yields every cut event published once it has been made, or every one after the seq `after`. `stream`
    is a name or a pattern such as `pump-*`, and so is each value of `labels`. It waits `timeout` seconds for
    the daemon to be there at first, and then sits out any restart. Use it from one thread.
    """

    def __init__(
        self,
        publish: str = PUBLISH,
        control: str = CONTROL,
        *,
        stream: str = "*",
        labels: Labels | None = None,
        types: Iterable[str] = CUT_EVENTS,
        after: int | None = None,
        server_key: KeyFile = None,
        client_key: KeyFile = None,
        timeout: float = 10.0,
    ) -> None:
        self._selector = Selector((stream,), {key: str(value) for key, value in (labels or {}).items()})
        self._types = event_types(types, _TYPES)
        self._waiting: deque[Event] = deque()
        self._trouble: str | None = None
        self._next_try = 0.0
        self._link = Link(zmq.SUB, publish, server_key, client_key)
        try:
            heartbeat = self._join(time.monotonic() + timeout)
            if after is not None and not 0 <= after <= heartbeat["seq"]:
                raise ConfigError(f"cannot resume after seq {after}: the daemon's last is {heartbeat['seq']}")
            self._control = Control(control, server_key, client_key, timeout=1.0)
        except BaseException:
            self._link.close()
            raise
        self.seq: int = heartbeat["seq"] if after is None else after
        """The last stored event that was yielded or filtered out: the `after` to resume from."""
        self.missed = 0
        """The events that were gone from the daemon's log before they could be fetched."""
        self._origin: str = heartbeat["origin"]
        self._newest: int = heartbeat["seq"]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[Event]:
        while event := self.receive():
            yield event

    def receive(self, timeout: float = math.inf) -> Event | None:
        """The next event, or None if there is none in `timeout` seconds."""
        deadline = time.monotonic() + timeout
        while True:
            if self._waiting:
                event = self._waiting.popleft()
                if _is_stored(event):
                    self._pass_over(event["seq"] - 1)
                    self.seq = event["seq"]
                if self._wants(event):
                    return event
            elif self._newest > self.seq and time.monotonic() >= self._next_try:
                self._catch_up()
            elif self._link.wait(deadline):
                self._hear(unpack(self._link.socket.recv_multipart()[-1]))
            elif time.monotonic() >= deadline:
                return None
            elif not self._link.connected:
                self._report(f"lost the daemon at {self._link.address}; waiting for it")

    def close(self) -> None:
        self._link.close()
        self._control.close()

    def _join(self, deadline: float) -> Event:
        """Stored events are rare, so all are taken and filtered here, where a gap in `seq` then shows."""
        for kind in {*STORED_EVENTS, *self._types} - {"heartbeat"}:
            self._link.socket.subscribe(topic(kind))
        # Subscriptions arrive in order, so a heartbeat proves that the others are in force.
        self._link.socket.subscribe(HEARTBEAT)
        while time.monotonic() < (until := deadline + PATIENCE * self._link.connected):
            if self._link.wait(until) and (frames := self._link.socket.recv_multipart())[0] == HEARTBEAT:
                heartbeat: Event = unpack(frames[-1])
                return heartbeat
        raise self._link.silence()

    def _wants(self, event: Event) -> bool:
        kind = event["type"]
        return kind in self._types and (kind == "heartbeat" or self._selector.selects_event(event))

    def _hear(self, event: Event) -> None:
        if event["type"] == "heartbeat":
            if event["origin"] != self._origin:
                log.warning("the daemon has a new store, so seq starts again")
                self._origin, self.seq = event["origin"], 0
            self._newest = event["seq"]
            if self._newest <= self.seq:
                self._trouble = None
        elif _is_stored(event):
            # An event of a new store is fetched once a heartbeat has announced that store.
            if not event["id"].startswith(self._origin):
                return
            self._newest = event["seq"]
            if event["seq"] != self.seq + 1:
                return
        self._waiting.append(event)

    def _catch_up(self) -> None:
        """Fetch one page. If that fails, a later heartbeat asks again."""
        try:
            # The limit also tells the daemon that this is not the first release, which knew only cut events.
            page = self._control.request("events", after=self.seq, limit=_PAGE)
            if page["origin"] != self._origin:
                raise SegdError("the control address belongs to another daemon")
        except SegdError as error:
            self._report(f"cannot fetch the events after seq {self.seq} yet: {error}")
            self._next_try = time.monotonic() + _RETRY_SECONDS
            return
        self._pass_over(page["events"][0]["seq"] - 1 if page["events"] else page["seq"])
        self._waiting.extend(page["events"])
        self._newest = page["seq"]

    def _pass_over(self, through: int) -> None:
        """The log has let these events go, or they were damaged."""
        if (gone := through - self.seq) > 0:
            log.warning("missed %d events after seq %d, which the daemon no longer keeps", gone, self.seq)
            self.missed, self.seq = self.missed + gone, through

    def _report(self, trouble: str) -> None:
        if trouble != self._trouble:
            log.warning("%s", trouble)
        self._trouble = trouble


def _is_stored(event: Event) -> bool:
    """True also of a type that a newer daemon has added."""
    return "seq" in event and event["type"] != "heartbeat"
