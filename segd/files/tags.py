"""Recognises a long table: one that interleaves several streams, with a column that tags each row's."""

import re
from collections.abc import Sequence
from itertools import combinations
from typing import Literal

import numpy as np

from segd.arrays import Floats, Ints
from segd.files.notes import Note, quoted
from segd.files.table import Cells, Table, distinct
from segd.files.times import DAY, name_words

_TAG_WORD = re.compile(
    "tag(name|id)?|sensor(id)?|metric|variable|series|stream|channel|signal|measurement|parameter|device|host"
    "|item|name|id"
)
_CALENDAR_NAME = re.compile("year|quarter|month|week|weekday|day|hour|minute|second|ms|millis|period")
_CALENDAR_CELL = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?|q[1-4]"
    r"|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(r?uary|ch|il|e|y|ust|t?|t?ember|ober)"
)
_MOST_CANDIDATES = 6
_APART = 4.0
"""Tags stand apart if a step from one to another is this many times a step within one."""

Verdict = Literal["tags", "doubtful", None]


def find_tags(
    table: Table, t: Floats | None, numbers: dict[str, Floats], texts: list[str], note: Note
) -> list[str]:
    """The columns that name each row's stream. A table that may or may not be long gets a note, and none."""
    if len(numbers) + len(texts) < 2:
        return []
    rows = np.arange(len(table)) if t is None else np.argsort(t, kind="stable")
    whole = [
        name for name, x in numbers.items() if len(numbers) > 1 and not (np.any(x[:100] % 1) or np.any(x % 1))
    ]
    names = sorted([*texts, *whole], key=lambda name: not _names_tags(name))[:_MOST_CANDIDATES]
    codes = {name: found for name in names if (found := _codes(table[name])) is not None}

    def judge(key: tuple[str, ...]) -> tuple[Verdict, bool]:
        tags = codes[key[0]]
        for name in key[1:]:
            tags = np.unique(tags * len(tags) + codes[name], return_inverse=True)[1]
        values = [x[rows] for name, x in numbers.items() if name not in key]
        evidence = _Evidence(tags, rows, None if t is None else t[rows], values)
        named = all(_names_tags(name) for name in key)
        if not named and any(name in whole and not _names_tags(name) for name in key):
            return evidence.as_numbers(), evidence.share_times
        return evidence.as_text(named, alone=len(numbers) + len(texts) == 2), evidence.share_times

    verdicts: dict[tuple[str, ...], tuple[Verdict, bool]] = {(name,): judge((name,)) for name in codes}
    if t is not None and ("tags", True) not in verdicts.values() and _repeat(t):
        keys = [
            key for size in (2, 3) for key in combinations(sorted(codes, key=list(table.columns).index), size)
        ]
        verdicts |= {key: ("tags", True) for key in keys if judge(key) == ("tags", True)}
    for wanted in (("tags", True), ("tags", False)):
        if key := next((key for key, found in verdicts.items() if found == wanted), None):
            return list(key)
    if key := next((key for key, (verdict, _) in verdicts.items() if verdict == "doubtful"), None):
        note(read_as_one(key))
    return []


def read_as_one(names: Sequence[str]) -> str:
    return (
        f"column {' and '.join(map(quoted, names))} may name several streams, but the rows were read as one; "
        f"say which with --by {','.join(names)} or --by none"
    )


def _names_tags(name: str) -> bool:
    return any(map(_TAG_WORD.fullmatch, name_words(name)))


def _codes(cells: Cells) -> Ints | None:
    """None unless it has several tags that recur, and they are no part of the calendar."""
    if _CALENDAR_NAME.fullmatch(cells.name.lower()):
        return None
    tags, codes = distinct(cells.texts)
    is_calendar = all(_CALENDAR_CELL.fullmatch(tag.lower()) for tag in tags)
    fits = 2 <= len(tags) <= len(cells) / 2 and cells.values.null_count < len(cells) / 10
    return codes.astype(np.int64) if fits and not is_calendar else None


def _repeat(t: Floats) -> bool:
    return 10 * len(np.unique(t)) <= 9 * len(t)


def _pairs(keys: Ints) -> float:
    """How many pairs of rows have the same key."""
    counts = np.unique(keys, return_counts=True)[1]
    return float(counts @ (counts - 1) / 2)


class _Evidence:
    """What tells tags from a field of categories, such as a machine's state."""

    def __init__(self, in_file: Ints, rows: Ints, t: Floats | None, values: list[Floats]) -> None:
        self._tags = tags = in_file[rows]
        self._t, self._values = t, values
        self._shares = np.bincount(tags) / len(tags)
        self._count = len(self._shares)
        self._switches = tags[1:] != tags[:-1]
        self._alike = float(self._shares @ self._shares)
        self.interleaved = (
            bool(self._switches.mean() >= (1 - self._alike) / 2) and len(tags) >= 3 * self._count
        )
        self.share_times = t is not None and _repeat(t) and self._never_collide(t)
        in_blocks = np.count_nonzero(in_file[1:] != in_file[:-1]) < self._count
        self.start_again = in_blocks and np.count_nonzero(self._switches) >= 3 * self._count
        """The file has one tag after another, and their times overlap."""

    def as_text(self, named: bool, alone: bool) -> Verdict:
        if self.share_times or self.start_again:
            return "tags"
        if not self.interleaved:
            return "doubtful" if named and self._t is None else None
        several, apart = self._count > 2 and self._shares.max() < 0.9, self._stand_apart()
        if named or (apart and several) or (self._take_turns() and (apart or self._t is not None)):
            return "tags"
        return "doubtful" if apart or (alone and several) else None

    def as_numbers(self) -> Verdict:
        """Whole numbers are seldom tags, so it takes more to show that they are."""
        if not (self.share_times or self.start_again or (len(self._values) == 1 and self._take_turns())):
            return None
        return "tags" if self._t is not None and self._stand_apart() else "doubtful"

    def _never_collide(self, t: Floats) -> bool:
        """Rows of the same time have different tags, and not by chance."""
        moments = np.unique(t, return_inverse=True)[1]
        collisions = _pairs(moments * self._count + self._tags)
        return collisions <= min(len(t) / 20, self._alike * _pairs(moments) / 5)

    def _take_turns(self) -> bool:
        """Each tag is nearly always followed by the same other one, and a round is not a day or a week."""
        if self._switches.mean() < 0.9 or not self.interleaved:
            return False
        follows = np.unique(self._tags[:-1] * self._count + self._tags[1:], return_counts=True)[1]
        if np.sort(follows)[-self._count :].sum() < 0.8 * len(self._switches):
            return False
        steps = np.zeros(1) if self._t is None else np.diff(self._t)
        step = float(np.median(steps))
        return step < 3600 or step * self._count not in (DAY, 7 * DAY)

    def _stand_apart(self) -> bool:
        by_tag = np.argsort(self._tags, kind="stable")
        same = np.diff(self._tags[by_tag]) == 0
        for x in self._values[:_MOST_CANDIDATES]:
            across, within = np.abs(np.diff(x))[self._switches], np.abs(np.diff(x[by_tag]))[same]
            across, within = across[~np.isnan(across)], within[~np.isnan(within)]
            if len(across) and len(within) and np.median(across) > _APART * np.median(within):
                return True
        return False
