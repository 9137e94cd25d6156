"""uvicorn on a thread of its own."""

import asyncio
import logging
import os
import socket
from threading import Thread
from typing import Any

import uvicorn
from starlette.types import ASGIApp

from segd.config.addresses import split_address
from segd.daemon.logs import Throttle
from segd.daemon.web.connections import KEEP_ALIVE, Connections
from segd.model.errors import SegdError

_STOP_SECONDS = 2
_ACCEPTED_AT_ONCE, _BACKLOG = 32, 2048


class Server:
    """Listens from the moment it is made. Raises SegdError if the address cannot be bound."""

    def __init__(self, address: str, app: ASGIApp) -> None:
        listener = _bind(address)
        # Its warnings are one for each malformed request, which would let any client fill the log.
        logging.getLogger("uvicorn").setLevel(logging.ERROR)
        self._connections, self._warnings = Connections(), Throttle(logging.getLogger(__name__))
        config = uvicorn.Config(
            app,
            http=self._connections.protocol(),
            backlog=_ACCEPTED_AT_ONCE,
            log_config=None,
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_keep_alive=KEEP_ALIVE,
            timeout_graceful_shutdown=_STOP_SECONDS,
        )
        self._server = uvicorn.Server(config)
        self._thread = Thread(
            target=lambda: asyncio.run(self._serve(listener)), name="segd-http", daemon=True
        )
        self._thread.start()

    def stop(self) -> None:
        self._server.should_exit = True
        self._thread.join(_STOP_SECONDS + 1)

    async def _serve(self, listener: socket.socket) -> None:
        asyncio.get_running_loop().set_exception_handler(self._warn)
        serving = asyncio.create_task(self._server.serve([listener]))
        while not (self._server.started or serving.done()):
            await asyncio.sleep(0.001)
        if not serving.done():
            # asyncio has one number for the kernel's queue and for how many it accepts before any is counted.
            listener.listen(_BACKLOG)
        closing_idle = asyncio.create_task(self._connections.close_idle())
        await serving
        closing_idle.cancel()

    def _warn(self, _: object, context: dict[str, Any]) -> None:
        """Out of descriptors, asyncio would log a traceback for each connection that it cannot accept."""
        self._warnings.tick()
        self._warnings.warn("http", f"{context['message']}: {context.get('exception')!r}")


def _bind(address: str) -> socket.socket:
    host, port = split_address(address)
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise SegdError(f"cannot bind http to {address}: {cause}") from None
    # Connections inherit this. Without it, each reply's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
