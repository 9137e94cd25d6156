"""Receives Prometheus remote write. Each series is a stream, and so is each histogram."""

from collections.abc import Iterator
from typing import Any, Self

from pydantic import PrivateAttr, model_validator

import segd

from .streams import Streams


class Prometheus(segd.Source):
    """Takes Prometheus remote write 1.0 and 2.0."""

    name = "prometheus"
    paths = ("/api/v1/write",)

    include: segd.Patterns = segd.Patterns("*")
    exclude: segd.Patterns = segd.Patterns()
    counters: segd.Patterns = segd.Patterns()
    gauges: segd.Patterns = segd.Patterns()

    _streams: Streams = PrivateAttr()

    @model_validator(mode="after")
    def _can_run(self) -> Self:
        segd.require("cramjam", "google.protobuf", extra="prometheus")
        self._streams = Streams(self)
        return self

    def receive(self, post: segd.Post, inlet: segd.Inlet) -> segd.Reply:
        from .remote_write import read_request

        request = read_request(post, inlet.max_bytes)
        self._streams.learn(request.types)
        self._streams.submit(request.series, inlet.submit)
        if faults := request.faults:
            raise segd.InputError(faults[0] + (f" (and {len(faults) - 1} more)" if faults[1:] else ""))
        # Without these, a sender of version 2.0 takes it that nothing was written.
        written = {
            "samples": sum(len(series.values) for series in request.series),
            "histograms": sum(len(series.histograms) for series in request.series),
            "exemplars": 0,
        }
        return segd.Reply(
            204, headers={f"x-prometheus-remote-write-{k}-written": str(n) for k, n in written.items()}
        )

    def backfill(self, past: segd.Past) -> Iterator[tuple[float, list[dict[str, Any]]]]:
        import httpx

        from .query import Api

        headers = {"authorization": f"Bearer {past.token}"} if past.token else {}
        url = past.url if "://" in past.url else f"http://{past.url}"
        try:
            client = httpx.Client(base_url=url, headers=headers, timeout=130, follow_redirects=True)
        except (httpx.InvalidURL, UnicodeEncodeError) as error:
            raise segd.InputError(f"the address or the token cannot be used: {error}") from None
        with client:
            api = Api(client)
            self._streams.learn(api.types())
            for reached, series in api.stretches(past.selectors, past.start, past.stop):
                events: list[dict[str, Any]] = []
                self._streams.submit(series, events.extend)
                yield reached, events


@segd.hookimpl
def segd_sources() -> list[type[segd.Source]]:
    return [Prometheus]
