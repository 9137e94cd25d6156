"""Parquet files and Arrow's tables, whose columns have types already."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import types

from segd.files.notes import Note, quoted
from segd.files.table import Table, as_floats, column_names, trimmed
from segd.model.epoch import PER_SECOND
from segd.model.errors import InputError

PARQUET = b"PAR1\x15"
_CELLS = 1 << 19
_PANDAS_INDEX = "__index_level_0__"
_TEXT = (types.is_string, types.is_large_string, types.is_string_view, types.is_null, types.is_time)
_AS_THEY_ARE = (types.is_integer, types.is_boolean, types.is_timestamp)


def parquet_tables(file: Any, note: Note) -> Iterator[Table]:
    from pyarrow import parquet

    first_row = 1
    try:
        source = parquet.ParquetFile(file, pre_buffer=False, buffer_size=1 << 16)
        for rows in source.iter_batches(_CELLS // max(1, len(source.schema)), use_threads=False):
            yield from_arrow(pa.table(rows), first_row, note if first_row == 1 else lambda _: None)
            first_row += len(rows)
    except (pa.ArrowException, OSError) as error:
        reason = " ".join(str(error).split())
        raise InputError(f"the Parquet data is damaged or cut short ({reason})") from None


def from_arrow(table: pa.Table, first_row: int, note: Note) -> Table:
    while any(types.is_struct(each.type) for each in table.schema):
        table = table.flatten()
    names = column_names("index" if name == _PANDAS_INDEX else name for name in table.column_names)
    columns = {}
    for name, field, column in zip(names, table.schema, table.columns, strict=True):
        # An extension that is not loaded, such as pandas' periods, would pass for the integers that store it.
        is_extension = b"ARROW:extension:name" in (field.metadata or {})
        if not is_extension and (values := _plain(column.combine_chunks())) is not None:
            columns[name] = values
        else:
            note(f"left out column {quoted(name)}, which holds neither numbers, text nor times")
    return Table(columns, first_row + np.arange(len(table)), unit="row")


def _plain(values: pa.Array) -> pa.Array | None:
    """As numbers, text, categories or timestamps."""
    kind = values.type
    if any(test(kind) for test in _AS_THEY_ARE):
        return values
    if any(test(kind) for test in _TEXT):
        return trimmed(values.cast(pa.string()))
    if types.is_floating(kind) or types.is_decimal(kind):
        return pa.array(as_floats(values), from_pandas=True)
    if types.is_date(kind):
        return values.cast(pa.timestamp("s"))
    if types.is_duration(kind):
        return pa.array(as_floats(values.cast(pa.int64())) / PER_SECOND[kind.unit], from_pandas=True)
    if types.is_dictionary(kind) and (labels := _plain(values.dictionary)) is not None:
        return labels.cast(pa.string()).take(values.indices).dictionary_encode()
    return None
