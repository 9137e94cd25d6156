"""What a field of numbers is: a level, a running total, or bookkeeping that nobody wants to be paged for.

A rule's word comes first, then the sender's, and failing those the field's name and behaviour.
"""

import re
from enum import StrEnum

import numpy as np

from segd.arrays import Floats
from segd.engine.history.counter import GAP


class Role(StrEnum):
    UNKNOWN = "unknown"
    """Read as a gauge until it shows what it is."""
    GAUGE = "gauge"
    COUNTER = "counter"
    LIKELY_COUNTER = "likely counter"
    """By the sender's guess. It takes several falls to show otherwise."""
    SEEMING_COUNTER = "seeming counter"
    """By its behaviour alone. One fall that is no reset shows otherwise."""
    CONSTANT = "constant"
    """Always 1: an `_info` series, which is there for its labels."""
    TIMESTAMP = "timestamp"
    START_TIME = "start time"
    UPTIME = "uptime"


COUNTERS = frozenset({Role.COUNTER, Role.LIKELY_COUNTER, Role.SEEMING_COUNTER})
BOOKKEEPING = frozenset({Role.CONSTANT, Role.TIMESTAMP, Role.START_TIME, Role.UPTIME})

_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_TOTALS = {"total", "count", "counter", "sum", "energy", "kwh", "wh", "odometer", "joules", "cpu"}
_LEVELS = {
    "used",
    "usage",
    "free",
    "size",
    "level",
    "depth",
    "length",
    "percent",
    "pct",
    "ratio",
    "temperature",
}
_MOMENTS = {"timestamp", "created", "boot", "start", "started", "last", "expiry", "epoch", "mtime", "date"}
_STARTS = {"boot", "start", "started"}
_AMOUNTS = {"bytes", "total", "count", "sum"}
_UNITS = (1.0, 1e3, 1e6, 1e9)
_YEAR = 365 * 86400.0

_FEWEST_RISES = 16
_RECENT = 32
_MOST_RESETS = 3
_JITTER = 5.0
"""A boot time is worked out from the uptime, so it wanders by a second or so."""


def words_of(name: str) -> list[str]:
    """
    >>> words_of("Wifi.UptimeSec"), words_of("node_boot_time")
    (['wifi', 'uptime', 'sec'], ['node', 'boot', 'time'])
    """
    return [word.lower() for word in _WORD.findall(name)]


def bookkeeping_role(words: list[str], t: Floats, x: Floats) -> Role | None:
    """The name suggests it, and the values must bear it out."""
    named = set(words)
    if words[-1:] == ["info"] and (x == 1).all():
        return Role.CONSTANT
    if (
        "uptime" in named
        and named.isdisjoint(_LEVELS)
        and _only_resets(x)
        and (len(x) < 3 or np.diff(x).any())
    ):
        return Role.UPTIME
    is_amount = not named.isdisjoint(_AMOUNTS) and words[-1] not in ("created", "timestamp")
    if is_amount or not ("time" in named or named & _MOMENTS):
        return None
    set_ = x != 0  # It stands for "never".
    if not set_.any():
        return Role.TIMESTAMP if "timestamp" in named else None
    reach = 20 * _YEAR if named & _MOMENTS else 86400.0
    if any(((np.abs(x[set_] / unit - t[set_]) < reach) & (x[set_] / unit > 1e9)).all() for unit in _UNITS):
        return Role.START_TIME if named & _STARTS and "last" not in named else Role.TIMESTAMP
    return None


def role_by_behaviour(words: list[str], x: Floats) -> Role:
    """A counter keeps rising, and falls only to begin again."""
    steps = np.diff(x)
    if not _LEVELS.isdisjoint(words) or (x < 0).any() or not _only_resets(x):
        return Role.GAUGE
    if np.count_nonzero(steps > 0) < max(_FEWEST_RISES, len(steps) / 4):
        return Role.UNKNOWN
    # A filling tank or a leak rises in just the same way, so fractions need the name of a total as well.
    return Role.SEEMING_COUNTER if not _TOTALS.isdisjoint(words) or (x == np.round(x)).all() else Role.GAUGE


def belies(role: Role, totals: Floats) -> bool:
    """Whether its totals show that a supposed counter is none."""
    totals = totals[~np.isnan(totals) & (totals != GAP)]
    if role is Role.SEEMING_COUNTER:
        return not _only_resets(totals)
    return role is Role.LIKELY_COUNTER and _falls_often(totals)


def restarts(role: Role, x: Floats) -> list[int]:
    """The places in x at which whatever it describes had started again."""
    if role is Role.UPTIME:
        return (np.flatnonzero(np.diff(x) < 0) + 1).tolist()
    if role is Role.START_TIME and len(x):
        unit = max((unit for unit in _UNITS if x.max() / unit > 1e9), default=1.0)
        return (np.flatnonzero((np.diff(x) > _JITTER * unit) & (x[:-1] > 0)) + 1).tolist()
    return []


def _only_resets(x: Floats) -> bool:
    """After a reset, a counter has had only one step's time to climb from zero."""
    steps = np.diff(x)
    if not (fell := steps < 0).any():
        return True
    climb = np.maximum(4 * steps.max(), x[:-1][fell] / 100)
    return bool((x[1:][fell] <= np.minimum(climb, x[:-1][fell] / 2)).all()) and not _falls_often(x)


def _falls_often(x: Floats) -> bool:
    falls = np.flatnonzero(np.diff(x) < 0)
    return bool((falls[_MOST_RESETS:] - falls[:-_MOST_RESETS] < _RECENT).any())
