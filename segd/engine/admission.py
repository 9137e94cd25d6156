"""Decides whether batches may come in, before any of them changes anything."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from segd.config.streams import Limits, StreamRule
from segd.engine.history.buffer import CELLS
from segd.engine.history.fields import Fields, check_name
from segd.engine.stream import Stream
from segd.model.batch import Batch
from segd.model.errors import Refused
from segd.model.labels import Labels

FIRST_TIME_WINDOW = 2048
"""The points set aside at first for a window that is measured in time. It doubles as it fills."""

_LARGEST_BURST = 2**30
"""A point takes room for all its stream's fields, so a message of one field can swell enormously."""


def window_bytes(points: int, fields: int) -> int:
    return 8 * points * (CELLS + fields)


def first_window(rule: StreamRule, limits: Limits) -> int:
    return min(rule.window.points or FIRST_TIME_WINDOW, limits.window_points)


def needs_nothing(batch: Batch, stream: Stream) -> bool:
    """Whether a batch is sure to be admitted: numbers for known fields, and no more than a window of them."""
    codes = stream.fields.codes
    for name, column in batch.columns.items():
        if isinstance(column, list) or name not in codes or codes[name] is not None:
            return False
    return len(batch) <= stream.longest and not stream.differs_from(batch.labels)


def admit(
    batches: Iterable[Batch],
    streams: Mapping[str, Stream],
    rule_for: Callable[[str, Labels], StreamRule],
    limits: Limits,
    reserved: int,
) -> dict[str, Fields]:
    """Each stream's fields as they will be once the batches are in. Raises Refused.

    A stream's whole window is counted against the memory limit from its first point, so a stream that
    has been let in is not turned away later for filling up.
    """
    admitted: dict[str, Fields] = {}
    together: dict[str, list[Batch]] = {}
    count = len(streams)
    for batch in batches:
        name, stream = batch.stream, streams.get(batch.stream)
        longest = stream.longest if stream else first_window(rule_for(name, batch.labels), limits)
        if name not in admitted:
            admitted[name] = Fields(stream.fields.categories if stream else None)
            if stream is None:
                check_name(name, "stream", limits)
                count, reserved = count + 1, reserved + window_bytes(longest, 0)
                if count > limits.streams:
                    raise Refused("streams", f"stream {name!r} would be one more than {limits.streams}")
        if stream is None or stream.differs_from(batch.labels):
            _check_labels(batch, limits)
        fields = admitted[name]
        had = len(fields)
        fields.admit(name, batch.columns, limits)
        together.setdefault(name, []).append(batch)
        reserved += 8 * longest * (len(fields) - had)
        needs_more = stream is None or len(fields) > had or len(batch) > longest
        if needs_more and reserved + window_bytes(len(batch), len(fields)) > limits.memory_bytes:
            raise Refused(
                "memory_bytes", f"stream {name!r} would take buffers past {limits.memory_bytes} bytes"
            )
    for name, fields in admitted.items():
        if window_bytes(sum(map(len, together[name])), len(fields)) > _LARGEST_BURST:
            raise Refused("memory_bytes", f"stream {name!r} would grow by over 1 GiB at once; send less")
        for field in fields.crowded(limits):
            _check_categories(together[name], field, streams.get(name), limits)
    return admitted


def _check_labels(batch: Batch, limits: Limits) -> None:
    where, size = f"stream {batch.stream!r}", 0
    if len(batch.labels) > limits.labels:
        raise Refused("labels", f"{where} has {len(batch.labels)} labels, and {limits.labels} are allowed")
    for key, value in batch.labels.items():
        if type(key) is not str or not key:
            raise Refused("labels", f"{where}: a label's name must be text, and not empty")
        if type(value) is not str:
            raise Refused("labels", f"{where}: label {key[:80]!r} must be text")
        size += len(key.encode()) + len(value.encode())
    if size > limits.label_bytes:
        raise Refused("label_bytes", f"{where} has {size} bytes of labels, over {limits.label_bytes}")


def _check_categories(batches: list[Batch], field: str, stream: Stream | None, limits: Limits) -> None:
    """Only the categories of the newest window count, so they can come and go for ever."""
    in_use = {label for batch in batches for label in batch.columns.get(field, ()) if isinstance(label, str)}
    if stream and (codes := stream.fields.codes.get(field)):
        labels, column = list(codes), CELLS + list(stream.fields.codes).index(field)
        cells = np.unique(stream.buffer.rows[-stream.longest :, column])
        in_use |= {labels[int(code)] for code in cells[~np.isnan(cells)]}
    if len(in_use) > limits.categories:
        where = f"field {field!r} of stream {batches[0].stream!r}"
        raise Refused("categories", f"{where} would have over {limits.categories} categories")
