"""Reads what a caller passes as `x` and `t`: lists, arrays, maps of columns and data frames."""

import math
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from numbers import Real
from typing import Any

import numpy as np

from segd.arrays import Floats
from segd.model.batch import DEFAULT_FIELD, Batch, Column
from segd.model.errors import InputError


def as_batch(x: Any, t: Any = None, stream: str = "series") -> Batch:
    """Without `t`, a data frame's first datetime column, or else its datetime index, gives the times."""
    raw = _raw_columns(x)
    dated = [name for name, values in raw.items() if _is_datetime(values)]
    if t is None and dated:
        t = raw[dated[0]]
    elif t is None and _is_datetime(getattr(x, "index", None)):
        t = x.index
    columns = {name: _column(name, values) for name, values in raw.items() if name not in dated}
    times = None if t is None else _seconds(t)
    lengths = {name: len(column) for name, column in columns.items()}
    if times is not None:
        lengths["t"] = len(times)
    if len(set(lengths.values())) > 1:
        raise InputError(f"the columns differ in length: {lengths}")
    return Batch(stream, times, columns)


def _raw_columns(x: Any) -> dict[str, Any]:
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


def _is_datetime(values: Any) -> bool:
    return getattr(getattr(values, "dtype", None), "kind", None) == "M"


def _seconds(t: Any) -> Floats:
    array = np.asarray(t)
    if array.ndim != 1:
        raise InputError("t must hold one time a point")
    if array.dtype.kind == "M":
        return np.asarray((array - np.datetime64(0, "s")) / np.timedelta64(1, "s"), dtype=np.float64)
    try:
        if array.dtype.kind == "O":
            return np.array(
                [_timestamp(each) if isinstance(each, datetime) else each for each in array], float
            )
        return array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"t must hold numbers or datetimes: {error}") from None


def _timestamp(moment: datetime) -> float:
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
