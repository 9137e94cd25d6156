"""Receives OpenTelemetry metrics over HTTP. Each series is a stream."""

from typing import Self

from pydantic import PrivateAttr, model_validator

import segd


class Otlp(segd.Source):
    """Takes OpenTelemetry metrics by OTLP/HTTP, as protobuf or JSON."""

    name = "otlp"
    paths = ("/v1/metrics",)

    include: segd.Patterns = segd.Patterns("*")
    exclude: segd.Patterns = segd.Patterns()
    ignore_attributes: segd.Patterns = segd.Patterns()

    _histograms: segd.Histograms = PrivateAttr(default_factory=segd.Histograms)

    @model_validator(mode="after")
    def _can_run(self) -> Self:
        segd.require("opentelemetry.proto", "google.rpc", extra="otlp")
        return self

    def receive(self, post: segd.Post, inlet: segd.Inlet) -> segd.Reply:
        from .encoding import Encoding
        from .points import Points

        encoding = Encoding(post)
        try:
            request = encoding.read()
        except segd.InputError as error:
            inlet.reject(str(error))
            return encoding.failure(str(error))
        points = Points(self, self._histograms, inlet.max_bytes)
        points.read(request)
        for fault in points.faults:
            inlet.reject(fault)
        try:
            self._histograms.submit(points.events, inlet.submit)
        except segd.Refused as refusal:
            return encoding.success(len(points.faults) + refusal.count, str(refusal))
        return encoding.success(len(points.faults), "".join(points.faults[:1]))


@segd.hookimpl
def segd_sources() -> list[type[segd.Source]]:
    return [Otlp]
