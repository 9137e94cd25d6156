"""Several segmenters vote."""

from collections import Counter
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

import segd
from segd.aggregation import Distance, Solver

from .cycles import without_cycles
from .editing import LONGEST_SPIKE, Editor, without_spikes
from .voting import Ballot, Rules, announce, count, recount

DEFAULT_MEMBERS: Any = (
    {"name": "dp", "cost": "l1"},
    "dns",
    {"name": "loglinear", "model": "variance"},
    "dassa",
    {"name": "scalespace", "decompose": False},
    "trend",
)
_SPIKE_ROUNDS = 3
"""Large spikes can hide smaller ones, so it may take a few elections to be rid of them."""
_LOW, _HIGH = 4.0, 0.6
"""What a cut must be worth at each sensitivity, in usual prices."""


class Consensus(segd.Segmenter):
    """The segmentation closest to those of its members, taken for each kind of change.

    >>> import numpy as np
    >>> x = np.random.default_rng(0).normal(np.repeat([0, 6], 100))
    >>> segd.segment(x, members=["dp", "dns"]).details["votes"]
    {100: ['dp', 'dns']}
    """

    name = "consensus"
    takes = "both"

    members: tuple[segd.Member, ...] = Field(DEFAULT_MEMBERS, min_length=1, validate_default=True)
    k: int | None = Field(None, ge=1, description="The number of segments.")
    min_size: int | None = Field(None, ge=1, le=2**31, description="The fewest points in a segment.")
    sensitivity: Literal["low", "normal", "high"] = Field("normal", description="How faint a change may be.")
    weights: tuple[PositiveFloat, ...] | None = Field(None, description="One for each member.")
    distance: Distance = "disagreement"
    solver: Solver = "dp"
    max_cuts: int | None = Field(None, ge=0, description="The most cuts of each kind.")
    r: int = Field(1, ge=1, le=2, description="The power of the boundary distance.")
    per_field: bool = Field(False, description="Segment each field alone, and let the fields vote too.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.weights is not None and len(self.weights) != len(self.members):
            raise ValueError(f"there are {len(self.weights)} weights for {len(self.members)} members")
        if self.r != 1 and self.distance != "boundary":
            raise ValueError("r applies to the boundary distance alone")
        if self.k is not None and self.sensitivity != "normal":
            raise ValueError("k fixes the number of cuts, so it cannot go with a sensitivity")
        return self

    @property
    def sees(self) -> tuple[segd.Kind, ...]:
        return tuple(dict.fromkeys(kind for member in self.members for kind in member.sees))

    def may_give_evidence(self, categorical: int) -> bool:
        return any(member.may_give_evidence(categorical) for member in self.members)

    def segment(self, series: segd.Series) -> segd.Segmentation:
        n, min_size = len(series), self.min_size or 1
        if self.k is not None and self.k > 1 and (needed := self.k * min_size) > n:
            raise segd.InputError(
                f"k={self.k} with min_size={min_size} needs {needed} points, but there are {n}"
            )
        kinds, ballots, errors = self._elect(series)
        # A live window has had its cycles and spikes taken out already.
        if not series.live and self.k is None and (plain := without_cycles(series, list(kinds))) is not None:
            kinds, ballots, errors = self._elect(series := plain)
        for _ in range(0 if series.live else _SPIKE_ROUNDS):
            longest = LONGEST_SPIKE if self.min_size is None else min(LONGEST_SPIKE, self.min_size - 1)
            if (calmer := without_spikes(series, list(kinds), longest)) is None:
                break
            kinds, ballots, errors = self._elect(series := calmer)
        if self.k is not None or min_size > 1 or self.sensitivity != "normal":
            kinds = self._edited(Editor(series, kinds, min_size))
        result = announce(kinds, ballots, n)
        result.details["abstained"] = {label: str(error) for label, error in errors.items()}
        return result

    def _edited(self, editor: Editor) -> dict[int, segd.Kind]:
        if self.k is not None:
            editor.drop(down_to=self.k)
            editor.add(up_to=self.k)
            if len(editor.kinds) < self.k - 1:
                editor.spread_out(self.k)
        elif self.sensitivity == "low":
            editor.drop(under=_LOW)
        elif self.sensitivity == "high":
            editor.add(over=_HIGH)
        return editor.kinds

    def _elect(
        self, series: segd.Series
    ) -> tuple[dict[int, segd.Kind], list[Ballot], dict[str, segd.SegdError]]:
        n, rules = len(series), Rules(self.distance, self.solver, self.max_cuts, self.r)

        def count_in(start: int, stop: int) -> dict[int, segd.Kind]:
            return count(self._poll(_stretch(series, start, stop))[0], stop - start, rules)

        ballots, errors = self._poll(series)
        kinds = count(ballots, n, rules)
        # In a live window, the engine weighs each cut between its neighbours.
        if not series.live and any(ballot.cuts("spread") for ballot in ballots):
            kinds = recount(kinds, n, count_in)
        return kinds, ballots, errors

    def _poll(self, series: segd.Series) -> tuple[list[Ballot], dict[str, segd.SegdError]]:
        parts = {"": series}
        if self.per_field:
            parts = {f"[{name}]": series.only(name) for name in (*series.fields, *series.categories)}
        ballots: list[Ballot] = []
        errors: dict[str, segd.SegdError] = {}
        weights = self.weights or (1.0,) * len(self.members)
        for label, member, weight in zip(self._labels, self.members, weights, strict=True):
            for suffix, part in parts.items():
                try:
                    ballots.append(Ballot(label + suffix, weight, member.sees, member.run(part)))
                except (segd.InputError, segd.PluginError) as error:
                    errors[label + suffix] = error
        if not ballots:
            raise next(iter(errors.values()))
        return ballots, errors

    @cached_property
    def _labels(self) -> list[str]:
        """The members' names, numbered where one comes again."""
        seen: Counter[str] = Counter()
        labels = []
        for member in self.members:
            seen[member.name] += 1
            labels.append(member.name if seen[member.name] == 1 else f"{member.name}#{seen[member.name]}")
        return labels


def _stretch(series: segd.Series, start: int, stop: int) -> segd.Series:
    t, values, original, codes = series.t, series.values, series.original, series.codes
    rows = slice(start, stop)
    return replace(series, t=t[rows], values=values[rows], original=original[rows], codes=codes[rows])


@segd.hookimpl
def segd_segmenters() -> list[type[segd.Segmenter]]:
    return [Consensus]
