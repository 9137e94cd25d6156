"""Settles what each column of a table means, and then reads its pieces as times, numbers and categories."""

import math
import unicodedata
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from segd.arrays import Floats, Ints
from segd.files import roles
from segd.files.dates import MIDNIGHT
from segd.files.notes import Note, Notes, quoted
from segd.files.numbers import NumberReader, holds_numbers
from segd.files.options import Options
from segd.files.table import BLANKS, STREAM, TIME, WORDS, Cells, Table, as_mask, distinct
from segd.files.tags import find_tags, read_as_one
from segd.files.text import tidy
from segd.files.times import TimeReader
from segd.model.batch import DEFAULT_FIELD
from segd.model.errors import InputError

_FEW_CATEGORIES = 32


class Reader:
    """`settle` is shown a sample of the rows, and then `read` is given them all, a piece at a time."""

    def __init__(self, options: Options, notes: Notes, live: bool = False) -> None:
        self._options, self._notes, self._live = options, notes, live
        self._numbers = NumberReader(options.decimal, notes)
        self._times = TimeReader(options, self._numbers, notes)
        self._time: list[str] = []
        self.tags: list[str] = []
        """The columns that name each row's stream, if the table is a long one."""
        self._wanted: list[str] = []
        self._as_text: list[str] = []
        self._numeric: dict[str, bool] = {}
        """Each value column, and whether it holds numbers."""
        self._wordy: dict[str, list[str]] = {}
        """For a long table's column of numbers, the streams that keep states such as "open" in it."""
        self._left_out: set[str] = set()
        self._spellings: dict[tuple[str, str], str] = {}
        self._latest = math.nan

    def settle(self, sample: Table) -> None:
        """Only in a file, and not in a live pipe, can a column be judged empty or constant."""
        with self._notes.not_tallying():
            self._read_flags(sample)
            self._find_values(sample)
            if not self._live and not self._numeric:
                names = ", ".join(map(quoted, sample.columns))
                raise InputError(f"there is no column of values, only {names}")
            t = self._read_times(sample, None)
            if not self.tags and not self._options.by:
                self.tags = self.likely_tags(sample, t, self._notes.tell)
            if self.tags and self._options.one_series and not self._options.by:
                self._notes.tell(read_as_one(self.tags))
                self.tags = []
            if self.tags:
                self._settle_streams(sample)
            for name in self._numeric:
                if not self._numeric[name]:
                    self._categories(sample[name])
        self._times.rewind()
        if t is not None:
            self._latest = t[np.argmin(np.isnan(t))]

    def likely_tags(self, sample: Table, t: Floats | None, note: Note) -> list[str]:
        numbers = {name: self._numbers.read(sample[name]) for name in self._numeric if self._numeric[name]}
        texts = [name for name in self._numeric if name not in numbers]
        return find_tags(sample, t, numbers, texts, note)

    def read(self, table: Table) -> Table:
        """A row with no time keeps its index, as a missing point at the time of the row before."""
        self._find_values(table)
        table, streams = self._with_streams(table)
        t = self._read_times(table, streams)
        columns = {}
        for name, is_numeric in self._numeric.items():
            cells = table[name]
            if name in self._wordy:
                wordy = pc.is_in(streams, pa.array(self._wordy[name]))
                columns[name + WORDS] = self._categories(_only(cells, wordy))
                cells = _only(cells, pc.invert(wordy))
            columns[name] = pa.array(self._numbers.read(cells)) if is_numeric else self._categories(cells)
        self._numbers.forgiving = self._live
        if len(columns) == 1 and not table.named:
            columns = {DEFAULT_FIELD: next(iter(columns.values()))}
        if t is not None:
            if (timeless := np.isnan(t)).any():
                columns = {name: pc.if_else(timeless, None, each) for name, each in columns.items()}
                before = np.maximum.accumulate(np.where(timeless, 0, np.arange(1, len(t) + 1)))
                t = np.concatenate([[self._latest], t])[before]
            self._latest = t[-1] if len(t) else self._latest
            columns[TIME] = pa.array(t)
        table = replace(table, columns=columns if streams is None else columns | {STREAM: streams})
        return table.take(np.flatnonzero(~np.isnan(t))) if t is not None and np.isnan(t[:1]).any() else table

    def _read_flags(self, table: Table) -> None:
        options = self._options

        def found(names: tuple[str, ...], flag: str) -> list[str]:
            return [] if names == ("none",) else [roles.find_column(table, name, flag) for name in names]

        self._wanted = [roles.find_column(table, name, "--columns") for name in options.columns]
        self._as_text = [roles.find_column(table, name, "--categories") for name in options.categories]
        self._left_out.update(roles.find_column(table, name, "--exclude") for name in options.exclude)
        if options.where:
            self._left_out.add(roles.find_column(table, options.where[0], "--where"))
        self.tags = found(options.by, "--by")
        if not (options.by or options.one_series) and "stream" in table.columns.keys() - self._left_out:
            self.tags = ["stream"] * (len(table["stream"].texts.drop_null().unique()) > 1)
        taken = [*self._wanted, *self._as_text, *self._left_out, *self.tags]
        self._time = (
            found(options.time, "--time") if options.time else roles.find_time(table, taken, self._notes.tell)
        )

    def _read_times(self, table: Table, streams: pa.Array | None) -> Floats | None:
        numeric = [name for name, is_numeric in self._numeric.items() if is_numeric]
        clocks = self._time if self._times.counts else []
        self._numbers.learn([table[name] for name in (*numeric, *clocks)], table.semicolons)
        return (
            self._times.read(_joined([table[name] for name in self._time]), streams) if self._time else None
        )

    def _find_values(self, table: Table) -> None:
        settled = {*self._numeric, *self._left_out, *self.tags, *(() if self._wanted else self._time)}
        names = [name for name in self._wanted or table.columns if name not in settled]
        reasons = {}
        for name in names:
            cells = table[name]
            if not (cells.is_number or cells.sample or name in self._as_text):
                if self._wanted and not self._live:
                    raise InputError(f"--columns: column {quoted(name)} holds no values")
                continue
            is_labelled = name in self._as_text or pa.types.is_dictionary(cells.values.type)
            self._numeric[name] = not is_labelled and (cells.is_number or holds_numbers(cells.sample))
            if not self._wanted and name not in self._as_text:
                reasons[name] = self._why_not_values(table, cells)
        for name, reason in reasons.items():
            is_last_hope = len(self._numeric) == 1 and reason in ("row numbers", "one constant")
            if reason and not is_last_hope:
                self._leave_out(name, reason)

    def _leave_out(self, name: str, reason: str) -> None:
        del self._numeric[name]
        self._left_out.add(name)
        self._notes.tell(f"left out column {quoted(name)}, which holds {reason}; --columns overrides")

    def _why_not_values(self, table: Table, cells: Cells) -> str | None:
        if self._numeric[cells.name]:
            position = list(table.columns).index(cells.name)
            return "row numbers" if roles.is_row_number(cells, position) else None
        if roles.holds_moments(cells.sample):
            return "times"
        present = cells.texts.drop_null()
        different = len(present.unique())
        if different > _FEW_CATEGORIES and 2 * different > len(present):
            return "free text"
        return "one constant" if different == 1 and (not self._live or cells.name == "stream") else None

    def _settle_streams(self, sample: Table) -> None:
        if not self._options.by:
            names = " and ".join(map(quoted, self.tags))
            self._notes.tell(f"this is a long table, with a stream for each {names}; --by none overrides")
        for name in self.tags:
            self._numeric.pop(name, None)
        if not self._numeric and not self._live:
            raise InputError("--by: there is no column of values besides")
        sample, streams = self._with_streams(sample)
        tags, codes = distinct(streams)
        for name, is_numeric in list(self._numeric.items()):
            cells = sample[name]
            if is_numeric and cells.is_text and (wordy := _wordy_streams(cells, self._numbers, codes)):
                self._wordy[name] = [tags[code] for code in wordy]
            may_go = not (is_numeric or self._wanted or self._live) and len(self._numeric) > 1
            if may_go and len(np.unique([codes, distinct(cells.texts)[1]], axis=1).T) == len(tags):
                self._leave_out(name, "one constant for each stream")

    def _with_streams(self, table: Table) -> tuple[Table, pa.Array | None]:
        """The rows that name their stream, and the names."""
        if not self.tags:
            return table, None
        streams = pc.binary_join_element_wise(*(table[name].texts for name in self.tags), "/")
        if streams.null_count:
            named = as_mask(streams.is_valid())
            problem = f"{table.unit} {table.lines[named.argmin()]} names no stream, so it was skipped"
            self._notes.tally("untagged", problem, streams.null_count, table.unit)
            table, streams = table.take(np.flatnonzero(named)), streams.drop_null()
        names, codes = distinct(streams)
        return table, pa.array(map(tidy, names), pa.string()).take(codes)

    def _categories(self, cells: Cells) -> pa.Array:
        """Words that differ only in case or a final period take their commonest spelling."""
        texts, codes = distinct(cells.texts)
        counts = np.bincount(codes, minlength=len(texts))
        labels: list[str | None] = [None] * len(texts)
        for i in sorted(range(len(texts)), key=lambda i: (-counts[i], len(texts[i]), texts[i].swapcase())):
            label = tidy(texts[i])
            word = unicodedata.normalize("NFKC", label).casefold().rstrip(".")
            if len(word) > 1 and (usual := self._spellings.setdefault((cells.name, word), label)) != label:
                problem = f"{cells.first(texts[i])} was read as {quoted(usual)}"
                self._notes.tally((cells.name, label), problem, int(counts[i]), "cell")
                label = usual
            labels[i] = None if label.lower() in BLANKS else label
        return pa.array(labels, pa.string()).dictionary_encode().take(codes)


def _only(cells: Cells, rows: pa.Array) -> Cells:
    return replace(cells, values=pc.if_else(rows, cells.texts, None))


def _wordy_streams(cells: Cells, numbers: NumberReader, codes: Ints) -> list[int]:
    """The streams that have words and not one number."""
    unread = np.isnan(numbers.read(cells))
    candidates = np.setdiff1d(codes[unread], codes[~unread]).tolist()
    return [code for code in candidates if cells.take(np.flatnonzero(codes == code)).sample]


def _joined(parts: list[Cells]) -> Cells:
    """A date beside its time of day, or year, month, day, hour... each in a column."""
    if len(parts) == 1:
        return parts[0]
    join, texts = pc.binary_join_element_wise, [part.texts for part in parts]
    if parts[0].name.lower() == "year":
        texts = [pc.utf8_lpad(each, 2, "0") for each in texts] + ["01", "00", "00", "00"][len(parts) - 2 :]
        texts = [join(*texts[:3], "-"), join(*texts[3:], ":")]
    else:
        texts[0] = pc.replace_substring_regex(texts[0], MIDNIGHT, "")
    return replace(parts[0], name=" ".join(part.name for part in parts), values=join(*texts, " "))
