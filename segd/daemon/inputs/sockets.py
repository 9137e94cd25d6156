"""The three ZeroMQ sockets."""

import socket as unix
from contextlib import ExitStack

import zmq

from segd.config import Config
from segd.daemon.inputs.security import Doorkeeper, Keys
from segd.model.errors import SegdError
from segd.wire import HEARTBEAT, Event, encode_event

_QUEUED = {"ingest": 1000, "publish": 10_000, "control": 1000}  # Messages, for each peer.
_LINGER_MS = 500


class Sockets:
    def __init__(self, config: Config, keys: Keys | None) -> None:
        self._config = config
        self.largest = min(max(4 * config.limits.message_bytes, 2**26), 2**62)
        """Past this size libzmq drops the connection without a word. It backs up our own, named refusal."""
        with ExitStack() as stack:
            self._context = stack.enter_context(zmq.Context())
            self.doorkeeper = Doorkeeper(self._context, keys) if keys else None
            if self.doorkeeper:
                stack.callback(self.doorkeeper.stop)
            self.ingest = self._bind(stack, "ingest", zmq.PULL)
            self.publisher = self._bind(stack, "publish", zmq.XPUB)
            self.control = self._bind(stack, "control", zmq.ROUTER)
            self.close = stack.pop_all().close

    def publish(self, event: Event) -> None:
        """Never blocks: a subscriber whose queue is full misses the event."""
        self.publisher.send_multipart(encode_event(event))

    def new_listener(self) -> bool:
        """Read the waiting subscriptions, and say whether one of them wants heartbeats."""
        wanted = False
        for _ in range(_QUEUED["publish"]):
            try:
                notice = self.publisher.recv(zmq.DONTWAIT)
            except zmq.Again:
                break
            wanted |= notice[:1] == b"\1" and HEARTBEAT.startswith(notice[1:])
        return wanted

    def _bind(self, stack: ExitStack, name: str, kind: int) -> "zmq.Socket[bytes]":
        endpoint: str = getattr(self._config, name)
        socket: zmq.Socket[bytes] = stack.enter_context(self._context.socket(kind))
        socket.hwm = _QUEUED[name]
        socket.linger = _LINGER_MS
        socket.backlog = 1024
        socket.ipv6 = "[" in endpoint
        # TCP finds dead peers. ZeroMQ's own heartbeats would cut off a peer that we are holding back.
        socket.tcp_keepalive = 1
        socket.maxmsgsize = self.largest
        if kind == zmq.XPUB:
            socket.xpub_verbose = 1
        if self.doorkeeper:
            self.doorkeeper.guard(socket)
        try:
            if endpoint.startswith("ipc://") and _is_served(endpoint.removeprefix("ipc://")):
                raise zmq.ZMQError(zmq.EADDRINUSE)
            socket.bind(endpoint)
        except zmq.ZMQError as error:
            raise SegdError(f"cannot bind `{name}` to {endpoint}: {zmq.strerror(error.errno or 0)}") from None
        return socket


def _is_served(path: str) -> bool:
    """libzmq would take a socket file over from a daemon that is still using it."""
    with unix.socket(unix.AF_UNIX) as probe:
        try:
            probe.connect(path)
        except OSError:
            return False
    return True
