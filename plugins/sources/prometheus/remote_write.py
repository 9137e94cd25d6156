"""Reads a remote write request, of version 1.0 or 2.0: a protobuf message in a Snappy block."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

import cramjam
from google.protobuf.message import DecodeError

import segd

from .schema import message_class
from .series import Series

_MESSAGES = {"prometheus.WriteRequest": "WriteRequest", "io.prometheus.write.v2.Request": "Request"}
_TYPES = dict(
    enumerate(["counter", "gauge", "histogram", "gaugehistogram", "summary", "info", "stateset"], 1)
)
_CUSTOM_BOUNDS = -53
_GAUGE_HINT = 3
_LABEL_ROOM = 32
"""Version 2.0 spells each label once. Written out, they may take this many times the limit on size."""


@dataclass(slots=True)
class Request:
    series: list[Series] = field(default_factory=list)
    types: dict[str, str] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)
    """What is wrong with each series that is left out."""


def read_request(post: segd.Post, max_bytes: int) -> Request:
    named = re.search(r'proto="?([^";\s]*)', post.headers.get("content-type", ""))
    if (kind := _MESSAGES.get(named[1]) if named else "WriteRequest") is None:
        raise segd.Refused("media_type", f"the message must be {' or '.join(_MESSAGES)}")
    message, request = _unpack(post.body, kind, max_bytes), Request()
    symbols = list(message.symbols) if kind == "Request" else None
    if symbols is None:
        known = (each for each in message.metadata if each.type in _TYPES)
        request.types = {each.metric_family_name: _TYPES[each.type] for each in known}
    room = _LABEL_ROOM * max_bytes
    for series in message.timeseries:
        try:
            if symbols is None:
                labels, declared = {label.name: label.value for label in series.labels}, None
            else:
                labels, declared = _look_up(series.labels_refs, symbols), _TYPES.get(series.metadata.type)
                room -= sum(map(len, labels)) + sum(map(len, labels.values()))
            request.series.append(_read_series(series, labels, declared))
        except segd.InputError as error:
            request.faults.append(str(error))
        if room < 0:
            raise segd.Refused("message_bytes", "the labels of one request are too long once written out")
    return request


def _unpack(body: bytes, kind: str, max_bytes: int) -> Any:
    try:
        if cramjam.snappy.decompress_raw_len(body) > max_bytes:
            raise segd.Refused("message_bytes", f"the body unpacks to more than {max_bytes} bytes")
        return message_class(kind).FromString(bytes(cramjam.snappy.decompress_raw(body)))
    except cramjam.DecompressionError:
        raise segd.InputError("the body is not a Snappy block") from None
    except DecodeError:
        raise segd.InputError(f"the body is not a remote write {kind}") from None


def _look_up(references: Sequence[int], symbols: list[str]) -> dict[str, str]:
    if len(references) % 2 or max(references, default=-1) >= len(symbols):
        raise segd.InputError("a series' labels_refs are not pairs of symbols")
    words = [symbols[reference] for reference in references]
    return dict(zip(words[::2], words[1::2], strict=True))


def _read_series(series: Any, labels: dict[str, str], declared: str | None) -> Series:
    if not (metric := labels.pop("__name__", "")):
        raise segd.InputError("a series has no __name__ label")
    t, values = [each.timestamp / 1000 for each in series.samples], [each.value for each in series.samples]
    if any(each.reset_hint == _GAUGE_HINT for each in series.histograms):
        declared = "gaugehistogram"
    return Series(metric, labels, t, values, list(map(_read_histogram, series.histograms)), declared)


def _read_histogram(native: Any) -> segd.Histogram:
    t = native.timestamp / 1000
    negative = _read_buckets(native.negative_spans, native.negative_deltas, native.negative_counts)
    positive = _read_buckets(native.positive_spans, native.positive_deltas, native.positive_counts)
    if math.isnan(native.sum) and not (negative or positive):  # A stale marker.
        return segd.Histogram.with_bounds(t, math.nan, [], [math.nan])
    if native.schema == _CUSTOM_BOUNDS:
        counts = [positive.get(index, 0.0) for index in range(len(native.custom_values) + 1)]
        return segd.Histogram.with_bounds(t, native.sum, list(native.custom_values), counts)
    zero = native.zero_threshold, native.zero_count_int or native.zero_count_float
    return segd.Histogram.exponential(t, native.sum, native.schema, negative, zero, positive)


def _read_buckets(spans: Sequence[Any], deltas: Sequence[int], counts: Sequence[float]) -> dict[int, float]:
    """Spans say which buckets are in use. Whole counts come as differences from the bucket before."""
    counts = counts or list(accumulate(deltas))
    if sum(span.length for span in spans) != len(counts):
        raise segd.InputError("a histogram's spans and buckets differ in number")
    indexes: list[int] = []
    stop = 0
    for span in spans:
        stop += span.offset + span.length
        indexes += range(stop - span.length, stop)
    return dict(zip(indexes, counts, strict=True))
