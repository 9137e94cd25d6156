"""How long a stream may say nothing, judged by the times of its own points."""

import numpy as np

from segd.arrays import Bools, Floats, Ints

SHORTEST_SILENCE = 30.0
"""Seconds. Anything briefer is a hiccup of the network or of the sender, however fast the stream."""
STEPS = 5
"""A punctual stream may miss four points in a row."""
FEWEST_GAPS = 8
"""With fewer, a stream has no pace yet."""
RECENT = 2 * FEWEST_GAPS + 1
"""The points that `earliest` looks back over."""

_TAIL = 4  # Random arrivals then outlast their allowance about once in a billion points.
_MANY_GAPS = 256
_OUTAGES_ONE_IN = 128  # So many of the longest gaps may be earlier outages, which must not deafen a stream.

_HOUR = 3600.0
_SLOT = 900.0
_DAY, _WEEK = 96, 7 * 96  # Slots.
_MARGIN = (
    7  # Slots around a sleep: the one that it starts in, an hour if clocks change, and half if it is late.
)


def earliest(t: Floats) -> Floats:
    """For each point but the first RECENT - 1, the shortest gap after it that is worth a closer look.

    It is the lesser of two paces, since one of them may straddle an outage.
    """
    steps = (t[FEWEST_GAPS:] - t[:-FEWEST_GAPS]) / FEWEST_GAPS
    step: Floats = np.minimum(steps[FEWEST_GAPS:], steps[:-FEWEST_GAPS])
    return (STEPS * step).clip(min=SHORTEST_SILENCE)


def gaps_of(t: Floats) -> Floats:
    gaps = np.diff(t)
    return gaps[gaps > 0]


def allowance(gaps: Floats) -> float:
    """The longest gap that these make plausible. The more they vary, the longer it is."""
    ordered = np.sort(gaps)
    usual, long = ordered[len(gaps) // 2], ordered[max(0, len(gaps) - 2 - len(gaps) // _OUTAGES_ONE_IN)]
    # The fewer the gaps, the less of their tail has shown, and the further it must be drawn out.
    tail = _TAIL * max(1.0, np.log(_MANY_GAPS) / np.log(max(len(gaps), FEWEST_GAPS))) ** 2
    return float(max(SHORTEST_SILENCE, STEPS * usual, long + tail * (long - usual)))


def shortest_sleep(gaps: Floats) -> float:
    return max(_HOUR, STEPS * float(np.sort(gaps)[len(gaps) // 2]))


def deadline(recent: Floats, weeks: Floats, start: float) -> float:
    """When a stream that has said nothing since `start` is silent.

    `recent` are the times of its newest points, and `weeks` a coarser sample of all that it is known by.
    Only the time in which it is usually awake counts.
    """
    gaps = gaps_of(recent)
    sleeps = np.flatnonzero(np.diff(weeks) > shortest_sleep(gaps))
    if not len(sleeps):
        return start + allowance(gaps)
    awake = ~_usually_asleep(weeks, sleeps)
    if np.count_nonzero(awake) < _WEEK // 24:
        # It speaks only in bursts, so what matters is the next one.
        return start + max(allowance(gaps), 2 * float(np.median(np.diff(weeks)[sleeps])))
    clock = _WakingClock(awake)
    waking = np.diff(clock.at(recent))
    # A gap that overlaps a sleep is no sample of the pace.
    whole = waking[(waking > 0) & np.isclose(waking, np.diff(recent))]
    return clock.after(start, allowance(whole if len(whole) >= FEWEST_GAPS else gaps))


def _usually_asleep(weeks: Floats, sleeps: Ints) -> Bools:
    """For each slot of the week, whether the stream slept in it on many days, or in most weeks."""
    first = np.floor(weeks[0] / _SLOT / _WEEK) * _WEEK
    slots = (weeks / _SLOT - first).astype(np.int64)
    size = (slots[-1] // _WEEK + 1) * _WEEK
    edges = np.bincount(slots[sleeps] + 1, minlength=size) - np.bincount(slots[sleeps + 1], minlength=size)
    slept = np.cumsum(edges) > 0
    known = np.zeros(size, dtype=bool)
    known[slots[0] : slots[-1] + 1] = True

    weekly = 2 * slept.reshape(-1, _WEEK).sum(axis=0) > known.reshape(-1, _WEEK).sum(axis=0)
    # A whole day off is a weekend or an outage, and says nothing of the hours that the stream keeps.
    at_work = (known & ~slept).reshape(-1, _DAY).any(axis=1)
    nights, days = (each.reshape(-1, _DAY)[at_work].sum(axis=0) for each in (slept, known))
    asleep = weekly | np.tile(3 * nights > days, 7)
    around = np.concatenate([asleep[-_MARGIN:], asleep, asleep[:_MARGIN]])
    return np.convolve(around, np.ones(2 * _MARGIN + 1), "valid") > 0


class _WakingClock:
    """Stands still in the slots of the week in which a stream sleeps."""

    def __init__(self, awake: Bools) -> None:
        self._elapsed = _SLOT * np.concatenate([[0.0], np.cumsum(awake)])

    def at(self, t: Floats) -> Floats:
        weeks, within = np.divmod(t, _WEEK * _SLOT)
        readings: Floats = np.interp(within, _SLOT * np.arange(_WEEK + 1), self._elapsed)
        return readings + weeks * float(self._elapsed[-1])

    def after(self, start: float, seconds: float) -> float:
        """The time at which this clock has run for so many seconds since `start`."""
        weeks, reading = divmod(self.at(np.array([start]))[0] + seconds, self._elapsed[-1])
        slot = np.searchsorted(self._elapsed, reading, side="right") - 1
        return float((weeks * _WEEK + slot) * _SLOT + reading - self._elapsed[slot])
