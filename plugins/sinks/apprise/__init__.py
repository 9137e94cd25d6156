"""Sends alerts to people, through any service that Apprise knows."""

import logging
from typing import TYPE_CHECKING

from pydantic import Field, SecretStr, field_validator

import segd

from .message import body, mood, title

if TYPE_CHECKING:
    import apprise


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

    def send(self, alert: segd.Alert) -> None:
        services = _services(self.url)
        message = body(alert, room=services[0].body_maxlen)
        with services.notify(message, title(alert), mood(alert), "text", timeout=self.timeout) as result:
            if not result:
                reasons = [entry.message for entry in result.logs() if entry.level in ("WARNING", "ERROR")]
                raise segd.SegdError(reasons[0] if reasons else "the service did not take the notification")


def _services(url: SecretStr) -> "apprise.Apprise":
    segd.require("apprise", extra="notify")
    import apprise

    # Its own log quotes parts of the URL. Failures reach segd's log through `send`, with secrets struck.
    logging.getLogger("apprise").propagate = False
    return apprise.Apprise(url.get_secret_value())


@segd.hookimpl
def segd_sinks() -> list[type[segd.Sink]]:
    return [Apprise]
