"""Data frames of pandas, polars and Arrow, read as a file would be."""

import re
import sys
import warnings
from collections.abc import Mapping
from dataclasses import replace
from itertools import takewhile
from traceback import walk_stack
from typing import Any

import numpy as np
import pyarrow as pa

from segd.arrays import Floats
from segd.files import roles
from segd.files.batches import read_whole
from segd.files.notes import Notes
from segd.files.numbers import NumberReader
from segd.files.options import SERIES, Options
from segd.files.table import Cells, Table
from segd.files.times import TimeReader
from segd.files.typed import from_arrow
from segd.model.batch import DEFAULT_FIELD, Batch
from segd.model.errors import InputError

_FEW_CODES = 32
_IN_PYTHON: tuple[tuple[str, Any], ...] = (
    (r"--by none", "by=False"),
    (r"--by (\S+,\S+)", lambda flag: f"by={flag[1].split(',')}"),
    (r"--by (.+?)(?= or |$)", r"by='\1'"),
    (r"^--by:", "by:"),
    (r"^--time:", "t:"),
    (r"--time overrides", "t= overrides"),
    (r"; [^;]*--(date-order|time-format|timezone|time none)\b.*", "; convert the column to datetimes"),
    (r"; [^;]*--(decimal|categories)\b.*", ""),
    (r"; (--columns overrides|if the clocks).*", ""),
)
"""The reader's advice names flags, which a caller in Python does not have."""


def read_frame(frame: Any, t: Any, options: Options, literally: bool = False) -> list[Batch]:
    """`t` is the times, or the name of their column. Notes become warnings.

    A frame that is one of many from a stream is taken `literally`, so that each is read in the same way:
    no column is left out, and only dates count as times.
    """
    notes = Notes(_warn)
    try:
        table, options = _with_time(_table(frame, notes), frame, t, options)
        if literally:
            options = _literal(table, options)
        codes = tuple(
            name for name in table.columns if name not in options.time and _holds_codes(table[name])
        )
        if not len(table):
            return [Batch(options.stream or SERIES, None, {})]
        return read_whole([table], SERIES, replace(options, categories=codes), notes)
    except (InputError, pa.ArrowException) as error:
        raise InputError(_for_python(str(error))) from None


def read_times(t: Any) -> Floats:
    """Seconds, from text, periods, durations or datetimes. Raises unless each is a time or missing."""
    notes = Notes(lambda _: None)
    table = from_arrow(pa.table({"t": _arrow(t)}), 0, notes.tell)
    if not table.columns:
        raise InputError("t must hold numbers, datetimes or dates as text")
    options = Options(time_format="s" if pa.types.is_floating(table["t"].values.type) else None)
    try:
        return TimeReader(options, NumberReader(None, notes), notes).read(table["t"])
    except InputError as error:
        raise InputError(f"t must hold numbers or datetimes: {_for_python(str(error))}") from None


def _warn(note: str) -> None:
    """Points at the caller's own line, however deep in segd the note arose."""
    packages = (
        frame.f_globals.get("__name__", "").partition(".")[0] for frame, _ in walk_stack(sys._getframe())
    )
    depth = sum(1 for _ in takewhile(lambda package: package == "segd", packages))
    warnings.warn(_for_python(note), stacklevel=depth + 1)


def _for_python(message: str) -> str:
    for pattern, replacement in _IN_PYTHON:
        message = re.sub(pattern, replacement, message)
    return message


def _table(frame: Any, notes: Notes) -> Table:
    if not hasattr(frame, "columns") and hasattr(frame, "to_frame"):
        name = frame.name if isinstance(frame.name, str) and frame.name else DEFAULT_FIELD
        frame = frame.to_frame(name)
    if hasattr(frame, "iloc"):
        frame = frame.reset_index(allow_duplicates=True) if frame.index.nlevels > 1 else frame
        columns = [_arrow(frame.iloc[:, position]) for position in range(frame.shape[1])]
        arrow = pa.table(columns, names=list(map(str, frame.columns)))
    elif isinstance(frame, Mapping):
        arrow = pa.table({str(name): _arrow(values) for name, values in frame.items()})
    else:
        arrow = pa.table(frame)
    return from_arrow(arrow, 0, notes.tell)


