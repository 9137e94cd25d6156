"""Finds spikes: points that leap further than a stream's usually do, and are back at once.

A spike is no change, so it makes no cut and is not published. But something has happened if several streams
spike together, or if one point stands for an hour. That is for the incidents to weigh.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from segd.arrays import Floats
from segd.engine.history.buffer import CELLS, INDEX, TIME, Buffer
from segd.engine.history.meanings import RATE_FIELD
from segd.model.batch import DEFAULT_FIELD
from segd.model.finding import CONFIRMING, PER_TENFOLD
from segd.numerics.durations import DAY
from segd.numerics.jit import kernel
from segd.numerics.medians import middle_two

_BEFORE, _LONGEST = 5, 3  # Points: those that give the level, and the spike's.
SPAN = _BEFORE + _LONGEST
_RARE = 0.003  # The share of points that leap further than `_LEAP`.
_PACE = 0.06  # By how much one of those raises it, once the stream has learnt.
_LEARNING = 1024
_SLOW_LEARNING = 32, DAY  # A slow stream cannot wait that long: so many points and seconds will do.
_UNSEEN = 24  # After this few points, the rare leaps may be twice those seen.
_MATTERS = 0.01  # Of the stream's range.
_NARROWING = 5e-5  # Of the range, with each point.
_FARTHEST = 30.0  # Any leap of a flat stream would be infinitely far.
_LEAP, _LOW, _HIGH, _SEEN = range(4)


class Spike(NamedTuple):
    column: int
    t: float
    at: int
    seen_t: float
    seen_index: int
    level: float
    peak: float
    ratio: float

    def as_map(self, stream: str, field: str) -> dict[str, Any]:
        """With those keys of a cut that incidents read."""
        subject = stream if field in (DEFAULT_FIELD, RATE_FIELD) else field
        size, way = self.peak - self.level, "spiked" if self.peak > self.level else "dipped"
        event = {
            "type": "spike",
            "id": f"{stream}@{self.t}",
            "stream": stream,
            "kind": "spike",
            "fields": [field],
        }
        return event | {
            "t": self.t,
            "index": self.at,
            "seen_t": self.seen_t,
            "seen_index": self.seen_index,
            "size": size,
            "relative_size": size / abs(self.level) if self.level else None,
            "surprise": round(CONFIRMING + PER_TENFOLD * math.log10(self.ratio), 2),
            "summary": f"{subject} {way} from {self.level:.4g} to {self.peak:.4g}",
        }


class Spikes:
    __slots__ = ("scanned", "states")

    def __init__(self, saved: list[Any] | None = None) -> None:
        self.scanned: int = saved[0] if saved else 0
        self.states = np.array(saved[1] if saved else (), dtype=np.float64).reshape(-1, 4)

    def saved(self) -> list[Any]:
        return [self.scanned, self.states.tolist()]

    def scan(self, buffer: Buffer, stop: int) -> list[Spike]:
        """Those that end before a position. The answer does not depend on how often it is asked."""
        if stop <= self.scanned:
            return []
        rows, self.scanned = buffer.between(max(buffer.first, self.scanned - SPAN), stop), stop
        if missing := rows.shape[1] - CELLS - len(self.states):
            self.states = np.vstack([self.states, np.zeros((missing, 4))])
        spikes: list[Spike] = []
        for column, first, end, level, peak, ratio in find_spikes(rows, self.states):
            began, ended = rows[first], rows[end]
            times = float(began[TIME]), int(began[INDEX]), float(ended[TIME]), int(ended[INDEX])
            spikes.append(Spike(column, *times, level, peak, ratio))
        return spikes


@kernel
def find_spikes(rows: Floats, states: Floats) -> list[tuple[int, int, int, float, float, float]]:
    found = []
    for end in range(SPAN, len(rows)):
        for column in range(len(states)):
            cell, oldest = CELLS + column, end - _LONGEST
            total = 0.0
            for row in range(end - SPAN, end + 1):
                total += rows[row, cell]
            if np.isnan(total):
                continue
            level = _median_of_five(rows, end - SPAN, cell)
            peak = level
            for row in range(oldest, end):
                if abs(rows[row, cell] - level) > abs(peak - level):
                    peak = rows[row, cell]
            height, state = abs(peak - level), states[column]
            usual = state[_LEAP] * (1 + _UNSEEN / (state[_SEEN] + 1))
            usual += _MATTERS * (state[_HIGH] - state[_LOW])
            is_over = abs(rows[end, cell] - level) < height / 3 <= abs(rows[end - 1, cell] - level)
            if is_over and height > usual and _has_learnt(state[_SEEN], rows[end - SPAN : end + 1, TIME]):
                first = oldest
                while abs(rows[first, cell] - level) < height / 3:
                    first += 1
                found.append((column, first, end, level, peak, height / max(usual, height / _FARTHEST)))
            _learn(state, rows[oldest, cell], level)
    return found


@kernel
def _has_learnt(seen: float, t: Floats) -> bool:
    points, seconds = _SLOW_LEARNING
    return bool(seen >= _LEARNING or (seen >= points and seen * (t[-1] - t[0]) >= seconds * (len(t) - 1)))


@kernel(_nrt=False)
def _learn(state: Floats, value: float, level: float) -> None:
    """Tracks a high quantile of the leaps by small steps, which are larger while the stream is young."""
    leap, seen = abs(value - level), state[_SEEN]
    pace = max(_PACE, min(1.0, 0.1 * _LEARNING / (seen + 1)))
    if leap <= state[_LEAP]:
        state[_LEAP] *= 1 - pace * _RARE
    else:
        state[_LEAP] = min(leap, state[_LEAP] * (1 + pace)) if state[_LEAP] else leap
    low, high = (state[_LOW], state[_HIGH]) if seen else (value, value)
    state[_LOW] = min(value, low + _NARROWING * (level - low))
    state[_HIGH] = max(value, high + _NARROWING * (level - high))
    state[_SEEN] = seen + 1


@kernel(_nrt=False)
def _median_of_five(rows: Floats, first: int, cell: int) -> float:
    a, b, c, d = rows[first, cell], rows[first + 1, cell], rows[first + 2, cell], rows[first + 3, cell]
    low, high = middle_two(a, b, c, d)
    return float(max(low, min(high, rows[first + 4, cell])))
