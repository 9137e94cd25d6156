"""A row for each segment: when, for how long, in which mode, and each field's figures."""

import csv
import io
import math
from collections import Counter
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from segd.arrays import Floats
from segd.model.batch import Batch, Column
from segd.model.missing import encode
from segd.model.segmentation import Segment

Row = dict[str, Any]

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_FIGURES = ("mean", "median", "sd", "min", "max", "slope")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def segment_rows(batch: Batch, segments: list[Segment], modes: list[int], dated: bool) -> list[Row]:
    """A segment lasts until the next starts, and the last until one usual step after its last point."""
    clock = np.arange(len(batch), dtype=np.float64) if batch.t is None else batch.t
    known = clock[np.isfinite(clock)]
    end = float(known[-1] + (np.median(np.diff(known)) if len(known) > 1 else 0)) if len(known) else math.nan
    rows = []
    for (start, stop), mode in zip(segments, modes, strict=True):
        times = (
            float(clock[start] if start or not len(known) else known[0]),
            float(clock[stop]) if stop < len(clock) else end,
        )
        row: Row = {"start": start, "stop": stop}
        if batch.t is not None:
            row["start_time"], row["stop_time"] = map(_moment, times) if dated else times
        row |= {"duration": stop - start if batch.t is None else round(times[1] - times[0], 9), "mode": mode}
        for name, column in batch.columns.items():
            figures = _figures(clock[start:stop], column[start:stop])
            row |= {f"{name}_{figure}": value for figure, value in figures.items()}
        rows.append(row)
    return rows


def as_csv(rows: Iterable[Row]) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    rows, text = list(rows), io.StringIO()
    names = list(dict.fromkeys(name for row in rows for name in row))
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(map(_written, cells) for cells in (names, *(map(row.get, names) for row in rows)))
    return text.getvalue()


def _moment(t: float) -> datetime:
    return _EPOCH + timedelta(seconds=t)


def _figures(clock: Floats, column: Column) -> Row:
    if isinstance(column, list):
        counts = Counter(filter(None, column))
        top, count = counts.most_common(1)[0] if counts else (None, math.nan)
        return {"top": top, "share": count / (counts.total() or 1)}
    values = encode(column)[0]
    present = ~np.isnan(values + clock)
    if not present.any():
        return dict.fromkeys(_FIGURES, math.nan)
    x, steps = values[present], clock[present] - clock[present].mean()
    slope = steps @ (x - x.mean()) / (steps @ steps) if steps.any() else math.nan
    return dict(
        zip(_FIGURES, map(float, (x.mean(), np.median(x), x.std(), x.min(), x.max(), slope)), strict=True)
    )


def _written(cell: object) -> object:
    if isinstance(cell, float):
        return "" if math.isnan(cell) else f"{cell:.15g}"
    if isinstance(cell, datetime):
        return cell.isoformat().replace("+00:00", "Z")
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell
