"""JSON Lines, a JSON array or a JSON map of columns, as a Table."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.json

from segd.files.documents import find_table
from segd.files.notes import Note, quoted
from segd.files.table import MOST_COLUMNS, Table, made_up_name, trimmed
from segd.files.text import Piece, first_lines, tidy
from segd.model.errors import InputError

# Numbers stay text, so that one reader settles every cell, whatever the format.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
_SKIPPED = re.compile(r"\s*($|//|#|```)")
_START = re.compile(r"""\s*(\{\s*(["'}]|$)|\[\s*([{\["]|$|[-\d.eE+\s]+(,|\]\s*$)|null))""")
_BETWEEN = re.compile(r"[\s,]*")
_OPENING = 100
_FLAT_TYPES = (pa.string(), pa.int64(), pa.float64(), pa.bool_())
_WRAPPERS = ("value", "values")
"""The wire format keeps a point's fields under these keys."""


def is_json(text: str) -> bool:
    return bool(_START.match(next(iter(_opening(text)), "")))


def is_json_lines(text: str) -> bool:
    """Whether it can be read a piece at a time, unlike one document."""
    with suppress(InputError):
        return sum(len(_parse(line, 1)) for line in _opening(text)[:2]) == 2
    return False


def _opening(text: str) -> list[str]:
    return [line for line in first_lines(text, _OPENING) if not _SKIPPED.match(line)]


class Records:
    """Splits text as it comes. A key that first appears late is missing in the records before."""

    def __init__(self, note: Note) -> None:
        self._note = note
        self._line = 1

    def table(self, piece: Piece) -> Table:
        """Bad JSON is an error in a file, but costs a live pipe only that line."""
        lines = self._line + np.arange(piece.text.count("\n"))
        first_line, self._line = self._line, self._line + len(lines)
        if len(lines) > _OPENING and (columns := _flat_records(piece.text, len(lines))):
            return Table(columns, lines)
        texts = ["" if _SKIPPED.match(line) else line for line in piece.text.split("\n")]
        documents = []
        for at, text in enumerate(texts if piece.live else ["\n".join(texts)]):
            try:
                documents += _parse(text, first_line + at)
            except InputError as error:
                if not piece.live:
                    raise
                self._note(f"{error}; skipped")
        whole = first_line == 1 and piece.last and not piece.live
        if whole and len(documents) == 1:
            line, table = documents[0][0], find_table(documents[0][1], self._note)
            documents = [(line, item) for item in (table if isinstance(table, list) else [table])]
        return _tabulate(documents, alone=whole and len(documents) == 1)


def _flat_records(text: str, rows: int) -> dict[str, pa.Array] | None:
    """Arrow reads lines that are each a flat map, with one type for each key. Any others give None."""
    data = text.encode("utf-8", "replace")

    def read(data: bytes, texts: list[str]) -> pa.Table:
        return pyarrow.json.read_json(
            pa.py_buffer(data),
            pyarrow.json.ReadOptions(use_threads=False, block_size=len(data) + 1),
            pyarrow.json.ParseOptions(explicit_schema=pa.schema(dict.fromkeys(texts, pa.string()))),
        )

    try:
        # Left to itself, Arrow would read dates and forget whether they named a zone.
        start = read("\n".join(first_lines(text, _OPENING)).encode("utf-8", "replace"), [])
        table = read(data, [each.name for each in start.schema if pa.types.is_timestamp(each.type)])
    except pa.ArrowException:
        return None
    is_flat = all(each.type in _FLAT_TYPES for each in table.schema)
    if not is_flat or len(table) != rows or table.num_columns > MOST_COLUMNS:
        return None
    columns = {name: table[name].combine_chunks() for name in [*start.column_names, *table.column_names]}
    return {tidy(name): trimmed(each) if each.type == pa.string() else each for name, each in columns.items()}


def _tabulate(documents: list[tuple[int, Any]], alone: bool) -> Table:
    columns: dict[str, list[str | None]] = {}
    lines: list[int] = []
    for line, document in documents:
        for record in _records(document, line, alone):
            for name, cell in record.items():
                column = columns.setdefault(name, [])
                column += [None] * (len(lines) - len(column))
                column.append((cell if cell.isascii() else tidy(cell)) or None)
            lines.append(line)
            if len(columns) > MOST_COLUMNS:
                raise InputError(f"line {line}: the records have more than {MOST_COLUMNS:,} different keys")
    arrays = {
        tidy(name): pa.array(column + [None] * (len(lines) - len(column)), pa.string())
        for name, column in columns.items()
    }
    return Table(
        arrays, np.array(lines, dtype=np.int64), any(isinstance(each, dict) for _, each in documents)
    )


def _parse(text: str, line: int) -> list[tuple[int, Any]]:
    """Each JSON value in the text, with the line where it starts."""
    found, start, end = [], 0, 0
    while (between := _BETWEEN.match(text, end)) and between.end() < len(text):
        line += text.count("\n", start, between.end())
        start = between.end()
        try:
            value, end = _DECODER.raw_decode(text, start)
        except json.JSONDecodeError as error:
            line += text.count("\n", start, error.pos)
            raise InputError(f"line {line} is not valid JSON ({error.msg}, column {error.colno})") from None
        except RecursionError:
            raise InputError(f"line {line} is nested too deeply") from None
        found.append((line, value))
    return found


def _records(document: Any, line: int, alone: bool) -> Iterator[dict[str, str]]:
    """A document is one point, unless its lists are columns: it is the whole file, or a wire-format batch."""
    if not isinstance(document, dict):
        items = document if isinstance(document, list) else [document]
        yield dict(_flatten({made_up_name(i): item for i, item in enumerate(items)}, line))
        return
    if not alone and "values" not in document:
        yield dict(_flatten(document, line))
        return
    fields = dict(document)
    if isinstance(fields.get("values"), dict):
        fields |= fields.pop("values")
    lists = {name: items for name, items in fields.items() if isinstance(items, list)}
    if len(lengths := set(map(len, lists.values()))) > 1:
        sizes = ", ".join(f"{quoted(name)} has {len(items)}" for name, items in list(lists.items())[:6])
        raise InputError(f"line {line}: the columns differ in length: {sizes}")
    for row in range(max(lengths, default=1)):
        yield dict(_flatten(fields | {name: items[row] for name, items in lists.items()}, line))


def _flatten(value: Any, line: int, name: str = "", depth: int = 0) -> Iterator[tuple[str, str]]:
    if depth > 8:
        raise InputError(f"line {line} is nested too deeply")
    if isinstance(value, dict | list):
        prefix = "" if name in ("", *_WRAPPERS) and isinstance(value, dict) else f"{name}."
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            if isinstance(item, str):
                yield f"{prefix}{key}", item.strip()
            else:
                yield from _flatten(item, line, f"{prefix}{key}", depth + 1)
    else:
        yield name, "" if value is None else str(value).lower()
