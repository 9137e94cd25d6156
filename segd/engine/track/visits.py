"""A visit: one segment of a stream, and where the cut that began it went."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from segd.model.finding import Fingerprint, Landing, leeway

SAME, NEAR = 0.1, 0.35
"""Of a move. Two visits that end this far apart, or within their noise, are to one place, or are alike."""
_SHARED = 0.66
"""Of a cut's fields. A visit that moved fewer of them is not like it."""
BRIEF = 12
"""The points in a burst, at most."""
_GROWN = 1.5
"""Of a first move. A routine cut that goes further is judged again."""
_NOWHERE = [0.0, 0.0, 0.0]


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
    def rose(self) -> bool:
        """This tells two levels apart that were taken for one mode early on."""
        before, first, _ = next(iter(self.places.values()), _NOWHERE)
        return first > before

    @property
    def length(self) -> float:
        """How long it stayed, in points. A burst that ebbed away by itself has no cut to end it."""
        before, first, settled = next(iter(self.places.values()), _NOWHERE)
        if 2 * abs(settled - before) < abs(first - before):
            return min(BRIEF, self.stay or BRIEF)
        return self.stay or math.inf

    @property
    def has_passed(self) -> bool:
        """Of a visit that is over: whether it was a burst, or wore off without a cut."""
        return not self.stay or self.length <= BRIEF

    @property
    def has_grown(self) -> bool:
        """Whether it has gone well beyond where it was first seen to go."""
        return any(
            abs(now - origin) > _GROWN * abs(first - origin) for origin, first, now in self.places.values()
        )

    def went_as_far(self, channel: str, move: Fingerprint) -> bool:
        """Whether it moved the same way, and about as far or further."""
        size, went = move.after - move.before, _furthest(self.places.get(channel, _NOWHERE))
        return went * size > 0 and abs(went) >= (1 - NEAR) * abs(size)

    def has_reached(self, channel: str, move: Fingerprint) -> bool:
        """Whether it has been where a move went, or beyond."""
        return any((at - move.after) * (move.after - move.before) >= 0 for at in self.places.get(channel, ()))

    def left_from(self, prints: dict[str, Fingerprint]) -> bool:
        """Whether it set out from about where these moves do."""
        shared = [(self.places[name], own) for name, own in prints.items() if name in self.places]
        return bool(shared) and all(
            abs(places[0] - own.before) <= _slack(places, own, NEAR) for places, own in shared
        )

    def is_at(self, places: dict[str, float]) -> bool:
        """Whether any of these is nearer to where it went than to where it came from, or none is known."""
        shared = [(self.places[name], now) for name, now in places.items() if name in self.places]
        return not shared or any(abs(now - first) < abs(now - origin) for (origin, first, _), now in shared)

    def is_undone_by(self, channel: str, move: Fingerprint, landing: Landing) -> bool:
        """Not if the stream has come most of the way back, and then settled at a level of its own."""
        places = self.places[channel]
        is_reversed = (went := _furthest(places)) * (move.after - move.before) < 0
        is_back = abs(move.after - places[0]) <= NEAR * abs(went)
        return is_reversed and is_back and abs(landing.level - places[0]) <= leeway(landing.slack, move.noise)


def distance_from(prints: dict[str, Fingerprint], share: float) -> Callable[[Visit], float]:
    """Up to 1 for a visit that went where these do, within their noise and this share of a move."""
    enough = _SHARED * sum(own.part for own in prints.values())

    def distance(visit: Visit) -> float:
        widest = shared = 0.0
        for name, own in prints.items():
            if places := visit.places.get(name):
                gap = min(abs(places[1] - own.after), abs(places[2] - own.after))
                if 2 * gap > abs(own.after - own.before) > 0:  # No slack is so wide.
                    return math.inf
                widest, shared = max(widest, gap / _slack(places, own, share)), shared + own.part
        return widest if shared > enough else math.inf

    return distance


def _furthest(places: list[float]) -> float:
    """A visit's move. A burst has ebbed away by the time it settles, and a ramp has gone on."""
    origin, first, settled = places
    return first - origin if abs(first - origin) > abs(settled - origin) else settled - origin


def _slack(places: list[float], move: Fingerprint, share: float) -> float:
    """A share of the smaller of two moves, or a crash would be like every small step near its ends.

    However noisy a stream is, a place that lies nearer to where a move began is not where it went.
    """
    size = abs(move.after - move.before)
    smaller = min(size, abs(_furthest(places)) or size)
    return min(leeway(share * smaller, move.noise), smaller / 2 or math.inf)
