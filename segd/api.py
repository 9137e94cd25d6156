"""`segd.segment` and `segd.replay`."""

import time
from collections.abc import Iterable, Sequence
from typing import Any, Literal, overload

import numpy as np

from segd.arrays import Ints
from segd.files.columns import By, as_streams
from segd.files.options import SERIES
from segd.model.batch import Batch
from segd.model.errors import InputError
from segd.model.missing import encode, fill_holes
from segd.model.segmentation import Segmentation
from segd.model.series import Series
from segd.plugin.registry import Registry
from segd.plugin.segmenter import Segmenter
from segd.wire import CUT_EVENTS, event_types


@overload
def segment(
    x: Any, method: str | Segmenter = ..., t: Any = ..., *, by: Literal[False] | None = ..., **options: Any
) -> Segmentation: ...
@overload
def segment(
    x: Any, method: str | Segmenter = ..., t: Any = ..., *, by: str | Sequence[str], **options: Any
) -> dict[str, Segmentation]: ...
def segment(
    x: Any, method: str | Segmenter = "consensus", t: Any = None, *, by: By = None, **options: Any
) -> Segmentation | dict[str, Segmentation]:
    """Segment a whole series at once.

    `x` is a list, an (n,) or (n, d) array, a map of columns or a data frame, of numbers or categories.
    Missing values are skipped, and the cuts count them. With `by`, the column that names each row's
    stream in a long table, there is a result for each stream.

    >>> segment([0, 0, 0, 5, 5, 5], "dp", k=2).cuts
    [3]
    """
    segmenter = method if isinstance(method, Segmenter) else Registry().segmenter({**options, "name": method})
    results = {each.stream: segment_batch(each, segmenter) for each in as_streams(x, t, by, one_series=True)}
    return results if by else results[SERIES]


def replay(
    x: Any,
    t: Any = None,
    config: Any = None,
    *,
    types: str | Iterable[str] = CUT_EVENTS,
    split: bool = False,
    by: By = None,
) -> list[dict[str, Any]]:
    """The events that a daemon would have published for this series. No alert is sent.

    `x` is as for `segment`. `config` is the path of a config file, or its content as a dict. The series
    is given the stream name `series`; with `split`, each column is a stream and gives it its name.
    So is each tag of a long table, whose column `by` names if it is in doubt.
    `types` lists the types of event to return, or is "all".
    """
    from segd.config import as_config
    from segd.engine.replay import Replay

    wanted = event_types(types)
    run = Replay(as_streams(x, t, by, split), as_config(config), time.time())
    return [event for event in run if event["type"] in wanted]


def segment_batch(batch: Batch, segmenter: Segmenter) -> Segmentation:
    series, rows = as_series(batch)
    found = segmenter.run(series)
    return found if len(rows) == len(batch) else _renumber(found, rows, len(batch))


def as_series(batch: Batch) -> tuple[Series, Ints]:
    """The points that have a time and at least one value, and their indexes in the batch."""
    t = np.arange(len(batch), dtype=np.float64) if batch.t is None else batch.t
    encoded = {name: encode(column) for name, column in batch.columns.items()}
    cells = np.empty((len(batch), len(encoded)))
    for i, (column, _) in enumerate(encoded.values()):
        cells[:, i] = column
    rows = np.flatnonzero(np.isfinite(t) & ~np.isnan(cells).all(axis=1))
    if len(rows) < len(batch):
        t, cells = t[rows], cells[rows]
    if len(backwards := np.flatnonzero(t[1:] < t[:-1])):
        raise InputError(
            f"times must not decrease, but point {rows[backwards[0] + 1]} goes back; sort by time"
        )
    return fill_holes(t, cells, {name: labels for name, (_, labels) in encoded.items()}), rows


def _renumber(found: Segmentation, rows: Ints, n: int) -> Segmentation:
    """Count the skipped points back in."""
    details = dict(found.details)
    for key in {"kinds", "votes", "evidence"} & details.keys():
        details[key] = {int(rows[cut]): value for cut, value in details[key].items()}
    if "members" in details:
        details["members"] = {name: rows[cuts].tolist() for name, cuts in details["members"].items()}
    return Segmentation(rows[found.cuts].tolist(), n, details)
