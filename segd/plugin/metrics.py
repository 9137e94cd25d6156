"""For sources of metrics: the name of a series, and the few figures that stand for a histogram."""

import json
import math
from collections import OrderedDict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from threading import Lock
from typing import Any, Self

import numpy as np

from segd.arrays import Floats
from segd.model.errors import InputError
from segd.model.labels import Labels
from segd.plugin.source import Busy

_MOST_REMEMBERED = 100_000
_ROUNDING = 1e-9
_quoted = json.JSONEncoder(ensure_ascii=False).encode


def series_name(metric: str, labels: Labels) -> str:
    """The series as PromQL writes it, so the name can be pasted into a query."""
    pairs = [f"{name}={_quoted(value)}" for name, value in sorted(labels.items())]
    return f"{metric}{{{','.join(pairs)}}}" if pairs else metric


@dataclass(frozen=True, slots=True)
class Histogram:
    """Observations up to time `t`, in buckets that ascend and do not overlap.

    >>> latency = Histogram.with_bounds(t=60, sum=25, bounds=[0.1, 0.5], counts=[40, 60, 0])
    >>> {name: round(figure, 3) for name, figure in latency.figures(seconds=10).items()}
    {'rate': 10.0, 'mean': 0.25, 'median': 0.167, 'p99': 0.493}
    """

    t: float
    sum: float
    """NaN if it is not known."""
    lower: Floats
    upper: Floats
    counts: Floats
    geometric: bool = False
    """Whether the buckets grow by a factor, so that a quantile is placed within one on a log scale."""

    @classmethod
    def with_bounds(cls, t: float, sum: float, bounds: Sequence[float], counts: Sequence[float]) -> Self:
        """`bounds` lie between the buckets, so there is one more count."""
        if len(counts) != len(bounds) + 1:
            raise InputError(f"a histogram has {len(counts)} counts for {len(bounds)} bounds")
        floor = min(0.0, bounds[0]) if bounds else -math.inf  # As in PromQL's histogram_quantile.
        edges = np.array([floor, *bounds, math.inf])
        if not (edges[:-1] <= edges[1:]).all():
            raise InputError("a histogram's bounds do not ascend")
        return cls(t, sum, edges[:-1], edges[1:], np.array(counts, np.float64))

    @classmethod
    def exponential(
        cls,
        t: float,
        sum: float,
        scale: int,
        negative: Mapping[int, float],
        zero: tuple[float, float],
        positive: Mapping[int, float],
    ) -> Self:
        """Bucket i ends at 2 ** (i / 2 ** scale). `zero` has the zero bucket's reach and count."""
        if not -10 <= scale <= 20:
            raise InputError(f"a histogram's scale of {scale} is not known")
        below, above = sorted(negative, reverse=True), sorted(positive)

        def ends(indexes: list[int], shift: int) -> Floats:
            with np.errstate(over="ignore"):
                return np.maximum(np.exp2((np.array(indexes, np.float64) + shift) / 2.0**scale), zero[0])

        lower = np.concatenate([-ends(below, 0), [-zero[0]], ends(above, -1)])
        upper = np.concatenate([-ends(below, -1), [zero[0]], ends(above, 0)])
        counts = [*map(negative.__getitem__, below), zero[1], *map(positive.__getitem__, above)]
        return cls(t, sum, lower, upper, np.array(counts, np.float64), geometric=True)

    def since(self, earlier: "Histogram") -> Self | None:
        """What was observed in between. None if counting began anew, or the buckets have become finer."""
        used = earlier.counts > 0
        lower, upper = earlier.lower[used], earlier.upper[used]
        homes = np.searchsorted(self.upper, upper * (1 - _ROUNDING * np.sign(upper)))
        if (homes >= len(self.upper)).any() or (
            self.lower[homes] > lower * (1 + _ROUNDING * np.sign(lower))
        ).any():
            return None
        counts = self.counts - np.bincount(homes, earlier.counts[used], len(self.counts))
        if not (counts >= -_ROUNDING * self.counts).all():
            return None
        return replace(self, sum=self.sum - earlier.sum, counts=np.maximum(counts, 0))

    def figures(self, seconds: float | None) -> dict[str, float]:
        """`rate` if the observations took `seconds`. With no observations, the others are NaN."""
        count = float(self.counts.sum())
        figures = {"rate": count / seconds} if seconds else {}
        if not 0 < count < math.inf:
            return figures | dict.fromkeys(("mean", "median", "p99"), math.nan)
        return figures | {
            "mean": self.sum / count,
            "median": self._quantile(0.5),
            "p99": self._quantile(0.99),
        }

    def _quantile(self, share: float) -> float:
        reached = np.cumsum(self.counts)
        at = min(int(np.searchsorted(reached, rank := share * reached[-1])), len(reached) - 1)
        lower, upper, count = float(self.lower[at]), float(self.upper[at]), float(self.counts[at])
        if math.isinf(lower) or math.isinf(upper) or count <= 0:
            return next((edge for edge in (lower, upper) if math.isfinite(edge)), math.nan)
        inside = 1 - float(reached[at] - rank) / count
        if self.geometric and lower * upper > 0:
            return lower * math.pow(upper / lower, inside)
        return lower + (upper - lower) * inside


class Histograms:
    """Turns running histograms into points, each of the time since the one before. Any thread may use it.

    It forgets the series that has been quiet for longest, which costs that one a point if it comes back.
    """

    def __init__(self) -> None:
        self._lock = Lock()
        self._last: OrderedDict[int, Histogram] = OrderedDict()
        self._unsent: list[dict[str, Any]] = []

    def add(self, stream: str, labels: Labels, histogram: Histogram) -> None:
        """A NaN among its counts is a gap, across which no point is made."""
        with self._lock:
            earlier = self._last.pop(hash(stream), None)  # By hash, since a name may be very long.
            if not np.isnan(histogram.counts).any():
                self._last[hash(stream)] = histogram
            if len(self._last) > _MOST_REMEMBERED:
                self._last.popitem(last=False)
            if earlier and earlier.t < histogram.t and (between := histogram.since(earlier)):
                point = {"t": histogram.t, "value": between.figures(histogram.t - earlier.t)}
                self._unsent.append({"stream": stream, "labels": labels, "counter": False, **point})

    def submit(self, events: Sequence[Mapping[str, Any]], submit: Callable[[list[Any]], None]) -> None:
        """Hand `inlet.submit` the points that `add` has made, along with other events.

        After Busy they wait for the next call, since the repeated request cannot make them again.
        """
        with self._lock:
            points, self._unsent = self._unsent, []
        try:
            submit([*events, *points])
        except Busy:
            with self._lock:
                self._unsent = [*points, *self._unsent][-_MOST_REMEMBERED:]
            raise
