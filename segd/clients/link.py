"""A socket that knows whether it is connected, and why not."""

import math
import sys
import time
from os import PathLike

import zmq

from segd.model.errors import ConfigError, SegdError
from segd.wire.keys import secure_client

PUBLISH = "tcp://127.0.0.1:5556"
CONTROL = "tcp://127.0.0.1:5557"

PATIENCE = 30.0
"""Seconds for a connected daemon to answer. One that is starting may be compiling, or reading its store."""

KeyFile = str | PathLike[str] | None

_TURNED_AWAY = (
    zmq.EVENT_HANDSHAKE_FAILED_AUTH
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
)


class Unreachable(SegdError, TimeoutError):
    """The daemon did not answer in time."""


class Link:
    """Uses no ZMTP heartbeats: they kill a healthy connection whose reader has paused."""

    def __init__(self, kind: int, address: str, server_key: KeyFile, client_key: KeyFile) -> None:
        if (server_key is None) != (client_key is None):
            raise ConfigError(
                "CURVE needs both keys: the daemon's .key file and this client's .key_secret file"
            )
        self.address = address
        self.connected = False
        self.drops = 0
        """How often the connection has been lost."""
        self.turned_away = self.nobody_there = False
        self._has_keys = server_key is not None
        # Unread reports of failed attempts stall a context, so an idle link must not share one.
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        self.socket = self._context.socket(kind)
        self.socket.linger = 0
        self.socket.tcp_keepalive, self.socket.tcp_keepalive_idle, self.socket.tcp_keepalive_intvl = 1, 30, 10
        self.socket.ipv6 = "[" in address
        events = zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED | _TURNED_AWAY
        self._monitor = self.socket.get_monitor_socket(events | zmq.EVENT_CONNECT_RETRIED)
        self._poller = zmq.Poller()
        self._poller.register(self.socket, zmq.POLLIN)
        self._poller.register(self._monitor, zmq.POLLIN)
        try:
            if server_key is not None and client_key is not None:
                secure_client(self.socket, str(server_key), str(client_key))
            self.socket.connect(address)
        except (zmq.ZMQError, ConfigError) as error:
            self.close()
            hint = f"cannot connect to {address!r}; an address looks like {CONTROL}"
            raise (error if isinstance(error, ConfigError) else ConfigError(hint)) from None

    def wait(self, until: float) -> bool:
        """Whether a message is there. Returns early when the connection comes or goes."""
        ready = dict(self._poller.poll(math.ceil(1000 * min(max(0.0, until - time.monotonic()), 60.0))))
        while self._monitor in ready and self._monitor.poll(0):
            # pyzmq's parser of these reports would import asyncio, which slows every command's start.
            event = int.from_bytes(self._monitor.recv_multipart()[0][:2], sys.byteorder)
            self.nobody_there = event == zmq.EVENT_CONNECT_RETRIED
            if self.nobody_there:
                continue
            self.drops += self.connected and event != zmq.EVENT_HANDSHAKE_SUCCEEDED
            # A daemon that expects keys hangs up without a word.
            self.turned_away = not self.connected and event != zmq.EVENT_HANDSHAKE_SUCCEEDED
            self.connected = event == zmq.EVENT_HANDSHAKE_SUCCEEDED
        return self.socket in ready

    def silence(self) -> Unreachable:
        """Why nothing has come."""
        if self.connected:
            return Unreachable(f"the daemon at {self.address} does not answer")
        if not self.turned_away:
            return Unreachable(f"no daemon at {self.address}; start one with `segd run`")
        advice = (
            "check both keys, and that it lists this client" if self._has_keys else "it may need CURVE keys"
        )
        return Unreachable(f"turned away at {self.address}; check the address; {advice}")

    def close(self) -> None:
        if not self.socket.closed:
            self.wait(0)  # A stalled context would never let go of the monitor.
            self.socket.disable_monitor()
            self._context.destroy(linger=0)
