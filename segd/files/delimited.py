"""CSV, TSV and their kin, as a Table."""

import csv
import re

from segd.files.layout import ONE_COLUMN, SPACES, Row, find_layout, has_values, kind_of, split_rows
from segd.files.options import Options
from segd.files.table import MOST_COLUMNS, Note, Table, counted, made_up_name
from segd.files.text import tidy
from segd.model.errors import InputError

_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum(me)?|average|avg|mean|median|min(imum)?|max(imum)?|count|gesamt)\b.{0,12}"
    r"|\(\d+ rows?\)",
    re.IGNORECASE,
)
_LONGEST_FOOTER = 8


class Delimited:
    """Splits lines as they come, by the layout of the first ones."""

    def __init__(self, lines: list[str], options: Options, note: Note) -> None:
        self._layout = find_layout(lines, options)
        self._note = note
        self._names: list[str] = []
        self._seen = 0
        self.semicolons = self._layout.delimiter == ";"
        if skipped := self._layout.skipped:
            note(f"skipped {counted(len(skipped), 'line')} above the data, from line {skipped[0]}")

    def table(self, lines: list[str], whole: bool) -> Table:
        """A row that does not fit is an error in a whole file, but costs a pipe only that row."""
        rows, numbers = self._split(lines)
        if whole:
            self._drop_footer(rows, numbers)
        if rows and not self._names:
            self._names = self._name_columns(rows)
        width = len(self._names)
        odd = [at for at, row in enumerate(rows) if len(row) != width]
        if short := [at for at in odd if len(rows[at]) < width]:
            self._note(
                f"line {numbers[short[0]]} has too few cells, and the rest count as missing "
                f"({counted(len(short), 'line')} in all)"
            )
        for at in odd:
            if any(cell.strip() for cell in rows[at][width:]):
                problem = f"line {numbers[at]} has {len(rows[at])} cells, but the table is {width} wide"
                if whole:
                    raise InputError(f"{problem}; quote cells that hold the delimiter, or set --delimiter")
                self._note(f"{problem}; it counts as missing")
                rows[at] = []
            rows[at] = [*rows[at], *[""] * (width - len(rows[at]))]
        columns = {name: [row[i].strip() for row in rows] for i, name in enumerate(self._names)}
        return Table(columns, numbers, named=self._layout.header is not None)

    def _split(self, lines: list[str]) -> tuple[list[Row], list[int]]:
        skip = min(len(lines), max(0, self._layout.start - self._seen))
        first_line = self._seen + skip + 1
        self._seen += len(lines)
        rows: list[Row] = []
        numbers: list[int] = []
        header, delimiter = self._layout.header, self._layout.delimiter
        try:
            for at, row in split_rows(lines[skip:], delimiter):
                # Files joined end to end repeat their header.
                if row != header and ("".join(row).strip() or (row and delimiter == ONE_COLUMN)):
                    # Tuples of text are left alone by the garbage collector, which keeps the time linear.
                    rows.append(tuple(row))
                    numbers.append(first_line + at)
        except csv.Error as error:
            line = numbers[-1] + 1 if numbers else first_line
            raise InputError(f"line {line} cannot be read ({error}); is a quote left open?") from None
        for row, number in zip(rows, numbers, strict=True):
            if "\n" in "".join(row) and any(_swallows_rows(cell, delimiter, len(row)) for cell in row):
                raise InputError(f"line {number} opens a quote that takes in the rows after it")
        return rows, numbers

    def _drop_footer(self, rows: list[Row], numbers: list[int]) -> None:
        """Totals and remarks below the data."""
        body = max(1, len(rows) - _LONGEST_FOOTER, len(rows) // 2)
        usual = {cell.strip() for row in rows[max(0, body - 10_000) : body] for cell in row}
        while len(rows) > body:
            cells = [cell.strip() for cell in rows[-1]]
            is_summary = any(_SUMMARY.fullmatch(cell) and cell not in usual for cell in cells)
            is_remark = len(cells) == 1 < len(rows[0]) and kind_of(cells[0]) == "word"
            if not (is_summary or is_remark):
                break
            rows.pop()
            self._note(f"skipped line {numbers.pop()}, a total or remark below the data")

    def _name_columns(self, rows: list[Row]) -> list[str]:
        widths = sorted(map(len, rows[:400]))
        width = widths[len(widths) // 2]
        header = [tidy(name) for name in self._layout.header or [""] * width]
        if len(header) == width - 1:
            # R leaves its row numbers unnamed, and spaces split a date from its time.
            if [row[0] for row in rows[:3]] == ["1", "2", "3"] and len(header) > 1:
                header.insert(0, "")
            elif self._layout.delimiter == SPACES and ":" in rows[0][min(1, len(rows[0]) - 1)]:
                header.insert(1, "")
        if len(header) > MOST_COLUMNS:
            raise InputError(f"the table has {len(header):,} columns, over the limit of {MOST_COLUMNS:,}")
        names: dict[str, None] = {}
        for position, name in enumerate(header):
            name = name or made_up_name(position)
            while name in names:
                name = f"{name}_{position + 1}"
            names[name] = None
        return list(names)


def _swallows_rows(cell: str, delimiter: str, width: int) -> bool:
    """A cell may hold line breaks, but what follows them must not look like rows."""
    later = [line for line in cell.split("\n")[1:] if line]
    return bool(later) and has_values(later[:1]) and later[0].count(delimiter) >= width - 1
