"""A column of times, in any usual spelling, as Unix seconds."""

import math
import re
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from segd.arrays import Bools, Floats, Ints
from segd.files.dates import ANY_ORDER, CLOCK, COMPACT, SPELT_OUT, Day, Setting, parse_setting
from segd.files.notes import Notes
from segd.files.numbers import NumberReader, holds_numbers
from segd.files.options import Options
from segd.files.table import Cells, as_floats, distinct, is_missing, trimmed
from segd.files.zones import WallClock, find_zone
from segd.model.epoch import PER_SECOND, epoch_unit
from segd.model.errors import InputError

DAY = 86400.0
_EXCEL_EPOCH = 25569
"""Spreadsheets count days from 1899-12-30, and 1970 began on this one."""
_EXCEL_2100 = 73051
_PACKED_DATES = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_ISO_TYPES = [pa.timestamp(unit, zone) for zone in (None, "UTC") for unit in ("us", "ns")]
_AT_CLOCK = "\x1f"

Reading = tuple[Floats, Bools]
"""Seconds, and which of them are on a local clock because the cell names no zone."""


def name_words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


class TimeReader:
    """Reads one column, in one piece or many. What the first piece settles holds for the rest."""

    def __init__(self, options: Options, numbers: NumberReader, notes: Notes) -> None:
        self._format = options.time_format
        if self._format and self._format not in (*PER_SECOND, "excel") and "%" not in self._format:
            raise InputError(
                "--time-format must be s, ms, us, ns, excel or a pattern such as '%d.%m.%Y %H:%M'"
            )
        if options.date_order not in (None, "dmy", "mdy", "ymd"):
            raise InputError(f"--date-order must be dmy, mdy or ymd, not {options.date_order!r}")
        self._order = options.date_order
        self._zone = find_zone(options.timezone) if options.timezone else None
        self._numbers = numbers
        self._notes = notes
        self._has_read = False
        self.rewind()

    @property
    def counts(self) -> bool:
        """Whether the times may be numbers."""
        return not self._has_read or self._format in (*PER_SECOND, "excel")

    def rewind(self) -> None:
        """The next piece is the file's first."""
        self._latest = math.nan
        self._wall_clock = WallClock(self._zone) if self._zone else None

    def read(self, cells: Cells, streams: pa.Array | None = None) -> Floats:
        """NaN stands for a time that is missing or unreadable. `streams` names the stream of each row."""
        if self._format is None and cells.sample and holds_numbers(cells.sample):
            self._format = self._number_format(cells)
        if self._format in PER_SECOND and not pa.types.is_timestamp(cells.values.type):
            t = self._numbers.read(cells) / PER_SECOND[self._format]
        else:
            t, local = self._read_calendar(cells)
            if self._wall_clock:
                t = self._wall_clock.to_unix(t, local, streams)
        self._report_unread(cells, t)
        if len(known := t[~np.isnan(t)]):
            self._latest, self._has_read = known[-1], True
        return t

    def _number_format(self, cells: Cells) -> str:
        words, sample = set(name_words(cells.name)), cells.sample
        if all(re.fullmatch("(19|20)[0-9]+", text) for text in sample):
            sizes = set(map(len, sample))
            pattern = _PACKED_DATES.get(sizes.pop()) if len(sizes) == 1 else None
            if pattern and all(_strptime(text, pattern) for text in sample):
                return pattern
        if words & {"year", "yr", "jahr"} and all(re.fullmatch("[0-9]{4}", text) for text in sample):
            return "%Y"
        numbers = self._numbers.read(cells)
        numbers = numbers[~np.isnan(numbers)]
        if (unit := epoch_unit(float(np.median(np.abs(numbers))) if len(numbers) else 0)) != "s":
            return unit
        if named := words & PER_SECOND.keys():
            return min(named)
        if np.all((numbers > _EXCEL_EPOCH) & (numbers < _EXCEL_2100)):
            if any(word.startswith(("date", "datum")) for word in words):
                self._notes.tell(
                    f"column {cells.name!r} was read as spreadsheet dates; --time-format overrides"
                )
                return "excel"
            if words & {"time", "timestamp", "day"} or np.any(numbers % 1):
                raise InputError(
                    f"{cells.first(sample[0])} could be a spreadsheet's date or a number of seconds; "
                    "say which with --time-format excel or --time-format s"
                )
        return "s"

    def _read_calendar(self, cells: Cells) -> Reading:
        if pa.types.is_timestamp(cells.values.type):
            return _from_timestamps(cells.values)
        if self._format == "excel":
            # A spreadsheet's digits reach to about a millisecond.
            t = np.round((self._numbers.read(cells) - _EXCEL_EPOCH) * DAY, 2)
            return t, np.ones(len(t), dtype=np.bool_)
        if self._format:
            return _from_pattern(cells.texts, self._format)
        for kind in _ISO_TYPES:
            with suppress(pa.ArrowInvalid):
                cells.texts[:1].cast(kind)  # A cast that fails is slow, so one cell goes ahead.
                return _from_timestamps(cells.texts.cast(kind))
        return self._read_written(cells)

    def _read_written(self, cells: Cells) -> Reading:
        """Arrow takes out the clocks. What is left of the cells has few spellings, each read once."""
        texts = pc.replace_substring_regex(cells.texts, COMPACT, SPELT_OUT)
        parts = pc.extract_regex(texts, CLOCK)
        before, hour, minute, second, fraction, after = parts.flatten()
        spellings, codes = distinct(pc.coalesce(pc.binary_join_element_wise(before, after, _AT_CLOCK), texts))
        settings = [_setting(spelling) for spelling in spellings]
        firsts = np.unique(codes, return_index=True)[1]
        days = {int(row): each.day for row, each in zip(firsts, settings, strict=True) if each and each.day}
        order = self._settle_order(cells, days)

        starts, halves = np.full(len(settings), math.nan), np.full(len(settings), math.nan)
        local = np.zeros(len(settings), dtype=np.bool_)
        for i, each in enumerate(settings):
            if each is None or (days and not each.day):
                continue
            if isinstance(each.zone, str) and not self._zone:
                raise InputError(
                    f"{cells.at(firsts[i])} does not say which zone {each.zone} is; "
                    "name it with --timezone, as in --timezone America/Chicago"
                )
            offset = each.zone if isinstance(each.zone, int) else None
            starts[i] = each.day.get(ANY_ORDER, each.day.get(order, 0.0)) - (offset or 0)
            halves[i] = {"a": 0, "p": 12}.get(each.half or "", math.nan)
            local[i] = offset is None and bool(days)

        hours, half = _or_zero(hour), halves[codes]
        hours[hours > np.where(np.isnan(half), 24 if days else math.inf, 12)] = math.nan
        hours = np.where(np.isnan(half), hours, hours % 12 + half)
        seconds = _or_zero(second) + _or_zero(pc.binary_join_element_wise("0.", fraction, ""))
        t = starts[codes] + hours * 3600 + _or_zero(minute) * 60 + seconds
        return (t if days else self._across_midnight(t)), local[codes]

    def _settle_order(self, cells: Cells, days: dict[int, Day]) -> str:
        """`days` has each day by its first row."""
        doubtful = {row: day for row, day in days.items() if ANY_ORDER not in day}
        if not doubtful:
            return ANY_ORDER
        orders = [self._order] if self._order else ["dmy", "mdy", "ymd"]
        fits = {order: [day[order] for day in doubtful.values() if order in day] for order in orders}
        if not (spans := {o: max(s) - min(s) for o, s in fits.items() if len(s) == len(doubtful)}):
            best = max(fits, key=lambda order: len(fits[order]))
            misfit = next(row for row, day in doubtful.items() if best not in day)
            raise InputError(
                f"{cells.at(misfit)} is not a date in the order {best}; correct the cell, or set --date-order"
            )
        example = min(doubtful)
        # Nobody writes the month first with dots, and 15/03/24, 16/03/24 are not a year apart.
        if "dmy" in spans and re.match(r"\D*[0-9]+\.", cells.text(example)):
            spans.pop("mdy", None)
        if "ymd" in spans and any(span <= spans["ymd"] for order, span in spans.items() if order != "ymd"):
            del spans["ymd"]
        if len({tuple(fits[order]) for order in spans}) > 1:
            flags = " or ".join(f"--date-order {order}" for order in spans)
            raise InputError(
                f"{cells.at(example)} is ambiguous: no date shows which number is the day; "
                f"say so with {flags}"
            )
        if len(spans) == 1:
            (self._order,) = spans
        return next(iter(spans))

    def _across_midnight(self, clock: Floats) -> Floats:
        """Times of day with no date: a jump of more than half a day is the clock going round."""
        known = ~np.isnan(clock)
        before = [] if math.isnan(self._latest) else [self._latest]
        clock[known] = np.unwrap(np.concatenate([before, clock[known]]), period=DAY)[len(before) :]
        return clock

    def _report_unread(self, cells: Cells, t: Floats) -> None:
        if not len(missing := np.flatnonzero(np.isnan(t))):
            return
        texts, codes = distinct(cells.take(missing).texts)
        unread: Ints = missing[np.array([not is_missing(text) for text in texts])[codes]]
        if len(unread) > len(t) - len(missing) and not self._has_read:
            raise InputError(
                f"{cells.at(unread[0])} is not a time that segd can read; "
                "describe it with --time-format, or go without by --time none"
            )
        problem = f"{cells.at(missing[0])} is not a time, so its row counts as missing"
        self._notes.tally("timeless", problem, len(missing), "row")


