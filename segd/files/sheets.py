"""A workbook's sheet as delimited text, so that titles, units and totals are found as in any other file."""

import csv
import io
from collections.abc import Iterator
from datetime import timedelta
from itertools import islice
from typing import Any

from segd.files.notes import Note, quoted
from segd.model.errors import InputError, suggest

WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
DELIMITER = "\t"
_ROWS = 10_000


def sheet_text(file: Any, wanted: str | None, note: Note) -> Iterator[bytes]:
    """A line for each row, so that a line's number is the row's in the sheet."""
    rows = iter(_rows(file, wanted, note))
    while block := list(islice(rows, _ROWS)):
        text = io.StringIO()
        csv.writer(text, delimiter=DELIMITER).writerows(map(_written, row) for row in block)
        yield text.getvalue().encode("utf-8", "replace")


def _rows(file: Any, wanted: str | None, note: Note) -> list[list[Any]]:
    try:
        from python_calamine import CalamineError, CalamineWorkbook
    except ImportError:
        raise InputError("to read a workbook, run: pip install 'segd[excel]'; or save it as CSV") from None
    try:
        book = CalamineWorkbook.from_filelike(file)
        names = book.sheet_names
        if wanted is not None:
            names = [_find_sheet(wanted, names)]
        sheets = [sheet for sheet in map(book.get_sheet_by_name, names) if sheet.height]
    except CalamineError as error:
        raise InputError(f"this is no workbook that segd can open ({error}); save it as CSV") from None
    if not sheets:
        return []
    longest = max(sheets, key=lambda sheet: sheet.height)
    if len(sheets) > 1:
        note(f"only the longest of {len(sheets)} sheets was read, {quoted(longest.name)}; --sheet overrides")
    above = longest.start[0] if longest.start else 0
    return [*[[]] * above, *longest.to_python()]


def _find_sheet(wanted: str, names: list[str]) -> str:
    known = {str(position): name for position, name in enumerate(names, 1)}
    known |= {name.casefold(): name for name in names}
    if wanted.casefold() not in known:
        raise InputError(f"--sheet: there is no sheet {quoted(wanted)}; {suggest(wanted, names)}")
    return known[wanted.casefold()]


def _written(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, timedelta):
        return repr(cell.total_seconds())
    return " ".join(str(cell).split())
