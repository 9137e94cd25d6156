"""Turns series into segd's events: says which are counters, and lets a histogram's figures speak for it."""

import math
import re
from collections.abc import Callable, Mapping
from threading import Lock
from typing import TYPE_CHECKING, Any

import segd

from .classic import SUM, Families, Family
from .series import Series

if TYPE_CHECKING:
    from . import Prometheus

_COUNTER_SUFFIXES = ("_total", "_count", "_sum", "_bucket")
_IS_COUNTER = {"counter": True, "gauge": False, "gaugehistogram": False, "info": False, "stateset": False}
_KERNEL_GAUGES = re.compile(r"_nr_|CurrEstab|Forwarding|DefaultTTL|MaxConn|_Rto|_workingset_nodes")
_MOST_TYPES = 100_000


class Streams:
    def __init__(self, options: "Prometheus") -> None:
        self._options = options
        self._lock = Lock()
        self._types: dict[str, str] = {}
        self._families = Families()
        self._histograms = segd.Histograms()

    def learn(self, types: Mapping[str, str]) -> None:
        """Remote write 1.0 sends the types apart from the samples, about once a minute."""
        with self._lock:
            if len(self._types) > _MOST_TYPES:
                self._types.clear()
            self._types |= types

    def submit(self, series: list[Series], submit: Callable[[list[Any]], None]) -> None:
        with self._lock:
            events = [event for each in series for event in self._read_native(each)]
            owners = self._read_classic(series)
            for each, family in zip(series, owners, strict=True):
                events += self._read_samples(each, family)
        self._histograms.submit(events, submit)

    def _read_samples(self, series: Series, family: Family | None) -> list[dict[str, Any]]:
        stream = segd.series_name(series.metric, series.labels)
        if not self._wants(series.metric, stream):
            return []
        counter, t, values = self._is_counter(series, stream), series.t, series.values
        # A stale marker is a NaN. A counter passes it on, so that no rate is taken across the gap.
        if not counter and not all(map(math.isfinite, values)):
            t = [moment for moment, value in zip(t, values, strict=True) if math.isfinite(value)]
            values = list(filter(math.isfinite, values))
        event: dict[str, Any] = {"stream": stream, "labels": series.labels, "t": t, "values": values}
        if counter is not None:
            event["counter"] = counter
        if family and family.is_histogram is not None:
            event["examine"] = not family.is_histogram
        elif not family and series.metric.endswith(_COUNTER_SUFFIXES[1:]):
            event["examine"] = True  # Its histogram is left out now, and may not have been before.
        return [event] if t else []

    def _is_counter(self, series: Series, stream: str) -> bool | str | None:
        if self._options.gauges.match(series.metric, stream):
            return False
        if self._options.counters.match(series.metric, stream):
            return True
        if (declared := _IS_COUNTER.get(self._type_of(series))) is not None:
            return declared
        if series.metric.endswith(_COUNTER_SUFFIXES) or _is_kernel_counter(series.metric):
            return "likely"
        return False if "quantile" in series.labels else None

    def _type_of(self, series: Series) -> str:
        family = series.metric.removesuffix("_bucket") if "le" in series.labels else series.metric
        return series.type or self._types.get(family, "unknown")

    def _read_native(self, series: Series) -> list[dict[str, Any]]:
        if not series.histograms:
            return []
        stream = segd.series_name(series.metric, series.labels)
        if not self._wants(series.metric, stream):
            return []
        if self._type_of(series) == "gaugehistogram":
            common = {"stream": stream, "labels": series.labels, "counter": False}
            return [common | {"t": each.t, "value": each.figures(None)} for each in series.histograms]
        self._families[stream].has_native = True
        for histogram in series.histograms:
            self._histograms.add(stream, series.labels, histogram)
        return []

    def _read_classic(self, series: list[Series]) -> list[Family | None]:
        """Returns the family that each series may be a part of."""
        owners: list[Family | None] = []
        touched: dict[str, tuple[Family, dict[str, str]]] = {}
        for each in series:
            owners.append(None)
            metric, _, suffix = each.metric.rpartition("_")
            part = _bound(each) if suffix == "bucket" else suffix if suffix in (SUM, "count") else None
            if part is None or _IS_COUNTER.get(self._type_of(each)) is False:
                continue
            labels = {name: value for name, value in each.labels.items() if name != "le"}
            if self._wants(metric, stream := segd.series_name(metric, labels)):
                owners[-1] = family = self._families[stream]
                if part != "count" and not family.has_native:  # The last bucket holds the count too.
                    family.add(part, each.t, each.values)
                    touched[stream] = family, labels
        for stream, (family, labels) in touched.items():
            for histogram in family.whole_scrapes():
                self._histograms.add(stream, labels, histogram)
        return owners

    def _wants(self, metric: str, stream: str) -> bool:
        options = self._options
        return options.include.match(metric, stream) and not options.exclude.match(metric, stream)


def _is_kernel_counter(metric: str) -> bool:
    """The node exporter passes these on untyped, and many count too rarely for their behaviour to tell."""
    return metric.startswith(("node_netstat_", "node_vmstat_")) and not _KERNEL_GAUGES.search(metric)


def _bound(bucket: Series) -> float | None:
    try:
        bound = float(bucket.labels["le"])
    except (KeyError, ValueError):
        return None
    return None if math.isnan(bound) else bound
