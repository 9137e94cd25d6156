"""A column of times, in any usual spelling, as Unix seconds."""

import math
import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from segd.arrays import Bools, Floats
from segd.files.dates import Day, Moment, parse_moment
from segd.files.numbers import NumberReader, holds_numbers
from segd.files.options import Options
from segd.files.table import Cells, Note, counted, is_missing
from segd.model.errors import InputError

DAY = 86400.0
_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
_EXCEL_EPOCH = 25569
"""Spreadsheets count days from 1899-12-30, and 1970 began on this one."""
_EXCEL_2100 = 73051
_PACKED_DATES = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}($|[T ][0-9]{2}:)")
_NAIVE_EPOCH = datetime(1970, 1, 1)


def name_words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def epoch_unit(size: float) -> str:
    """The unit that puts a time of this size between 1973 and 5138."""
    return next((unit for unit, scale in _PER_SECOND.items() if size < 1e11 * scale), "ns")


class TimeReader:
    """Reads one column, in one piece or many. What the first piece settles holds for the rest."""

    def __init__(self, options: Options, numbers: NumberReader, note: Note) -> None:
        self._format = options.time_format
        if self._format and self._format not in (*_PER_SECOND, "excel") and "%" not in self._format:
            raise InputError(
                "--time-format must be s, ms, us, ns, excel or a pattern such as '%d.%m.%Y %H:%M'"
            )
        if options.date_order not in (None, "dmy", "mdy", "ymd"):
            raise InputError(f"--date-order must be dmy, mdy or ymd, not {options.date_order!r}")
        self._order = options.date_order
        self._zone = _find_zone(options.timezone) if options.timezone else None
        self._numbers = numbers
        self._note = note
        self._latest = math.nan

    def read(self, cells: Cells) -> Floats:
        """NaN stands for a time that is missing or unreadable."""
        if self._format is None and (sample := cells.sample()) and holds_numbers(sample):
            self._format = self._number_format(cells, sample)
        if self._format in _PER_SECOND:
            t = self._numbers.read(cells) / _PER_SECOND[self._format]
        else:
            t, local = self._read_calendar(cells)
            if self._zone:
                t = self._from_local(t, local, self._zone)
        self._report_unread(cells, t)
        if len(known := t[~np.isnan(t)]):
            self._latest = known[-1]
        return t

    def _number_format(self, cells: Cells, sample: list[str]) -> str:
        words = set(name_words(cells.name))
        if all(re.fullmatch("(19|20)[0-9]+", text) for text in sample):
            sizes = set(map(len, sample))
            pattern = _PACKED_DATES.get(sizes.pop()) if len(sizes) == 1 else None
            if pattern and all(_strptime(text, pattern) for text in sample):
                return pattern
        if words & {"year", "yr", "jahr"} and all(re.fullmatch("[0-9]{4}", text) for text in sample):
            return "%Y"
        quiet = self._numbers.read(Cells(cells.name, sample, cells.lines))
        size = float(np.median(np.abs(np.nan_to_num(quiet))))
        if (unit := epoch_unit(size)) != "s":
            return unit
        if named := words & _PER_SECOND.keys():
            return min(named)
        if np.all((quiet > _EXCEL_EPOCH) & (quiet < _EXCEL_2100)):
            if any(word.startswith(("date", "datum")) for word in words):
                self._note(f"column {cells.name!r} was read as spreadsheet dates; --time-format overrides")
                return "excel"
            if words & {"time", "timestamp", "day"} or np.any(quiet % 1):
                raise InputError(
                    f"{cells.first(sample[0])} could be a spreadsheet's date or a number of seconds; "
                    "say which with --time-format excel or --time-format s"
                )
        return "s"

    def _read_calendar(self, cells: Cells) -> tuple[Floats, Bools]:
        """Seconds, and which of them are on a local clock because the cell names no zone."""
        if self._format == "excel":
            # A spreadsheet's digits reach to about a millisecond.
            t = np.round((self._numbers.read(cells) - _EXCEL_EPOCH) * DAY, 2)
            return t, np.ones(len(t), dtype=np.bool_)
        if self._format:
            return _from_datetimes([_strptime(text, self._format) for text in cells.texts])
        if all(_ISO.match(text) for text in cells.texts):
            with suppress(ValueError):
                return _from_datetimes(list(map(datetime.fromisoformat, cells.texts)))
        return self._read_moments(cells, list(map(parse_moment, cells.texts)))

    def _read_moments(self, cells: Cells, moments: list[Moment | None]) -> tuple[Floats, Bools]:
        days = {
            moment.day: row for row, moment in reversed(list(enumerate(moments))) if moment and moment.day
        }
        order = self._settle_order(cells, days)
        midnights: dict[Day | None, int | None] = {day: day.seconds(order) for day in days} or {None: 0}
        t, local = np.full(len(moments), math.nan), np.zeros(len(moments), dtype=np.bool_)
        for row, moment in enumerate(moments):
            if moment is None or (midnight := midnights.get(moment.day)) is None:
                continue
            if isinstance(moment.zone, str) and not self._zone:
                raise InputError(
                    f"{cells.at(row)} does not say which zone {moment.zone} is; "
                    "name it with --timezone, as in --timezone America/Chicago"
                )
            offset = moment.zone if isinstance(moment.zone, int) else None
            t[row] = midnight + (moment.clock or 0.0) - (offset or 0)
            local[row] = offset is None and bool(days)
        return (t if days else self._across_midnight(t)), local

    def _settle_order(self, cells: Cells, days: dict[Day, int]) -> str:
        """`days` holds the first row of each day."""
        doubtful = sorted((day for day in days if len(day.orders) > 1), key=days.__getitem__)
        if not doubtful:
            return "ymd"
        orders = [self._order] if self._order else doubtful[0].orders
        readings = {order: [day.seconds(order) for day in doubtful] for order in orders}
        fits = {order: [s for s in seconds if s is not None] for order, seconds in readings.items()}
        if not (spans := {o: max(s) - min(s) for o, s in fits.items() if len(s) == len(doubtful)}):
            best = max(fits, key=lambda order: len(fits[order]))
            raise InputError(
                f"{cells.at(days[doubtful[readings[best].index(None)]])} is not a date in the order {best}; "
                "correct the cell, or set --date-order"
            )
        example = days[doubtful[0]]
        # Nobody writes the month first with dots, and 15/03/24, 16/03/24 are not a year apart.
        if "dmy" in spans and re.match(r"\D*[0-9]+\.", cells.texts[example]):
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

    def _from_local(self, t: Floats, local: Bools, zone: tzinfo) -> Floats:
        """When the clocks go back an hour comes twice, and the order of the rows tells the two apart."""
        rows = np.flatnonzero(local & (t > -6e10) & (t < 2.5e11))
        if len(rows) and t[rows[0]] > t[rows[-1]]:
            rows = rows[::-1]
        latest = self._latest
        for row in rows:
            moment = (_NAIVE_EPOCH + timedelta(seconds=t[row])).replace(tzinfo=zone)
            first = moment.timestamp()
            t[row] = latest = moment.replace(fold=1).timestamp() if first <= latest else first
        return t

    def _report_unread(self, cells: Cells, t: Floats) -> None:
        missing = np.flatnonzero(np.isnan(t)).tolist()
        unread = [row for row in missing if not is_missing(cells.texts[row])]
        if len(unread) > len(t) - len(missing) and math.isnan(self._latest):
            raise InputError(
                f"{cells.at(unread[0])} is not a time that segd can read; "
                "describe it with --time-format, or go without by --time none"
            )
        if missing:
            rows = counted(len(missing), "row")
            self._note(f"{cells.at(missing[0])} is not a time, so its row counts as missing ({rows} in all)")


def _from_datetimes(moments: list[datetime | None]) -> tuple[Floats, Bools]:
    t = [
        math.nan if not each else each.timestamp() if each.tzinfo else (each - _NAIVE_EPOCH).total_seconds()
        for each in moments
    ]
    local = [each is not None and each.tzinfo is None for each in moments]
    return np.array(t, dtype=np.float64), np.array(local, dtype=np.bool_)


def _strptime(text: str, pattern: str) -> datetime | None:
    try:
        return datetime.strptime(text, pattern)
    except (ValueError, re.error):
        return None


def _find_zone(name: str) -> tzinfo:
    if name.upper() == "UTC":
        return UTC
    if (offset := _strptime(name, "%z")) and offset.tzinfo:
        return offset.tzinfo
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"--timezone {name!r} is unknown; use a name such as Europe/Berlin, or +02:00"
        ) from None
