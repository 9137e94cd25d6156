"""How long a stream has spent in each of its modes, and what its owner calls them."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

from segd.model.cut import Mode
from segd.model.errors import Refused

_OPEN = 8
"""The latest stays are not yet added up, since their cuts may still move or change their mode."""
_MOST_MODES = 64


class Stay(NamedTuple):
    t: float
    mode: int
    cut: str


@dataclass(slots=True)
class Total:
    seconds: float = 0.0
    visits: int = 0
    entered: float = 0.0


class Stays:
    __slots__ = ("_names", "_open", "_totals")

    def __init__(self, saved: list[Any] | None = None) -> None:
        stays, totals, names = saved or ((), (), ())
        self._open = [Stay(*stay) for stay in stays]
        self._totals: dict[int, Total] = {mode: Total(*total) for mode, total in totals}
        self._names: dict[int, str] = dict(names)

    def saved(self) -> list[Any]:
        totals = [(mode, (each.seconds, each.visits, each.entered)) for mode, each in self._totals.items()]
        return [self._open, totals, list(self._names.items())]

    def note(self, stay: Stay, born: float) -> None:
        """A cut, or what is now known of it. The stream began in mode 0."""
        first, *others = self._since(born)
        others = sorted([*(each for each in others if each.cut != stay.cut), stay])
        if first.cut != stay.cut and stay.t >= first.t:
            self._open = [first, *others]
        if len(self._open) > _OPEN:
            _add(self._totals, *self._open[:2])
            del self._open[0]
        if len(self._totals) > _MOST_MODES:
            del self._totals[min(self._totals, key=lambda m: (m in self._names, self._totals[m].entered))]

    def describe(self, born: float, latest: float) -> dict[str, Any]:
        stays = self._since(born)
        totals = {mode: replace(total) for mode, total in self._totals.items()}
        for stay, following in pairwise([*stays, Stay(max(latest, stays[-1].t), -1, "")]):
            _add(totals, stay, following)
        present = stays[-1].mode
        return {
            "mode": {"id": present, "name": self._names.get(present), "since": totals[present].entered},
            "modes": [
                {"id": mode, "name": self._names.get(mode), "seconds": each.seconds}
                | {"visits": each.visits, "entered": each.entered}
                for mode, each in sorted(totals.items())
            ],
        }

    def name(self, mode: int, name: str) -> None:
        """Raises Refused."""
        known = sorted({*self._totals, *(stay.mode for stay in self._since(0.0))})
        if mode not in known:
            raise Refused("request", f"there is no mode {mode}; the stream has {', '.join(map(str, known))}")
        if name := " ".join(name.split()):
            self._names[mode] = name
        else:
            self._names.pop(mode, None)

    def in_words(self, cut: str, t: float, mode: Mode) -> str:
        """What to add to a cut's sentence: nothing, unless it is to or from a mode that has a name."""
        left = next((stay.mode for stay in reversed(self._open) if stay.t <= t and stay.cut != cut), 0)
        if left == mode.id or not self._names.keys() & {left, mode.id}:
            return ""
        reached = self._names.get(mode.id, "a mode not seen before" if mode.new else f"mode {mode.id}")
        return f"; went from {self._names.get(left, f'mode {left}')} to {reached}"

    def _since(self, born: float) -> list[Stay]:
        return self._open or [Stay(born, 0, "start")]


def _add(totals: dict[int, Total], stay: Stay, following: Stay) -> None:
    total = totals.setdefault(stay.mode, Total())
    total.seconds += following.t - stay.t
    total.visits, total.entered = total.visits + 1, stay.t
