"""CSV, TSV and their kin, as Tables. Arrow parses them; this deals with what stands around the data."""

import re
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from segd.arrays import Bools, Ints
from segd.files.layout import (
    ONE_COLUMN,
    SPACES,
    Layout,
    Row,
    bare,
    find_layout,
    has_values,
    kind_of,
    sample_lines,
    sample_rows,
)
from segd.files.notes import Notes, counted
from segd.files.numbers import SURELY_POINT
from segd.files.options import Options
from segd.files.table import Table, as_mask, column_names, trimmed
from segd.files.text import Piece
from segd.model.errors import InputError

_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum(me)?|average|avg|mean|median|min(imum)?|max(imum)?|count|gesamt)\b.{0,12}"
    r"|\(\d+ rows?\)",
    re.IGNORECASE,
)
_DECIMAL = re.compile(r"-?[0-9]+\.[0-9]+")
_WHOLE = re.compile("0|-?[1-9][0-9]*")
_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9:]{8}(\.[0-9]{1,6})?(?P<zone>Z|[-+][0-9:]{5})?")
_LONGEST_FOOTER = 8
_WORTH_TYPING = 1 << 14
_LONGEST_ROW = 1 << 20


class _Rows(NamedTuple):
    columns: list[pa.Array]
    widths: Ints
    """How many cells each row had. A row that is too short is padded with nulls."""
    spills: Bools
    """The rows that hold something beyond the last column."""


