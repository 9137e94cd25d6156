"""Sends alerts to people, through any service that Apprise knows."""

import logging
from functools import cached_property
from typing import TYPE_CHECKING

from pydantic import Field, SecretStr, field_validator

import segd

from .message import body, mood, title
from .targets import Target, narrow, targets_of

if TYPE_CHECKING:
    import apprise

_REMEMBERED = 100_000  # Alerts that have reached only some targets.


class Apprise(segd.Sink):
    """Notifies Slack, mail, PagerDuty, Telegram, Discord, ntfy and the other services of Apprise."""

    name = "apprise"

    url: SecretStr
    timeout: segd.Duration = Field(30.0, gt=0, le=3600)

    @field_validator("url")
    @classmethod
    def _names_one_service(cls, url: SecretStr) -> SecretStr:
        # With several, a retry for one would repeat the alert to the others.
        if len(_services(url)) != 1:
            raise ValueError("expected one Apprise URL, such as slack://TOKEN_A/TOKEN_B/TOKEN_C")
        return url

    @cached_property
    def _reached(self) -> dict[str, set[Target]]:
        return {}

    def send(self, alert: segd.Alert) -> None:
        """Each target is told by itself, and a retry leaves out those that have the alert."""
        reached, problems = self._reached.pop(alert.id, set()), []
        targets = targets_of(_services(self.url)[0])
        try:
            for number, target in enumerate(targets, 1):
                if target in reached:
                    continue
                if problem := self._notify(alert, target):
                    problems.append(f"target {number} of {len(targets)}: {problem}" if target else problem)
                else:
                    reached.add(target)
        finally:
            if 0 < len(reached) < len(targets):
                self._reached[alert.id] = reached
            if len(self._reached) > _REMEMBERED:
                del self._reached[next(iter(self._reached))]
        if problems:
            raise segd.SegdError(problems[0])

    def _notify(self, alert: segd.Alert, target: Target) -> str | None:
        """What went wrong, if anything."""
        services = _services(self.url)
        narrow(services[0], target)
        message = body(alert, room=services[0].body_maxlen)
        with services.notify(message, title(alert), mood(alert), "text", timeout=self.timeout) as result:
            if result:
                return None
            reasons = [entry.message for entry in result.logs() if entry.level in ("WARNING", "ERROR")]
        return str(reasons[0]) if reasons else "the service did not take the notification"


def _services(url: SecretStr) -> "apprise.Apprise":
    segd.require("apprise", extra="notify")
    import apprise

    # Its own log quotes parts of the URL. Failures reach segd's log through `send`, with secrets struck.
    logging.getLogger("apprise").propagate = False
    return apprise.Apprise(url.get_secret_value())


@segd.hookimpl
def segd_sinks() -> list[type[segd.Sink]]:
    return [Apprise]
