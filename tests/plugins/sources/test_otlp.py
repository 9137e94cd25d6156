"""OTLP over HTTP, from the OpenTelemetry SDK and as JSON."""

import numpy as np
import pytest
from google.rpc.status_pb2 import Status
from opentelemetry.exporter.otlp.proto.http import Compression
from opentelemetry.exporter.otlp.proto.http.metric_exporter import OTLPMetricExporter
from opentelemetry.sdk import metrics
from opentelemetry.sdk.metrics.export import AggregationTemporality, PeriodicExportingMetricReader
from opentelemetry.sdk.metrics.view import ExponentialBucketHistogramAggregation, View
from opentelemetry.sdk.resources import Resource

from tests.plugins.sources.rig import T, described, points

POD = {
    "service.name": "checkout",
    "service.namespace": "shop",
    "service.version": "1.2.3",
    "deployment.environment.name": "production",
    "cloud.availability_zone": "europe-west4-a",
    "k8s.cluster.name": "production-europe-west4",
    "k8s.pod.name": "checkout-7d9f8b6c5d-x2x7q",
    "k8s.pod.uid": "275ecb36-5aa8-4c2a-9c47-d8bb681b9aff",
}


@pytest.mark.parametrize("temporality", [AggregationTemporality.CUMULATIVE, AggregationTemporality.DELTA])
def test_every_instrument_of_the_sdk(daemon, http, temporality):
    exporter = OTLPMetricExporter(
        f"{daemon.url}/v1/metrics",
        compression=Compression.Gzip,
        preferred_temporality=dict.fromkeys((metrics.Counter, metrics.Histogram), temporality),
    )
    provider = metrics.MeterProvider(
        [PeriodicExportingMetricReader(exporter, export_interval_millis=float("inf"))],
        Resource.create(POD | {"service.instance.id": temporality.name}),
        views=[View(instrument_name="fine", aggregation=ExponentialBucketHistogramAggregation())],
    )
    meter = provider.get_meter("test")
    orders, queue = meter.create_counter("orders"), meter.create_up_down_counter("queue")
    heat, coarse, fine = meter.create_gauge("heat"), *map(meter.create_histogram, ("coarse", "fine"))
    for round_ in (1, 2, 3):
        orders.add(100 * round_, {"paid": True})
        queue.add(5)
        heat.set(20 + round_)
        for wait in np.linspace(0, 100 * round_, 1001)[1:].tolist():  # A wider range merges fine buckets.
            coarse.record(wait)
            fine.record(wait)
        assert provider.force_flush()

    found = http.get("/api/v1/streams", params={"limit": 1000}).json()["streams"]
    own = {
        each["stream"].split("{")[0]: each
        for each in found
        if each["labels"].get("instance") == temporality.name
    }
    held = {metric: points(http, each["stream"]) for metric, each in own.items()}
    provider.shutdown()
    assert own["orders"]["labels"].items() >= {"job": "shop/checkout", "paid": "true"}.items()
    assert [value for _, value in held["heat"]["value"]] == [21, 22, 23]
    assert [value for _, value in held["queue"]["value"]] == [5, 10, 15]
    for metric, amount in ("orders", 300), ("coarse", 1000), ("fine", 1000):
        (before, _), (t, rate) = held[metric]["rate"][-2:]
        assert rate * (t - before) == pytest.approx(amount, rel=0.05)
    last = {
        metric: [held[metric][name][-1][1] for name in ("mean", "median", "p99")]
        for metric in ("coarse", "fine")
    }
    assert last["fine"] == pytest.approx([150, 150, 297], rel=0.03)
    assert last["coarse"] == pytest.approx([150, 150, 485], rel=0.01)  # Its last bucket is from 250 to 500.


def request(*metrics, **resource):
    attributes = [{"key": key, "value": {"stringValue": value}} for key, value in resource.items()]
    return {
        "resourceMetrics": [{"resource": {"attributes": attributes}, "scopeMetrics": [{"metrics": metrics}]}]
    }


def point(second, **content):
    return {
        "timeUnixNano": str((T + second) * 10**9),
        "startTimeUnixNano": (T + second - 10) * 10**9,
        **content,
    }


def test_json_as_the_specification_spells_it(http):
    exemplar = {"traceId": "5B8EFFF798038103D269B633813FC60C", "spanId": "EEE19B7EC3C1B174", "asDouble": 1}
    sent = point(0, asInt="50", exemplars=[exemplar], aFieldOfTheFuture=1)
    buckets = point(0, count="100", sum=25, explicitBounds=[0.1, 0.5, 1], bucketCounts=[40, 50, "10", 0])
    body = request(
        {"name": "json.sum", "sum": {"aggregationTemporality": 1, "isMonotonic": True, "dataPoints": [sent]}},
        {"name": "json.wait", "histogram": {"aggregationTemporality": 1, "dataPoints": [buckets]}},
        {"name": "json.gap", "gauge": {"dataPoints": [point(0, asDouble=3), point(1, asDouble=0, flags=1)]}},
        **{"service.name": "a", "telemetry.sdk.version": "1.0"},
    )
    for _ in range(2):
        reply = http.post("/v1/metrics", json=body)
        assert (reply.status_code, reply.json()) == (200, {})
    assert points(http, 'json.sum{service.name="a"}') == {"rate": [(0, 5)]}
    assert points(http, 'json.gap{service.name="a"}') == {"value": [(0, 3)]}
    assert described(http, 'json.gap{service.name="a"}')["last_t"] == T
    figures = {name: value for name, [(_, value)] in points(http, 'json.wait{service.name="a"}').items()}
    assert figures == pytest.approx({"rate": 10, "mean": 0.25, "median": 0.18, "p99": 0.95})


def test_a_bad_point_costs_only_itself_and_the_sender_is_told(http):
    uneven = point(0, explicitBounds=[1, 2], bucketCounts=[1])
    body = request(
        {"name": "partial.bad", "histogram": {"aggregationTemporality": 2, "dataPoints": [uneven]}},
        {"name": "partial\n", "gauge": {"dataPoints": [point(0, asDouble=1)]}},
        {"name": "partial.good", "gauge": {"dataPoints": [point(0, asDouble=1), {"asDouble": 2}]}},
    )
    reply = http.post("/v1/metrics", json=body)
    assert (reply.status_code, reply.json()["partialSuccess"]["rejectedDataPoints"]) == (200, "3")
    assert described(http, "partial.good")["points"] == 1


def test_a_bad_body_is_answered_in_its_own_encoding(http):
    reply = http.post("/v1/metrics", content=b"\xff", headers={"content-type": "application/x-protobuf"})
    assert (reply.status_code, "ExportMetrics" in Status.FromString(reply.content).message) == (400, True)
    for body in ([1], {"resourceMetrics": 5}):
        reply = http.post("/v1/metrics", json=body)
        assert (reply.status_code, reply.json()["code"]) == (400, 3)
