"""Numbers as people write them: 1,234.5 and 1.234,5, (3.25) and 3.25-, 12% and 40 ms."""

import math
import re
import unicodedata
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from segd.arrays import Floats, Ints
from segd.files.notes import Notes, quoted
from segd.files.table import Cells, as_floats, as_mask, distinct, is_missing
from segd.model.errors import InputError

BOOLEANS = {"true": 1.0, "false": 0.0}
SURELY_POINT = re.compile(r"-?(0\.[0-9]+|[0-9]+\.([0-9]{1,2}|[0-9]{4,})|[0-9]{4,}\.[0-9]+)")
"""A bare number whose point cannot be one that parts thousands."""

_LONGEST = 400
_GLANCE = 200
_DOUBTFUL = r"^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_WRITTEN = re.compile(
    r"""(?P<sign>[-+]?) (?P<currency>[$€£¥₹]?)\ ? (?P<inner_sign>-?)
    (?P<digits>[.,]?[0-9](?>(?:[0-9.,]|[\ '](?=[0-9]{3}))*))  # Python 3.11.2 gets *+ wrong here.
    (?P<exponent>[eE][-+]?[0-9]+)? (?P<late_sign>-?)
    (?P<unit>\ ?[%‰°$€£¥₹][CF]? | \ [^\W\d][^\s\d]{0,7} | [nμum]?s | [kKMGT]i?B?)?""",
    re.VERBOSE,
)
_DIGITS = {
    mark: re.compile(
        rf"([0-9]*|[1-9][0-9]{{0,2}}(?:[{group} '][0-9]{{3}})+|[1-9][0-9]?(?:,[0-9]{{2}})+,[0-9]{{3}})"
        rf"(?:[{mark}]([0-9]*))?"
    )
    for mark, group in (".,", ",.")
}


