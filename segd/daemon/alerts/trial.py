"""`segd check --send-test`: one alert through each rule's sink, with no daemon and no retries."""

import time
from collections.abc import Callable, Iterator
from secrets import token_hex

from segd.config import Config
from segd.config.incidents import IncidentSettings
from segd.daemon.alerts.heartbeat import heartbeat_event
from segd.daemon.alerts.routes import build_routes
from segd.daemon.redact import explain_failure
from segd.incidents import Correlator
from segd.plugin.registry import Registry
from segd.wire import VERSION, Event


def send_tests(config: Config, registry: Registry) -> Iterator[tuple[str, str | None]]:
    """Each rule's name, and why its sink failed, or None."""
    samples: dict[str, Callable[[], Event]] = {
        "cuts": sample_cut,
        "incidents": sample_incident,
        "heartbeat": lambda: heartbeat_event(0, 0),
    }
    for route in build_routes(config, registry):
        try:
            route.send(f"alert_{token_hex(12)}", [samples[route.rule.send]()])
        except (Exception, SystemExit) as error:
            yield route.name, explain_failure(route.sink, error)
        else:
            yield route.name, None


def sample_incident() -> Event:
    """A real one, made of the sample cut."""
    cut, correlator = sample_cut(), Correlator(IncidentSettings(), f"test-{token_hex(4)}", lambda: 0)
    correlator.observe(cut)
    return correlator.finish()[0] | {"summary": cut["summary"]}


def sample_cut() -> Event:
    """Has every key of a real confirmed cut, so that it tries the receiver's templates too."""
    now = time.time()
    return {
        "v": VERSION,
        "type": "confirmed",
        "seq": 0,
        "id": f"test-{token_hex(4)}",
        "stream": "segd-test",
        "labels": {},
        "t": now - 9,
        "index": 500,
        "seen_t": now,
        "seen_index": 509,
        "kind": "level",
        "fields": ["value"],
        "direction": "up",
        "size": 5.0,
        "relative_size": 0.5,
        "before": {"value": {"n": 500, "mean": 10.0, "median": 10.0, "sd": 1.0, "slope": 0.0}},
        "after": {"value": {"n": 10, "mean": 15.0, "median": 15.0, "sd": 1.0, "slope": 0.0}},
        "confidence": 1.0,
        "surprise": 9.0,
        "mode": {"id": 1, "new": True},
        "undoes": None,
        "ended": None,
        "votes": [],
        "summary": "segd-test is a test from `segd check --send-test`; nothing has changed",
    }
