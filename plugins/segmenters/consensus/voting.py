"""Counts the votes one kind of change at a time, so that nobody outvotes what they cannot see."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import segd
from segd import Kind
from segd.aggregation import Distance, Solver

KINDS: tuple[Kind, ...] = ("level", "trend", "mix", "shape", "spread")
"""Of nearby cuts, the one whose kind comes first is kept. A level cut near a trend cut is called a trend."""


class Ballot(NamedTuple):
    label: str
    weight: float
    sees: tuple[Kind, ...]
    result: segd.Segmentation

    def cuts(self, kind: Kind) -> list[int]:
        """A cut that has no kind of its own has the first that its member sees."""
        if not (kinds := self.result.details.get("kinds")):
            return self.result.cuts if self.sees[0] == kind else []
        return [cut for cut in self.result.cuts if kinds.get(cut, self.sees[0]) == kind]


class Rules(NamedTuple):
    distance: Distance
    solver: Solver
    max_cuts: int | None
    r: int


def count(ballots: list[Ballot], n: int, rules: Rules) -> dict[int, Kind]:
    """The elected cuts in order, each with its kind."""
    kinds: dict[int, Kind] = {}
    near = _nearness(n)
    slopes = [span for ballot in ballots for span in ballot.result.details.get("slopes", ())]
    for kind in KINDS:
        elected = _elect([ballot for ballot in ballots if kind in ballot.sees], kind, n, rules)
        if not elected:
            continue
        if kind == "level":
            # A member that knows only levels cuts a slope into steps. Those are dropped.
            elected = [cut for cut in elected if not any(start < cut < stop for start, stop in slopes)]
        if kind == "trend":
            kinds |= {cut: kind for cut in kinds if _has_near(elected, cut, near)}
        taken = sorted(kinds)
        kinds |= {cut: kind for cut in elected if not _has_near(taken, cut, near)}
    return dict(sorted(kinds.items()))


def recount(
    kinds: dict[int, Kind], n: int, count_in: Callable[[int, int], dict[int, Kind]]
) -> dict[int, Kind]:
    """The cuts that are elected again on the stretch between their neighbours.

    Where the spread changes, one noise no longer fits the series, and the noisier part seems full of steps.
    And a change of spread is hard to place, so one that came with a step often lands well beside it.
    """
    kept: dict[int, Kind] = {}
    start = 0
    for cut, stop in pairwise([*kinds, n]):
        try:
            again = {start + other: kind for other, kind in count_in(start, stop).items()}
        except (segd.InputError, segd.PluginError):
            again = {cut: kinds[cut]}
        alike = any((kind == "spread") == (kinds[cut] == "spread") for kind in again.values())
        if alike or _has_near(list(again), cut, _nearness(n)):
            kept[cut], start = kinds[cut], cut
    return kept


def announce(kinds: dict[int, Kind], ballots: list[Ballot], n: int) -> segd.Segmentation:
    near = _nearness(n)
    votes = {cut: [each.label for each in ballots if _has_near(each.result.cuts, cut, near)] for cut in kinds}
    members = {ballot.label: ballot.result.cuts for ballot in ballots}
    details: dict[str, Any] = {"kinds": kinds, "votes": votes, "members": members}
    if evidence := _pooled_evidence(list(kinds), ballots, near):
        details["evidence"] = evidence
    return segd.Segmentation(list(kinds), n, details)


def _pooled_evidence(elected: list[int], ballots: list[Ballot], near: int) -> dict[int, float]:
    """The most that any member has for each place. It goes to an elected cut nearby, or else stays put."""
    pooled: dict[int, float] = {}
    for ballot in ballots:
        for place, evidence in ballot.result.evidence.items():
            nearest = min(elected, key=lambda cut: abs(cut - place), default=place)
            cut = nearest if abs(nearest - place) <= near else place
            pooled[cut] = max(evidence, pooled.get(cut, 0.0))
    return dict(sorted(pooled.items()))


def _nearness(n: int) -> int:
    return max(5, n // 100)


def _has_near(cuts: list[int], cut: int, near: int) -> bool:
    return bisect_left(cuts, cut - near) < bisect_right(cuts, cut + near)


def _elect(voters: list[Ballot], kind: Kind, n: int, rules: Rules) -> list[int]:
    choices = [ballot.cuts(kind) for ballot in voters]
    if not any(choices):
        return []
    if rules.max_cuts is None and choices.count(choices[0]) == len(choices):
        return choices[0]
    max_cuts = rules.max_cuts
    if max_cuts is None and rules.distance == "boundary":
        max_cuts = sorted(map(len, choices))[(len(choices) - 1) // 2]
    weights = [ballot.weight for ballot in voters]
    return segd.aggregate(
        choices,
        n,
        distance=rules.distance,
        solver=rules.solver,
        weights=weights,
        max_cuts=max_cuts,
        r=rules.r,
    ).cuts
