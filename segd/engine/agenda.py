"""Whose turn it is: the streams that are due, and the timers of those that are not."""

import heapq
import math
from collections import OrderedDict, defaultdict
from collections.abc import Callable, Hashable, Iterator

from segd.config.streams import StreamRule
from segd.engine.stream import Stream

Arrival = Callable[[Stream, int], float]
"""When the point at a position came. It is asked only about points that have just come."""

_ROUTINE_TURN = 8
"""Every so many turns, a routine look goes first, so that a storm of changes cannot starve it."""


class _Queue:
    """The streams that are due for one lane of workers."""

    def __init__(self) -> None:
        self.urgent: OrderedDict[Stream, None] = OrderedDict()
        self.routine: OrderedDict[Stream, None] = OrderedDict()
        self._turns = 0

    def pop(self) -> Stream | None:
        self._turns += 1
        line = self.urgent or self.routine if self._turns % _ROUTINE_TURN else self.routine or self.urgent
        return line.popitem(last=False)[0] if line else None

    def discard(self, stream: Stream) -> None:
        self.urgent.pop(stream, None)
        self.routine.pop(stream, None)


class Agenda:
    """Thousands of routine looks can fall due in one second. A suspected change does not wait for them."""

    def __init__(self, arrival: Arrival) -> None:
        self.backlog = 0
        self._arrival = arrival
        self._owed: dict[Stream, int] = {}
        self.lane_of: Callable[[StreamRule], Hashable] = lambda _: None
        self._queues: defaultdict[Hashable, _Queue] = defaultdict(_Queue)
        self._timers: list[tuple[float, str]] = []
        """A heap with one entry for each name in `_deadlines`, no later than its deadline."""
        self._deadlines: dict[str, float] = {}

    def __len__(self) -> int:
        return len(self._owed)

    def review(self, stream: Stream) -> None:
        """Take in whatever has happened to a stream."""
        stream.settle()
        unexamined = stream.buffer.stop - stream.schedule.examined
        if stream.job is None and stream.next_look() is None:
            self.backlog -= self._owed.pop(stream, 0)
            seconds = stream.rule.every.seconds
            if seconds and unexamined and self._deadlines.get(stream.name, math.inf) == math.inf:
                self._set_timer(stream.name, self._arrival(stream, stream.schedule.examined) + seconds)
            return
        # Memory and work both grow with the fields.
        owed = stream.schedule.owed(stream.buffer.stop) * len(stream.fields)
        self.backlog += owed - self._owed.get(stream, 0)
        self._owed[stream] = owed
        if stream.job is not None:
            return
        queue = self._queues[self.lane_of(stream.rule)]
        if stream in queue.urgent:
            return
        if stream.is_urgent():
            queue.routine.pop(stream, None)
            queue.urgent[stream] = None
        else:
            queue.routine[stream] = None

    def unqueue(self, stream: Stream) -> None:
        """Until it is next reviewed, when it may have another lane."""
        for queue in self._queues.values():
            queue.discard(stream)

    @property
    def next_timer(self) -> float:
        return self._timers[0][0] if self._timers else math.inf

    def owed(self, stream: Stream) -> int:
        return self._owed.get(stream, 0)

    def next(self, lane: Hashable) -> Stream | None:
        """The stream to examine now. Its timer starts again with its next point."""
        if (stream := self._queues[lane].pop()) is None:
            return None
        if stream.name in self._deadlines:
            self._deadlines[stream.name] = math.inf
        return stream

    def timed_out(self, now: float) -> Iterator[str]:
        """The names whose `every.seconds` has run out. Some may have expired since."""
        while self._timers and self._timers[0][0] <= now:
            _, name = heapq.heappop(self._timers)
            if (deadline := self._deadlines.pop(name)) <= now:
                yield name
            elif deadline < math.inf:
                self._set_timer(name, deadline)

    def clear_timers(self) -> None:
        self._timers, self._deadlines = [], {}

    def _set_timer(self, name: str, deadline: float) -> None:
        if name not in self._deadlines:
            heapq.heappush(self._timers, (deadline, name))
        self._deadlines[name] = deadline
