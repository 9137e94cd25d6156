"""The base class of sources, and what they are given."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from threading import Event
from typing import Any, ClassVar, Protocol

from segd.model.errors import SegdError
from segd.plugin.base import Plugin


class Busy(SegdError):
    """The daemon cannot take points just now. Nothing was stored, and the sender should try again."""


@dataclass(frozen=True, slots=True)
class Post:
    """An HTTP request that has passed the token and the size limit. Any gzip is undone."""

    path: str
    query: Mapping[str, str]
    headers: Mapping[str, str]
    body: bytes


@dataclass(frozen=True, slots=True)
class Reply:
    """An HTTP answer, for a sender that expects more than a 204 or JSON."""

    status: int
    body: bytes = b""
    headers: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Past:
    """What `segd backfill` asks for."""

    url: str
    token: str | None = field(repr=False)
    selectors: Sequence[str]
    start: float
    stop: float


class Inlet(Protocol):
    """A source's way into the daemon. Any thread may use it."""

    @property
    def max_bytes(self) -> int:
        """The largest message allowed, also after decompression."""

    @property
    def stopping(self) -> Event:
        """Set when `listen` should return."""

    def submit(self, events: Sequence[Mapping[str, Any]] | bytes) -> None:
        """Store events, shaped as in the wire format, and return once they are on disk.

        An event that the daemon refuses does not hold back the others: they are stored, and then
        InputError names the first refusal. Bytes are one encoded message, taken whole or not at all.
        Text that is over `limits.name_bytes` is shortened, and so is the name of an event with labels.
        Raises Busy if nothing can be stored for now.
        """

    def reject(self, why: str) -> None:
        """Count and log a message that `listen` could not read."""

    def report(self, problem: str | None) -> None:
        """Say what is wrong with the feed, for status and the log; None once it is well again."""

    def remember(self, key: str, value: Any) -> None:
        """Keep a little JSON across restarts. All sources share the keys, so begin one with its name."""

    def recall(self, key: str) -> Any:
        """What was last remembered, or None."""


class Source(Plugin):
    """Feeds points to the daemon. A subclass sets `name`, declares its options, and then either sets
    `paths` and implements `receive`, or implements `listen`.
    """

    paths: ClassVar[tuple[str, ...]] = ()
    """The HTTP paths whose POST requests go to `receive`."""
    probes: ClassVar[Mapping[str, Reply]] = {}
    """Paths at which senders check that it is there, and the answers while the daemon is healthy.
    They take GET and HEAD, and need no token.
    """

    def receive(self, post: Post, inlet: Inlet) -> Reply | dict[str, Any] | None:
        """Submit a request's points, and return None for a 204, JSON or a Reply. Requests come in parallel.

        InputError is answered with a 4xx, and Busy with 503.
        """
        raise NotImplementedError

    def listen(self, inlet: Inlet) -> None:
        """Submit points until `inlet.stopping` is set. Has its own thread, and is restarted if it raises."""

    def backfill(self, past: Past) -> Iterator[tuple[float, list[dict[str, Any]]]]:
        """Events of earlier times, newest stretch first, each stretch with the time that it goes back to."""
        raise NotImplementedError
