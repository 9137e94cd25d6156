"""Any span of a stream, from the finest data that there is for each part of it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from segd.arrays import Floats
from segd.engine.history import buckets
from segd.engine.history.buckets import COLUMNS, COUNT, FIGURES, LEAST, MEAN, MOST, POINTS
from segd.engine.history.buffer import CELLS, TIME, Buffer
from segd.engine.history.fields import Fields
from segd.model.missing import Categories


class Excerpt(NamedTuple):
    """Rows of a buffer, and the fields that it had then."""

    rows: Floats
    categories: Categories


def around(buffer: Buffer, fields: Fields, t: float, before: int, after: int) -> tuple[Excerpt, int]:
    """So many points up to time t and so many later, as far as they are held; and how many are later."""
    middle = buffer.position_after(t)
    rows = buffer.between(max(middle - before, buffer.first), stop := min(middle + after, buffer.stop))
    return Excerpt(rows.copy(), fields.categories), stop - middle


def gathered(excerpts: Sequence[Excerpt], fields: Fields) -> Floats:
    """Each of the excerpts' points once, in order. `fields` gains the fields and categories that it lacks."""
    for _, categories in excerpts:
        for name, known in categories.items():
            fields.codes.setdefault(name, None if known is None else {})
    tables = [np.empty((0, CELLS + len(fields))), *(_recoded(excerpt, fields) for excerpt in excerpts)]
    rows = np.concatenate(tables)
    return rows[np.unique(rows[:, :CELLS], axis=0, return_index=True)[1]]


def _recoded(excerpt: Excerpt, fields: Fields) -> Floats:
    rows = np.full((len(excerpt.rows), CELLS + len(fields)), np.nan)
    rows[:, :CELLS] = excerpt.rows[:, :CELLS]
    places = {name: place for place, name in enumerate(fields.codes, start=CELLS)}
    for cells, (name, known) in zip(excerpt.rows.T[CELLS:], excerpt.categories.items(), strict=True):
        codes = fields.codes[name]
        if known is None and codes is None:
            rows[:, places[name]] = cells
        elif known is not None and codes is not None:
            present, new = ~np.isnan(cells), np.array([codes.setdefault(each, len(codes)) for each in known])
            rows[present, places[name]] = new[cells[present].astype(np.intp)]
    return rows


def as_buckets(rows: Floats) -> Floats:
    """A bucket for each point."""
    table = np.zeros((len(rows), buckets.row_width(rows.shape[1] - CELLS)))
    table[:, :CELLS], table[:, POINTS] = rows[:, :CELLS], 1
    table[:, COLUMNS + COUNT :: FIGURES] = ~np.isnan(rows[:, CELLS:])
    for figure in (MEAN, LEAST, MOST):
        table[:, COLUMNS + figure :: FIGURES] = np.nan_to_num(rows[:, CELLS:])
    return table


def remainder(coarse: Floats, finer: Floats, seconds: float) -> Floats:
    """What is left of buckets once the points that `finer` holds are taken out.

    Times, counts and means are those of the points that are left. The other figures stay the whole bucket's.
    """
    keys, finer_keys = np.floor(coarse[:, TIME] / seconds), np.floor(finer[:, TIME] / seconds)
    inside = np.isin(finer_keys, keys)
    owners, finer, left = np.searchsorted(keys, finer_keys[inside]), finer[inside], coarse.copy()
    pairs = [(POINTS, TIME), *((at + COUNT, at + MEAN) for at in range(COLUMNS, left.shape[1], FIGURES))]
    for count, mean in pairs:
        taken = np.bincount(owners, finer[:, count], len(left))
        excess = np.bincount(owners, finer[:, count] * (finer[:, mean] - coarse[owners, mean]), len(left))
        left[:, count] = np.maximum(coarse[:, count] - taken, 0)
        left[:, mean] -= excess / np.maximum(left[:, count], 1)
    # Rounding errors grow as the points get fewer.
    left[:, TIME] = left[:, TIME].clip(keys * seconds, np.nextafter((keys + 1) * seconds, -np.inf))
    means, least, most = (left[:, COLUMNS + figure :: FIGURES] for figure in (MEAN, LEAST, MOST))
    means[:] = means.clip(least, most)
    kept: Floats = left[left[:, POINTS] > 0]
    return kept


def thinned(table: Floats, most: int) -> Floats:
    """At most so many buckets, of equal spans of time. No spike is lost, since each keeps its extremes."""
    if len(table) <= most:
        return table
    t = table[:, TIME]
    places = (t - t[0]) / (t[-1] - t[0]) if t[-1] > t[0] else np.arange(len(t)) / len(t)
    return buckets.merged(table, np.minimum(np.floor(places * most), most - 1))
