"""What someone asks of a stream's history, and the answer as the API gives it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from segd.arrays import Floats
from segd.engine.history import buckets, span
from segd.engine.history.buffer import TIME, Buffer, without
from segd.engine.history.fields import Fields
from segd.engine.history.history import History
from segd.engine.history.rollup import Rollup

ReadExcerpts = Callable[[float, float], Sequence[span.Excerpt]]

_FINE_ENOUGH = 4  # With so many buckets to each point asked for, finer ones would not show.


@dataclass(frozen=True, slots=True)
class Query:
    start: float = -math.inf
    stop: float = math.inf
    """Both ends are included."""
    points: int = 1000

    def within(self, table: Floats) -> Floats:
        rows: Floats = table[(table[:, TIME] >= self.start) & (table[:, TIME] <= self.stop)]
        return rows


def answer(
    query: Query, history: History, buffer: Buffer, fields: Fields, excerpts: ReadExcerpts
) -> dict[str, Any]:
    """Raw points where there are any, and for the rest the finest buckets. Each point counts once."""
    fields, columns = Fields(fields.categories), history.columns()
    # Whole buckets are read, so that what the finer ones hold can be taken out of the coarser.
    widest = history.resolutions[-1]
    start, stop = np.floor(query.start / widest) * widest, (np.floor(query.stop / widest) + 1) * widest
    taken, untaken = (Query(start, stop).within(rows) for rows in history.partition(buffer))
    levels: dict[float, Floats] = {}
    for seconds in reversed(history.resolutions):
        levels[seconds] = history.table(seconds, start, stop)
        if len(query.within(levels[seconds])) >= _FINE_ENOUGH * query.points:
            taken = taken[:0]
            break
    else:
        older = without(span.gathered(excerpts(start, stop), fields), buffer.rows)
        taken = np.concatenate([older, _padded(taken, older.shape[1])])
        untaken = _padded(untaken, older.shape[1])

    raw = np.concatenate([taken, untaken])
    raw = span.as_buckets(columns.cells(raw, fields))
    table, newest = raw[: len(taken)], raw[len(taken) :]
    for seconds, level in reversed(levels.items()):
        rest = span.remainder(buckets.widened(level, table.shape[1]), table, seconds)
        table = np.concatenate([table, _unless_spanned(rest, table, query, seconds)])
    table = query.within(np.concatenate([table, newest]))
    table = span.thinned(table[np.argsort(table[:, TIME], kind="stable")], query.points)
    return _as_map(columns.rollup(0.0, table, table[:0], fields), list(fields.codes))


def _padded(rows: Floats, width: int) -> Floats:
    return np.pad(rows, ((0, 0), (0, width - rows.shape[1])), constant_values=np.nan)


def _unless_spanned(rest: Floats, finer: Floats, query: Query, seconds: float) -> Floats:
    """An excerpt in the middle of a wide bucket leaves a rest whose mean time falls among its own points."""
    t = finer[:, TIME]
    if query.stop - query.start >= seconds or not len(t):
        return rest
    kept: Floats = rest[(rest[:, TIME] < t.min()) | (rest[:, TIME] > t.max())]
    return kept


def _as_map(rollup: Rollup, names: Sequence[str]) -> dict[str, Any]:
    figures = {"mean": rollup.mean, "min": rollup.least, "max": rollup.most}
    return {
        "t": rollup.t.tolist(),
        "fields": {
            name: {figure: _listed(values[:, field]) for figure, values in figures.items()}
            for field, name in enumerate(names)
            if name not in rollup.shares
        },
        "shares": {
            name: {category: _listed(values) for category, values in shares.items()}
            for name, shares in rollup.shares.items()
        },
    }


def _listed(values: Floats) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]
