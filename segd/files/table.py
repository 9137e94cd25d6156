"""A piece of a table whose cells are as the file had them: text, or typed where the format has types."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from segd.arrays import Bools, Floats, Ints
from segd.files.notes import quoted
from segd.files.text import tidy
from segd.model.errors import InputError

MOST_COLUMNS = 4096

BLANKS = frozenset({"", "n/a", "#n/a", "nan", "null", "<na>", "\\n"})
"""Missing in any column."""

TIME, STREAM, WORDS = "\0time", "\0stream", "\0words"
"""Columns that the reader adds to a table, under names that no file's can have. WORDS is a suffix."""

_SAMPLE = 200
_NO_NUMBER = re.compile(
    r"n\.?[ad]\.?|n/d|none|nil|nat|missing|undefined|[-+]?(nan|inf|infinity|∞)|[-–—?.*]{1,4}|#[\w/]+[!?]|#+"
)


def is_missing(cell: str) -> bool:
    """Missing among numbers or times. Among categories, "none" or "-" may well be one of them."""
    word = cell.lower()
    return word in BLANKS or _NO_NUMBER.fullmatch(word) is not None


def as_floats(values: pa.Array) -> Floats:
    """With NaN for null. Raises ArrowInvalid for text that is not a bare number."""
    return np.asarray(values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False, writable=True))


def as_mask(flags: pa.Array) -> Bools:
    return np.asarray(flags.fill_null(False).to_numpy(zero_copy_only=False))


def distinct(texts: pa.Array) -> tuple[list[str], Ints]:
    """The different texts in order of appearance, and each cell's place among them. Null counts as empty."""
    if pa.types.is_dictionary(texts.type):
        labels = texts.dictionary.to_pylist()
        return labels + [""] * bool(texts.null_count), texts.indices.fill_null(len(labels)).to_numpy()
    encoded = (texts.fill_null("") if texts.null_count else texts).dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()


@dataclass(frozen=True)
class Cells:
    """One column, and the line that each cell came from. Text is trimmed, and an empty cell is null."""

    name: str
    values: pa.Array
    lines: Ints
    unit: str = "line"

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def is_text(self) -> bool:
        return bool(pa.types.is_string(self.values.type))

    @property
    def is_number(self) -> bool:
        return bool(pa.types.is_floating(self.values.type) or pa.types.is_integer(self.values.type))

    @cached_property
    def texts(self) -> pa.Array:
        return self.values.cast(pa.string())

    @cached_property
    def sample(self) -> list[str]:
        """Cells that hold something, from all over the column."""
        present = self.values.drop_null()
        spread = present[:: len(present) // _SAMPLE + 1].cast(pa.string())
        return [text for text in spread.to_pylist() if not is_missing(text)]

    def text(self, row: int) -> str:
        return self.values.slice(row, 1).cast(pa.string())[0].as_py() or ""

    def at(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]}, column {quoted(self.name)}: {quoted(self.text(row))}"

    def first(self, text: str) -> str:
        return self.at(pc.index(self.texts, text).as_py())

    def has(self, character: str) -> bool:
        """Searches the cells' bytes at once, which is far quicker than cell by cell."""
        _, offsets, data = self.texts.buffers()
        start, stop = np.frombuffer(offsets, np.int32)[[self.texts.offset, self.texts.offset + len(self)]]
        return bool(stop > start) and character.encode() in data[start:stop].to_pybytes()

    def take(self, rows: Ints) -> "Cells":
        return replace(self, values=self.values.take(rows), lines=self.lines[rows])


@dataclass(frozen=True)
class Table:
    columns: dict[str, pa.Array]
    lines: Ints
    named: bool = True
    """False if the file has no header, so that the names were made up."""
    unit: str = "line"
    """What `lines` counts."""
    semicolons: bool = False
    """They part the cells where numbers have decimal commas."""

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, name: str) -> Cells:
        values = self.columns[name] if name in self.columns else pa.nulls(len(self), pa.string())
        return Cells(name, values, self.lines, self.unit)

    def take(self, rows: Ints) -> "Table":
        columns = {name: values.take(rows) for name, values in self.columns.items()}
        return replace(self, columns=columns, lines=self.lines[rows])


def stacked(tables: Sequence[Table]) -> Table:
    """A column whose pieces differ in type becomes text."""
    if len(tables) == 1:
        return tables[0]
    columns = {}
    for name in dict.fromkeys(name for table in tables for name in table.columns):
        kinds = {table.columns[name].type for table in tables if name in table.columns}
        kind = kinds.pop() if len(kinds) == 1 else pa.string()
        columns[name] = pa.concat_arrays([table[name].values.cast(kind) for table in tables])
    return replace(tables[0], columns=columns, lines=np.concatenate([table.lines for table in tables]))


def trimmed(texts: pa.Array) -> pa.Array:
    texts = pc.utf8_trim_whitespace(texts)
    empty = pc.equal(pc.binary_length(texts), 0)
    return pc.if_else(empty, None, texts) if empty.true_count else texts


def made_up_name(position: int) -> str:
    return f"column{position + 1}"


def column_names(header: Iterable[str]) -> list[str]:
    """Each of them tidy, not empty and different from the rest."""
    names: dict[str, None] = {}
    for position, written in enumerate(header):
        name = tidy(written) or made_up_name(position)
        while name in names:
            name = f"{name}_{position + 1}"
        names[name] = None
    if len(names) > MOST_COLUMNS:
        raise InputError(f"the table has {len(names):,} columns, over the limit of {MOST_COLUMNS:,}")
    return list(names)
