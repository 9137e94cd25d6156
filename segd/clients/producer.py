"""Sends points so that each is stored exactly once."""

import atexit
import math
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Mapping
from datetime import datetime
from itertools import count
from typing import Any, Self

from segd.clients.control import Control
from segd.clients.link import CONTROL, KeyFile, Unreachable
from segd.clients.parcels import Parcel, halves, labelled, parcels_of, sampled, single_point
from segd.model.errors import InputError, Refused, SegdError
from segd.model.labels import Labels

_BATCH_CELLS = 32_768
"""Even of the longest categories, this many stay under the daemon's 16 MiB."""
_RETRY_SECONDS = 0.25


class Producer:
    """Queues points, sends them in batches from its own thread, and repeats a batch until it is on disk.

        with segd.Producer() as producer:
            producer.send("pump-1", 4.2)

    At most `capacity` values wait in memory; then sending blocks. A call that has waited `timeout` seconds
    with no acknowledgement raises `segd.Unreachable`, and what was queued stays queued. If the daemon refuses
    some points, the others still arrive, and the next call raises the reason. Any thread may send.
    """

    def __init__(
        self,
        control: str = CONTROL,
        *,
        server_key: KeyFile = None,
        client_key: KeyFile = None,
        timeout: float = 60.0,
        capacity: int = 262_144,
    ) -> None:
        self.acknowledged = 0
        """The points that the daemon has stored."""
        self._control = Control(control, server_key, client_key, timeout=min(timeout / 2, 1.0))
        self._timeout, self._capacity = timeout, capacity
        self._name, self._numbers = uuid.uuid4().hex, count(1)
        self._changed = threading.Condition()
        self._queue: deque[Parcel] = deque()
        self._cells = self._points = 0
        """What is queued or on its way."""
        self._refusal: Refused | None = None
        self._refused = 0
        self._obstacle = "the daemon does not answer"
        self._closed = False
        self._thread = threading.Thread(target=self._run, name="segd-producer", daemon=True)
        self._thread.start()
        atexit.register(self.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        # After Ctrl-C, or a timeout that has been waited out already, nobody wants to wait again.
        if kind and issubclass(kind, KeyboardInterrupt | Unreachable):
            self.abort()
        else:
            self.close()

    def send(
        self,
        stream: str,
        value: Any | Mapping[str, Any],
        t: float | datetime | None = None,
        *,
        labels: Labels | None = None,
    ) -> None:
        """Queue one point: a number, a category or a map of fields. Without `t`, its time is now."""
        self._put(labelled(single_point(stream, value, time.time() if t is None else t), labels))
        self._raise_refusal()

    def send_many(
        self,
        stream: str,
        values: Any,
        t: Any = None,
        *,
        labels: Labels | None = None,
        start: float | datetime | None = None,
        rate: float | None = None,
    ) -> None:
        """Queue a list, an array, a map of columns or a data frame. `t` defaults to their arrival.

        In place of `t`, give the time of the first sample as `start`, and the samples a second as `rate`.
        """
        sampling = None if start is None and rate is None else sampled(t, start, rate)
        for parcel in parcels_of(stream, values, t, min(_BATCH_CELLS, self._capacity), sampling):
            self._put(labelled(parcel, labels))
        self._raise_refusal()

    def flush(self) -> None:
        """Wait until the daemon has stored every point so far."""
        with self._changed:
            self._wait_until(lambda: not self._points)
        self._raise_refusal()

    def close(self) -> None:
        """Flush, then let go of the socket."""
        try:
            if not self._closed:
                self.flush()
        finally:
            self.abort()

    def abort(self) -> None:
        """Close at once, giving up the points that are not acknowledged."""
        atexit.unregister(self.close)
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def _put(self, parcel: Parcel) -> None:
        with self._changed:
            if self._closed or (self._cells and self._cells + parcel.cells > self._capacity):
                self._wait_until(lambda: not self._cells or self._cells + parcel.cells <= self._capacity)
            self._queue.append(parcel)
            self._cells += parcel.cells
            self._points += parcel.points
            if len(self._queue) == 1:
                self._changed.notify_all()

    def _wait_until(self, condition: Callable[[], bool]) -> None:
        """The timeout starts again with each acknowledgement."""
        while not self._closed and not condition():
            if not self._changed.wait(None if math.isinf(self._timeout) else self._timeout):
                raise Unreachable(f"{self._obstacle} ({self._points:,} points are not acknowledged)")
        if self._closed:
            raise SegdError("the producer is closed")

    def _raise_refusal(self) -> None:
        if self._refusal is not None:
            with self._changed:
                refusal, refused, self._refusal, self._refused = self._refusal, self._refused, None, 0
            if refusal is not None:
                raise InputError(f"the daemon refused {refused:,} of the points: {refusal}")

    def _run(self) -> None:
        with self._control:
            while parcels := self._take():
                self._deliver(parcels)

    def _take(self) -> list[Parcel]:
        """One batch is out at a time, so a batch is whatever has gathered while the last was being stored."""
        with self._changed:
            self._changed.wait_for(lambda: self._queue or self._closed)
            parcels: list[Parcel] = []
            cells = 0
            while (
                self._queue
                and not self._closed
                and (not cells or cells + self._queue[0].cells <= _BATCH_CELLS)
            ):
                parcels.append(self._queue.popleft())
                cells += parcels[-1].cells
            return parcels

    def _deliver(self, parcels: list[Parcel]) -> None:
        """A batch is refused whole, so it is halved until the fault stands alone."""
        refusal = self._ingest(parcels)
        if refusal and (parts := halves(parcels, refusal)):
            for part in parts:
                self._deliver(part)
            return
        points = sum(parcel.points for parcel in parcels)
        with self._changed:
            if self._closed:
                return
            self._cells -= sum(parcel.cells for parcel in parcels)
            self._points -= points
            if refusal:
                self._refusal, self._refused = self._refusal or refusal, self._refused + points
            else:
                self.acknowledged += points
            self._changed.notify_all()

    def _ingest(self, parcels: list[Parcel]) -> Refused | None:
        """The batch keeps its number however often it is sent, so the daemon applies it once."""
        number, events = next(self._numbers), [parcel.message for parcel in parcels]
        while not self._closed:
            try:
                self._control.request("ingest", producer=self._name, batch=number, events=events)
                break
            except SegdError as error:
                if isinstance(error, Refused) and error.reason != "overload":
                    return error
                self._obstacle = str(error)
            time.sleep(_RETRY_SECONDS)
        return None
