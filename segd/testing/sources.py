"""The contract of a source."""

import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from threading import Event, Thread
from typing import Any

from segd import wire
from segd.model.errors import InputError, SegdError
from segd.plugin.base import Spec
from segd.plugin.source import Busy, Post, Source
from segd.testing.subjects import built, require

_BAD_BODIES = (b"", b"\xff\xfe\x00", b"not data", b"{", b"[1, 2]", b'{"value": null}')


def check_source(
    subject: type[Source] | Source | Spec, *, posts: Iterable[Post] = (), wait: float = 2.0
) -> None:
    """Drive the source against a stand-in for the daemon.

    One with `paths` must refuse bad bodies with InputError alone. Each of `posts` is a good request: it must
    give points, and let Busy through. One that listens runs, for real, until it is heard from or for `wait`
    seconds, and must then stop within as long.
    """
    source: Source = built("source", subject)
    listens = type(source).listen is not Source.listen
    receives = type(source).receive is not Source.receive
    require(receives == bool(source.paths), f"{source.name} needs both `paths` and `receive`, or neither")
    require(receives or listens, f"{source.name} implements neither `receive` nor `listen`")
    for path in source.paths:
        require(path.startswith("/"), f"`paths` of {source.name} must be a tuple of paths that start with /")
        for body in _BAD_BODIES:
            _check_bad_post(source, Post(path, {}, {}, body))
    for post in posts:
        _check_good_post(source, post)
    if listens:
        _check_listening(source, wait)


class _Inlet:
    """Holds events to the wire format, as the daemon does."""

    max_bytes = 2**24

    def __init__(self, busy: bool = False) -> None:
        self.stopping, self.heard = Event(), Event()
        self.points = 0
        self._busy = busy
        self._memory: dict[str, Any] = {}

    def submit(self, events: Sequence[Mapping[str, Any]] | bytes) -> None:
        self.heard.set()
        if self._busy:
            raise Busy("the daemon is busy")
        if events:
            message = events if isinstance(events, bytes) else wire.pack(list(events))
            self.points += sum(map(len, wire.decode(message)))

    def reject(self, why: str) -> None:
        self.heard.set()

    def report(self, problem: str | None) -> None:
        self.heard.set()

    def remember(self, key: str, value: Any) -> None:
        self._memory[key] = json.loads(json.dumps(value))

    def recall(self, key: str) -> Any:
        return self._memory.get(key)


def _check_bad_post(source: Source, post: Post) -> None:
    try:
        with suppress(InputError):
            source.receive(post, _Inlet())
    except Exception as error:
        reason = f"{source.name} raised {type(error).__name__}, not InputError, on the body {post.body!r}"
        raise AssertionError(reason) from error


def _check_good_post(source: Source, post: Post) -> None:
    try:
        with suppress(Busy):
            source.receive(post, _Inlet(busy=True))
            raise AssertionError(f"{source.name} did not let Busy through, so the sender would not try again")
        source.receive(post, inlet := _Inlet())
    except InputError as error:
        raise AssertionError(f"{source.name} failed on a good post: {error}") from error
    require(inlet.points, f"{source.name} gave no points for a good post")


def _check_listening(source: Source, wait: float) -> None:
    inlet = _Inlet()
    errors: list[Exception] = []

    def listen() -> None:
        try:
            with suppress(SegdError, OSError):  # A feed may be down. The daemon then restarts the source.
                source.listen(inlet)
        except Exception as error:
            errors.append(error)
        inlet.heard.set()

    thread = Thread(target=listen, daemon=True)
    thread.start()
    inlet.heard.wait(wait)
    inlet.stopping.set()
    thread.join(wait)
    require(not thread.is_alive(), f"{source.name} still listens {wait:g} s after `inlet.stopping` was set")
    for error in errors:
        raise AssertionError(f"{source.name} raised {type(error).__name__} while listening") from error
