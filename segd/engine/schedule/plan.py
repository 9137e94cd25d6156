"""When a stream is next examined.

Apart from `every.seconds` and a flush, the answer depends on the points alone, not on how they arrived.
So a burst, a trickle and a replay of the same data are all examined at the same places.
"""

import numpy as np

from segd.engine.history.buffer import Buffer
from segd.engine.schedule import sentinel
from segd.engine.schedule.sentinel import Forecast

FIRST_LOOK = 32
"""Points needed before a stream's noise is known well enough to judge a change."""

_SHORTEST_REST = 2


class Schedule:
    """All numbers are positions in the buffer, or counts of points."""

    __slots__ = (
        "_alarm",
        "_forecast",
        "_pending",
        "_periodic",
        "_rests",
        "_revisit",
        "_sums",
        "examined",
        "scanned",
    )

    def __init__(self, examined: int = 0) -> None:
        self.examined = self.scanned = examined
        self._periodic = max(FIRST_LOOK, examined + 1)
        self._revisit = self._periodic
        self._alarm: int | None = None
        self._pending = False
        self._forecast: Forecast | None = None
        self._sums = np.zeros((0, sentinel.SUMS))
        self._rests = np.full(sentinel.SUMS, _SHORTEST_REST)

    def next_look(self, buffer: Buffer, latest: int) -> int | None:
        """Where the next window ends, at `latest` if not before. None if those points have yet to come."""
        planned = min(self._alarm or latest, self._periodic, self._revisit, latest)
        reach = min(planned, buffer.stop)
        if self.scanned < reach:
            if self._forecast is not None:
                rows, ahead = buffer.between(self.scanned, reach), self.scanned - self.examined
                if (row := sentinel.scan(rows, ahead, self._rests, *self._forecast, self._sums)) >= 0:
                    self._alarm = planned = reach = self.scanned + row + 1
            self.scanned = reach
        return planned if planned <= buffer.stop else None

    def suspects(self, buffer: Buffer) -> bool:
        """Whether there is a provisional cut or an alarm, even one beyond the look that is due."""
        if self._pending or self._alarm is not None:
            return True
        if self._forecast is None or self.scanned == buffer.stop:
            return False
        # On copies, since these points are scanned for good only against the next forecast.
        forecast = self._forecast._replace(model=self._forecast.model.copy())
        rows, ahead = buffer.between(self.scanned, buffer.stop), self.scanned - self.examined
        return sentinel.scan(rows, ahead, self._rests, *forecast, self._sums.copy()) >= 0

    def looked(
        self, stop: int, forecast: Forecast | None, step: int, settled: int, pending: int | None
    ) -> None:
        """Plan on from a finished job.

        `settled` is the position of the last confirmed cut, and `pending` that of a provisional one.
        """
        # What is young changes fast: a new stream or segment is examined each time it has grown by half.
        soon = stop + min(step, max(FIRST_LOOK, (stop - settled) // 2))
        if stop >= self._periodic:
            self._periodic = soon
            self._rests = np.maximum(_SHORTEST_REST, self._rests // 4)
        self._periodic = min(self._periodic, soon)
        self._revisit = self._periodic if pending is None else stop + max(2, (stop - pending) // 8)
        if stop == self._alarm:
            # Alarms that lead to nothing come ever more slowly, so a poor forecast stays cheap.
            # Each kind rests by itself, or an uneven spread would hide an outage.
            rang = (self._sums >= sentinel.ALARM).any(axis=0) & (self._rests <= stop - self.examined)
            self._rests = np.minimum(step, self._rests + rang * (self._rests // 2))
            self._sums = np.minimum(self._sums, 0.75 * sentinel.ALARM)
        if forecast is not None and len(forecast.model) != len(self._sums):
            self._sums = np.zeros((len(forecast.model), sentinel.SUMS))
        self.examined = self.scanned = stop
        self._alarm, self._forecast, self._pending = None, forecast, pending is not None

    def start_afresh(self) -> None:
        """After a confirmed cut, what the sentinel had gathered is explained."""
        self._sums[:] = 0.0
        self._rests[:] = _SHORTEST_REST

    def look_soon(self) -> None:
        """Drop the plan, which was made under other settings."""
        self._periodic = min(self._periodic, max(FIRST_LOOK, self.scanned + 1))


def load_sentinel() -> None:
    table, narrow = np.zeros((0, 0)), np.zeros((0, 0), dtype=np.float32)
    sentinel.scan(table, 0, np.zeros(0, np.int64), *Forecast(table, narrow, narrow), table)