class Delimited:
    """Splits text as it comes, by the layout of its first lines."""

    def __init__(self, start: str, options: Options, notes: Notes) -> None:
        self._layout = find_layout(sample_lines(start), options)
        self._notes = notes
        self._names: list[str] = []
        self._types = _sure_types(self._layout, options)
        self._line = 1
        self._open_row = ""
        """A row whose quoted cell goes on in the next piece."""
        if skipped := self._layout.skipped:
            notes.tell(f"skipped {counted(len(skipped), 'line')} above the data, from line {skipped[0]}")

    def table(self, piece: Piece) -> Table:
        """A row that does not fit is an error in a file, but costs a live pipe only that row."""
        text = self._open_row + piece.text
        if (above := self._layout.start + 1 - self._line) > 0:
            *skipped, text = text.split("\n", above)
            self._line += len(skipped)
        text = bare(text, self._layout.delimiter)
        if not self._names and (first_rows := self._layout.rows or sample_rows(text, self._layout.delimiter)):
            self._names = self._name_columns(first_rows)
        if (table := self._plain_table(text, piece)) is not None:
            return table
        rows, lines = self._split(text, piece)
        columns = dict(zip(self._names, map(trimmed, rows.columns), strict=False))
        table = self._table(columns, lines)
        kept = np.flatnonzero(self._is_data(table, rows))
        if piece.last and not piece.live:
            kept = self._without_footer(table, rows.widths, kept)
        self._check_widths(rows, lines, kept, piece.live)
        if rows.spills.any():
            table.columns.update(
                {name: pc.if_else(rows.spills, None, each) for name, each in columns.items()}
            )
        return table if len(kept) == len(table) else table.take(kept)

    def _table(self, columns: dict[str, pa.Array], lines: Ints) -> Table:
        named, semicolons = self._layout.header is not None, self._layout.delimiter == ";"
        return Table(columns, lines, named, semicolons=semicolons)

    def _plain_table(self, text: str, piece: Piece) -> Table | None:
        """Where nothing stands among the rows, Arrow converts them as it parses, in half the time."""
        if piece.live or len(text) < _WORTH_TYPING or not 0 < len(self._types) == len(self._names):
            return None
        try:
            read, misfits = _read(text, self._layout.delimiter, self._types)
        except pa.ArrowInvalid:
            return None
        values = [each.combine_chunks() for each in read.columns]
        values = [trimmed(each) if each.type == pa.string() else each for each in values]
        may_have_footer = piece.last and _SUMMARY.search(text, text.rfind("\n", 0, -1) + 1)
        quotes_span_lines = '"' in text and (text.count('"') % 2 or text.count("\n") != len(read))
        if misfits or quotes_span_lines or may_have_footer or all(each.null_count for each in values):
            return None
        self._line += len(read)
        lines = np.arange(self._line - len(read), self._line)
        return self._table(dict(zip(self._names, values, strict=True)), lines)

    def _name_columns(self, rows: list[Row]) -> list[str]:
        width = sorted(map(len, rows))[len(rows) // 2]
        header = list(self._layout.header or [""] * width)
        if len(header) == width - 1:
            # R leaves its row numbers unnamed, and spaces split a date from its time.
            if [row[0] for row in rows[:3]] == ["1", "2", "3"] and len(header) > 1:
                header.insert(0, "")
            elif self._layout.delimiter == SPACES and ":" in rows[0][min(1, len(rows[0]) - 1)]:
                header.insert(1, "")
        return column_names(header)

    def _split(self, text: str, piece: Piece) -> tuple[_Rows, Ints]:
        """The rows, and the line on which each starts."""
        # The empty line that is added comes back as the last row, unless an open quote takes it in.
        rows = _parse(text + "\n", self._layout.delimiter, max(1, len(self._names)))
        breaks = np.zeros(len(rows.widths), dtype=np.int64)
        if '"' in text and text.count("\n") >= len(breaks):
            breaks += sum(pc.count_substring(each, "\n").fill_null(0).to_numpy() for each in rows.columns)
        lines = self._line + np.arange(len(breaks)) + np.cumsum(breaks) - breaks
        is_open = bool(breaks[-1] or rows.spills[-1])
        held = text.split("\n", lines[-1] - self._line)[-1] if is_open else ""
        for row in np.flatnonzero(breaks):
            cells = [each[row].as_py() or "" for each in rows.columns]
            if len(held) > _LONGEST_ROW or any(map(self._swallows_rows, cells)):
                raise InputError(f"line {lines[row]} opens a quote that takes in the rows after it")
        if is_open and (piece.last or piece.live):
            self._line += text.count("\n")
            return rows, lines
        self._line, self._open_row = int(lines[-1]), held
        return _Rows([each[:-1] for each in rows.columns], rows.widths[:-1], rows.spills[:-1]), lines[:-1]

    def _swallows_rows(self, cell: str) -> bool:
        """A cell may hold line breaks, but what follows them must not look like rows."""
        later = [line for line in cell.split("\n")[1:] if line][:1]
        return has_values(later) and later[0].count(self._layout.delimiter) >= len(self._names) - 1

    def _is_data(self, table: Table, rows: _Rows) -> Bools:
        """Not an empty row, nor the header again, as in files that were joined end to end."""
        columns = list(table.columns.values())
        is_data = np.full(len(table), bool(columns))
        if columns and all(each.null_count for each in columns):
            is_data = np.any([as_mask(each.is_valid()) for each in columns], axis=0) | rows.spills
            if self._layout.delimiter == ONE_COLUMN:
                is_data |= as_mask(pc.equal(rows.columns[0], ""))
        if columns and self._layout.header:
            repeats = np.ones(len(table), dtype=np.bool_)
            for name, each in zip(self._layout.header, columns, strict=False):
                if repeats.any():
                    repeats &= as_mask(pc.equal(each, name) if name else each.is_null())
            is_data &= ~repeats
        return is_data

    def _without_footer(self, table: Table, widths: Ints, kept: Ints) -> Ints:
        """Totals and remarks below the data."""
        body = max(1, len(kept) - _LONGEST_FOOTER, len(kept) // 2)
        usual = table.take(kept[max(0, body - 10_000) : body]).columns.values()
        while len(kept) > body:
            cells = [table[name].text(kept[-1]) for name in table.columns]
            summaries = filter(_SUMMARY.fullmatch, cells)
            is_summary = any(all(pc.index(each, cell).as_py() < 0 for each in usual) for cell in summaries)
            is_remark = widths[kept[-1]] == 1 < len(cells) and kind_of(cells[0]) == "word"
            if not (is_summary or is_remark):
                break
            self._notes.tell(f"skipped line {table.lines[kept[-1]]}, a total or remark below the data")
            kept = kept[:-1]
        return kept

    def _check_widths(self, rows: _Rows, lines: Ints, kept: Ints, live: bool) -> None:
        width = len(self._names)
        if len(short := kept[rows.widths[kept] < width]):
            problem = f"line {lines[short[0]]} has too few cells, and the rest count as missing"
            self._notes.tally("short", problem, len(short), "line")
        for row in kept[rows.spills[kept]]:
            problem = f"line {lines[row]} has {rows.widths[row]} cells, but the table is {width} wide"
            if not live:
                raise InputError(f"{problem}; quote cells that hold the delimiter, or set --delimiter")
            self._notes.tell(f"{problem}; it counts as missing")


def _sure_types(layout: Layout, options: Options) -> list[pa.DataType]:
    """Each column's type, where the first rows leave no doubt of it and no flag needs the cells as text."""
    if options.categories or options.where or options.time_format or options.decimal == ",":
        return []
    # Where no number has a comma, and commas are not what semicolons avoid, 1.234 is not a thousand.
    has_commas = layout.delimiter == ";" or any("," in cell for row in layout.rows for cell in row)
    decimal = SURELY_POINT if has_commas else _DECIMAL
    types = [_sure_type(cells, decimal) for cells in zip(*layout.rows, strict=False)]
    return types if set(types) - {pa.string()} else []


def _sure_type(cells: Row, decimal: re.Pattern[str]) -> pa.DataType:
    if any(map(decimal.fullmatch, cells)):
        return pa.float64()
    if all(map(_WHOLE.fullmatch, cells)):
        return pa.int64()
    if not (dates := list(map(_ISO.fullmatch, cells))) or not all(dates):
        return pa.string()
    return pa.timestamp("us", "UTC" if any(date and date["zone"] for date in dates) else None)


def _parse(text: str, delimiter: str, width: int) -> _Rows:
    """Arrow sets aside the rows of another width, so they are parsed apart and put back in their places."""
    table, misfits = _read(text, delimiter, [pa.string()] * width)
    n = len(table) + len(misfits)
    widths, spills = np.full(n, width), np.zeros(n, dtype=np.bool_)
    if misfits:
        places = np.array([row.number - 1 for row in misfits])
        widths[places] = [row.actual_columns for row in misfits]
        parts = [table]
        for other in sorted(set(widths[places].tolist())):
            texts = [row.text + "\n" for row in misfits if row.actual_columns == other]
            part = _read("".join(texts), delimiter, [pa.string()] * other)[0]
            for extra in part.columns[width:]:
                spills[widths == other] |= as_mask(trimmed(extra.combine_chunks()).is_valid())
            parts.append(part.select(range(min(width, other))))
        sources = np.argsort(np.where(widths == width, 0, widths), kind="stable")
        table = pa.concat_tables(parts, promote_options="default").take(np.argsort(sources))
    return _Rows([column.combine_chunks() for column in table.columns], widths, spills)


def _read(text: str, delimiter: str, types: list[pa.DataType]) -> tuple[pa.Table, list[Any]]:
    misfits: list[Any] = []

    def set_aside(row: Any) -> str:
        misfits.append(row)
        return "skip"

    data, names = text.encode("utf-8", "replace") or b"\n", list(map(str, range(len(types))))
    table = csv.read_csv(
        pa.py_buffer(data),
        csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
        csv.ParseOptions(
            delimiter=delimiter,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=set_aside,
        ),
        csv.ConvertOptions(
            check_utf8=False,
            column_types=dict(zip(names, types, strict=True)),
            null_values=[""],
            strings_can_be_null=True,
            quoted_strings_can_be_null=False,
        ),
    )
    return table, misfits
