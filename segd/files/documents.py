"""The ways in which a whole table is saved as one JSON map, and the table inside each."""

from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

from segd.files.notes import Note, quoted

_NAME_KEYS = ("label", "name")
_DATA_KEYS = ("raw", "values", "data")
_DEEPEST = 8
_MOST_SEARCHED = 100


def find_table(document: Any, note: Note) -> Any:
    """A list of rows or a map of columns. A document of any other shape is returned as it is."""
    if not isinstance(document, dict):
        return document
    known = _named_series(document) or _header_and_rows(document) or _indexed(document)
    return known or _wrapped(document, note) or document


def _named_series(document: dict[str, Any]) -> dict[str, Any] | None:
    """{"time": {"raw": [...]}, "series": [{"label": "a", "raw": [...]}]}, as the Turing Institute's TCPD."""
    series = document.get("series")
    if not isinstance(series, list) or not all(_data(each) for each in series):
        return None
    columns = {}
    if times := _data(time := document.get("time", {})):
        columns["year" if time.get("format") == "%Y" else "time"] = times
    for position, each in enumerate(series, 1):
        name = next((each[key] for key in _NAME_KEYS if isinstance(each.get(key), str)), "series")
        columns[f"{name}_{position}" if name in columns else name] = _data(each)
    return columns


def _data(series: Any) -> list[Any]:
    lists = [series.get(key) for key in _DATA_KEYS] if isinstance(series, dict) else []
    return next((each for each in lists if isinstance(each, list)), [])


def _header_and_rows(document: dict[str, Any]) -> dict[str, Any] | None:
    """{"columns": [...], "index": [...], "data": [[...]]}, as pandas' orient="split"."""
    names, rows = document.get("columns"), _data(document)
    if not isinstance(names, list) or not rows or not all(isinstance(row, list) for row in rows):
        return None
    index = {"index": document["index"]} if isinstance(document.get("index"), list) else {}
    return index | dict(zip(map(str, names), map(list, zip_longest(*rows)), strict=False))


def _indexed(document: dict[str, Any]) -> dict[str, Any] | None:
    """Keys that start with a digit label the rows: pandas' default, its orient="index", and a Series."""
    if _labels_rows(document):
        rows = [row if isinstance(row, dict) else {"value": row} for row in document.values()]
        names = dict.fromkeys(name for row in rows for name in row)
        return {"index": list(document)} | {name: [row.get(name) for row in rows] for name in names}
    if document and all(map(_labels_rows, document.values())):
        index = list(dict.fromkeys(key for column in document.values() for key in column))
        return {"index": index} | {name: list(map(column.get, index)) for name, column in document.items()}
    return None


def _labels_rows(value: Any) -> bool:
    return isinstance(value, dict) and len(value) > 1 and all(key[:1].isdigit() for key in value)


def _wrapped(document: dict[str, Any], note: Note) -> Any:
    """An API's answer: the table is at the longest list, as its rows or as one of its columns."""
    found = list(_lists(document, ()))
    if not found or "stream" in document or isinstance(document.get("values"), dict):
        return None
    path, parent, longest = max(found, key=lambda each: len(each[2]))
    if longest and isinstance(longest[0], dict | list):
        table: Any = longest
    elif len(path) > 1 and len(longest) > 1:
        path, table = path[:-1], parent
    else:
        return None
    if len(path) > 1 or len(document) > 1:
        note(f"only the table at {quoted('.'.join(path))} was read")
    return table


def _lists(parent: dict[str, Any], path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any, list[Any]]]:
    """Each list under a key, with its path and the map that holds it."""
    for key, value in parent.items() if len(path) < _DEEPEST else ():
        if isinstance(value, dict):
            yield from _lists(value, (*path, key))
        elif isinstance(value, list):
            yield (*path, key), parent, value
            for position, item in enumerate(value if len(value) <= _MOST_SEARCHED else ()):
                if isinstance(item, dict):
                    yield from _lists(item, (*path, key, str(position)))
