"""Keeps connections that say nothing from using up the daemon's descriptors.

uvicorn waits for ever for a first request, and for any whose head comes a byte at a time.
"""

import asyncio
import resource
from collections import OrderedDict
from time import monotonic
from typing import Any

from uvicorn.protocols.http.h11_impl import H11Protocol

FIRST_REQUEST = 10.0
KEEP_ALIVE = 75
"""Seconds. Longer than the minute for which load balancers keep a connection."""

_MOST = 4096


class Connections:
    """The open ones, with the time by which each must begin a request. The longest quiet comes first."""

    def __init__(self) -> None:
        self._deadlines: OrderedDict[H11Protocol, float] = OrderedDict()

    def protocol(self) -> type[H11Protocol]:
        connections = self

        class Watched(H11Protocol):
            def connection_made(self, transport: Any) -> None:
                super().connection_made(transport)
                connections._make_room()
                connections._expect(self, FIRST_REQUEST)

            def on_response_complete(self) -> None:
                if not self.transport.is_closing():
                    connections._expect(self, KEEP_ALIVE)
                super().on_response_complete()

            def connection_lost(self, exc: Exception | None) -> None:
                connections._deadlines.pop(self, None)
                super().connection_lost(exc)

        return Watched

    async def close_idle(self) -> None:
        while True:
            await asyncio.sleep(1.0)
            now = monotonic()
            for each in [each for each, deadline in self._deadlines.items() if deadline < now]:
                if _is_idle(each):
                    self._close(each)

    def _expect(self, connection: H11Protocol, seconds: float) -> None:
        self._deadlines[connection] = monotonic() + seconds
        self._deadlines.move_to_end(connection)

    def _make_room(self) -> None:
        """Half the descriptors are left for the store, the workers and ZeroMQ."""
        allowed, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
        while self._deadlines and len(self._deadlines) >= min(_MOST, allowed // 2 if allowed > 0 else _MOST):
            self._close(next(filter(_is_idle, self._deadlines), next(iter(self._deadlines))))

    def _close(self, connection: H11Protocol) -> None:
        del self._deadlines[connection]
        connection.transport.abort()


def _is_idle(connection: H11Protocol) -> bool:
    return connection.cycle is None or connection.cycle.response_complete
