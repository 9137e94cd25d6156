"""Reads the past from Prometheus's query API, as the raw samples that remote write would have sent."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import httpx
import numpy as np
import yaml

import segd

from .series import Series

_EVERYTHING = '{__name__=~".+"}'
_OVERLAP = 300.0
"""Each stretch reaches this far into the one before, since a counter's first sample gives no rate."""
_SHORTEST, _LONGEST = 300.0, 86400.0
_SAMPLES = 1_000_000
"""Aimed for in one answer."""


class _TooMuch(segd.SegdError):
    pass


class Api:
    def __init__(self, client: httpx.Client) -> None:
        self._client = client
        self._where = str(client.base_url.copy_with(username=None, password=None))

    def types(self) -> dict[str, str]:
        """Those on which all targets agree. Other servers of this API may not know any."""
        with suppress(segd.SegdError, AttributeError, KeyError, TypeError):
            kinds = {name: {each["type"] for each in said} for name, said in self._get("metadata").items()}
            return {name: kind.pop() for name, kind in kinds.items() if len(kind) == 1}
        return {}

    def external_labels(self) -> dict[str, str]:
        """Remote write adds these to every series, and a query does not."""
        with suppress(segd.SegdError, yaml.YAMLError, KeyError, TypeError):
            return dict(
                yaml.load(self._get("status/config")["yaml"], yaml.BaseLoader)["global"]["external_labels"]
            )
        return {}

    def stretches(
        self, selectors: Sequence[str], start: float, stop: float
    ) -> Iterator[tuple[float, list[Series]]]:
        """The newest first, each with the time that it goes back to."""
        external, length = self.external_labels(), 2 * _SHORTEST
        while stop > start:
            reach = min(length + _OVERLAP, stop - start)
            try:
                found = [
                    each for one in selectors or [_EVERYTHING] for each in self._samples(one, reach, stop)
                ]
            except _TooMuch as error:
                if length <= _SHORTEST:
                    raise segd.SegdError(f"{error}; pick fewer series with --match") from None
                length = max(length / 4, _SHORTEST)
                continue
            series = list({segd.series_name(each.metric, each.labels): each for each in found}.values())
            for each in series:
                each.labels = external | each.labels
            stop = max(stop - length, start)
            yield stop, series
            samples = sum(len(each.t) + 10 * len(each.histograms) for each in series)
            length = min(max(length * min(4, _SAMPLES / max(samples, 1)), _SHORTEST), _LONGEST)

    def _samples(self, selector: str, seconds: float, stop: float) -> list[Series]:
        """A range selector gives the samples themselves, where query_range would repeat or skip some."""
        answer = self._get(
            "query", query=f"{selector}[{max(1, round(1000 * seconds))}ms]", time=f"{stop:.3f}"
        )
        try:
            return list(map(_read_series, answer["result"]))
        except (KeyError, TypeError, ValueError):
            raise segd.InputError(
                f'{selector!r} must be a series selector, such as up{{job="node"}}'
            ) from None

    def _get(self, path: str, **query: str) -> Any:
        try:
            reply = self._client.get(f"api/v1/{path}", params=query)
        except httpx.TimeoutException:
            raise _TooMuch(f"{self._where} did not answer in time") from None
        except httpx.HTTPError as error:
            raise segd.SegdError(f"cannot reach {self._where}: {error}") from None
        try:
            answer = reply.json()
            if answer["status"] == "success":
                return answer["data"]
            why = f"{self._where} says: {answer['error']}"
        except (ValueError, KeyError, TypeError):
            hint = (
                "it wants a token or a password" if reply.status_code in (401, 403) else "is it a Prometheus?"
            )
            raise segd.SegdError(
                f"{self._where} answered {reply.status_code} with no result; {hint}"
            ) from None
        raise {400: segd.InputError, 422: _TooMuch, 503: _TooMuch}.get(reply.status_code, segd.SegdError)(why)


def _read_series(found: dict[str, Any]) -> Series:
    labels, samples = dict(found["metric"]), found.get("values", ())
    t, values = [float(t) for t, _ in samples], [float(value) for _, value in samples]
    histograms = [_read_histogram(*each) for each in found.get("histograms", ())]
    return Series(labels.pop("__name__"), labels, t, values, histograms)


def _read_histogram(t: float, native: dict[str, Any]) -> segd.Histogram:
    """Only buckets in use are listed, each as a code for its ends, the ends, and its count."""
    buckets = np.array(native.get("buckets", ()), np.float64).reshape(-1, 4)
    lower, upper, counts = buckets[:, 1], buckets[:, 2], buckets[:, 3]
    # The answer does not name the schema. Exponential buckets all span one factor.
    factors = abs(np.log(upper[signed := lower * upper > 0] / lower[signed]))
    is_exponential = bool(np.isfinite(buckets).all() and np.allclose(factors, factors[:1]))
    lower = np.where(np.isinf(lower) & (upper > 0), 0.0, lower)
    return segd.Histogram(t, float(native["sum"]), lower, upper, counts, is_exponential)
