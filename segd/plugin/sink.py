"""The base class of sinks, and what they are given."""

import time
from abc import abstractmethod
from contextlib import suppress
from dataclasses import dataclass
from email.utils import mktime_tz, parsedate_tz
from typing import Any

from segd.model.errors import SegdError
from segd.plugin.base import Plugin

_LONGEST_WAIT = 3600.0


@dataclass(frozen=True, slots=True)
class Alert:
    """One notification. Stream names, field names and categories in it are a sender's text: escape them."""

    id: str
    """The same on every attempt and across restarts, so a receiver can drop repeats."""
    cuts: list[dict[str, Any]]
    """One or more confirmed cut events, oldest first, each of a different stream and each with a `link`.
    From a rule that sends incidents, the one incident event, and likewise for a heartbeat."""
    previous: dict[str, Any] | None = None
    """The event that this rule last sent of the same incident, unless that resolved it."""

    @property
    def incident(self) -> dict[str, Any] | None:
        return self.cuts[0] if self.cuts[0].get("type") == "incident" else None

    @property
    def heartbeat(self) -> dict[str, Any] | None:
        return self.cuts[0] if self.cuts[0].get("type") == "heartbeat" else None

    @property
    def sentences(self) -> list[str]:
        """Each cut's summary, made to name its stream where it names only fields."""
        if self.incident:
            return [self.incident["summary"]]
        return [
            summary if summary.startswith((f"{stream} ", f"{stream}'s ")) else f"{stream}: {summary}"
            for stream, summary in ((cut["stream"], cut["summary"]) for cut in self.cuts)
        ]


class Undeliverable(SegdError):
    """The receiver will never take this alert, so it is not tried again."""


class RetryLater(SegdError):
    """The receiver has asked for a rest, so the rule sends nothing for that long: an hour at the most.

    `after` is seconds, or a `Retry-After` header. If it is missing or nonsense, the usual wait applies.
    """

    def __init__(self, message: str, after: float | str | None) -> None:
        super().__init__(message)
        seconds = _seconds(after or 0.0)
        self.seconds = min(seconds, _LONGEST_WAIT) if seconds > 0 else 0.0


def _seconds(after: float | str) -> float:
    with suppress(ValueError):
        return float(after)
    with suppress(ValueError, OverflowError):
        if date := parsedate_tz(str(after)):
            return mktime_tz(date) - time.time()
    return 0.0


class Sink(Plugin):
    """Delivers alerts. A subclass sets `name`, declares its options and implements `send`.

    Declare secrets as `pydantic.SecretStr`: segd then strikes them from the errors that it logs and shows.
    """

    @abstractmethod
    def send(self, alert: Alert) -> None:
        """Return once the receiver has the alert. After any exception but Undeliverable, it is sent again.

        Each rule calls its sink from a thread of its own, one alert at a time. Set a timeout.
        """

    def repeat_every(self) -> float | None:
        """Seconds, if the receiver forgets an open incident unless it is sent again, as `updated`."""
        return None
