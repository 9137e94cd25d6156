"""Requests as senders make them, and what becomes of them."""

from unittest.mock import Mock

import cramjam

import segd
from segd_plugins.sources.prometheus.schema import message_class

T = 1_700_000_000


def points(http, stream):
    """A chart of one point has its index in place of its time."""
    panels = http.get("/api/v1/chart", params={"name": stream}).json()["panels"]
    return {panel["field"]: list(zip(panel["x"], panel["values"], strict=True)) for panel in panels}


def described(http, stream):
    return http.get("/api/v1/stream", params={"name": stream}).json()


def decoded(registry, spec, path, body, **query):
    """The events that a source submits for one request."""
    return submitted(registry.build("source", spec), segd.Post(path, query, {}, body))


def submitted(source, post):
    inlet = Mock(max_bytes=2**20)
    source.receive(post, inlet)
    return inlet.submit.call_args.args[0]


def series(metric, samples=(), histograms=(), **labels):
    """`samples` are seconds after T, and values."""
    return {
        "labels": [{"name": name, "value": value} for name, value in {"__name__": metric, **labels}.items()],
        "samples": [{"timestamp": round((T + second) * 1000), "value": value} for second, value in samples],
        "histograms": histograms,
    }


def classic(metric, second, cumulative, total, bounds=("1", "+Inf")):
    """One scrape of a classic histogram."""
    buckets = zip(bounds, cumulative, strict=True)
    return [
        *(series(f"{metric}_bucket", [(second, count)], le=bound) for bound, count in buckets),
        series(f"{metric}_sum", [(second, total)]),
        series(f"{metric}_count", [(second, cumulative[-1])]),
    ]


def remote_write(*timeseries, **types):
    numbers = {"counter": 1, "gauge": 2}
    metadata = [{"metric_family_name": name, "type": numbers[kind]} for name, kind in types.items()]
    return snappy(message_class("WriteRequest")(timeseries=timeseries, metadata=metadata).SerializeToString())


def snappy(data):
    return bytes(cramjam.snappy.compress_raw(data))
