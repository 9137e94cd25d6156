"""The latest moves of all streams, which can be looked up by onset."""

import math
from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Callable
from operator import attrgetter

from segd.incidents.moves import Move

_KEPT = 20_000
_onset = attrgetter("t")
in_order = attrgetter("t", "id")


class Pool:
    """It forgets by count and not by age, since history may come one whole stream after another."""

    def __init__(self) -> None:
        self.by_id: dict[str, Move] = {}
        self._by_stream: defaultdict[str, list[Move]] = defaultdict(list)
        self._by_group: defaultdict[str, list[Move]] = defaultdict(list)
        self._all: list[Move] = []
        self._full_at = _KEPT

    def add(self, move: Move) -> None:
        self.by_id[move.id] = move
        for moves in self._all, self._by_group[move.group], self._by_stream[move.stream]:
            insort(moves, move, key=in_order)

    def remove(self, move: Move) -> None:
        del self.by_id[move.id]
        for moves in self._all, self._by_group[move.group], self._by_stream[move.stream]:
            del moves[bisect_left(moves, in_order(move), key=in_order)]
        for index, key in (self._by_group, move.group), (self._by_stream, move.stream):
            if not index[key]:
                del index[key]

    def between(self, start: float, stop: float, group: str | None = None) -> list[Move]:
        return _between(self._all if group is None else self._by_group.get(group, []), start, stop)

    def of_stream(self, stream: str, start: float, stop: float) -> list[Move]:
        return _between(self._by_stream.get(stream, []), start, stop)

    def streams(self) -> list[str]:
        return list(self._by_stream)

    def latest_onset(self) -> float:
        return self._all[-1].t if self._all else -math.inf

    def note_fewer_needed(self) -> None:
        self._full_at = _KEPT

    def trim(self, is_needed: Callable[[Move], bool]) -> list[Move]:
        """Forget those that came first, once there are too many, and return them."""
        if len(self.by_id) <= self._full_at:
            return []
        spare = sorted((move for move in self.by_id.values() if not is_needed(move)), key=attrgetter("seq"))
        forgotten = spare[: -_KEPT * 9 // 10]
        for move in forgotten:
            self.remove(move)
        self._full_at = len(self.by_id) + _KEPT // 10
        return forgotten


def _between(moves: list[Move], start: float, stop: float) -> list[Move]:
    return moves[bisect_left(moves, start, key=_onset) : bisect_right(moves, stop, key=_onset)]