def _arrow(values: Any) -> pa.Array:
    """A column of mixed cells, such as numbers and one "Bad Input", becomes text."""
    if hasattr(values, "__arrow_c_stream__") and not hasattr(values, "iloc"):
        return pa.chunked_array(values)
    if str(getattr(values, "dtype", "")).startswith("period"):
        values = values.array.to_timestamp()
    try:
        array = pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        return pa.array([None if cell is None else str(cell) for cell in values], pa.string())
    return array.cast(pa.float64()) if pa.types.is_null(array.type) else array


def _with_time(table: Table, frame: Any, t: Any, options: Options) -> tuple[Table, Options]:
    """The given times; or else a column of datetimes, an index of times, or what a file would have."""
    if isinstance(t, str):
        return table, replace(options, time=(t,))
    dated = [name for name, values in table.columns.items() if pa.types.is_timestamp(values.type)]
    if t is None and dated:
        has_clock = any(
            roles.holds_moments(table[name].sample) for name in table.columns if name not in dated
        )
        return table, replace(options, time=() if has_clock else (dated[0],))
    given = _index_of_times(frame) if t is None else t
    if given is None:
        return table, options
    if len(given) != len(table):
        raise InputError(f"t has {len(given):,} times, but the frame has {len(table):,} rows")
    name = next(name for name in (f"time{'_' * n}" for n in range(9999)) if name not in table.columns)
    name = (
        name
        if t is not None or not isinstance(given.name, str) or given.name in table.columns
        else given.name
    )
    times = from_arrow(pa.table({name: _arrow(given)}), 0, lambda _: None)
    if not times.columns:
        raise InputError("t must hold numbers, datetimes or dates as text")
    (name,) = times.columns
    is_seconds = not times[name].is_text and (t is not None or given.dtype.kind == "m")
    # A column that was passed as `t` is not a field too.
    copies = [
        each for each in table.columns if each in dated or table.columns[each].equals(times.columns[name])
    ]
    columns = {each: values for each, values in table.columns.items() if each not in copies} or table.columns
    return replace(table, columns=times.columns | columns), replace(
        options, time=(name,), time_format="s" if is_seconds else None
    )


def _index_of_times(frame: Any) -> Any:
    index: Any = getattr(frame, "index", None)
    if not hasattr(index, "dtype") or index.nlevels > 1:
        return None
    if index.dtype.kind in "Mm" or str(index.dtype).startswith("period"):
        return index
    name = index.name if isinstance(index.name, str) else "index"
    table = from_arrow(pa.table({name: _arrow(index), "": np.zeros(len(index))}), 0, lambda _: None)
    return index if roles.find_time(table, list(table.columns)[-1:], lambda _: None) else None


def _literal(table: Table, options: Options) -> Options:
    time = options.time or tuple(roles.find_time(table, [], lambda _: None))
    if not options.time and not all(roles.holds_dates(table[name].sample) for name in time[:1]):
        time = ()
    fields = [
        name
        for name, values in table.columns.items()
        if name not in time
        and not pa.types.is_timestamp(values.type)
        and (table[name].sample or not table[name].is_text)
    ]
    return replace(options, time=time or ("none",), columns=tuple(fields))


def _holds_codes(cells: Cells) -> bool:
    """A few whole numbers that the caller keeps as text, such as HTTP statuses."""
    sample = cells.sample if cells.is_text else []
    return (
        bool(sample)
        and all(map(str.isdigit, sample))
        and len(set(sample)) <= _FEW_CODES
        and not roles.holds_dates(sample)
    )
