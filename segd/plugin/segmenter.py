"""The base class of segmenters."""

import reprlib
from abc import abstractmethod
from collections.abc import Iterable
from numbers import Integral
from operator import ge
from typing import ClassVar, Literal, final

from pydantic import PrivateAttr

from segd.model.errors import InputError, PluginError
from segd.model.segmentation import Kind, Segmentation
from segd.model.series import Series
from segd.plugin.base import Plugin
from segd.plugin.monitor import Monitor


class Segmenter(Plugin):
    """Finds the cuts of a series. A subclass sets `name`, declares its options and implements `segment`."""

    takes: ClassVar[Literal["numbers", "categories", "both"]] = "numbers"
    """The fields that it reads. It is never given a series with none of them."""

    _monitor: Monitor = PrivateAttr(default_factory=Monitor)

    @property
    def sees(self) -> tuple[Kind, ...]:
        """The kinds of change that it can find. In a consensus it votes on these alone."""
        return ("mix",) if self.takes == "categories" else ("level",)

    def may_give_evidence(self, categorical: int) -> bool:
        """For a series with this many categorical fields. If not, a replay spares it most routine windows."""
        return True

    @abstractmethod
    def segment(self, series: Series) -> Segmentation | Iterable[int]:
        """Return rising cuts between 1 and `len(series) - 1`. The series has at least two points.

        Raise `segd.InputError` for data that the method cannot take.
        """

    @final
    def run(self, series: Series) -> Segmentation:
        """Call `segment` and check its answer. Only InputError and PluginError come out."""
        if len(series) < 2:
            return Segmentation([], len(series))
        if self.takes == "numbers" and not series.fields:
            raise InputError(f"{self.name} needs a numeric field; for categories, use dassa or consensus")
        if self.takes == "categories" and not series.categories:
            raise InputError(f"{self.name} needs a categorical field")
        return self._monitor.run(self.name, lambda: _guarded(self, series))


def _guarded(segmenter: Segmenter, series: Series) -> Segmentation:
    result = _checked(segmenter.name, segmenter.segment(lent := series._lend()), len(series))
    if altered := series._altered_in(lent):
        raise PluginError(segmenter.name, f"wrote to series.{altered}")
    return result


def _checked(name: str, answer: object, n: int) -> Segmentation:
    given, details = (answer.cuts, answer.details) if isinstance(answer, Segmentation) else (answer, {})
    cuts = list(given) if isinstance(given, Iterable) and not isinstance(given, str | bytes | dict) else None
    if cuts is None or not all(map(_is_integer, cuts)):
        raise PluginError(name, f"returned {reprlib.repr(given)}, not a list of integers")
    if any(map(ge, [0, *cuts], [*cuts, n])):
        raise PluginError(name, f"returned {reprlib.repr(given)}, not rising cuts from 1 to {n - 1}")
    return Segmentation(list(map(int, cuts)), n, details)


def _is_integer(value: object) -> bool:
    return type(value) is int or (isinstance(value, Integral) and not isinstance(value, bool))
