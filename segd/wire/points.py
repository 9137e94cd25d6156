"""Ingest messages to batches, and back. Only their form is checked here; the engine applies the limits."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import isfinite
from typing import Any

import numpy as np
from msgpack import Timestamp

from segd.arrays import Floats
from segd.model.batch import DEFAULT_FIELD, Batch, Column, Hint, Point
from segd.model.errors import Refused
from segd.model.labels import Labels
from segd.model.missing import is_placeholder
from segd.wire.frames import VERSION, pack, unpack

_FLOAT64 = np.dtype("<f8")
_NOTHING = type(None)
_NUMBERS = {float, int, bool, _NOTHING}
_CATEGORIES = {str, _NOTHING}
_FLAGS = {bool, _NOTHING}
_MOST_TURNS = 4096
_TYPE_NAMES = {
    _NOTHING: "null",
    bool: "a boolean",
    bytes: "binary",
    dict: "a map",
    float: "a number",
    int: "a number",
    list: "a list",
    str: "text",
}


class _MixedColumn(Exception):
    pass


def decode(frame: bytes) -> list[Batch]:
    """The points in a frame of any form. Raises Refused."""
    return as_batches(unpack(frame))


def encode(batches: Iterable[Batch]) -> bytes:
    return pack([as_message(batch) for batch in batches])


def as_message(batch: Batch) -> dict[str, Any]:
    """A batch as a map that is ready to pack, with binary columns."""
    values = {name: each if isinstance(each, list) else _binary(each) for name, each in batch.columns.items()}
    message: dict[str, Any] = {"stream": batch.stream, "values": values}
    if batch.labels:
        message["labels"] = dict(batch.labels)
    if batch.counter is not None:
        message["counter"] = batch.counter
    if batch.examine is not None:
        message["examine"] = batch.examine
    return message if batch.t is None else {**message, "t": _binary(batch.t)}


def as_point(message: Any) -> Point | None:
    """The message, if it is just one plain number, which needs no arrays; else None."""
    try:
        stream, t, value = message["stream"], message.get("t"), message["value"]
        if type(value) is int:
            value = float(value)
        if type(t) is int:
            t = float(t)
    except (TypeError, KeyError, OverflowError):
        return None
    if type(stream) is not str or type(value) is not float:
        return None
    if t is not None and not (type(t) is float and isfinite(t)):
        return None
    other_keys = len(message) - 2 - ("t" in message)
    if not other_keys:
        return stream, t, value, None
    labels = message.get("labels")
    return (stream, t, value, labels) if other_keys == 1 and type(labels) is dict else None


@dataclass(frozen=True, slots=True)
class Load:
    """A message's content. A stream that has only plain points in it is spared the cost of arrays."""

    points: Sequence[Point] = ()
    batches: Sequence[Batch] = ()

    def __len__(self) -> int:
        return len(self.points) + sum(map(len, self.batches))

    @property
    def cells(self) -> int:
        return len(self.points) + sum(len(batch) * len(batch.columns) for batch in self.batches)

    @property
    def streams(self) -> set[str]:
        return {point[0] for point in self.points} | {batch.stream for batch in self.batches}

    def encode(self) -> bytes:
        points = [
            {"stream": stream, "t": t, "value": value, "labels": labels}
            if labels
            else {"stream": stream, "t": t, "value": value}
            for stream, t, value, labels in self.points
        ]
        return pack([*points, *map(as_message, self.batches)])


def as_load(message: Any) -> Load:
    """Like `as_batches`, but faster for a list of plain points. Raises Refused."""
    items = message if type(message) is list else [message]
    points = list(map(as_point, items))
    # A stream's items keep their order, so they all go the same way.
    shaped = {_stream_of(item) for item, point in zip(items, points, strict=True) if point is None}
    batches = as_batches([item for item in items if item["stream"] in shaped]) if shaped else []
    return Load([point for point in points if point and point[0] not in shaped], batches)


def as_batches(message: Any) -> list[Batch]:
    """The points in an unpacked message, in order within each stream. Raises Refused."""
    runs: list[_Run] = []
    open_runs: dict[str, _Run] = {}
    for item in message if type(message) is list else [message]:
        stream, t = _stream_of(item), item.get("t")
        if "values" in item:
            open_runs.pop(stream, None)
            runs.append(_Run(stream, t, _fields(item["values"]), _labels(item)))
            runs[-1].hear(item)
            continue
        fields = _fields(item["value"])
        run = open_runs.get(stream)
        if run is None or run.columns.keys() != fields.keys() or (run.t is None) != (t is None):
            run = _Run(stream, None if t is None else [], {name: [] for name in fields}, {})
            open_runs[stream] = run
            runs.append(run)
        if "labels" in item:
            run.labels = _labels(item) or run.labels
        if "counter" in item or "examine" in item:
            run.hear(item)
        if t is not None:
            run.t.append(t)
        for name, value in fields.items():
            run.columns[name].append(value)
    return [batch for run in runs for batch in run.batches() if len(batch)]


