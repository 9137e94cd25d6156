"""From the pieces of a table to each stream's batches, whatever the table came from."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from segd.files.notes import Notes, quoted
from segd.files.options import Options
from segd.files.order import Shelf, in_time_order
from segd.files.reader import Reader
from segd.files.roles import find_column
from segd.files.survey import Survey
from segd.files.table import STREAM, TIME, WORDS, Table, as_floats, as_mask, distinct, stacked
from segd.model.batch import Batch, Column
from segd.model.errors import InputError, suggest

_WIDE = 8
_FEW = 32
_WATCHED_ROWS = 600
"""By this many rows, a live pipe has shown whether it is a long table."""


def read_whole(tables: Iterable[Table], stream: str, options: Options, notes: Notes) -> list[Batch]:
    """One batch for each stream, in order of first appearance."""
    pieces = list(read_pieces(tables, options, notes, list))
    return by_stream(stacked(pieces), stream, options)


def read_pieces(
    tables: Iterable[Table], options: Options, notes: Notes, new_shelf: Callable[[], Shelf]
) -> Iterator[Table]:
    """Oldest first. All are read before one is yielded, so a file is refused before any of it is used."""
    reader, survey, unread = Reader(options, notes), Survey(), new_shelf()
    for table in _chosen_rows(tables, options):
        survey.add(table)
        unread.append(table)
    if not len(unread):
        raise InputError("there are no rows of data")
    reader.settle(sample := survey.table())
    if len(sample) == 1 and (width := len(sample.columns)) > _WIDE:
        notes.tell(f"this is one point with {width:,} fields; a series needs a row for each point")

    def read() -> Iterator[Table]:
        rows = 0
        for table in filter(len, (reader.read(unread[position]) for position in range(len(unread)))):
            rows += len(table)
            yield table
        unread.clear()
        notes.flush()
        if not rows:
            raise InputError("there are no rows of data")

    yield from in_time_order(read(), new_shelf(), notes.tell, is_long=bool(reader.tags))


def read_live(tables: Iterable[Table], options: Options, notes: Notes) -> Iterator[Table]:
    """Each piece as it comes. The first settles what the columns mean."""
    reader, pieces = Reader(options, notes, live=True), _chosen_rows(tables, options)
    if (first := next(pieces, None)) is None:
        return
    reader.settle(first)
    watched: list[Table] = []
    is_watching = not reader.tags and not options.by and len(first) < _WATCHED_ROWS
    is_one_stream = not (reader.tags or options.by or options.where or "stream" in options.exclude)
    names: set[str] = set()
    for table in chain([first], pieces):
        if is_one_stream and len(names := names | {*distinct(table["stream"].texts)[0]} - {""}) > 1:
            raise InputError("the rows turn out to be of several streams; restart with --by stream")
        table = reader.read(table)
        notes.flush()
        if TIME in table.columns and len(table) > 2 and np.all(np.diff(table.columns[TIME]) < 0):
            raise InputError("the newest row comes first, which a live pipe cannot mend; save it to a file")
        if is_watching and len(table):
            watched = [stacked([*watched, table])]
            is_watching = len(watched[0]) < _WATCHED_ROWS and not _turns_out_long(watched[0], reader, notes)
        if len(table) and table.columns.keys() - {TIME, STREAM}:
            yield table


def _turns_out_long(rows: Table, reader: Reader, notes: Notes) -> bool:
    t = as_floats(rows.columns[TIME]) if TIME in rows.columns else None
    if tags := reader.likely_tags(rows, t, note=lambda _: None):
        notes.tell(
            f"these rows go to one stream, but seem to be of several; restart with --by {','.join(tags)}"
        )
    return bool(tags)


def by_stream(table: Table, default: str, options: Options) -> list[Batch]:
    """Streams are named after their tags, their columns if these are split, or else `default`."""
    prefix = f"{options.stream}/" if options.stream else ""
    if STREAM not in table.columns:
        batch = _batch(table, default if options.stream is None else options.stream)
        return batch.split(prefix) if options.split else [batch]
    tags, codes = distinct(table.columns[STREAM])
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    batches = [_batch(table.take(rows), prefix + tag) for tag, rows in zip(tags, groups, strict=True)]
    return [part for each in batches for part in each.split(f"{each.stream}/")] if options.split else batches


def _batch(table: Table, stream: str) -> Batch:
    columns = {name: values for name, values in table.columns.items() if name not in (TIME, STREAM)}
    for name in [name for name in columns if name.endswith(WORDS)]:
        if (words := columns.pop(name)).null_count < len(words):
            columns[name.removesuffix(WORDS)] = words
    t = as_floats(table.columns[TIME]) if TIME in table.columns else None
    return Batch(stream, t, {name: _column(values) for name, values in columns.items()})


def _column(values: pa.Array) -> Column:
    if pa.types.is_floating(values.type):
        return as_floats(values)
    labels, codes = distinct(values)
    cells: list[str | None] = np.array([label or None for label in labels], dtype=object).take(codes).tolist()
    return cells


def _chosen_rows(tables: Iterable[Table], options: Options) -> Iterator[Table]:
    """The pieces that have any rows, once --where has been applied."""
    if not options.where:
        yield from filter(len, tables)
        return
    (column, wanted), name, found = options.where, None, False
    others: set[str] = set()
    for table in filter(len, tables):
        name = name or find_column(table, column, "--where")
        rows = np.flatnonzero(as_mask(pc.equal(table[name].texts.fill_null(""), wanted)))
        if len(rows):
            found = True
            yield table.take(rows)
        elif len(others) < _FEW:
            others.update(distinct(table[name].texts)[0][:_FEW])
    if name and not found:
        raise InputError(
            f"--where: column {quoted(name)} never holds {quoted(wanted)}; {suggest(wanted, others)}"
        )
