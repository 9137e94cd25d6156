"""`zero_fill`: for a sender that leaves out the buckets in which nothing was counted."""

import numpy as np

from segd.arrays import Floats
from segd.engine.history.buffer import CELLS, INDEX, TIME, Buffer
from segd.engine.history.fields import Fields

_MOST_CELLS = 2**22  # Added at once. Wild times must not be able to fill the memory.


def with_zeros(rows: Floats, since: float, until: float, step: float, fields: Fields, index: int) -> Floats:
    """A buffer's rows, with zeros for each step that has no point after `since` and before `until`.

    A zero has the index of the real point before it, which is `index` ahead of the first row.
    """
    times = np.minimum(np.concatenate([[since], np.maximum(rows[:, TIME], since), [np.inf]]), until)
    # Half a step either way is unpunctuality.
    missing = np.maximum(np.rint(np.diff(times) / step) - 1, 0)
    missing[np.cumsum(missing) * rows.shape[1] > _MOST_CELLS] = 0
    gaps = np.repeat(np.arange(len(missing)), missing.astype(np.int64))
    zeros = np.empty((len(gaps), rows.shape[1]))
    zeros[:, TIME] = times[gaps] + step * (1 + np.arange(len(gaps)) - np.searchsorted(gaps, gaps))
    zeros[:, INDEX] = np.append(index, rows[:, INDEX])[gaps]
    zeros[:, CELLS:] = [0.0 if codes is None else np.nan for codes in fields.codes.values()]
    return np.insert(rows, gaps, zeros, axis=0)


def fill(buffer: Buffer, start: int, since: float, until: float, step: float, fields: Fields) -> None:
    """Fill the gaps before the points from position `start` on, and after them up to `until`."""
    if (start := max(start, buffer.first + 1)) <= buffer.stop:
        since = max(since, buffer.time_at(start - 1))
        rows = buffer.between(start, buffer.stop)
        buffer.replace(start, with_zeros(rows, since, until, step, fields, buffer.index_at(start - 1)))