@dataclass(slots=True)
class _Run:
    """Columns as they were sent, or as gathered from one stream's single points."""

    stream: str
    t: Any
    columns: dict[str, Any]
    labels: Labels
    counter: Hint = None
    examine: bool | None = None

    def hear(self, item: dict[str, Any]) -> None:
        counter, examine = item.get("counter", self.counter), item.get("examine", self.examine)
        if (type(counter) not in _FLAGS and counter != "likely") or type(examine) not in _FLAGS:
            raise Refused("format", f"stream {self.stream[:80]!r}: `counter` and `examine` are true or false")
        self.counter, self.examine = counter, examine

    def batches(self) -> list[Batch]:
        """One, unless a column goes from numbers to text or back. The engine judges each stretch."""
        try:
            return [self._batch()]
        except _MixedColumn:
            pass
        columns = {name: _without_placeholders(cells) for name, cells in self.columns.items()}
        t = None if self.t is None else _times(self.t).tolist()
        if len({len(cells) for cells in (*columns.values(), *([] if t is None else [t]))}) > 1:
            raise Refused("format", f"stream {self.stream[:80]!r}: t and values differ in length")
        ends = sorted({end for cells in columns.values() for end in _turns(cells)})
        if len(ends) > _MOST_TURNS:
            raise Refused(
                "value", f"stream {self.stream[:80]!r}: a field must hold numbers or text, not both"
            )
        return [
            replace(
                self, t=t and t[a:b], columns={name: cells[a:b] for name, cells in columns.items()}
            )._batch()
            for a, b in pairwise([0, *ends, None])
        ]

    def _batch(self) -> Batch:
        try:
            t = None if self.t is None else _times(self.t)
            columns = {name: _column(name, cells) for name, cells in self.columns.items()}
        except OverflowError:
            raise Refused("value", f"stream {self.stream[:80]!r}: a number is beyond float64") from None
        except Refused as error:
            raise Refused(error.reason, f"stream {self.stream[:80]!r}: {error.detail}") from None
        lengths = {len(column) for column in columns.values()} | (set() if t is None else {len(t)})
        if len(lengths) > 1:
            spread = f"from {min(lengths)} to {max(lengths)}"
            raise Refused("format", f"stream {self.stream[:80]!r}: t and values differ in length, {spread}")
        return Batch(self.stream, t, columns, self.labels, self.counter, self.examine)


def _stream_of(item: Any) -> str:
    if type(item) is not dict:
        raise Refused("format", f"expected a map or a list of maps, not {_type_name(type(item))}")
    if item.get("v", VERSION) != VERSION:
        raise Refused("format", f"only version {VERSION} of the wire format is understood")
    stream = item.get("stream")
    if type(stream) is not str:
        raise Refused("format", "`stream` is required, as text")
    if ("value" in item) == ("values" in item):
        raise Refused("format", f"stream {stream[:80]!r}: give either `value` or `values`")
    return stream


def _fields(given: Any) -> dict[str, Any]:
    if type(given) is not dict:
        return {DEFAULT_FIELD: given}
    if not given or not all(type(name) is str for name in given):
        raise Refused("format", "a map of fields needs at least one, and their names must be text")
    return given


def _labels(item: dict[str, Any]) -> Labels:
    labels = item.get("labels")
    if labels is not None and type(labels) is not dict:
        found = _type_name(type(labels))
        raise Refused("labels", f"stream {item['stream'][:80]!r}: `labels` must be a map, not {found}")
    return labels or {}


def _times(cells: Any) -> Floats:
    if type(cells) is bytes:
        t = _from_binary("t", cells)
    elif type(cells) is not list:
        raise Refused("time", f"beside `values`, t must be a list or binary, not {_type_name(type(cells))}")
    elif odd := (types := set(map(type, cells))) - {float, int, Timestamp}:
        raise Refused("time", f"t must be Unix time as a number, not {_type_name(odd.pop())}")
    elif Timestamp in types:
        t = np.array([cell.to_unix() if type(cell) is Timestamp else cell for cell in cells], np.float64)
    else:
        t = np.array(cells, np.float64)
    if not (isfinite(t[0]) if len(t) == 1 else np.isfinite(t).all()):
        raise Refused("time", "t must be finite")
    return t


def _column(name: str, cells: Any) -> Column:
    if type(cells) is bytes:
        return _from_binary(name, cells)
    if type(cells) is not list:
        raise Refused("format", f"column {name[:80]!r} is {_type_name(type(cells))}, not a list or binary")
    types = set(map(type, cells))
    if types <= _NUMBERS:
        return np.array(cells, np.float64)
    if types <= _CATEGORIES:
        return cells
    if odd := types - _NUMBERS - _CATEGORIES:
        raise Refused("value", f"field {name[:80]!r} must hold numbers or text, not {_type_name(odd.pop())}")
    raise _MixedColumn


def _without_placeholders(cells: Any) -> list[Any]:
    """Among numbers, "unavailable" is a missing one."""
    if type(cells) is not list:
        return list(np.asarray(_column("values", cells)).tolist())
    if set(map(type, cells)) <= _CATEGORIES:
        return cells
    return [None if type(cell) is str and is_placeholder(cell) else cell for cell in cells]


def _turns(cells: list[Any]) -> list[int]:
    """Where numbers give way to text, or text to numbers."""
    kinds = ((at, type(cell) is str) for at, cell in enumerate(cells) if cell is not None)
    return [at for (_, was_text), (at, is_text) in pairwise(kinds) if was_text != is_text]


def _from_binary(name: str, data: bytes) -> Floats:
    if len(data) % _FLOAT64.itemsize:
        raise Refused("format", f"column {name[:80]!r} has {len(data)} bytes, which is not whole float64s")
    # The copy is aligned and writable, so that compiled code meets only one type of array.
    return np.frombuffer(data, _FLOAT64).astype(np.float64)


def _binary(column: Floats) -> bytes:
    return np.asarray(column, _FLOAT64).tobytes()


def _type_name(kind: type) -> str:
    return _TYPE_NAMES.get(kind, "an extension type")
