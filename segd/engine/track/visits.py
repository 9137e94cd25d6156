"""A visit: one segment of a stream, and where the cut that began it went."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from segd.model.finding import Fingerprint, leeway

SAME, NEAR = 0.1, 0.35
"""Of a move. Two visits that end this far apart, or within their noise, are to one place, or are alike."""
BRIEF = 12
"""The points in a burst, at most."""


@dataclass(slots=True)
class Visit:
    cut: str
    """Empty for the one that the stream began with."""
    position: int
    t: float
    mode: int
    places: dict[str, list[float]]
    """By channel: where it came from, where it was first seen to go, and where it settled."""
    stay: int = 0
    """In points, once a cut has ended it. 0 if it ended without one."""
    allowed: int = 0
    """The stay from which it is news, though it was routine. 0 if there is none."""

    @property
    def kind(self) -> tuple[int, bool]:
        """Its mode, and whether it rose to it. Two levels may have been taken for one mode early on."""
        before, first, _ = next(iter(self.places.values()), (0.0, 0.0, 0.0))
        return self.mode, first > before

    @property
    def length(self) -> float:
        """How long it stayed, in points. A burst that ebbed away by itself has no cut to end it."""
        before, first, settled = next(iter(self.places.values()), (0.0, 0.0, 0.0))
        if 2 * abs(settled - before) < abs(first - before):
            return min(BRIEF, self.stay or BRIEF)
        return self.stay or math.inf

    def left_from(self, prints: dict[str, Fingerprint]) -> bool:
        """Whether it set out from about where these moves do."""
        shared = [(self.places[name][0], own) for name, own in prints.items() if name in self.places]
        return bool(shared) and all(
            abs(origin - before) <= leeway(NEAR * abs(after - before), noise)
            for origin, (before, after, noise) in shared
        )

    def went_as(self, prints: dict[str, Fingerprint]) -> bool:
        """Whether it rose where these moves rise, and fell where they fall."""
        shared = ((self.places[name], own) for name, own in prints.items() if name in self.places)
        return all((first > origin) == (own.after > own.before) for (origin, first, _), own in shared)

    def is_at(self, places: dict[str, float]) -> bool:
        """Whether any of these is nearer to where it went than to where it came from, or none is known."""
        shared = [(self.places[name], now) for name, now in places.items() if name in self.places]
        return not shared or any(abs(now - first) < abs(now - origin) for (origin, first, _), now in shared)

    def is_undone_by(self, channel: str, move: Fingerprint) -> bool:
        before, _, after = self.places[channel]
        is_reversed = (after - before) * (move.after - move.before) < 0
        return is_reversed and abs(move.after - before) <= NEAR * abs(after - before)


def distance_from(prints: dict[str, Fingerprint], share: float) -> Callable[[Visit], float]:
    """Up to 1 for a visit that went where these do, within their noise and this share of their move."""
    aims = [(name, own.after, _slack(own, share)) for name, own in prints.items()]

    def distance(visit: Visit) -> float:
        widest, shared = 0.0, 0
        for name, after, slack in aims:
            if places := visit.places.get(name):
                first, settled = abs(places[1] - after), abs(places[2] - after)
                if (gap := (settled if settled < first else first) / slack) > widest:
                    widest = gap
                shared += 1
        return widest if shared and 3 * shared >= 2 * len(aims) else math.inf

    return distance


def _slack(move: Fingerprint, share: float) -> float:
    """However noisy a stream is, a place that lies nearer to where a move began is not where it went."""
    size = abs(move.after - move.before)
    return min(leeway(share * size, move.noise), size / 2 or math.inf)
