"""Receives Prometheus remote write 1.0. Each series is a stream."""

import json
import math
from fnmatch import fnmatchcase
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, PrivateAttr, model_validator

import segd

from .series import LastSamples, Sample, advance

_Patterns = Annotated[tuple[str, ...], BeforeValidator(lambda one: [one] if isinstance(one, str) else one)]

_COUNTER_SUFFIXES = ("_total", "_count", "_sum", "_bucket")


class Prometheus(segd.Source):
    """Takes Prometheus remote write 1.0, and reads counters as rates."""

    name = "prometheus"
    paths = ("/api/v1/write",)

    include: _Patterns = ("*",)
    exclude: _Patterns = ()
    counters: _Patterns = ()
    gauges: _Patterns = ()

    _last: LastSamples = PrivateAttr(default_factory=LastSamples)

    @model_validator(mode="after")
    def _can_run(self) -> Self:
        segd.require("cramjam", "google.protobuf", extra="prometheus")
        return self

    def receive(self, post: segd.Post, inlet: segd.Inlet) -> None:
        from .remote_write import read_request

        if "io.prometheus.write.v2" in post.headers.get("content-type", ""):
            raise segd.Refused("media_type", "send remote write 1.0 (prometheus.WriteRequest), not 2.0")
        events, reached, nameless = [], dict[str, Sample](), 0
        for series in read_request(post.body, inlet.max_bytes).timeseries:
            labels = {label.name: label.value for label in series.labels}
            if not (metric := labels.pop("__name__", "")):
                nameless += 1
            elif self._wants(metric, stream := _stream_name(metric, labels)):
                samples = [Sample(sample.timestamp / 1000, sample.value) for sample in series.samples]
                events += [
                    each | {"labels": labels} for each in self._events(metric, stream, samples, reached)
                ]
        try:
            inlet.submit(events)
        except segd.InputError:  # The other series were stored. After Busy none was, and all come again.
            self._last.update(reached)
            raise
        self._last.update(reached)
        if nameless:
            raise segd.InputError(f"{nameless} series have no __name__ label")

    def _wants(self, metric: str, stream: str) -> bool:
        return _matches(self.include, metric, stream) and not _matches(self.exclude, metric, stream)

    def _is_counter(self, metric: str, stream: str) -> bool:
        # The sender's metadata is no help: it comes up to a minute after the first samples, if at all.
        if _matches(self.gauges, metric, stream):
            return False
        return metric.endswith(_COUNTER_SUFFIXES) or _matches(self.counters, metric, stream)

    def _events(
        self, metric: str, stream: str, samples: list[Sample], reached: dict[str, Sample]
    ) -> list[dict[str, Any]]:
        counter = self._is_counter(metric, stream)
        last = reached.get(stream) or self._last.get(stream) or Sample(-math.inf, math.nan)
        points, reached[stream] = advance(last, samples, counter)
        values = {"rate" if counter else "value": [point.value for point in points]}
        return [{"stream": stream, "t": [point.t for point in points], "values": values}] if points else []


def _stream_name(metric: str, labels: dict[str, str]) -> str:
    """The series as PromQL writes it, so the name can be pasted into a query."""
    pairs = [f"{name}={json.dumps(value, ensure_ascii=False)}" for name, value in sorted(labels.items())]
    return f"{metric}{{{','.join(pairs)}}}" if pairs else metric


def _matches(patterns: tuple[str, ...], *names: str) -> bool:
    return any(fnmatchcase(name, pattern) for pattern in patterns for name in names)


@segd.hookimpl
def segd_sources() -> list[type[segd.Source]]:
    return [Prometheus]
