"""The result of segmenting a series."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from numbers import Integral, Real
from os import PathLike
from typing import Any, Literal, NamedTuple, Protocol, Self

from segd.model.errors import InputError

Kind = Literal["level", "spread", "trend", "shape", "mix"]


class Segment(NamedTuple):
    """The points `x[start:stop]`."""

    start: int
    stop: int


class Data(Protocol):
    """The series that a Segmentation is of."""

    def modes(self, result: "Segmentation") -> list[int]: ...
    def frame(self, result: "Segmentation") -> Any: ...
    def plot(self, result: "Segmentation", path: str | PathLike[str] | None) -> Any: ...


@dataclass(frozen=True)
class Segmentation:
    """Where a series of `n` points changes. Each cut is the first point of a new segment.

    `details` holds what the method knows besides. Four keys have a fixed meaning:
    `kinds` maps a cut to its kind, `votes` maps a cut to the plugins that agree with it,
    `members` maps each plugin that was consulted to its own cuts,
    and `evidence` maps a place, which need not be a cut, to twice a log-likelihood ratio.
    """

    cuts: list[int]
    n: int
    details: dict[str, Any] = field(default_factory=dict, repr=False)

    @property
    def segments(self) -> list[Segment]:
        bounds = [0, *self.cuts, self.n] if self.n else []
        return [Segment(start, stop) for start, stop in pairwise(bounds)]

    @property
    def evidence(self) -> dict[int, float]:
        """`details["evidence"]`, or nothing if a plugin keeps something else under that key."""
        given = self.details.get("evidence")
        if isinstance(given, Mapping) and all(_is_evidence(*entry, self.n) for entry in given.items()):
            return {int(place): float(weight) for place, weight in given.items()}
        return {}

    @cached_property
    def modes(self) -> list[int]:
        """A number for each segment, from 0 in order of first appearance. Alike segments share it."""
        return self._data().modes(self)

    def to_frame(self) -> Any:
        """A pandas frame with a row for each segment: its place, times, duration, mode and figures."""
        return self._data().frame(self)

    def plot(self, path: str | PathLike[str] | None = None) -> Any:
        """A plotly figure, which a notebook shows. With `path`, it is also saved as a web page."""
        return self._data().plot(self, path)

    def of(self, data: Data) -> Self:
        """The data is no field, so that results compare, print and convert as their cuts do."""
        vars(self)["_of"] = data
        return self

    def _data(self) -> Data:
        data: Data | None = vars(self).get("_of")
        if data is None:
            raise InputError(
                "this segmentation has only cuts; modes, tables and plots need a result of segd.segment"
            )
        return data


def _is_evidence(place: Any, weight: Any, n: int) -> bool:
    if isinstance(place, bool) or not isinstance(place, Integral) or not isinstance(weight, Real):
        return False
    return 0 < int(place) < n and not weight < 0 and weight <= sys.float_info.max
