"""Numbers as people write them: 1,234.5 and 1.234,5, (3.25) and 3.25-, 12% and 40 ms."""

import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from segd.arrays import Floats
from segd.files.table import Cells, Note, counted, is_missing, quoted
from segd.model.errors import InputError

BOOLEANS = {"true": 1.0, "false": 0.0}

_LONGEST = 400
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
    if len(cell) > _LONGEST:
        return None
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
    distinct = len(set(numbers))
    return 2 * len(numbers) >= len(sample) or distinct > 3 * (len(set(sample)) - distinct)


class NumberReader:
    """Reads a table's numeric columns, and remembers what they show of its decimal mark."""

    def __init__(self, decimal: str | None, semicolons: bool, note: Note) -> None:
        if decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be . or , and not {decimal!r}")
        self._given = decimal
        self._semicolons = semicolons
        self._note = note
        self._marks: dict[str, str] = {}
        self._units: dict[str, str] = {}
        self.forgiving = False
        """Once a pipe is flowing, a cell that does not fit costs only itself."""

    def learn(self, columns: Iterable[Cells]) -> None:
        """Look for each column's decimal mark, so that 1,234 in one can be settled by 0,5 in another."""
        for cells in columns:
            if self._given or cells.name in self._marks or not re.search("[.,]", "".join(cells.texts)):
                continue
            for text in dict.fromkeys(cells.texts):
                if (number := parse_number(text)) and math.isnan(number.point + number.comma):
                    self._marks[cells.name] = "," if math.isnan(number.point) else "."
                    break

    def read(self, cells: Cells) -> Floats:
        mark = self._given or self._marks.get(cells.name)
        if mark is None and len(marks := set(self._marks.values())) == 1:
            (mark,) = marks
        values = _plain(cells.texts, mark, self._semicolons)
        if values is None:
            values = self._read_each(cells, mark)
        values[np.isinf(values)] = math.nan
        return values

    def _read_each(self, cells: Cells, mark: str | None) -> Floats:
        parsed = {text: parse_number(text) for text in dict.fromkeys(cells.texts)}
        numbers = {text: number for text, number in parsed.items() if number}
        try:
            mark = mark or _usual_mark(cells, numbers, self._semicolons)
        except InputError as doubt:
            if not self.forgiving:
                raise
            self._note(f"{doubt}; such cells count as missing")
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
            self._note(f"{cells.first(text)} {problem}, so it counts as missing")
            values[text] = math.nan
        if words := {text for text in parsed if not parsed[text] and not is_missing(text)}:
            rows = [row for row, text in enumerate(cells.texts) if text in words]
            self._note(
                f"{cells.at(rows[0])} is not a number, so it counts as missing ({counted(len(rows), 'cell')} "
                "in all); --categories reads a column as text"
            )
        return np.array([values.get(text, math.nan) for text in cells.texts], dtype=np.float64)


def _plain(texts: list[str], mark: str | None, semicolons: bool) -> Floats | None:
    """The quick way, for columns that hold only bare numbers and empty cells."""
    joined = "".join(texts)
    if "_" in joined or ("." in joined and (mark == "," or (mark is None and semicolons))):
        return None
    if mark == ",":
        texts = [text.replace(",", ".") for text in texts]
    with suppress(ValueError):
        return np.array([float(text) if text else math.nan for text in texts], dtype=np.float64)
    return None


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
