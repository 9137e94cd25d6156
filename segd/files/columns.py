"""Reads what a caller passes as `x` and `t`: lists, arrays, maps of columns and data frames."""

import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from numbers import Real
from typing import Any, Literal

import numpy as np

from segd.arrays import Floats
from segd.files.dates import parse_moment
from segd.files.options import SERIES, Options
from segd.model.batch import DEFAULT_FIELD, Batch, Column
from segd.model.errors import InputError, suggest

By = str | Sequence[str] | Literal[False] | None


def as_streams(x: Any, t: Any, by: By, split: bool = False, one_series: bool = False) -> list[Batch]:
    """A whole table, read as a file would be: one batch, or one for each tag or column."""
    if _is_frame(x) or (by and isinstance(x, Mapping)):
        from segd.files.frames import read_frame

        if not isinstance(by, str | Sequence | None) and by is not False:
            raise InputError(f"by takes the name of a column, several names or False, not {by!r}")
        names = ("none",) if by is False else (by,) if isinstance(by, str) else tuple(map(str, by or ()))
        return read_frame(x, t, Options(by=names, split=split, one_series=one_series))
    if by:
        raise InputError("by needs a data frame or a map of columns")
    batch = as_batch(x, t)
    if batch.t is not None and np.sign(np.diff(batch.t[np.isfinite(batch.t)])).sum() < 0:
        raise InputError("times must not decrease, but the newest point comes first; sort by time")
    return batch.split() if split else [batch]


def as_batch(x: Any, t: Any = None, stream: str = SERIES) -> Batch:
    """Every column as it is. Without `t`, a column or an index of dates gives the times."""
    if _is_frame(x):
        from segd.files.frames import read_frame

        return read_frame(x, t, Options(by=("none",), stream=stream), literally=True)[0]
    raw = _raw_columns(x)
    dated = [name for name, values in raw.items() if _kind(values) == "M"]
    if t is None and len(raw) > 1 and not dated:
        dated = [name for name, values in raw.items() if _starts_with_date(values)][:1]
    if isinstance(t, str):
        if t not in raw:
            raise InputError(f"t: there is no column {t!r}; {suggest(t, raw)}")
        dated.insert(0, t)
    if dated and (t is None or isinstance(t, str)):
        t = raw[dated[0]]
    columns = {name: _column(name, values) for name, values in raw.items() if name not in dated}
    times = None if t is None else _seconds(t)
    lengths = {name: len(column) for name, column in columns.items()}
    if times is not None:
        lengths["t"] = len(times)
    if len(set(lengths.values())) > 1:
        raise InputError(f"the columns differ in length: {lengths}")
    return Batch(stream, times, columns)


def _is_frame(x: Any) -> bool:
    """Of pandas, where a Series has an index too, or of any library that exports to Arrow."""
    is_table = any(hasattr(type(x), name) for name in ("columns", "to_frame"))
    return hasattr(x, "iloc") or (is_table and hasattr(x, "__arrow_c_stream__"))


def _raw_columns(x: Any) -> dict[str, Any]:
    if hasattr(x, "collect"):
        raise InputError("x is a lazy frame; call its collect() first")
    if isinstance(x, Mapping) or hasattr(x, "columns"):
        return {str(name): x[name] for name in getattr(x, "columns", x)}
    if isinstance(x, str | bytes) or not hasattr(x, "__len__"):
        raise InputError(f"x must be a list, an array or a data frame, not {type(x).__name__}")
    if isinstance(x, Sequence) and x and all(isinstance(row, Mapping) for row in x):
        names = dict.fromkeys(name for row in x for name in row)
        return {str(name): [row.get(name) for row in x] for name in names}
    table = _array(x)
    if table.ndim == 1:
        name = getattr(x, "name", None)
        return {name if isinstance(name, str) else DEFAULT_FIELD: x if _is_category(x) else table}
    if table.ndim != 2:
        raise InputError(f"x must have the shape (n,) or (n, d), not {table.shape}")
    return {f"x{i}": table[:, i] for i in range(table.shape[1])}


def _array(values: Any) -> np.ndarray[Any, Any]:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError("the rows of x differ in length") from None
    # numpy would turn the numbers in a mixed list into text.
    return np.asarray(values, dtype=object) if array.dtype.kind in "US" else array


def _column(name: str, values: Any) -> Column:
    array = _array(values)
    if array.ndim != 1:
        raise InputError(f"column {name!r} must hold one value a point")
    if _is_category(values):
        return [None if _is_missing(cell) else str(cell) for cell in array]
    if array.dtype.kind in "biuf":
        return array.astype(np.float64)
    cells = [None if _is_missing(cell) else cell for cell in array]
    present = [(row, cell) for row, cell in enumerate(cells) if cell is not None]
    if present and isinstance(present[0][1], str):
        odd = [(row, cell) for row, cell in present if not isinstance(cell, str)]
        if not odd:
            return [None if cell is None else str(cell) for cell in cells]
    else:
        odd = [(row, cell) for row, cell in present if not isinstance(cell, Real | np.bool_)]
        if not odd:
            return np.array([math.nan if cell is None else float(cell) for cell in cells])
    row, cell = odd[0]
    raise InputError(f"column {name!r} must be all numbers or all text, but point {row} is {cell!r}")


def _is_missing(cell: object) -> bool:
    return cell is None or type(cell).__name__ == "NAType" or (isinstance(cell, float) and math.isnan(cell))


def _is_category(values: Any) -> bool:
    return str(getattr(values, "dtype", "")) == "category"


def _kind(values: Any) -> str | None:
    return getattr(getattr(values, "dtype", None), "kind", None)


def _starts_with_date(values: Any) -> bool:
    first = next(iter(values), None) if isinstance(values, Iterable) else None
    return isinstance(first, date) or (
        isinstance(first, str) and bool((found := parse_moment(first)) and found.day)
    )


def _seconds(t: Any) -> Floats:
    array = np.asarray(t)
    if array.ndim != 1:
        raise InputError("t must hold one time a point")
    if array.dtype.kind in "biuf":
        return array.astype(np.float64)
    if array.dtype.kind in "Mm":
        since = array - np.datetime64(0, "s") if array.dtype.kind == "M" else array
        return np.asarray(since / np.timedelta64(1, "s"), dtype=np.float64)

    from segd.files.frames import read_times

    return read_times(t)
