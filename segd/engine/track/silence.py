"""How a stream's points reach us, and the silence that it may be in.

    heard ──→ silent ──→ resumed

Points carry the sender's clock, and a silence is noticed by ours. A `Pulse` relates the two.
"""

import math
from dataclasses import astuple, dataclass, fields
from operator import attrgetter
from statistics import median
from typing import Any, Literal, Self

_WAY_OF_LIFE = 8
_WAY_OF_LIFE_SHARE = 0.1
"""So many pauses in a row that take up this share of the time are simply how the stream speaks."""
_IN_STEP_FOR = 3.0  # Seconds. A file is sent sooner than this, or far faster than its times go.
_JITTER = 1.0


@dataclass(frozen=True, slots=True)
class Silence:
    id: str
    t: float
    """The time of the last point before it."""
    stop: int
    """The position after that point."""


@dataclass(frozen=True, slots=True)
class SilenceEvent:
    type: Literal["silent", "resumed"]
    silence: Silence
    stream: str
    t: float
    """The time of the stream's last point."""
    index: int
    seen_t: float

    @property
    def summary(self) -> str:
        if self.type == "silent":
            return f"{self.stream} has gone silent"
        return f"{self.stream} is back after {in_words(self.t - self.silence.t)} without a point"

    def as_map(self, seq: int) -> dict[str, Any]:
        event = {"v": 1, "type": self.type, "seq": seq, "id": self.silence.id, "stream": self.stream}
        where = {"t": self.t, "index": self.index, "seen_t": self.seen_t, "seen_index": self.index}
        return {**event, **where, "summary": self.summary}


def in_words(seconds: float) -> str:
    units = (86400, "days"), (3600, "h"), (60, "min")
    size, unit = next(((size, unit) for size, unit in units if seconds >= 2 * size), (1, "s"))
    return f"{max(seconds, 0) / size:.0f} {unit}"


@dataclass(slots=True)
class Pulse:
    stop: int = 0
    """The position up to which points have been heard."""
    heard: float = -math.inf
    """When the newest came, by our clock."""
    lag: float = math.inf
    """How far behind our clock its time was."""
    held: float = 0.0
    """How long the sender has lately held points back, to send them together."""
    held_until: float = 0.0
    in_step_since: float = 0.0
    """Since then, the stream's times have gone no faster than our clock."""
    first_lag: float = math.inf
    overdue: float = math.inf
    """When the present gap outlasted the stream's pace."""
    pauses: tuple[tuple[float, float], ...] = ()
    """The start and the length of the last gaps that did."""
    silence: Silence | None = None

    def hear(self, stop: int, now: float, oldest_lag: float, lag: float) -> None:
        """Points have come, up to a position. The lags are those of the oldest and the newest of them."""
        if now > self.overdue:
            self.pauses = (*self.pauses[1 - _WAY_OF_LIFE :], (self.heard, now - self.heard))
        held = min(oldest_lag - self.lag, now - self.heard)
        if held >= self.held or now > self.held_until:
            self.held = max(held, 0.0)
            self.held_until = now + 2 * self.held
        if self.first_lag - lag > _JITTER + 2 * self.held + (now - self.in_step_since) / 2:
            self.in_step_since, self.first_lag = now, lag
        self.stop, self.heard, self.lag, self.overdue = stop, now, lag, math.inf

    def is_live(self, tolerance: float) -> bool:
        """Whether points come as they happen. History that was loaded at once has no next point to miss."""
        return abs(self.lag) <= tolerance or self.heard - self.in_step_since >= _IN_STEP_FOR

    def usual_pause(self) -> float:
        lengths = [length for _, length in self.pauses]
        if len(lengths) < _WAY_OF_LIFE or sum(lengths) < _WAY_OF_LIFE_SHARE * (
            self.heard - self.pauses[0][0]
        ):
            return 0.0
        return median(lengths)

    # Persistence. The order of the fields is part of the store's format.

    def saved(self) -> tuple[Any, ...]:
        return (*_plain_fields(self), self.silence and astuple(self.silence))

    @classmethod
    def load(cls, saved: list[Any]) -> Self:
        pulse = cls(*saved[:-2])
        pulse.pauses = tuple((start, length) for start, length in saved[-2])
        pulse.silence = saved[-1] and Silence(*saved[-1])
        return pulse


_plain_fields = attrgetter(*(field.name for field in fields(Pulse)[:-1]))
