"""Turns tables of text into batches. What the first table settles holds for the later ones."""

import unicodedata
from collections import Counter

import numpy as np

from segd.arrays import Floats, Ints
from segd.files import roles
from segd.files.numbers import NumberReader, holds_numbers
from segd.files.options import Options
from segd.files.table import BLANKS, Cells, Note, Table, counted, quoted
from segd.files.text import tidy
from segd.files.times import TimeReader
from segd.model.batch import DEFAULT_FIELD, Batch, Column
from segd.model.errors import InputError, suggest

_FEW_CATEGORIES = 32


class Reader:
    def __init__(self, stream: str, options: Options, note: Note, semicolons: bool) -> None:
        self._stream = stream
        self._options = options
        self._note = note
        self._numbers = NumberReader(options.decimal, semicolons, note)
        self._times = TimeReader(options, self._numbers, note)
        self._time: list[str] | None = None
        self._wanted: list[str] = []
        self._as_text: list[str] = []
        self._numeric: dict[str, bool] = {}
        """Each value column, and whether it holds numbers."""
        self._left_out: set[str] = set()
        self._spellings: dict[tuple[str, str], str] = {}

    def batch(self, table: Table, whole: bool) -> Batch:
        """A whole file is put in time order. Only there can a column be judged empty or constant."""
        table = self._filter(table, whole)
        if not len(table):
            return Batch(self._stream, None, {})
        if self._time is None:
            self._time = self._read_flags(table)
        self._find_values(table, self._time, whole)
        numeric = [name for name, is_numeric in self._numeric.items() if is_numeric]
        self._numbers.learn(table[name] for name in [*numeric, *self._time])
        t = self._times.read(_joined([table[name] for name in self._time])) if self._time else None
        columns: dict[str, Column] = {
            name: self._numbers.read(table[name]) if is_numeric else self._categories(table[name])
            for name, is_numeric in self._numeric.items()
        }
        self._numbers.forgiving = True
        if whole and not columns:
            raise InputError(f"there is no column of values, only {', '.join(map(quoted, table.columns))}")
        if len(columns) == 1 and not table.named:
            columns = {DEFAULT_FIELD: next(iter(columns.values()))}
        if whole and t is not None:
            self._warn_of_mixed_series(t, columns)
            if (order := self._time_order(t, table)) is not None:
                t, columns = t[order], {name: _take(column, order) for name, column in columns.items()}
        return self._without_timeless_values(Batch(self._stream, t, columns))

    def _without_timeless_values(self, batch: Batch) -> Batch:
        """A row with no time keeps its index, as a missing point at the time of the row before."""
        if batch.t is None or not (timeless := np.isnan(batch.t)).any():
            return batch
        if timeless.all():
            return Batch(self._stream, None, {})
        for column in batch.columns.values():
            if isinstance(column, np.ndarray):
                column[timeless] = np.nan
            else:
                column[:] = [None if gone else label for gone, label in zip(timeless, column, strict=True)]
        return Batch(self._stream, _filled(batch.t), batch.columns)

    def _filter(self, table: Table, whole: bool) -> Table:
        if not len(table):
            return table
        if not self._options.where:
            if len(streams := set(table["stream"].texts) - {""}) > 1:
                raise InputError(
                    f"the rows are of several streams; pick one, as in --where stream={min(streams)}"
                )
            return table
        name, wanted = roles.find_column(table, self._options.where[0], "--where"), self._options.where[1]
        self._left_out.add(name)
        rows = [row for row, text in enumerate(table[name].texts) if text == wanted]
        if whole and not rows:
            hint = suggest(wanted, list(dict.fromkeys(table[name].texts))[:_FEW_CATEGORIES])
            raise InputError(f"--where: column {quoted(name)} never holds {quoted(wanted)}; {hint}")
        return table.take(rows)

    def _read_flags(self, table: Table) -> list[str]:
        """Returns the columns of the time."""
        options = self._options
        self._wanted = [roles.find_column(table, name, "--columns") for name in options.columns]
        self._as_text = [roles.find_column(table, name, "--categories") for name in options.categories]
        self._left_out.update(roles.find_column(table, name, "--exclude") for name in options.exclude)
        if options.time == ("none",):
            return []
        if options.time:
            return [roles.find_column(table, name, "--time") for name in options.time]
        return roles.find_time(table, [*self._wanted, *self._as_text, *self._left_out], self._note)

    def _find_values(self, table: Table, time: list[str], whole: bool) -> None:
        settled = {*self._numeric, *self._left_out, *(() if self._wanted else time)}
        names = [name for name in self._wanted or table.columns if name not in settled]
        reasons = {}
        for name in names:
            cells = table[name]
            if not (sample := cells.sample()) and name not in self._as_text:
                if whole and self._wanted:
                    raise InputError(f"--columns: column {quoted(name)} holds no values")
                continue
            self._numeric[name] = name not in self._as_text and holds_numbers(sample)
            if not self._wanted and name not in self._as_text:
                reasons[name] = self._why_not_values(table, cells, sample, whole)
        for name, reason in reasons.items():
            is_last_hope = len(self._numeric) == 1 and reason in ("row numbers", "one constant")
            if reason and not is_last_hope:
                del self._numeric[name]
                self._left_out.add(name)
                self._note(f"left out column {quoted(name)}, which holds {reason}; --columns overrides")

    def _why_not_values(self, table: Table, cells: Cells, sample: list[str], whole: bool) -> str | None:
        if self._numeric[cells.name]:
            return (
                "row numbers" if roles.is_row_number(cells, list(table.columns).index(cells.name)) else None
            )
        if roles.holds_moments(sample):
            return "times"
        present = [text for text in cells.texts if text]
        distinct = len(set(present))
        if distinct > _FEW_CATEGORIES and 2 * distinct > len(present):
            return "free text"
        return "one constant" if distinct == 1 and (whole or cells.name == "stream") else None

    def _categories(self, cells: Cells) -> list[str | None]:
        """Words that differ only in case or a final period take their commonest spelling."""
        labels: dict[str, str | None] = {}
        counts = Counter(cells.texts)
        for text in sorted(counts, key=lambda text: (-counts[text], len(text), text.swapcase())):
            label = tidy(text)
            word = unicodedata.normalize("NFKC", label).casefold().rstrip(".")
            if len(word) > 1 and (usual := self._spellings.setdefault((cells.name, word), label)) != label:
                self._note(f"{cells.first(text)} was read as {quoted(usual)}")
                label = usual
            labels[text] = None if label.lower() in BLANKS else label
        return [labels[text] for text in cells.texts]

    def _warn_of_mixed_series(self, t: Floats, columns: dict[str, Column]) -> None:
        moments = len(np.unique(t))
        if len(columns) < 2 or 3 * moments > 2 * len(t):
            return
        for name, column in columns.items():
            if isinstance(column, list) and len(set(zip(t.tolist(), column, strict=True))) == len(t):
                self._note(
                    f"each {quoted(name)} has its own rows at the same times, "
                    f"and all were read as one series; --where {name}={column[0]} picks one"
                )
                return

    def _time_order(self, t: Floats, table: Table) -> Ints | None:
        """The rows from oldest to newest, or None if they are so already."""
        known = np.flatnonzero(~np.isnan(t))
        steps = np.diff(t[known])
        if not (steps < 0).any():
            return None
        rows = np.arange(len(t))
        newest_first = np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0)
        if len(strays := np.flatnonzero(steps > 0 if newest_first else steps < 0)):
            repeats_hour = len(strays) < 10 and 1800 <= abs(steps[strays[0]]) <= 3600
            line = table.lines[known[strays[0] + 1]]
            self._note(
                f"line {line} is out of time order ({counted(len(strays), 'line')} "
                "in all), so the rows were sorted, and indexes count the sorted rows"
                + ("; if the clocks went back, set --timezone" if repeats_hour else "")
            )
        else:
            self._note("the newest row comes first, so indexes count from the last row")
        if newest_first:
            rows = rows[::-1]
        return rows[np.argsort(_filled(t[rows]), kind="stable")]


def _filled(t: Floats) -> Floats:
    """Each missing time takes the one before it, or the first."""
    missing = np.isnan(t)
    return t[np.maximum.accumulate(np.where(missing, np.argmin(missing), np.arange(len(t))))]


def _joined(parts: list[Cells]) -> Cells:
    """A date beside its time of day, or year, month, day, hour... each in a column."""
    if len(parts) == 1:
        return parts[0]
    rows = zip(*(part.texts for part in parts), strict=True)
    if parts[0].name.lower() == "year":
        rest = ["1", "0", "0", "0"][len(parts) - 2 :]
        texts = ["{}-{}-{} {:0>2}:{:0>2}:{:0>2}".format(*row, *rest) if all(row) else "" for row in rows]
    else:
        texts = [" ".join(row) if all(row) else "" for row in rows]
    return Cells(" ".join(part.name for part in parts), texts, parts[0].lines)


def _take(column: Column, rows: Ints) -> Column:
    return column[rows] if isinstance(column, np.ndarray) else [column[row] for row in rows]
