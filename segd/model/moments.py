"""A moment as a person writes it in a flag or a URL."""

import math
import re
from datetime import UTC, datetime

from segd.model.errors import InputError

_AGO = re.compile(r"-?(\d+(?:\.\d+)?)([smhdw])")
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400, "w": 604800}


def parse_moment(written: str | float, now: float) -> float:
    """Unix seconds, from a Unix time in any unit, an ISO 8601 date (in UTC unless it says), or `6h` ago."""
    text = str(written).strip()
    if ago := _AGO.fullmatch(text):
        return now - float(ago[1]) * _SECONDS[ago[2]]
    try:
        t = float(text)
    except ValueError:
        t = _from_date(text)
    if not math.isfinite(t):
        raise InputError(
            f"{text[:40]!r} is not a time; give Unix seconds, 2026-03-01T12:00, or an age such as 6h"
        )
    return t / next((unit for unit in (1e9, 1e6, 1e3) if abs(t) >= 1e8 * unit), 1.0)


def _from_date(text: str) -> float:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return math.nan
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
