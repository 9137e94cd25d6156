"""Requests to a daemon's control socket."""

import time
from itertools import count
from typing import Any, Self

import zmq

from segd.clients.link import CONTROL, PATIENCE, KeyFile, Link
from segd.model.errors import InputError, Refused, SegdError
from segd.wire import pack, unpack

_ONE_ATTEMPT = 5.0


class Control:
    """Every request is safe to repeat, so one that a restart swallows is sent again.

    `timeout` is how long the daemon may be away, and `patience` how long it may take over an answer.
    With a timeout of 0, one attempt is made to connect.
    """

    def __init__(
        self,
        address: str = CONTROL,
        server_key: KeyFile = None,
        client_key: KeyFile = None,
        timeout: float = 2.0,
    ) -> None:
        self.timeout = timeout
        self._settings = (zmq.DEALER, address, server_key, client_key)
        self._link = Link(*self._settings)
        self._ids = count(1)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def request(self, op: str, patience: float = PATIENCE, **fields: Any) -> dict[str, Any]:
        """Raises Refused if the daemon says no, and Unreachable if it says nothing."""
        number = next(self._ids)
        try:
            frame = pack({"op": op, "id": number, **fields})
        except UnicodeEncodeError as error:
            raise InputError(f"{error.object!r} is not valid Unicode") from None
        deadline = time.monotonic() + patience + self.timeout
        reply = None
        while reply is None:
            self._connect()
            self._link.socket.send(frame)
            reply = self._reply(number, deadline)
        if not reply["ok"]:
            raise Refused(
                reply.get("reason", "refused"), reply["error"].removeprefix(f"{reply.get('reason')}: ")
            )
        return reply

    def close(self) -> None:
        self._link.close()

    def _connect(self) -> None:
        deadline = time.monotonic() + (self.timeout or _ONE_ATTEMPT)
        self._link.wait(0)
        while not self._link.connected:
            has_failed = self._link.nobody_there or self._link.turned_away
            if time.monotonic() > deadline or (has_failed and not self.timeout):
                raise self._start_afresh() if self._link.turned_away else self._link.silence()
            if self._link.wait(deadline):
                self._link.socket.recv_multipart()

    def _reply(self, number: int, deadline: float) -> dict[str, Any] | None:
        """None if the connection was lost first."""
        drops = self._link.drops
        while time.monotonic() < deadline:
            if self._link.wait(deadline):
                reply = unpack(self._link.socket.recv_multipart()[-1])
                if not isinstance(reply, dict) or "ok" not in reply:
                    raise SegdError(f"{self._link.address} is not a segd control socket")
                # A request that was too large to open is refused without its id.
                if reply.get("id", number) == number:
                    return reply
            elif self._link.drops > drops:
                return None
        raise self._start_afresh()

    def _start_afresh(self) -> SegdError:
        """ZeroMQ may give up on a peer that turned it away, and may cling to one that has vanished."""
        error = self._link.silence()
        self._link.close()
        self._link = Link(*self._settings)
        return error
