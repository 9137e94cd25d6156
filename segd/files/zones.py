"""From a local clock's readings to Unix time."""

import math
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pyarrow as pa

from segd.arrays import Bools, Floats
from segd.model.errors import InputError

_QUARTER_HOUR = 900
"""Clocks are changed on these, so one look at the zone's rules serves all the rows within one."""


def find_zone(name: str) -> tzinfo:
    if name.upper() == "UTC":
        return UTC
    with suppress(ValueError):
        return datetime.strptime(name, "%z").tzinfo or UTC
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"--timezone {name!r} is unknown; use a name such as Europe/Berlin, or +02:00"
        ) from None


class WallClock:
    """When the clocks go back an hour comes twice, and the order of a stream's rows tells the two apart."""

    def __init__(self, zone: tzinfo) -> None:
        self._zone = zone
        self._direction = 0
        self._reached: dict[tuple[str, float], float] = {}
        """How far each stream has got through each repeated hour."""

    def to_unix(self, t: Floats, local: Bools, streams: pa.Array | None) -> Floats:
        rows = np.flatnonzero(local & (t > -6e10) & (t < 2.5e11))
        if not self._direction:
            self._direction = int(np.sign(np.sign(np.diff(t[rows])).sum()))
        direction = self._direction or 1
        quarters, codes = np.unique(t[rows] // _QUARTER_HOUR * _QUARTER_HOUR, return_inverse=True)
        offsets = np.array([self._offsets(quarter) for quarter in quarters]).reshape(-1, 2)[codes]
        passes = t[rows, None] - offsets
        t[rows] = passes[:, 0]
        for i in np.flatnonzero(passes[:, 0] < passes[:, 1]):
            night = round((passes[i, 0] + offsets[i, 0]) / 86400)
            key = "" if streams is None else streams[rows[i]].as_py(), night
            sooner, later = passes[i, ::direction]
            is_behind = direction * sooner <= self._reached.get(key, -math.inf)
            t[rows[i]] = later if is_behind else sooner
            self._reached[key] = direction * t[rows[i]]
        return t

    def _offsets(self, reading: float) -> list[float]:
        """Seconds east of UTC, the first time that the clock read so and the second."""
        moment = (datetime(1970, 1, 1) + timedelta(seconds=reading)).replace(tzinfo=self._zone)
        return [reading - moment.replace(fold=fold).timestamp() for fold in (0, 1)]
