"""Counts the streams by status, a few in each turn of the main loop."""

from collections import Counter
from time import monotonic

from segd.daemon.counters import Counters
from segd.engine import Engine
from segd.engine.views import STATUSES

_STREAMS_A_TURN = 200
_REST = 100  # A count is followed by this many times as long as it took, and by a second at least.


class Census:
    def __init__(self, engine: Engine, counters: Counters) -> None:
        self._engine, self._counters = engine, counters
        self._left: list[str] = []
        self._tally = Counter[str]()
        self._spent = self._rest_until = 0.0
        counters.statuses = dict.fromkeys(STATUSES, 0)

    def advance(self, now: float) -> None:
        engine, began = self._engine, monotonic()
        if not self._left:
            if began < self._rest_until:
                return
            self._left, self._tally, self._spent = engine.names(), Counter(), 0.0
        names, self._left[-_STREAMS_A_TURN:] = self._left[-_STREAMS_A_TURN:], []
        self._tally.update(engine.brief(name, now)[0] for name in names if name in engine)
        self._spent += monotonic() - began
        if not self._left:
            self._counters.statuses = dict.fromkeys(STATUSES, 0) | self._tally
            self._rest_until = monotonic() + max(1.0, _REST * self._spent)
