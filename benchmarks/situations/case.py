"""A stream with its right answer, and the judge of a replay of it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from segd.arrays import Floats

Event = Mapping[str, Any]

MINUTE, HOUR, DAY = 60, 3600, 86_400
MONDAY = 1_704_067_200
LEVEL_TOLERANCE = 0.1
MOST_LISTED = 8


class Expected(NamedTuple):
    """A cut must end up placed in rows `first` to `last`, and be confirmed by row `by`."""

    first: int
    last: int
    by: int


@dataclass(frozen=True)
class Case:
    x: dict[str, Any]
    """The fields of one stream."""
    t: Floats | None
    cuts: Sequence[Expected] = ()
    others: int = 0
    """How many further confirmed cuts are allowed."""
    after: Mapping[str, float] = field(default_factory=dict)
    """A cut must name each of these fields, and its last reported median must be near this level."""
    judged_from: int = 0
    """Cuts confirmed before this row are part of learning."""


def near(row: int, margin: int, delay: int) -> Expected:
    return Expected(int(row - margin), int(row + margin), int(row + delay))


def clock(rng: Generator, n: int, step: float) -> Floats:
    """Times from a midnight, on any day of the week."""
    return MONDAY + DAY * rng.integers(364) + step * np.arange(n, dtype=float)


def judge(case: Case, events: Sequence[Event]) -> list[str]:
    """Why these events, of all types, are wrong for the case. Empty if they are right."""
    confirmed = {
        event["id"]: event["seen_index"]
        for event in events
        if event["type"] == "confirmed" and event["seen_index"] >= case.judged_from
    }
    reports = [
        event
        for event in events
        if event["type"] in ("confirmed", "moved", "revised") and event["id"] in confirmed
    ]
    places = {event["id"]: event["index"] for event in reports}
    cuts = [(places[cut], seen) for cut, seen in confirmed.items()]
    return [*_wrong_cuts(case, cuts), *_wrong_levels(case, reports)]


def _wrong_cuts(case: Case, cuts: list[tuple[int, int]]) -> Iterator[str]:
    """`cuts` are pairs of final place and row of confirmation, in order of confirmation."""
    spare = list(cuts)
    for first, last, by in case.cuts:
        found = next(((place, seen) for place, seen in spare if first <= place <= last), None)
        if found is None:
            yield f"no cut in {first}..{last}"
            continue
        spare.remove(found)
        if found[1] > by:
            yield f"the cut at {found[0]} was confirmed at {found[1]}, not by {by}"
    if len(spare) > case.others:
        listed = ", ".join(f"{place} (seen {seen})" for place, seen in spare[:MOST_LISTED])
        yield f"{len(spare)} other cuts, {case.others} allowed: {listed}"


def _wrong_levels(case: Case, reports: list[Event]) -> Iterator[str]:
    for name, level in case.after.items():
        medians = [event["after"][name]["median"] for event in reports if name in event["fields"]]
        if not medians:
            yield f"no cut names {name}"
        elif abs(medians[-1] - level) > LEVEL_TOLERANCE * abs(level):
            yield f"{name} was last reported at {medians[-1]:.4g}, not {level:.4g}"
