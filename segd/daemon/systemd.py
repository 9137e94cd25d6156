"""Tells systemd that the daemon is ready and alive, as sd_notify(3) describes. Without it, does nothing."""

import os
import socket
from contextlib import suppress
from time import monotonic

_STARTING_USEC = 30_000_000


class Systemd:
    def __init__(self) -> None:
        # Taken out of the environment, so that no worker or plugin speaks for the daemon.
        address, usec, pid = (
            os.environ.pop(name, "") for name in ("NOTIFY_SOCKET", "WATCHDOG_USEC", "WATCHDOG_PID")
        )
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._watched = usec.isdecimal() and pid in ("", str(os.getpid()))
        self._interval = min(1.0, int(usec) / 4e6) if self._watched else 1.0
        self._next = 0.0
        self._started = False

    @property
    def due(self) -> bool:
        return bool(self._address) and monotonic() >= self._next

    def report(self, ready: bool, problems: list[str], alive: bool) -> None:
        """A daemon with a problem has started too: it takes points, and a restart would not help it."""
        self._next = monotonic() + self._interval
        status = problems[0] if problems else "ready" if ready else "compiling or loading the segmenters"
        lines = [f"STATUS={' '.join(status.split())}"]
        if not self._started:
            self._started = ready or bool(problems)
            lines.append("READY=1" if self._started else f"EXTEND_TIMEOUT_USEC={_STARTING_USEC}")
        if self._watched and alive:
            lines.append("WATCHDOG=1")
        self._send("\n".join(lines))

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def _send(self, message: str) -> None:
        if self._address:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
                line.sendto(message.encode(errors="replace"), socket.MSG_DONTWAIT, self._address)
