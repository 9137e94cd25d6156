"""Files and pipes as batches."""

import os
import re
import select
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedReader
from pathlib import Path

import numpy as np

from segd.files.delimited import Delimited
from segd.files.layout import has_values
from segd.files.options import Options
from segd.files.reader import Reader
from segd.files.records import Records, is_json
from segd.files.table import Note
from segd.files.text import Lines, decompressed, is_compressed, tidy
from segd.model.batch import Batch
from segd.model.errors import InputError

STDIN = "-"
_PAUSE = 0.2
"""A pipe that is silent for this many seconds at its start is live, and not a file passing through."""
_MOST_HELD = 64 << 20
_WIDE = 8
_PIECE = 1 << 20
_ENOUGH_WORDS = 10
"""With no number to tell a header from the data, this many lines must do."""


def stream_name(path: str) -> str:
    """`data/pump.csv.gz` is the stream `pump`."""
    name = re.sub(r"(\.[a-z]{2,6})?(\.(gz|bz2|xz))?$", "", Path(path).name, count=1, flags=re.IGNORECASE)
    return "stdin" if path == STDIN else tidy(name) or "file"


def read_batch(path: str, options: Options, note: Note) -> Batch:
    """A whole file, oldest row first. `-` is standard input."""
    with _opened(path) as file:
        return parse(file.read(), stream_name(path), options, note)


def parse(data: bytes, stream: str, options: Options, note: Note) -> Batch:
    data = decompressed(data)
    lines = Lines(data, options.encoding, note).feed(data, last=True)
    if not any(line.strip() for line in lines):
        raise InputError("the file is empty")
    splitter = _splitter(lines, options, note)
    batch = Reader(stream, options, note, splitter.semicolons).batch(splitter.table(lines, True), True)
    if not len(batch):
        raise InputError("there are no rows of data")
    if len(batch) == 1 and len(batch.columns) > _WIDE:
        note(f"this is one point with {len(batch.columns):,} fields; a series needs a row for each point")
    return batch


def follow(path: str, options: Options, note: Note) -> Iterator[Batch]:
    """A live pipe's rows as they come. Anything else is read whole, as `read_batch` does."""
    stream = stream_name(path)
    with _opened(path) as file:
        if stat.S_ISREG(os.fstat(file.fileno()).st_mode):
            yield parse(file.read(), stream, options, note)
            return
        start, ended = _first_burst(file)
        if ended or is_compressed(start):
            yield parse(start + (b"" if ended else file.read()), stream, options, note)
        else:
            yield from _live(file, start, stream, options, note)


def _live(file: BufferedReader, start: bytes, stream: str, options: Options, note: Note) -> Iterator[Batch]:
    decoder = Lines(start, options.encoding, note)
    lines, ended = decoder.feed(start, last=False), False
    while not (ended or is_json(lines) or has_values(lines) or len(lines) >= _ENOUGH_WORDS):
        data = file.read1(_PIECE)
        lines += decoder.feed(data, last=(ended := not data))
    splitter = _splitter(lines, options, note)
    reader = Reader(stream, options, note, splitter.semicolons)
    while True:
        batch = reader.batch(splitter.table(lines, False), False)
        if batch.t is not None and len(batch) > 2 and np.all(np.diff(batch.t) < 0):
            raise InputError("the newest row comes first, which a live pipe cannot mend; save it to a file")
        if len(batch):
            yield batch
        if ended:
            return
        data = file.read1(_PIECE)
        lines = decoder.feed(data, last=(ended := not data))


def _first_burst(file: BufferedReader) -> tuple[bytes, bool]:
    """The bytes up to the first pause, and whether the pipe ended there."""
    start = bytearray(data := file.read1(_PIECE))
    deadline = time.monotonic() + 5 * _PAUSE
    while data and len(start) < _MOST_HELD and time.monotonic() < deadline:
        if not select.select([file], [], [], _PAUSE)[0]:
            break
        start += (data := file.read1(_PIECE))
    return bytes(start), not data


def _splitter(lines: list[str], options: Options, note: Note) -> Delimited | Records:
    return Records(note) if is_json(lines) and not options.delimiter else Delimited(lines, options, note)


@contextmanager
def _opened(path: str) -> Iterator[BufferedReader]:
    """Names the file in whatever goes wrong with it."""
    label = "standard input" if path == STDIN else path
    try:
        with open(sys.stdin.fileno() if path == STDIN else path, "rb", closefd=path != STDIN) as file:
            yield file
    except OSError as error:
        raise InputError(f"cannot read {label}: {error.strerror or error}") from None
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
