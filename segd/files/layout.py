"""Finds the table in the first lines of a text: its delimiter, its header and where its data starts."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise, takewhile
from typing import Literal

from segd.files.dates import parse_moment
from segd.files.notes import quoted
from segd.files.numbers import parse_number
from segd.files.options import Options
from segd.files.roles import names_time
from segd.files.table import BLANKS, is_missing
from segd.files.text import first_lines
from segd.model.errors import InputError

ONE_COLUMN = "\x1f"
SPACES = " "

CellType = Literal["number", "time", "word", "missing"]
Row = Sequence[str]

_SAMPLE_LINES, _SAMPLE_SIZE, _FEWEST_LINES = 400, 1 << 15, 60
_COMMENT = re.compile(r"^[^\S\n]*((#+|//)[^\S\n].*|#+|```.*|\+?-+\+-[-+]*)$", re.MULTILINE)
_UNIT = re.compile(
    r"[(\[].*[)\]]|[-:=]*|%|°.?|.{1,4}/.{1,4}|[mkµμnMGh]?(s|m|g|l|V|A|W|Wh|Hz|Pa|B|bar)|rpm|deg.*|percent|units?"
    r"|sec(onds)?|UTC|(yy|dd|hh).*"
)


@dataclass(frozen=True)
class Layout:
    delimiter: str
    header: Row | None
    start: int
    """The number of lines before the data."""
    skipped: list[int]
    """The lines among those that are neither header, comment nor empty, counted from 1."""
    rows: list[Row]
    """The first rows of data."""


def bare(text: str, delimiter: str) -> str:
    """The same lines with the comments emptied, and without the padding that a parser would trip over."""
    # Looking for a single character costs almost nothing, and spares most files the slower searches.
    if "#" in text or "`" in text or any(sign[0] in text and sign in text for sign in ("//", "+-")):
        text = _COMMENT.sub("", text)
    if delimiter == SPACES:
        return "\n".join(" ".join(line.split()) for line in text.split("\n"))
    if '"' in text and ' "' in text:
        return re.sub(rf'(^|{re.escape(delimiter)}) +"', r'\1"', text, flags=re.MULTILINE)
    return text


@lru_cache(maxsize=8192)
def kind_of(cell: str) -> CellType:
    if is_missing(cell):
        return "missing"
    return "number" if parse_number(cell) else "time" if parse_moment(cell) else "word"


def find_layout(lines: list[str], options: Options) -> Layout:
    delimiter = options.delimiter
    if lines and (hint := re.fullmatch(r'"?sep=(.)"?', lines[0])):
        lines, delimiter = ["", *lines[1:]], delimiter or hint[1]
    delimiter = {"tab": "\t", "\\t": "\t", "space": SPACES}.get(delimiter or "", delimiter)
    if delimiter is None:
        delimiter = _find_delimiter(lines, options)
    elif len(delimiter) != 1 or delimiter in '"\r\n\0' or not delimiter.isascii():
        raise InputError(f"--delimiter must be one ASCII character, tab or space, not {delimiter!r}")
    rows = _sample(lines, delimiter)
    if not rows:
        return Layout(delimiter, None, len(lines), [], [])
    first = _first_data(rows)
    header = _header(rows, first, options.header)
    if header is None:
        names = _commented_header(lines[:first], delimiter, len(rows[first])) if first in rows else None
        return _layout(delimiter, names, first, rows, None)
    # Below the header, a row with any value in it is data, however spoilt its other cells.
    below = [at for at in rows if header < at < first]
    start = next((at for at in below if not _is_label(rows[at])), max(first, header + 1))
    return _layout(delimiter, rows[header], start, rows, header)


def _layout(
    delimiter: str, names: Row | None, start: int, rows: dict[int, Row], header: int | None
) -> Layout:
    skipped = [at + 1 for at in rows if at < start and at != header]
    return Layout(delimiter, names, start, skipped, [row for at, row in rows.items() if at >= start])


def has_values(lines: list[str]) -> bool:
    """Whether some line looks like data, rather than a title or a header."""
    return any(
        _has_value([cell.strip(' "') for cell in re.split("[\t;|,]", line)]) or _has_value(line.split()[:1])
        for line in lines
    )


def sample_lines(text: str) -> list[str]:
    """Fewer of them in a wide table."""
    return first_lines(text, min(_SAMPLE_LINES, max(_FEWEST_LINES, text.count("\n", 0, _SAMPLE_SIZE) + 1)))


def sample_rows(text: str, delimiter: str) -> list[Row]:
    return list(_sample(sample_lines(text), delimiter).values())


def _sample(lines: list[str], delimiter: str) -> dict[int, Row]:
    """The rows that hold anything, by position."""
    kept = bare("\n".join(line if line.strip() else "" for line in lines), delimiter).split("\n")
    reader = csv.reader((line + "\n" for line in kept), delimiter=delimiter)
    rows, at = {}, 0
    try:
        for row in reader:
            rows[at], at = [cell.strip() for cell in row], reader.line_num
    except csv.Error as error:
        raise InputError(f"the first lines are not a table ({error})") from None
    return {at: row for at, row in rows.items() if any(row) or len(row) == 1}


def _find_delimiter(lines: list[str], options: Options) -> str:
    """The one that splits most rows evenly, with a number or a time among the pieces."""
    unsplit = [row[0] for row in _sample(lines, ONE_COLUMN).values()]
    scores = {delimiter: _even_rows(lines, delimiter) for delimiter in "\t;|,"}
    best = max(scores, key=scores.__getitem__)
    valued_rows, even_rows = scores[best]
    numbers = [text for text in unsplit if parse_number(text)]
    if numbers and len(numbers) >= valued_rows:
        return "," if _commas_part_columns(lines, numbers, options) else ONE_COLUMN
    if (best == "," or not valued_rows) and _spaces_part_columns(unsplit, beside_commas=valued_rows > 0):
        return SPACES
    return best if valued_rows or 2 * even_rows > len(unsplit) else ONE_COLUMN


def _even_rows(lines: list[str], delimiter: str) -> tuple[int, int]:
    """How many rows split into the same number of cells: of those with a value, and of all."""
    if not any(delimiter in line for line in lines):
        return 0, 0
    rows = [row for row in _sample(lines, delimiter).values() if len(row) > 1]
    valued, every = Counter(map(len, filter(_has_value, rows))), Counter(map(len, rows))
    return max(valued.values(), default=0), max(every.values(), default=0)


def _spaces_part_columns(lines: list[str], beside_commas: bool) -> bool:
    """Spaces also stand within dates and categories, and after commas."""
    later = lines[len(lines) // 2 :]
    rows = [line.split() for line in later if not parse_moment(line)]
    if beside_commas:
        rows = [row for row in rows if all(parse_number(cell) and cell[-1] != "," for cell in row[-2:])]
    elif len(later) > 10 and len(set(later)) <= len(later) / 2 and not any(map(_is_all_values, rows)):
        return False
    return 2 * sum(len(row) > 1 and _has_value(row) for row in rows) > len(later)


def _is_all_values(row: Row) -> bool:
    return "word" not in map(kind_of, row)


def _commas_part_columns(lines: list[str], numbers: list[str], options: Options) -> bool:
    """Whether lines such as 1,5 are two numbers or one."""
    if options.decimal == "," or not all("," in text for text in numbers):
        return False
    rows = list(_sample(lines, ",").values())
    above = list(takewhile(lambda row: not _has_value(row), rows))
    if above or len(rows[0]) == 1:
        return len((above or rows)[-1]) > 1
    firsts = [number.point if (number := parse_number(text.partition(",")[0])) else 0 for text in numbers]
    if min(firsts) > 1e8 or (len(firsts) > 2 and all(a < b for a, b in pairwise(firsts))):
        return True
    raise InputError(
        f"{quoted(numbers[0])} could be one number or two, and there is no header to tell; "
        "say which with --decimal , or --delimiter ,"
    )


def _has_value(row: Row) -> bool:
    return any(kind_of(cell) in ("number", "time") for cell in row)


def _is_label(row: Row) -> bool:
    """Units or a rule below the header. In a single column, any other word is a spoilt value."""
    if len(row) == 1:
        return bool(_UNIT.fullmatch(row[0]))
    return not _has_value(row) and not all(cell.lower() in (*BLANKS, "na") for cell in row)


def _first_data(rows: dict[int, Row]) -> int:
    """The position of the first row that looks like the later ones."""
    later = list(rows.values())[len(rows) // 2 :]
    later = [row for row in later if _has_value(row)] or later
    width = Counter(map(len, later)).most_common(1)[0][0]
    columns = zip(*(map(kind_of, row) for row in later if len(row) == width), strict=True)
    counts = [Counter(kind for kind in column if kind != "missing") for column in columns]
    kinds = {i: count.most_common(1)[0][0] for i, count in enumerate(counts) if count}
    valued = {i: kind for i, kind in kinds.items() if kind != "word"}

    def is_data(row: Row) -> bool:
        found = [(kind, kind_of(row[i])) for i, kind in valued.items() if i < len(row)]
        if ("time", "time") in found:
            return True
        if valued and width > 1 and _is_label(row):
            return False
        return len(row) >= width and all(seen in (kind, "missing") for kind, seen in found)

    # Export details can look like data, but an empty line and a header follow them.
    positions = list(rows)
    for before, at in pairwise(positions[:40]):
        names = rows[at]
        is_header = valued and len(names) == width > 1 and set(map(kind_of, names)) == {"word"}
        if at > before + 1 and is_header and all(rows[other] != names for other in positions if other < at):
            positions = [other for other in positions if other > at]
            break
    return next((at for at in positions if is_data(rows[at])), max(rows) + 1)


def _header(rows: dict[int, Row], first: int, wanted: bool | None) -> int | None:
    if wanted is False:
        return None
    data = [row for at, row in rows.items() if at >= first]
    width = min((len(row) for row in data), default=1)
    above = [at for at, row in rows.items() if at < first and (len(row) > 1 or width == 1)]
    if above:
        return max(above, key=lambda at: (*_likeness_to_header(rows[at]), at))
    return first if first in rows and (wanted or _names_columns(data[0], data[1:])) else None


def _likeness_to_header(row: Row) -> tuple[bool, int, bool, bool]:
    words = {cell for cell in row if kind_of(cell) == "word"}
    is_annotation = row[0].startswith("#") and row[0][1:].isalpha() and not names_time(row[0])
    return (
        not is_annotation,
        len(words),
        any(map(names_time, words)),
        not all(_UNIT.fullmatch(cell) for cell in row),
    )


def _names_columns(top: Row, rest: list[Row]) -> bool:
    """Whether a first row that could be data is a header all the same."""
    if not _has_value(top):
        return set(map(kind_of, top)) == {"word"} and not any(
            cell == name for row in rest for cell, name in zip(row, top, strict=False)
        )
    # pandas numbers the columns of a frame that has no names.
    numbered = top[1:] if top[0] == "" else top
    if numbered != [str(i) for i in range(len(numbered))] or not rest:
        return False
    return top[0] == "" or all("." in cell for row in rest for cell in row)


def _commented_header(lines: list[str], delimiter: str, width: int) -> Row | None:
    """numpy writes its header as a comment."""
    if not lines or not lines[-1].startswith("# "):
        return None
    names = next(iter(_sample([lines[-1][2:]], delimiter).values()), [])
    return names if len(names) == width and all(len(name.split()) == 1 for name in names) else None
