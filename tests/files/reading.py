import io

import numpy as np

from segd.files import Options
from segd.files.source import parse


def read_all(text, **options):
    """A file's batches, and the notes."""
    notes = []
    file = io.BytesIO(text.encode() if isinstance(text, str) else text)
    return parse(file, "test", Options(**options), notes.append), notes


def read(text, **options):
    """The times, columns and notes of a file of one stream, as plain lists with None for a missing value."""
    (batch,), notes = read_all(text, **options)
    return None if batch.t is None else batch.t.tolist(), plain(batch.columns), notes


def plain(columns):
    return {
        name: column if isinstance(column, list) else [None if np.isnan(x) else x for x in column.tolist()]
        for name, column in columns.items()
    }
