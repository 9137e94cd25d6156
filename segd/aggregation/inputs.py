"""Checks what callers pass, and brings it into one form."""

import math
import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal, get_args

from segd.model.errors import ConfigError, InputError, suggest
from segd.model.segmentation import Segmentation

Distance = Literal["disagreement", "entropy", "boundary"]
Solver = Literal["dp", "greedy_bu", "greedy_td"]
Cuts = Segmentation | Iterable[float]

Bounds = list[float]
"""0, the cuts in rising order, and n. All are ints on a timeline of points, and floats otherwise."""

_DISTANCES, _SOLVERS = get_args(Distance), get_args(Solver)
_LONGEST = 1e100  # Squared lengths are summed, and must stay finite.


@dataclass(frozen=True, slots=True)
class Measure:
    """A distance, with the exponent that `boundary` uses."""

    name: Distance
    r: int

    def __post_init__(self) -> None:
        _check_choice("distance", self.name, _DISTANCES)
        if self.r not in (1, 2):
            raise ConfigError(f"r must be 1 or 2, not {self.r!r}")
        if self.r != 1 and self.name != "boundary":
            raise ConfigError(f"r belongs to the boundary distance, not to {self.name}")


@dataclass(frozen=True, slots=True)
class Method:
    """How to aggregate."""

    measure: Measure
    solver: Solver
    max_cuts: int | None

    def __post_init__(self) -> None:
        _check_choice("solver", self.solver, _SOLVERS)
        if self.max_cuts is not None:
            check_count("max_cuts", self.max_cuts, least=0)
        elif self.measure.name == "boundary":
            raise ConfigError("the boundary distance needs max_cuts, or it would keep every cut")


def check_count(name: str, value: object, least: int) -> None:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise ConfigError(f"{name} must be a whole number of at least {least}, not {value!r}")


def read_members(segmentations: Iterable[Cuts], n: float) -> list[Bounds]:
    length = _number(n, "n")
    if not 0 <= length <= _LONGEST:
        raise InputError(f"n must be a length from 0 to {_LONGEST:g}, not {length}")
    given = _listed(segmentations, "segmentations", "a list of lists of cuts")
    if not given:
        raise InputError("there must be at least one segmentation")
    members = [_read_cuts(each, length, f"segmentation {i}") for i, each in enumerate(given)]
    if type(length) is int and all(type(cut) is int for cuts in members for cut in cuts):
        return [sorted({0, *cuts, length}) for cuts in members]
    return [sorted({0.0, *map(float, cuts), float(length)}) for cuts in members]


def read_weights(weights: Iterable[float] | None, count: int) -> list[float]:
    if weights is None:
        return [1] * count
    numbers = [_number(weight, "a weight") for weight in _listed(weights, "weights", "a list of numbers")]
    if len(numbers) != count:
        raise InputError(f"there are {len(numbers)} weights for {count} segmentations")
    if not all(0 <= weight < math.inf for weight in numbers) or not any(numbers):
        raise InputError(f"weights must be finite, not negative and not all zero: {reprlib.repr(numbers)}")
    return numbers


def _read_cuts(given: Cuts, n: float, name: str) -> list[float]:
    if isinstance(given, Segmentation):
        if given.n != n:
            raise InputError(f"{name} has the length {given.n}, but n is {n}")
        given = given.cuts
    cuts = [_number(cut, f"a cut of {name}") for cut in _listed(given, name, "a list of cuts")]
    for cut in cuts:
        if not 0 <= cut <= n:
            raise InputError(f"{name} has a cut at {cut}, outside the timeline from 0 to {n}")
    return cuts


def _listed(given: Any, name: str, expected: str) -> list[Any]:
    if type(given) is list:
        return given
    if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"{name} must be {expected}, not {reprlib.repr(given)}")
    return list(given)


def _number(value: Any, name: str) -> float:
    if type(value) is int or type(value) is float:
        return value
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} must be a number, not {reprlib.repr(value)}")
    return int(value) if isinstance(value, Integral) else float(value)


def _check_choice(name: str, given: object, valid: tuple[str, ...]) -> None:
    if given not in valid:
        raise ConfigError(f"unknown {name} {given!r}; {suggest(str(given), valid)}")
