"""uvicorn on a thread of its own."""

import logging
import os
import socket
from threading import Thread

import uvicorn
from starlette.types import ASGIApp

from segd.config.addresses import split_address
from segd.model.errors import SegdError

_STOP_SECONDS = 2


class Server:
    """Listens from the moment it is made. Raises SegdError if the address cannot be bound."""

    def __init__(self, address: str, app: ASGIApp) -> None:
        listener = _bind(address)
        # Its warnings are one for each malformed request, which would let any client fill the log.
        logging.getLogger("uvicorn").setLevel(logging.ERROR)
        config = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_keep_alive=75,
            timeout_graceful_shutdown=_STOP_SECONDS,
        )
        self._server = uvicorn.Server(config)
        self._thread = Thread(target=self._server.run, args=([listener],), name="segd-http", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._server.should_exit = True
        self._thread.join(_STOP_SECONDS + 1)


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
