"""Which spikes count: those that several streams of a group had at once, and huge ones that lasted."""

from collections import OrderedDict, deque

from segd.incidents.moves import Move
from segd.incidents.pool import Pool

_METRICS = 3
_STEPS = 2.5
_LASTING = 900.0
"""Seconds a point. In five-minute data, as long a spike would be three points, and so a cut."""
_HUGE = 5.7
"""The surprise of a leap half as far again as the stream's rare ones, which Gaussian noise never makes."""
_GROUPS_KEPT, _SPIKES_KEPT = 1024, 32


class Coincidences:
    """What waits here is not stored, since it matters for a few points only."""

    def __init__(self) -> None:
        self._waiting: OrderedDict[str, deque[Move]] = OrderedDict()

    def add(self, spike: Move, pool: Pool) -> list[Move]:
        """The spikes that count from now on."""
        if spike.pace >= _LASTING and spike.surprise >= _HUGE:
            return [spike]
        waiting = self._waiting[spike.group] = self._waiting.pop(spike.group, deque(maxlen=_SPIKES_KEPT))
        if len(self._waiting) > _GROUPS_KEPT:
            self._waiting.popitem(last=False)
        if all(each.id != spike.id for each in waiting):
            waiting.append(spike)
        start, stop = spike.t - _STEPS * spike.pace, spike.t + _STEPS * spike.pace
        together = [each for each in waiting if start <= each.t <= stop]
        known = pool.between(start, stop, spike.group)[:_SPIKES_KEPT]
        if len({each.metric for each in together + known}) < _METRICS:
            return []
        for each in together:
            waiting.remove(each)
        return together
