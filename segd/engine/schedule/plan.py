"""When a stream is next examined.

Apart from `every.seconds` and a flush, the answer depends on the points alone, not on how they arrived.
So a burst, a trickle and a replay of the same data are all examined at the same places.
"""

from collections.abc import Sequence

from segd.engine.detect.channels import Watch
from segd.engine.detect.weigh import PROVISIONAL, STARTING_UP
from segd.engine.history.buffer import Buffer
from segd.engine.schedule.sentinel import first_alarm

FIRST_LOOK = STARTING_UP

_LONGEST_REST = 64


class Schedule:
    """All numbers are positions in the buffer, or counts of points."""

    __slots__ = (
        "_alarm",
        "_enough",
        "_periodic",
        "_rest",
        "_resumed",
        "_revisit",
        "_watches",
        "examined",
        "scanned",
    )

    def __init__(self, examined: int = 0, routine: int = 0) -> None:
        """The next point brings a look. The next `routine` one is kept, so a restart does not align them."""
        self._resumed = routine
        self.examined = self.scanned = examined
        self._periodic = self._revisit = max(FIRST_LOOK, examined + 1)
        self._alarm: int | None = None
        self._watches: Sequence[Watch] = ()
        self._enough = PROVISIONAL
        self._rest = 0

    def next_look(self, buffer: Buffer, latest: int) -> int | None:
        """Where the next window ends, at `latest` if not before. None if those points have yet to come."""
        planned = min(self._alarm or latest, self._periodic, self._revisit, latest)
        reach = min(planned, buffer.stop)
        if self.scanned < reach:
            if alarm := self._first_alarm(buffer, reach):
                self._alarm = planned = reach = alarm
            self.scanned = reach
        return planned if planned <= buffer.stop else None

    def vigil(self, buffer: Buffer) -> tuple[Watch, float, int] | None:
        """If one watch is all that the next points need: it, its share for an alarm, and where that ends."""
        is_resting = self.scanned < self.examined + self._rest - 1
        if len(self._watches) != 1 or self._alarm or self.scanned != buffer.stop or is_resting:
            return None
        return self._watches[0], self._enough, min(self._periodic, self._revisit)

    def suspects(self, buffer: Buffer) -> bool:
        """Whether there is a provisional cut or an alarm, even one beyond the look that is due."""
        pending = self._enough > PROVISIONAL
        return pending or self._alarm is not None or self._first_alarm(buffer, buffer.stop) is not None

    @property
    def routine(self) -> int:
        return max(self._periodic, self._resumed)

    def owed(self, stop: int) -> int:
        """The points that wait for a due look. Those that wait only because of a restart count as one."""
        return stop - max(self.examined, min(self._resumed, stop) - 1)

    def is_periodic(self, stop: int) -> bool:
        return stop >= self._periodic

    def unwatched(self, stop: int) -> int:
        """How many of the newest points the sentinel has not followed."""
        if self._watches:
            return min(self._rest, stop - self.examined)
        return stop - max(self.examined, min(stop, FIRST_LOOK))

    def looked(
        self, stop: int, watches: Sequence[Watch], step: int, revisit: int | None, pending: bool, found: bool
    ) -> None:
        """Plan on from a finished job. `revisit` is where a young or `pending` cut wants another look."""
        if stop >= self._periodic:
            # What is young changes fast: a new stream is examined each time it has grown by half.
            self._periodic = stop + min(step, max(FIRST_LOOK, stop // 2))
            if stop < self._resumed < self._periodic:
                self._periodic = self._resumed
            self._resumed, self._rest = 0, self._rest // 4
        if found:
            self._rest = 0
        elif stop == self._alarm:
            # Alarms that lead to nothing come ever more slowly, so that they stay cheap.
            self._rest = (
                min(_LONGEST_REST, self._rest + 1 + self._rest // 2)
                if stop - self.examined <= self._rest + 4
                else 0
            )
        self._revisit = self._periodic if revisit is None else max(revisit, stop + 1)
        self._enough = 1.0 if pending else PROVISIONAL
        self.examined = self.scanned = stop
        self._alarm, self._watches = None, watches

    def look_soon(self) -> None:
        """Drop the plan, which was made under other settings."""
        self._periodic = min(self._periodic, max(FIRST_LOOK, self.scanned + 1))

    def _first_alarm(self, buffer: Buffer, stop: int) -> int | None:
        start = max(self.scanned, self.examined + self._rest - 1)
        return first_alarm(self._watches, buffer, start, stop, self._enough) if start < stop else None
