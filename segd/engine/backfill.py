"""Points from before a stream began. They go into its rollups alone, so no window ever cuts them."""

from collections import Counter

import numpy as np

from segd.arrays import Floats
from segd.engine.history.buffer import CELLS, INDEX, TIME, Buffer, all_in_seconds
from segd.engine.history.counter import Totals
from segd.engine.history.inflow import Inflow
from segd.engine.stream import Stream
from segd.model.batch import Batch


def backfill(stream: Stream, batch: Batch, now: float) -> int:
    """Take the admitted points that are older than all that the stream has had, and say how many."""
    assert batch.t is not None
    rows = _as_rows(stream.fields.encode(batch.t, batch.columns), now)
    if stream.meanings.hears_news(batch):
        stream.reread()
    if stream.meanings.review(stream.fields, past=rows):
        stream.reread()
    for field in np.flatnonzero(stream.inflow.counters).tolist():
        Totals.convert(rows, field, timed=True)
    began = min([stream.history.began, *stream.buffer.rows[:1, TIME].tolist()])
    rows = rows[(rows[:, TIME] < began) & ~np.isnan(rows[:, CELLS:]).all(axis=1)]
    if len(rows):
        stream.history.take_earlier(rows, stream.fields, now)
    return len(rows)


def _as_rows(points: Floats, now: float) -> Floats:
    """Rows of a time and the cells as a buffer would hold them: in order, once each, and usable."""
    points[:, 0] = all_in_seconds(points[:, 0].copy())
    points = points[points[:, 0] <= now]
    buffer = Buffer(np.empty((0, CELLS + points.shape[1] - 1)))
    buffer.make_room(len(points))
    Inflow(buffer, Counter()).add(points[np.argsort(points[:, 0], stable=True)], 0.0, now, timed=True)
    buffer.rows[:, INDEX] = 0
    return buffer.rows
