"""Alert rules, each with its name and its sink built."""

import logging
import socket
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import cast
from urllib.parse import quote

from segd.config import Config
from segd.config.alerts import AlertRule
from segd.plugin.registry import Registry
from segd.plugin.sink import Alert, Sink
from segd.wire import Event


@dataclass(frozen=True)
class Route:
    name: str
    """Stands for the rule in the outbox, the log and the metrics."""
    rule: AlertRule
    sink: Sink
    dashboard: str | None
    repeat_every: float | None = None

    def send(self, alert_id: str, events: list[Event], previous: Event | None = None) -> None:
        self.sink.send(Alert(alert_id, list(map(self._linked, events)), previous and self._linked(previous)))

    def _linked(self, event: Event) -> Event:
        if event["type"] == "heartbeat":
            return event | {"link": self.dashboard}
        page = "incident" if event["type"] == "incident" else "cut"
        return event | {"link": self.dashboard and f"{self.dashboard}/#{page}={quote(event['id'], safe='')}"}


def build_routes(config: Config, registry: Registry) -> list[Route]:
    # It logs the URL of every request, and a webhook's URL is often its only secret.
    logging.getLogger("httpx").setLevel(logging.WARNING)
    logging.getLogger("httpcore").setLevel(logging.WARNING)
    routes: dict[str, Route] = {}
    for rule in config.alerts:
        sink = cast(Sink, registry.build("sink", rule.sink))
        name = next(name for name in _names(rule, sink) if name not in routes)
        repeat_every = sink.repeat_every() if rule.send == "incidents" else None
        routes[name] = Route(name, rule, sink, dashboard_url(config), repeat_every)
    return list(routes.values())


def dashboard_url(config: Config) -> str | None:
    """Where a person finds the dashboard, without a closing slash."""
    if config.public_url:
        return config.public_url.rstrip("/")
    if config.http is None:
        return None
    host, _, port = config.http.rpartition(":")
    return f"http://{socket.gethostname() if host in ('0.0.0.0', '[::]') else host}:{port}"


def _names(rule: AlertRule, sink: Sink) -> Iterator[str]:
    # The sink's options are left out, so that waiting alerts follow a URL that is put right.
    picks = [*rule.match, *(f"{key}={value}" for key, value in rule.labels.items())]
    name = rule.name or f"{sink.name}:{'heartbeat' if rule.send == 'heartbeat' else ','.join(picks)}"
    yield name
    yield from (f"{name}#{number}" for number in count(2))
