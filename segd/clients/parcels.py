"""A caller's points as wire messages. They are checked and copied here, so a mistake reaches its maker."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from numbers import Real
from typing import Any, NamedTuple

from segd import wire
from segd.model.epoch import PER_SECOND, epoch_unit
from segd.model.errors import InputError, Refused

_FLOAT_BYTES = 8
_WHOLE_STREAM_REASONS = ("name", "name_bytes", "streams", "memory_bytes")


class Parcel(NamedTuple):
    message: dict[str, Any]
    points: int
    cells: int


def labelled(parcel: Parcel, labels: Any) -> Parcel:
    if labels is not None:
        if not isinstance(labels, Mapping) or not all(isinstance(each, str) for each in labels.values()):
            raise InputError(f"labels must be a map of text to text, not {labels!r}")
        parcel.message["labels"] = {_text(key): _text(value) for key, value in labels.items()}
    return parcel


def single_point(stream: str, value: Any, t: Any) -> Parcel:
    if not isinstance(value, Mapping):
        return Parcel({"stream": _text(stream), "t": _seconds(t), "value": _cell(value)}, 1, 1)
    fields = {_text(name): _cell(cell) for name, cell in value.items()}
    if not fields:
        raise InputError("a point needs at least one field")
    return Parcel({"stream": _text(stream), "t": _seconds(t), "value": fields}, 1, len(fields))


def sampled(t: Any, start: Any, rate: Any) -> tuple[float, float]:
    """The first sample's time, in seconds, and the rate."""
    if t is not None or start is None or rate is None:
        raise InputError("give either t, or both start and rate")
    if not isinstance(rate, Real) or not 0 < float(rate) < math.inf:
        raise InputError(f"rate must be a positive number of samples a second, not {rate!r}")
    first = _seconds(start)
    return first / PER_SECOND[epoch_unit(abs(first))], float(rate)


def parcels_of(
    stream: str, values: Any, t: Any, most_cells: int, sampling: tuple[float, float] | None = None
) -> Iterator[Parcel]:
    import numpy as np

    from segd.files.columns import as_batch

    batch = as_batch(values, t, _text(stream))
    if sampling:
        batch = replace(batch, t=sampling[0] + np.arange(len(batch)) / sampling[1])
    if batch.t is not None and not np.isfinite(batch.t).all():
        raise InputError(f"point {np.argmin(np.isfinite(batch.t))} has no time")
    for name, column in batch.columns.items():
        for text in {name, *(column if isinstance(column, list) else ())}:
            _cell(text)
    message, step = wire.as_message(batch), max(1, most_cells // max(1, len(batch.columns)))
    for start in range(0, len(batch), step):
        yield _rows(message, start, min(start + step, len(batch)))


def halves(parcels: list[Parcel], refusal: Refused) -> list[list[Parcel]]:
    """Two parts of a refused batch, each stream still in order; or none, if no part would fare better."""
    streams = list(dict.fromkeys(parcel.message["stream"] for parcel in parcels))
    if len(streams) > 1:
        first = set(streams[: len(streams) // 2])
        return [[p for p in parcels if (p.message["stream"] in first) is side] for side in (True, False)]
    if refusal.reason in _WHOLE_STREAM_REASONS:
        return []
    if len(parcels) > 1:
        return [parcels[: len(parcels) // 2], parcels[len(parcels) // 2 :]]
    message, points, _ = parcels[0]
    if refusal.reason == "message_bytes" and points > 1:
        return [[_rows(message, 0, points // 2)], [_rows(message, points // 2, points)]]
    return []


def _rows(message: dict[str, Any], start: int, stop: int) -> Parcel:
    def part(column: bytes | list[str | None]) -> bytes | list[str | None]:
        size = _FLOAT_BYTES if isinstance(column, bytes) else 1
        return column[start * size : stop * size]

    values = {name: part(column) for name, column in message["values"].items()}
    times = {"t": part(message["t"])} if "t" in message else {}
    return Parcel({**message, **times, "values": values}, stop - start, (stop - start) * len(values))


def _cell(value: Any) -> float | str | None:
    if type(value) is float or value is None:
        return value
    if getattr(value, "shape", None) == ():  # One of numpy's scalars.
        value = value.item()
    if isinstance(value, str):
        return _text(value)
    if isinstance(value, Real):
        return float(value)
    raise InputError(
        f"a value is a number, text or None, not {type(value).__name__}; for several, use send_many"
    )


def _text(text: Any) -> str:
    if not isinstance(text, str):
        raise InputError(f"a name must be text, not {type(text).__name__}")
    if not text.isascii() and any("\ud800" <= char <= "\udfff" for char in text):
        raise InputError(f"{text!r} is not valid Unicode")
    return str(text)


def _seconds(t: Any) -> float:
    if getattr(getattr(t, "dtype", None), "kind", None) == "M":
        t = t.astype("datetime64[us]").item()
    if isinstance(t, datetime):
        return (t if t.tzinfo else t.replace(tzinfo=UTC)).timestamp()
    if not isinstance(t, float | Real) or not math.isfinite(t):
        raise InputError(f"t must be a finite number or a datetime, not {t!r}")
    return float(t)