def _setting(spelling: str) -> Setting | None:
    before, clock, after = spelling.partition(_AT_CLOCK)
    return parse_setting(before, after if clock else None)


def _or_zero(digits: pa.Array) -> Floats:
    return np.nan_to_num(as_floats(trimmed(digits)))


def _from_timestamps(moments: pa.Array) -> Reading:
    ticks, scale = moments.cast(pa.int64()).fill_null(0).to_numpy(), int(PER_SECOND[moments.type.unit])
    t = ticks // scale + ticks % scale / scale
    if moments.null_count:
        t[moments.is_null().to_numpy(zero_copy_only=False)] = math.nan
    return t, np.full(len(t), moments.type.tz is None)


def _from_pattern(cells: pa.Array, pattern: str) -> Reading:
    texts, codes = distinct(cells)
    moments = [_strptime(text, pattern) for text in texts]
    t = [each.replace(tzinfo=each.tzinfo or UTC).timestamp() if each else math.nan for each in moments]
    local = [each is not None and each.tzinfo is None for each in moments]
    return np.array(t, dtype=np.float64)[codes], np.array(local, dtype=np.bool_)[codes]


def _strptime(text: str, pattern: str) -> datetime | None:
    try:
        return datetime.strptime(text, pattern)
    except (ValueError, re.error):
        return None
