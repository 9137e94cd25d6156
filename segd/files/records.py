"""JSON Lines, a JSON array or a JSON map of columns, as a Table."""

import json
import re
from collections.abc import Iterator
from typing import Any

from segd.files.frames import find_table
from segd.files.table import MOST_COLUMNS, Note, Table, made_up_name, quoted
from segd.files.text import tidy
from segd.model.errors import InputError

# Numbers stay text, so that one reader settles every cell, whatever the format.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
_SKIPPED = re.compile(r"\s*($|//|#|```)")
_START = re.compile(r"""\s*(\{\s*(["'}]|$)|\[\s*([{\["]|$|[-\d.eE+\s]+(,|\]\s*$)|null))""")
_BETWEEN = re.compile(r"[\s,]*")
_WRAPPERS = ("value", "values")
"""The wire format keeps a point's fields under these keys."""


def is_json(lines: list[str]) -> bool:
    return bool(_START.match(next((line for line in lines if not _SKIPPED.match(line)), "")))


class Records:
    """Splits lines as they come. A key that first appears late is missing in the records before."""

    semicolons = False

    def __init__(self, note: Note) -> None:
        self._note = note
        self._seen = 0

    def table(self, lines: list[str], whole: bool) -> Table:
        """Bad JSON is an error in a whole file, but costs a pipe only that line."""
        first_line = self._seen + 1
        self._seen += len(lines)
        lines = ["" if _SKIPPED.match(line) else line for line in lines]
        documents = []
        for at, text in enumerate(["\n".join(lines)] if whole else lines):
            try:
                documents += _parse(text, first_line + at)
            except InputError as error:
                if whole:
                    raise
                self._note(f"{error}; skipped")
        if whole and len(documents) == 1:
            line, table = documents[0][0], find_table(documents[0][1], self._note)
            documents = [(line, item) for item in (table if isinstance(table, list) else [table])]
        columns: dict[str, list[str]] = {}
        numbers: list[int] = []
        for line, document in documents:
            for record in _records(document, line, alone=whole and len(documents) == 1):
                for name, cell in record.items():
                    column = columns.setdefault(name, [])
                    column += [""] * (len(numbers) - len(column))
                    column.append(cell)
                numbers.append(line)
                if len(columns) > MOST_COLUMNS:
                    raise InputError(
                        f"line {line}: the records have more than {MOST_COLUMNS:,} different keys"
                    )
        for column in columns.values():
            column += [""] * (len(numbers) - len(column))
        named = any(isinstance(document, dict) for _, document in documents)
        return Table({tidy(name): column for name, column in columns.items()}, numbers, named)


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
