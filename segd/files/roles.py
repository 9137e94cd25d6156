"""Decides which columns give the time and which the values."""

import math
import re
from itertools import pairwise

from segd.files.dates import MIDNIGHT, parse_moment
from segd.files.notes import Note, quoted
from segd.files.numbers import holds_numbers, parse_number
from segd.files.table import Cells, Table, made_up_name
from segd.files.times import name_words
from segd.model.epoch import PER_SECOND, epoch_unit
from segd.model.errors import InputError, suggest

_TIME_WORDS = {
    "t",
    "ts",
    "time",
    "timestamp",
    "datetime",
    "date",
    "epoch",
    "unix",
    "unixtime",
    "year",
    "zeit",
}
_TIME_WORDS |= {"datum", "zeitstempel", "elapsed", "seconds"}
_QUALIFIERS = {"s", "ms", "us", "ns", "sec", "utc", "gmt", "local", "stamp", "iso", "event", "sample", "in"}
_COUNTER_NAMES = {
    "",
    "id",
    "index",
    "idx",
    "i",
    "n",
    "no",
    "nr",
    "row",
    "line",
    "seq",
    "step",
    "sample",
    "unnamed 0",
}
_CALENDAR = ("year", "month", "day", "hour", "minute", "second")
_TIME_HINTS = {*_TIME_WORDS, *_CALENDAR, "at"}
_RECENT = (6e8, 2.6e9)
"""From 1989 to 2052, in seconds."""


def names_time(name: str) -> bool:
    """True for `Timestamp (UTC)`, but not for `response_time`."""
    words = set(name_words(name))
    return bool(words & _TIME_WORDS) and words <= _TIME_WORDS | _QUALIFIERS


def find_column(table: Table, wanted: str, flag: str) -> str:
    """By its name in any case, or by its position from 1."""
    names = list(table.columns)
    alike = [name for name in names if name.casefold() == wanted.strip().casefold()]
    if wanted in names or alike:
        return wanted if wanted in names else alike[0]
    if re.fullmatch("[0-9]{1,9}", wanted) and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(f"{flag}: there is no column {quoted(wanted)}; {suggest(wanted, names)}")


def holds_moments(sample: list[str]) -> bool:
    return 2 * sum(1 for cell in sample if not parse_number(cell) and parse_moment(cell)) > len(sample)


def holds_dates(sample: list[str]) -> bool:
    """Written out, or as Unix times of our era."""
    return holds_moments(sample) or _is_recent(_values(sample))


def find_time(table: Table, taken: list[str], note: Note) -> list[str]:
    """The column that gives the time, or the several that give it together, or none."""
    # In a wide table, looking at every column of typed numbers would take longer than reading it.
    likely = [
        name
        for position, name in enumerate(table.columns)
        if name not in taken
        and (
            not table[name].is_number or not position or not table.named or _TIME_HINTS & {*name_words(name)}
        )
    ]
    samples = {name: sample for name in likely if (sample := table[name].sample)}
    moments = {
        name: parse_moment(sample[len(sample) // 2])
        for name, sample in samples.items()
        if holds_moments(sample)
    }
    dated = [name for name, moment in moments.items() if moment is None or moment.day]
    clocks = [name for name in moments if name not in dated]
    if dated:
        name = max(dated, key=lambda name: (len(set(samples[name])) > 1, names_time(name)))
        has_clock = any(":" in re.sub(MIDNIGHT, "", cell) for cell in samples[name])
        return [name] if has_clock else [name, *clocks[:1]]
    by_word = {name.lower(): name for name in samples}
    parts = next(size for size in range(len(_CALENDAR), -1, -1) if set(_CALENDAR[:size]) <= by_word.keys())
    if parts > 1:
        return [by_word[part] for part in _CALENDAR[:parts]]
    if clocks:
        return clocks[:1]
    if len(table.columns) == 1:
        return []
    for name, sample in samples.items():
        if names_time(name):
            values = _values(sample)
            # In a long table, the time may start again with each stream.
            in_order = _is_ordered(values) or _is_axis(_values(_first_rows(table[name], 20)))
            if not holds_numbers(sample) or in_order or _is_recent(values):
                return [name]
            note(f"column {quoted(name)} is not in order, so it was read as values; --time overrides")
    for position, (name, sample) in enumerate(samples.items()):
        values = _values(sample)
        hinted = bool(set(name_words(name)) & {*_TIME_WORDS, "at"})
        if _is_ordered(values) and (
            (_is_recent(values) and (hinted or position == 0 or not table.named))
            or (position == 0 and not table.named and _is_axis(values))
        ):
            note(f"column {quoted(name)} was read as the time; --time overrides")
            return [name]
    return []


def is_row_number(cells: Cells, position: int) -> bool:
    """It counts the rows, and has no name or one such as `id`."""
    if cells.name != made_up_name(position) and " ".join(name_words(cells.name)) not in _COUNTER_NAMES:
        return False
    values = _values(_first_rows(cells, 200))
    return len(values) > 2 and {b - a for a, b in pairwise(values)} in ({1}, {-1})


def _first_rows(cells: Cells, count: int) -> list[str]:
    return [text or "" for text in cells.texts[:count].to_pylist()]


def _values(sample: list[str]) -> list[float]:
    numbers = [number for cell in sample if (number := parse_number(cell))]
    values = [number.comma if math.isnan(number.point) else number.point for number in numbers]
    return values if 2 * len(values) > len(sample) else []


def _is_ordered(values: list[float]) -> bool:
    """Nearly all steps go one way."""
    rises, falls = sum(a < b for a, b in pairwise(values)), sum(a > b for a, b in pairwise(values))
    return bool(values) and min(rises, falls) <= 0.1 * max(rises, falls)


def _is_axis(values: list[float]) -> bool:
    return len(values) > 2 and all(a < b for a, b in pairwise(values))


def _is_recent(values: list[float]) -> bool:
    """A Unix time of our era, in any unit."""
    if not values:
        return False
    middle = sorted(values)[len(values) // 2]
    return _RECENT[0] < middle / PER_SECOND[epoch_unit(middle)] < _RECENT[1]
