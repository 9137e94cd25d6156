"""A stream's long memory: its points, rolled up by time at a few resolutions."""

import math
from typing import Any

import numpy as np

from segd.arrays import Floats
from segd.engine.history import buckets
from segd.engine.history.archive import Archive, between
from segd.engine.history.buckets import COLUMNS, POINTS
from segd.engine.history.buffer import CELLS, INDEX, TIME, Buffer, without
from segd.engine.history.columns import Columns
from segd.engine.history.fields import Fields
from segd.engine.history.placing import ERA
from segd.engine.history.rollup import Rollup

_ASTRAY = 86400.0
"""Buckets this far ahead of the newest points are from a clock that has since been put right."""


class History:
    """Holds only the open bucket of each resolution. The closed ones are in the archive.

    Whoever stores the archive's buckets must store `saved()` in the same transaction.
    """

    __slots__ = (
        "_afresh",
        "_archive",
        "_columns",
        "_disowned",
        "_fields",
        "_given",
        "_last",
        "_open",
        "_stop",
        "_stream",
        "began",
    )

    def __init__(self, stream: str, archive: Archive, fields: Fields) -> None:
        self._stream, self._archive, self._fields = stream, archive, fields
        self._columns = Columns()
        self._open = np.zeros((len(archive.retention), COLUMNS))
        self._stop = 0
        """The buffer's position up to which points had been taken in, at the last `take`."""
        self._last = [0.0, -1.0]
        """The time and index of the point before `_stop`. If it has moved, late points came before it."""
        self._given = 0
        """No point with this index or a higher one had come by then."""
        self._disowned: tuple[tuple[int, float, float], ...] = ()
        """Fields, by number, and the times between which their buckets are in other units."""
        self.began = math.inf
        """The time of the oldest point that has been taken."""
        self._afresh = -math.inf

    @property
    def learnt_since(self) -> float:
        """`series` has nothing older."""
        return max(self.began, self._afresh)

    def start_afresh(self, now: float) -> None:
        """Go on with an empty buffer. All that has been taken is left to the charts."""
        self._afresh, self._stop = min(self._last[0], now), 0

    @property
    def resolutions(self) -> tuple[float, ...]:
        """The widths of buckets in seconds, finest first."""
        return tuple(self._archive.retention)

    def finest_kept_for(self, span: float) -> float:
        """The finest resolution that is kept for so many seconds, or else the one that is kept longest."""
        kept = self._archive.retention
        return max(kept, key=lambda seconds: min(kept[seconds], span))

    def series(self, seconds: float, span: float | None = None) -> Rollup:
        """All that is kept at a resolution, or its last `span` seconds. The newest bucket is still open."""
        span = min(self._archive.retention[seconds], math.inf if span is None else span)
        newest = self._newest(seconds)
        end = newest[0, TIME] if len(newest) else math.inf
        start = max(end - span, self._afresh + seconds)
        older = self._archive.read(self._stream, seconds, start, end + _ASTRAY) if len(newest) else newest
        return self._columns.rollup(
            seconds, self._owned(older, seconds), self._owned(newest, seconds), self._fields
        )

    def table(self, seconds: float, start: float, stop: float) -> Floats:
        """The buckets with start <= time < stop, laid out by `columns`."""
        older = self._archive.read(self._stream, seconds, start, stop)
        return self._owned(
            buckets.joined([older, between(self._newest(seconds), start, stop)], seconds), seconds
        )

    def columns(self) -> Columns:
        """A copy."""
        return Columns(self._columns.keys)

    def disown(self, field: int) -> None:
        """What has been taken of a field is in other units than what will be."""
        if self.began < math.inf:
            others = (each for each in self._disowned if each[0] != field)
            self._disowned = (*others, (field, self.began, float(self._open[:, TIME].max())))

    def _owned(self, table: Floats, seconds: float) -> Floats:
        """The buckets without the figures that have been disowned."""
        table = table.copy() if self._disowned else table
        for field, start, stop in self._disowned:
            keys = table[:, TIME] // seconds
            rows = (start // seconds <= keys) & (keys <= stop // seconds)
            for column in (column for column, key in enumerate(self._columns.keys) if key[0] == field):
                table[rows, buckets.row_width(column) : buckets.row_width(column + 1)] = 0.0
        return table

    def _newest(self, seconds: float) -> Floats:
        """The open bucket as if it were closed, in a table of one row or none."""
        bucket = self._open[self.resolutions.index(seconds)].copy()
        buckets.close(bucket)
        return np.array([bucket])[: int(bucket[POINTS] > 0)]

    def take(self, buffer: Buffer, stop: int, fields: Fields, now: float) -> None:
        """Take in the points up to a position. Each is taken once, however often this is asked."""
        self._fields = fields
        rows, stop = self._untaken(buffer, buffer.trusted(stop))
        if not len(rows):
            return
        if rows[-1, TIME] - self._open[0, TIME] >= ERA:  # Its clock had not been set.
            self.began = math.inf
        rows, self.began = self._columns.cells(rows, fields), min(self.began, float(rows[0, TIME]))
        self._open = buckets.widened(self._open, buckets.row_width(len(self._columns)))
        for bucket, (seconds, kept) in zip(self._open, self._archive.retention.items(), strict=True):
            if bucket[TIME] > max(now, rows[-1, TIME]) + _ASTRAY:  # Its clock has been put right.
                bucket[:] = 0.0
            if len(closed := buckets.fold(rows, seconds, bucket)):
                # Times far in the future must not make the real past expire.
                self._archive.append(self._stream, seconds, closed, min(bucket[TIME], now) - kept)
        self._stop, self._last, self._given = stop, _identity(buffer, stop - 1), buffer.given

    def take_earlier(self, rows: Floats, fields: Fields, now: float) -> None:
        """Take in rows that are older than all so far."""
        self._fields, self.began = fields, float(rows[0, TIME])
        rows = self._columns.cells(rows, fields)
        self._open = buckets.widened(self._open, buckets.row_width(len(self._columns)))
        for bucket, (seconds, kept) in zip(self._open, self._archive.retention.items(), strict=True):
            last = np.zeros_like(bucket) if bucket[POINTS] else bucket
            closed = buckets.fold(rows[rows[:, TIME] >= now - kept], seconds, last)
            if last is not bucket and last[POINTS]:
                buckets.close(last)
                closed = np.vstack([closed, last])
            if len(closed):
                self._archive.append(self._stream, seconds, closed, now - kept)

    def partition(self, buffer: Buffer) -> tuple[Floats, Floats]:
        """A buffer's rows that are in buckets, and those that are not yet."""
        untaken, _ = self._untaken(buffer, buffer.stop)
        return without(buffer.rows, untaken), untaken

    def _untaken(self, buffer: Buffer, stop: int) -> tuple[Floats, int]:
        """The points before `stop` that are in no bucket, and the position that taking them leads to."""
        start = min(max(self._stop, buffer.first), buffer.stop)
        if start == buffer.first or _identity(buffer, start - 1) == self._last:
            return buffer.between(start, max(start, stop)), max(start, stop)
        if len(moved := np.flatnonzero((buffer.rows[:, :CELLS] == self._last).all(axis=1))):
            start = buffer.first + int(moved[0]) + 1
        taken = buffer.between(buffer.first, start)
        late = taken[taken[:, INDEX] >= self._given]
        return np.concatenate([late, buffer.between(start, max(start, stop))]), max(start, stop)

    # Persistence. These keys are part of the store's format.

    def saved(self) -> dict[str, Any]:
        return {
            "taken": [self._stop, self._last, self._given],
            "began": self.began,
            "afresh": self._afresh,
            "disowned": self._disowned,
            "columns": self._columns.keys,
            "resolutions": self.resolutions,
            "open": self._open.astype("<f8").tobytes(),
        }

    def load(self, saved: dict[str, Any], fields: Fields) -> None:
        self._fields, self._columns = fields, Columns(saved["columns"])
        self._stop, self._last, self._given = saved["taken"]
        self.began, self._afresh = saved["began"], saved["afresh"]
        self._disowned = tuple((field, start, stop) for field, start, stop in saved["disowned"])
        width = buckets.row_width(len(self._columns))
        rows = np.frombuffer(saved["open"], "<f8").reshape(-1, width)
        held = dict(zip(saved["resolutions"], rows, strict=True))
        self._open = np.array([held.get(seconds, np.zeros(width)) for seconds in self.resolutions])


def _identity(buffer: Buffer, position: int) -> list[float]:
    return [buffer.time_at(position), buffer.index_at(position)]
