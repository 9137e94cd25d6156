"""Files and pipes as batches."""

import io
import os
import re
import select
import shutil
import stat
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import IO

from segd.files import sheets
from segd.files.batches import by_stream, read_live, read_pieces, read_whole
from segd.files.delimited import Delimited
from segd.files.layout import has_values
from segd.files.notes import Note, Notes
from segd.files.options import Options
from segd.files.order import DiskShelf
from segd.files.records import Records, is_json, is_json_lines
from segd.files.table import Table
from segd.files.text import Decoder, Piece, blocks, first_lines, is_compressed, pieces, tidy
from segd.files.typed import PARQUET, parquet_tables
from segd.model.batch import Batch
from segd.model.errors import InputError

STDIN = "-"
PIECE_BYTES = 4 << 20
_PAUSE = 0.2
"""A pipe that is silent for this many seconds at its start is live, and not a file passing through."""
_MOST_HELD = 64 << 20
_ENOUGH_WORDS = 10
"""With no number to tell a header from the data, this many lines must do."""


def stream_name(path: str) -> str:
    """`data/pump.csv.gz` is the stream `pump`."""
    name = re.sub(r"(\.[a-z]{2,7})?(\.(gz|bz2|xz))?$", "", Path(path).name, count=1, flags=re.IGNORECASE)
    return "stdin" if path == STDIN else tidy(name) or "file"


def read_streams(path: str, options: Options, note: Note) -> list[Batch]:
    """A whole file, oldest row first: one batch, or one for each tag of a long table."""
    with _opened(path) as file, _seekable(file, b"") as content:
        return parse(content, stream_name(path), options, note)


def read_batch(path: str, options: Options, note: Note) -> Batch:
    """A whole file as one series, even if it is a long table."""
    return read_streams(path, replace(options, by=("none",)), note)[0]


def parse(file: IO[bytes], stream: str, options: Options, note: Note) -> list[Batch]:
    notes = Notes(note)
    return read_whole(_tables(file, options, notes), stream, options, notes)


def follow(path: str, options: Options, note: Note) -> Iterator[list[Batch]]:
    """A piece at a time, with a batch for each stream in it. A live pipe's rows go on as they come."""
    notes = Notes(note)
    with _opened(path) as file:
        start, ended = (b"", True) if _is_regular(file) else _burst(file, _MOST_HELD, _PAUSE)
        if not (ended or is_compressed(start) or start.startswith((PARQUET, *sheets.WORKBOOKS))):
            tables = read_live(
                _split(_live_pieces(file, start, options, note), options, notes), options, notes
            )
            del start
            yield from (by_stream(table, stream_name(path), options) for table in tables)
            return
        with _seekable(file, start, ended and not _is_regular(file)) as content:
            tables = read_pieces(_tables(content, options, notes), options, notes, DiskShelf)
            yield from (by_stream(table, stream_name(path), options) for table in tables)


def _tables(file: IO[bytes], options: Options, notes: Notes) -> Iterator[Table]:
    """The content decides the format, not the name."""
    start = file.read(8)
    file.seek(0)
    if start.startswith(sheets.WORKBOOKS):
        data = sheets.sheet_text(file, options.sheet, notes.tell)
        options = replace(options, delimiter=sheets.DELIMITER, encoding="utf-8")
    elif options.sheet is not None:
        raise InputError("--sheet: this is not a workbook")
    elif start.startswith(PARQUET):
        return parquet_tables(file, notes.tell)
    else:
        data = blocks(file, PIECE_BYTES)
    return _split(pieces(data, PIECE_BYTES, options.encoding, notes.tell), options, notes)


def _split(texts: Iterator[Piece], options: Options, notes: Notes) -> Iterator[Table]:
    first = next(texts)
    if first.last and not first.live and not first.text.strip():
        raise InputError("the file is empty")
    if options.delimiter or not is_json(first.text):
        return map(Delimited(first.text, options, notes).table, chain([first], texts))
    if not first.live and not is_json_lines(first.text):
        first = Piece("".join(piece.text for piece in chain([first], texts)), last=True, live=False)
    return map(Records(notes.tell).table, chain([first], texts))


def _live_pieces(file: io.BufferedReader, start: bytes, options: Options, note: Note) -> Iterator[Piece]:
    """The first is held back until it has enough lines to show the layout."""
    decoder, text, has_begun = Decoder(options.encoding, note), "", False
    for data in chain(_slices(start), _arrivals(file)):
        text += decoder.feed(data, last=not data)
        if not has_begun:
            lines = first_lines(text, _ENOUGH_WORDS)
            has_begun = is_json(text) or has_values(lines) or len(lines) == _ENOUGH_WORDS
        if (has_begun and text) or not data:
            yield Piece(text, last=not data, live=True)
            text = ""


def _slices(data: bytes) -> Iterable[bytes]:
    return (data[at : at + PIECE_BYTES] for at in range(0, len(data), PIECE_BYTES))


def _arrivals(file: io.BufferedReader) -> Iterator[bytes]:
    """Whatever has gathered each time, and at the end nothing."""
    ended = False
    while not ended:
        data, ended = _burst(file, PIECE_BYTES, 0)
        yield from _slices(data)
    yield b""


def _burst(file: io.BufferedReader, most: int, pause: float) -> tuple[bytes, bool]:
    """The bytes up to the next pause, and whether the pipe ended there."""
    burst = bytearray(data := file.read1(PIECE_BYTES))
    deadline = time.monotonic() + 5 * _PAUSE
    while data and len(burst) < most and time.monotonic() < deadline:
        if not select.select([file], [], [], pause)[0]:
            break
        burst += (data := file.read1(PIECE_BYTES))
    return bytes(burst), not data


def _is_regular(file: IO[bytes]) -> bool:
    return stat.S_ISREG(os.fstat(file.fileno()).st_mode) and file.tell() == 0


@contextmanager
def _seekable(file: IO[bytes], start: bytes, ended: bool = False) -> Iterator[IO[bytes]]:
    """A pipe, of which `start` has been read already, is copied to a temporary file."""
    if not start and _is_regular(file):
        yield file
        return
    with tempfile.SpooledTemporaryFile(PIECE_BYTES) as copy:
        copy.write(start)
        if not ended:
            shutil.copyfileobj(file, copy)
        copy.seek(0)
        yield copy


@contextmanager
def _opened(path: str) -> Iterator[io.BufferedReader]:
    """Names the file in whatever goes wrong with it."""
    label = "standard input" if path == STDIN else path
    try:
        with open(sys.stdin.fileno() if path == STDIN else path, "rb", closefd=path != STDIN) as file:
            yield file
    except OSError as error:
        raise InputError(f"cannot read {label}: {error.strerror or error}") from None
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
