"""Finds a reading's own time in a JSON payload."""

from datetime import datetime
from typing import Any

import segd

_TIME_KEYS = {"t", "ts", "time", "timestamp", "last_seen"}
YEAR_2001 = 1e9


def take_named_time(document: dict[str, Any], key: str) -> float:
    t = read_time(document.pop(key, None))
    if t is None:
        raise segd.InputError(f"{key!r} holds neither a Unix time nor an ISO 8601 time with a zone")
    return t


def take_any_time(document: dict[str, Any]) -> float | None:
    """Clocks are never readings, but only one that tells the real time is used."""
    found = None
    for key in [key for key in document if key.lower() in _TIME_KEYS]:
        t = read_time(document[key])
        if t is not None and (t >= YEAR_2001 or (key == "t" and "value" in document)):
            found = t
        elif t is not None and key.lower() == "t":
            continue  # a temperature, as in {"t": 21.5, "h": 40}
        del document[key]
    return found


def read_time(value: object) -> float | None:
    if not isinstance(value, str):
        return float(value) if isinstance(value, int | float) else None
    try:
        return float(value)
    except ValueError:
        pass
    try:
        moment = datetime.fromisoformat(value)
    except ValueError:
        return None
    return moment.timestamp() if moment.tzinfo else None
