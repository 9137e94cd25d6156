"""Turns OTLP's data points into segd's events."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from opentelemetry.proto.metrics.v1.metrics_pb2 import (
    AGGREGATION_TEMPORALITY_DELTA,
    DATA_POINT_FLAGS_NO_RECORDED_VALUE_MASK,
)

import segd

if TYPE_CHECKING:
    from . import Otlp

_DESCRIPTIVE = segd.Patterns(
    "telemetry.*",
    "os.*",
    "host.arch",
    "host.cpu.*",
    "host.image.*",
    "host.ip",
    "host.mac",
    "process.command*",
    "process.executable.path",
    "process.owner",
    "process.parent_pid",
    "process.runtime.*",
    "service.version",
    "container.image.*",
)
"""Resource attributes that describe a sender without telling it from another. An upgrade changes them."""
_NAME_ROOM = 32
"""A resource is spelt once. Repeated in each name, it may take this many times the limit on size."""

Labels = dict[str, str]


class Points:
    """One request's. A running histogram goes to `histograms`, which knows the one before."""

    def __init__(self, options: "Otlp", histograms: segd.Histograms, max_bytes: int) -> None:
        self.events: list[dict[str, Any]] = []
        self.faults: list[str] = []
        self._options, self._histograms = options, histograms
        self._room = _NAME_ROOM * max_bytes

    def read(self, request: Any) -> None:
        for group in request.resource_metrics:
            resource = self._labels(group.resource.attributes)
            identity = {key: value for key, value in resource.items() if not _DESCRIPTIVE.match(key)}
            for metric in (metric for scope in group.scope_metrics for metric in scope.metrics):
                self._read_metric(metric, identity, _as_target(resource))

    def _read_metric(self, metric: Any, identity: Labels, target: Labels) -> None:
        options, kind = self._options, metric.WhichOneof("data")
        for point in getattr(metric, kind).data_points if kind else ():
            labels = identity | self._labels(point.attributes)
            stream = segd.series_name(metric.name, labels)
            self._room -= len(stream)
            if self._room < 0:
                raise segd.Refused("message_bytes", "the names of one request are too long once written out")
            if not options.include.match(metric.name, stream) or options.exclude.match(metric.name, stream):
                continue
            try:
                if not metric.name or not point.time_unix_nano:
                    raise segd.InputError("it has no time" if metric.name else "its metric has no name")
                if not point.flags & DATA_POINT_FLAGS_NO_RECORDED_VALUE_MASK:
                    self._read_point(kind, getattr(metric, kind), point, stream, target | labels)
            except segd.InputError as error:
                self.faults.append(f"a point of {stream[:100]!r}: {error}")

    def _read_point(self, kind: str, data: Any, point: Any, stream: str, labels: Labels) -> None:
        t = point.time_unix_nano / 1e9
        event = {"stream": stream, "labels": labels, "t": t, "counter": False}
        is_delta = getattr(data, "aggregation_temporality", None) == AGGREGATION_TEMPORALITY_DELTA
        if kind not in ("gauge", "sum"):
            histogram = _histogram(kind, point, t)
            if is_delta:
                self.events.append(event | {"value": histogram.figures(_seconds(point))})
            else:
                self._histograms.add(stream, labels, histogram)
        elif number := point.WhichOneof("value"):
            value = float(getattr(point, number))
            if not is_delta:
                self.events.append(event | {"value": value, "counter": kind == "sum" and data.is_monotonic})
            elif seconds := _seconds(point):
                self.events.append(event | {"value": {"rate": value / seconds}})
            else:  # With no interval there is no rate, but the amounts can still be compared.
                self.events.append(event | {"value": value})

    def _labels(self, attributes: Iterable[Any]) -> Labels:
        wanted = (each for each in attributes if not self._options.ignore_attributes.match(each.key))
        return {each.key: text for each in wanted if each.key and (text := _as_text(each.value))}


def _as_target(resource: Labels) -> Labels:
    """`job` and `instance` as Prometheus derives them, so that the same rules and routes fit both."""
    job = "/".join(resource[key] for key in ("service.namespace", "service.name") if key in resource)
    instance = resource.get("service.instance.id") or resource.get("host.name")
    return {key: value for key, value in (("job", job), ("instance", instance)) if value}


def _as_text(value: Any) -> str:
    match value.WhichOneof("value"):
        case "bool_value":
            return "true" if value.bool_value else "false"
        case "bytes_value":
            return str(value.bytes_value.hex())
        case "array_value":
            return f"[{','.join(map(_as_text, value.array_value.values))}]"
        case "kvlist_value":
            pairs = (f"{each.key}={_as_text(each.value)}" for each in value.kvlist_value.values)
            return f"{{{','.join(pairs)}}}"
        case None:
            return ""
        case kind:
            return str(getattr(value, kind))


def _seconds(point: Any) -> float | None:
    """How long a delta took, if the sender says."""
    start, stop = point.start_time_unix_nano, point.time_unix_nano
    return (stop - start) / 1e9 if 0 < start < stop else None


def _histogram(kind: str, point: Any, t: float) -> segd.Histogram:
    total = point.sum if kind == "summary" or point.HasField("sum") else math.nan
    if kind == "exponential_histogram":
        # OTLP numbers a bucket by its lower end.
        negative, positive = (
            dict(enumerate(side.bucket_counts, side.offset + 1)) for side in (point.negative, point.positive)
        )
        zero = point.zero_threshold, point.zero_count
        return segd.Histogram.exponential(t, total, point.scale, negative, zero, positive)
    if kind == "summary" or not point.bucket_counts:
        return segd.Histogram.with_bounds(t, total, [], [point.count])
    return segd.Histogram.with_bounds(t, total, list(point.explicit_bounds), list(point.bucket_counts))
