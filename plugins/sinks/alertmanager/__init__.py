"""Raises alerts in Prometheus Alertmanager for incidents and cuts, through API v2."""

from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Annotated, Any

import httpx
from pydantic import AnyHttpUrl, BeforeValidator, Field, Secret, SecretStr, StringConstraints

import segd

from .alerts import of_cuts, of_heartbeat, of_incident

_LabelName = Annotated[str, StringConstraints(pattern=r"^[a-zA-Z_][a-zA-Z0-9_]*$")]
_listed = BeforeValidator(lambda value: [value] if isinstance(value, str) else value)


class Alertmanager(segd.Sink):
    """Sends incidents or cuts to Prometheus Alertmanager, to be routed, silenced and grouped there."""

    name = "alertmanager"

    url: Annotated[list[Secret[AnyHttpUrl]], _listed, Field(min_length=1)]
    token: SecretStr | None = None
    labels: dict[_LabelName, str] = Field(default_factory=dict)
    hold: segd.Duration = Field(900.0, gt=0, le=365 * 86400)
    timeout: segd.Duration = Field(10.0, gt=0, le=3600)

    @cached_property
    def _client(self) -> httpx.Client:
        auth = {"authorization": f"Bearer {self.token.get_secret_value().strip()}"} if self.token else {}
        return httpx.Client(headers=auth, timeout=self.timeout)

    def repeat_every(self) -> float:
        return min(self.hold / 4, 60.0)

    def send(self, alert: segd.Alert) -> None:
        now = datetime.now(UTC)
        if alert.incident:
            firing, ended = of_incident(alert, self.labels)
        else:
            firing, ended = (of_heartbeat if alert.heartbeat else of_cuts)(alert, self.labels), []
        # From now rather than from the change, since an alert that has already ended notifies nobody.
        times = {"startsAt": now.isoformat(), "endsAt": (now + timedelta(seconds=self.hold)).isoformat()}
        alerts = [each | times for each in firing] + [each | {"endsAt": now.isoformat()} for each in ended]
        # Every member of a cluster is told, and as for Prometheus itself, one that listens is enough.
        problems = [self._post(str(url.get_secret_value()), alerts) for url in self.url]
        if len(failures := [problem for problem in problems if problem]) == len(problems):
            soonest = min(failure.seconds for failure in failures)
            raise segd.RetryLater("; ".join(map(str, failures)), soonest)

    def _post(self, base: str, alerts: list[dict[str, Any]]) -> segd.RetryLater | None:
        """What went wrong, if anything."""
        url = base.rstrip("/").removesuffix("/api/v2/alerts") + "/api/v2/alerts"
        try:
            with self._client.stream("POST", url, json=alerts) as reply:
                problem = f"Alertmanager answered {reply.status_code}"
                return (
                    None if reply.is_success else segd.RetryLater(problem, reply.headers.get("retry-after"))
                )
        except httpx.HTTPError as error:
            return segd.RetryLater(f"{type(error).__name__}: {error}", None)


@segd.hookimpl
def segd_sinks() -> list[type[segd.Sink]]:
    return [Alertmanager]