class Number(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma. NaN where it cannot be."""

    point: float
    comma: float
    unit: str = ""

    def value(self, mark: str | None) -> float:
        return self.comma if mark == "," else self.point


def parse_number(cell: str) -> Number | None:
    if len(cell) > _LONGEST or ":" in cell:
        return None
    if cell.isascii() and cell.isdigit():
        return Number(float(cell), float(cell))
    if SURELY_POINT.fullmatch(cell):
        return Number(float(cell), math.nan)
    if (flag := BOOLEANS.get(cell.lower())) is not None:
        return Number(flag, flag)
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-").replace("\u2019", "'")
    if cell.startswith("(") and cell.endswith(")"):
        cell = "-" + cell[1:-1]
    match = _WRITTEN.fullmatch(cell.removeprefix("'"))
    if not match or len(sign := match["sign"] + match["inner_sign"] + match["late_sign"]) > 1:
        return None
    values = []
    for pattern in _DIGITS.values():
        if parts := pattern.fullmatch(match["digits"]):
            whole = parts[1] if parts[1].isdigit() else re.sub(r"\D", "", parts[1])
            values.append(float(f"{sign}0{whole}.{parts[2] or ''}{match['exponent'] or ''}"))
        else:
            values.append(math.nan)
    if all(map(math.isnan, values)):
        return None
    return Number(values[0], values[1], match["currency"] + (match["unit"] or "").strip())


def holds_numbers(sample: list[str]) -> bool:
    """Most cells are numbers, or a few words such as "offline" stand among many different ones."""
    numbers = [cell for cell in sample if parse_number(cell)]
    different = len(set(numbers))
    return 2 * len(numbers) >= len(sample) or different > 3 * (len(set(sample)) - different)


class NumberReader:
    """Reads a table's numeric columns, and remembers what they show of its decimal mark."""

    def __init__(self, decimal: str | None, notes: Notes) -> None:
        if decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be . or , and not {decimal!r}")
        self._given = decimal
        self._notes = notes
        self._marks: dict[str, str] = {}
        self._units: dict[str, str] = {}
        self._semicolons = False
        self.forgiving = False
        """Once a pipe is flowing, a cell that does not fit costs only itself."""

    def learn(self, columns: list[Cells], semicolons: bool) -> None:
        """Look for each column's decimal mark, so that 1,234 in one can be settled by 0,5 in another."""
        self._semicolons = semicolons
        self._marks |= {cells.name: "." for cells in columns if pa.types.is_floating(cells.values.type)}
        texts = [] if self._given else [cells for cells in columns if cells.is_text]
        in_doubt = semicolons or any(cells.has(",") for cells in texts)
        for cells in texts:
            if cells.name not in self._marks and (cells.has(".") or cells.has(",")):
                mark = _shown_mark(cells.texts[:_GLANCE]) or (in_doubt and _shown_mark(cells.texts))
                if mark:
                    self._marks[cells.name] = mark

    def read(self, cells: Cells) -> Floats:
        """Arrow reads the bare numbers, which leaves few cells or none to be read one by one."""
        if not cells.is_text:
            values = as_floats(cells.texts if pa.types.is_dictionary(cells.values.type) else cells.values)
        elif (mark := self._mark(cells)) is None:
            values = self._read_each(cells, None)
        else:
            values, odd = _read_bare(cells, mark)
            if len(odd):
                values[odd] = self._read_each(cells.take(odd), mark)
        values[np.isinf(values)] = math.nan
        return values

    def _mark(self, cells: Cells) -> str | None:
        if mark := self._given or self._marks.get(cells.name):
            return mark
        if len(marks := set(self._marks.values())) == 1:
            return marks.pop()
        return None if cells.has(",") or (self._semicolons and cells.has(".")) else "."

    def _read_each(self, cells: Cells, mark: str | None) -> Floats:
        texts, codes = distinct(cells.texts)
        parsed = {text: parse_number(text) for text in texts}
        numbers = {text: number for text, number in parsed.items() if number}
        try:
            mark = mark or _usual_mark(cells, numbers, self._semicolons)
        except InputError as doubt:
            if not self.forgiving:
                raise
            self._notes.tell(f"{doubt}; such cells count as missing")
            numbers = {text: number for text, number in numbers.items() if number.point == number.comma}
        values = {text: number.value(mark) for text, number in numbers.items()}
        for text, number in numbers.items():
            if math.isnan(values[text]):
                problem = f"does not fit the decimal mark {mark!r}"
                advice = "correct the cell, or set --decimal or --categories"
            elif number.unit and number.unit != self._units.setdefault(cells.name, number.unit):
                problem = f"is not in {quoted(self._units[cells.name])} like the cells before it"
                advice = "convert them to one unit, or name the column in --categories"
            else:
                continue
            if not self.forgiving:
                raise InputError(f"{cells.first(text)} {problem}; {advice}")
            self._notes.tell(f"{cells.first(text)} {problem}, so it counts as missing")
            values[text] = math.nan
        is_word = np.array([not parsed[text] and not is_missing(text) for text in texts], dtype=np.bool_)
        if len(words := np.flatnonzero(is_word[codes])):
            problem = f"{cells.at(words[0])} is not a number, so it counts as missing"
            advice = "; --categories reads a column as text"
            self._notes.tally(("word", cells.name), problem, len(words), "cell", advice)
        return np.array([values.get(text, math.nan) for text in texts], dtype=np.float64)[codes]


def _shown_mark(texts: pa.Array) -> str | None:
    """The mark of the first cell that can be read in one way only."""
    telling = pc.and_not(pc.match_substring_regex(texts, "[.,]"), pc.match_substring_regex(texts, _DOUBTFUL))
    for text in texts.filter(telling).unique():
        if (number := parse_number(text.as_py())) and math.isnan(number.point + number.comma):
            return "," if math.isnan(number.point) else "."
    return None


def _read_bare(cells: Cells, mark: str) -> tuple[Floats, Ints]:
    """The values of the cells that hold only a number, and the rows of those that hold something else."""
    texts = cells.texts if mark == "." else pc.replace_substring(cells.texts, ",", ".")
    if mark == "." or not cells.has("."):
        with suppress(pa.ArrowInvalid):
            return as_floats(texts), np.empty(0, dtype=np.int64)
    bare = pc.match_substring_regex(cells.texts, rf"^-?[0-9]+([{mark}][0-9]+)?([eE][-+]?[0-9]+)?$")
    return as_floats(pc.if_else(bare, texts, None)), np.flatnonzero(as_mask(pc.invert(bare)))


def _usual_mark(cells: Cells, numbers: dict[str, Number], semicolons: bool) -> str:
    """The mark where every cell reads both ways, as 1.234 and 1,234 do."""
    if any(math.isnan(number.point + number.comma) for number in numbers.values()):
        return "." if any(math.isnan(number.comma) for number in numbers.values()) else ","
    doubtful = [text for text, number in numbers.items() if number.point != number.comma]
    if not doubtful:
        return "."
    mark = "," if "," in doubtful[0] else "."
    # Semicolons come from places with decimal commas. But beside 987, 1,234 may well be its neighbour.
    beside_hundreds = any(
        number.point == number.comma and abs(number.point) >= 100 for number in numbers.values()
    )
    if (mark == "," and semicolons and not beside_hundreds) or (mark == "." and not semicolons):
        return mark
    number = numbers[doubtful[0]]
    raise InputError(
        f"{cells.first(doubtful[0])} could be {number.point:g} or {number.comma:g}; "
        "say which with --decimal . or --decimal ,"
    )
