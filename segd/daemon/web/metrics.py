"""/metrics. No label holds a stream's name, so the number of series stays small however many streams come."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

import segd
from segd.daemon.alerts.sender import OUTCOMES
from segd.daemon.gateway import Gateway
from segd.wire import STORED_EVENTS

Counter = CounterMetricFamily
Gauge = GaugeMetricFamily


def build_registry(gateway: Gateway, services: Callable[[], dict[str, Any]]) -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(_DaemonCollector(gateway, services))
    ProcessCollector(registry=registry)
    return registry


class _DaemonCollector(Collector):
    """Reads counters without asking the main loop, so it answers best when it is needed most."""

    def __init__(self, gateway: Gateway, services: Callable[[], dict[str, Any]]) -> None:
        self._gateway, self._services = gateway, services
        self._dropped: dict[str, int] = {}

    def collect(self) -> Iterator[Metric]:
        yield from self._daemon()
        yield from self._alerts_and_sources(**self._services())

    def _daemon(self) -> Iterator[Metric]:
        gateway, counts = self._gateway, self._gateway.counters
        # Points that are used after all leave the engine's count, but a counter must not fall.
        self._dropped = {why: max(n, self._dropped.get(why, 0)) for why, n in dict(counts.dropped).items()}
        events = dict.fromkeys(STORED_EVENTS, 0) | dict(counts.events)
        yield _by(Gauge, "segd_build_info", "The version that is running.", "version", {segd.__version__: 1})
        yield Gauge("segd_healthy", "1 if /healthz finds nothing wrong.", not gateway.problems())
        yield Gauge("segd_ready", "1 once streams are being examined.", gateway.ready)
        yield Gauge("segd_streams", "Streams held.", counts.streams)
        yield _by(Gauge, "segd_streams_by_status", "Streams held.", "status", counts.statuses)
        yield Gauge("segd_open_incidents", "Incidents that are open.", counts.open_incidents)
        damaged = {"event": 0, "alert": 0} | counts.damage.counts
        yield _by(
            Counter, "segd_damaged_records", "Records of the store that were left out.", "kind", damaged
        )
        yield Gauge("segd_backlog_points", "Points that are due and not yet examined.", counts.backlog)
        yield Counter("segd_points", "Points accepted.", counts.points)
        yield _by(Counter, "segd_rejected_messages", "Messages refused.", "reason", counts.rejected)
        yield _by(Counter, "segd_dropped_points", "Points accepted and not used.", "reason", self._dropped)
        yield Counter("segd_recomputes", "Windows examined.", counts.recomputes)
        yield _by(Counter, "segd_plugin_runs", "Windows that a segmenter saw.", "plugin", counts.plugin_runs)
        yield _by(Counter, "segd_plugin_seconds", "Time in a segmenter.", "plugin", counts.plugin_seconds)
        yield _by(Counter, "segd_plugin_faults", "Failures of a segmenter.", "plugin", counts.plugin_faults)
        yield Counter("segd_bloated_workers", "Workers replaced for their memory.", counts.bloated_workers)
        yield _by(Counter, "segd_cut_events", "Stored events published, of every type.", "type", events)

    def _alerts_and_sources(self, alerts: dict[str, Any], sources: dict[str, Any]) -> Iterator[Metric]:
        deliveries = Counter("segd_deliveries", "What became of alerts.", labels=["rule", "outcome"])
        for name, rule in alerts.items():
            for outcome in OUTCOMES:
                deliveries.add_metric([name, outcome], rule[outcome])
        yield deliveries
        pending = {name: rule["pending"] for name, rule in alerts.items()}
        yield _by(Gauge, "segd_pending_alerts", "Notifications in the outbox.", "rule", pending)
        sending = {name: rule["ok"] for name, rule in alerts.items()}
        yield _by(Gauge, "segd_alert_rule_up", "1 unless the rule's sink fails or hangs.", "rule", sending)
        working = {name: source["ok"] for name, source in sources.items()}
        yield _by(Gauge, "segd_source_up", "1 unless the source reports a problem.", "source", working)


def _by(kind: type[Counter | Gauge], name: str, text: str, label: str, values: Mapping[str, float]) -> Metric:
    family = kind(name, text, labels=[label])
    for key, value in dict(values).items():
        family.add_metric([key], value)
    return family
