"""Good input for each target, from which the fuzzer sets out."""

import json
from pathlib import Path

import numpy as np
from google.protobuf.json_format import ParseDict
from opentelemetry.proto.collector.metrics.v1.metrics_service_pb2 import ExportMetricsServiceRequest

from segd.wire import pack
from segd_plugins.sources.prometheus.schema import message_class
from tests.plugins.sources.rig import T, classic, series

_MESSAGES = [
    {"stream": "a", "t": T, "value": 4.2, "labels": {"site": "north"}},
    {"stream": "b", "value": {"rpm": 900, "mode": "idle", "open": True}},
    {"stream": "c", "t": [T, T + 1, T - 9], "values": [1, None, 3], "counter": True},
    [
        {"stream": "d", "values": {"x": [1, 2], "y": ["on", "off"]}, "examine": False},
        {"stream": "d", "value": 1},
    ],
]


def _remote_write():
    spans = {"positive_spans": [{"offset": 1, "length": 2}], "positive_deltas": [1, 1]}
    native = [{"timestamp": 1000 * (T + n), "count_int": 3 + n, "sum": 2.0, **spans} for n in range(2)]
    first = [series("up_total", [(0, 1), (1, 2)], job="a"), series("wait", histograms=native)]
    first += classic("lag", 0, [1, 2], 3) + classic("lag", 1, [2, 5], 9)
    metadata = [{"metric_family_name": "up_total", "type": 1}]
    yield b"1" + message_class("WriteRequest")(timeseries=first, metadata=metadata).SerializeToString()
    second = {"labels_refs": [1, 2], "samples": first[0]["samples"], "metadata": {"type": 1}}
    yield (
        b"2"
        + message_class("Request")(symbols=["", "__name__", "up"], timeseries=[second]).SerializeToString()
    )


def _otlp():
    def metric(kind, **content):
        points = [
            {"timeUnixNano": (T + n) * 10**9, "startTimeUnixNano": T * 10**9, **content} for n in (1, 2)
        ]
        temporality = {"aggregationTemporality": 1} if kind not in ("gauge", "summary") else {}
        return {"name": kind, kind: {"dataPoints": points, **temporality}}

    job = [{"key": "service.name", "value": {"stringValue": "web"}}]
    for each in (
        metric(
            "gauge",
            asDouble=1.5,
            attributes=[{"key": "k", "value": {"arrayValue": {"values": [{"intValue": 1}]}}}],
        ),
        metric("sum", asInt=5),
        metric("summary", count=2, sum=3, quantileValues=[{"quantile": 0.5, "value": 1}]),
        metric("histogram", count=3, sum=2, explicitBounds=[0.1, 1], bucketCounts=[1, 2, 0]),
        metric(
            "exponentialHistogram", count=3, sum=2, scale=1, positive={"offset": 1, "bucketCounts": [1, 2]}
        ),
    ):
        request = {
            "resourceMetrics": [{"resource": {"attributes": job}, "scopeMetrics": [{"metrics": [each]}]}]
        }
        yield json.dumps(request).encode()
        yield ParseDict(request, ExportMetricsServiceRequest()).SerializeToString()


SEEDS = {
    "wire_format": [
        *map(pack, _MESSAGES),
        *(json.dumps(message).encode() for message in _MESSAGES),
        pack({"stream": "e", "t": np.arange(4.0).tobytes(), "values": np.ones(4).tobytes()}),
    ],
    "files": [
        b"time,cpu,state\n2026-03-01 12:00:00,1.5,on\n2026-03-01 12:01:00,2.5,off\n",
        b'# export\nDatum;Zeit;"Wert [kW]"\r\n13.03.2026;12:00;1.234,5\r\n14.03.2026;12:00;-2,5\r\n',
        b"t\thost\tv\n1700000000\ta\t1%\n1700000000\tb\t2%\n1700000060\ta\t3%\n1700000060\tb\tN/A\n",
        b'{"t": "2026-03-01T12:00:00+02:00", "a": {"b": 1}}\n'
        b'{"t": "2026-03-01T12:01:00Z", "a": {"b": null}}\n',
        b'{"columns": ["a", "b"], "index": [1, 2], "data": [[1, "x"], [2, "y"]]}',
        b'{"data": {"rows": [{"when": "Mar 3, 2026 1:00 PM", "v": "$1,200"},'
        b' {"when": "Mar 4, 2026 1:00 AM", "v": 3}]}}',
        b'{"stream": "a", "t": [1, 2], "values": [1, 2]}\n',
        "x\n1\n2e3\n".encode("utf-16"),
    ],
    "line_protocol": [
        b'cpu,host=a\\ b,core=1 load=1.5,up=t,n=3i,u=4u,state="a \\"b\\"\nc" 1700000000000000000\n'
        b"# note\nmem free=1\n"
    ],
    "remote_write": list(_remote_write()),
    "otlp": list(_otlp()),
    "mqtt_payloads": [
        b"21.5 %",
        b'{"Time": "2026-03-01T12:00:00", "ENERGY": {"Power": [1, "2"], "Today": 3}, "color": "00FF00"}',
        b'{"at": {"time": 1700000000000}, "value": {"on": true}}',
        b'{"Messages": [{"Timestamp": "2026-03-01T12:00:00Z", "Payload": {"v":'
        b' {"Value": {"Type": 11, "Body": 1},'
        b' "StatusCode": {"Code": 0}, "SourceTimestamp": "2026-03-01T12:00:00.1234567Z"}}}],'
        b' "MessageType": "ua-data"}',
    ],
    "config": [
        (Path(__file__).parents[2] / "config.yaml").read_bytes(),
        b"defaults: &d {window: 6h, every: {seconds: 1m}}\nstreams: [{<<: *d, labels: {a: '${B:-c}'}}]\n",
        b"alerts: [{sink: x, min_size: 20%, kind: level}]\nlimits: {message_bytes: 1MiB}\nstate: ~/s\n",
        b"retention: {history: {1m: 2d}}\nhttp: '[::1]:80'\ningest: ipc://a\ncurve: {key: k, clients: c}\n",
    ],
    "selectors": [b"db-1/cpu\ndb-[!2-4]/*\njob=web\njob=w?b\n6h", b"a\n+/#\n100\n=\n2026-03-01T12:00+02:00"],
}
