"""Puts classic histograms together again.

Each bucket is a series of its own, and Prometheus deals series out over parallel requests. So the parts of
one scrape arrive apart and in any order, and nothing says how many there are.
"""

import math
from collections import OrderedDict
from collections.abc import Iterator
from itertools import pairwise
from time import monotonic

import segd

SUM = "sum"
Part = float | str
"""A bucket, by its upper bound, or SUM."""

PATIENCE = 60.0
"""Seconds after which a part that has not come is taken to be gone."""
_MOST_FAMILIES = 100_000


class Family:
    """The series of one histogram, or the `_sum` of a summary, which looks the same until a bucket comes."""

    __slots__ = ("_began", "_parts", "_scrapes", "has_native")

    def __init__(self) -> None:
        self.has_native = False
        """Whether it also comes as a native histogram, which is finer."""
        self._began = monotonic()
        self._parts: set[Part] = {SUM}
        self._scrapes: dict[float, tuple[float, dict[Part, float]]] = {}
        """By sample time: when the first part arrived, and the parts so far."""

    @property
    def is_histogram(self) -> bool | None:
        """None while it is too early to tell."""
        if self.has_native or self._parts - {SUM}:
            return True
        return False if monotonic() - self._began > PATIENCE else None

    def add(self, part: Part, t: list[float], values: list[float]) -> None:
        self._parts.add(part)
        now = monotonic()
        for moment, value in zip(t, values, strict=True):
            self._scrapes.setdefault(moment, (now, {}))[1][part] = value

    def whole_scrapes(self) -> Iterator[segd.Histogram]:
        """A series keeps its order, so a scrape that is older than a whole one will never be whole."""
        overdue, scrapes = monotonic() - PATIENCE, self._scrapes
        whole = [t for t, (_, parts) in scrapes.items() if parts.keys() >= self._parts and math.inf in parts]
        if not whole and (late := [t for t, (arrived, _) in scrapes.items() if arrived < overdue]):
            self._parts = set(scrapes[max(late)][1])
            whole = [t for t in late if scrapes[t][1].keys() == self._parts and math.inf in self._parts]
        newest = max(whole, default=-math.inf)
        self._scrapes = {t: each for t, each in scrapes.items() if t > newest and each[0] >= overdue}
        for t in sorted(whole):
            parts = scrapes[t][1]
            if math.isnan(parts[math.inf]):  # The target has gone.
                yield segd.Histogram.with_bounds(t, math.nan, [], [math.nan])
                continue
            # A stale marker on some buckets alone: a new version of the program has other bounds.
            self._parts -= (gone := {part for part in parts if part != SUM and math.isnan(parts[part])})
            bounds = sorted(part for part in parts if isinstance(part, float) and part not in gone)
            counts = [more - less for less, more in pairwise([0.0, *(parts[bound] for bound in bounds)])]
            yield segd.Histogram.with_bounds(t, parts.get(SUM, math.nan), bounds[:-1], counts)


class Families:
    def __init__(self) -> None:
        self._families: OrderedDict[int, Family] = OrderedDict()

    def __getitem__(self, stream: str) -> Family:
        key = hash(stream)  # A name may be very long.
        family = self._families[key] = self._families.get(key) or Family()
        self._families.move_to_end(key)
        if len(self._families) > _MOST_FAMILIES:
            self._families.popitem(last=False)
        return family
