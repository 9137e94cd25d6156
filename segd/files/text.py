"""From bytes to text: compression, encodings and line ends."""

import bz2
import codecs
import gzip
import lzma
import re
import unicodedata
import zlib
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from segd.files.notes import Note
from segd.model.errors import InputError

_COMPRESSED: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_NOT_TEXT = {
    b"\x93NUMPY": "a numpy array",
    b"\x89HDF": "an HDF5 file",
    b"SQLite format 3": "an SQLite database",
    b"%PDF-": "a PDF document",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
}
# UTF-32's mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_SAMPLE_BYTES = 1 << 16
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*[A-Za-z]|[\x00\x1a\u200b\u200e\u200f\ufeff]")


class Piece(NamedTuple):
    """Whole lines, each ending in a line feed."""

    text: str
    last: bool
    live: bool


def is_compressed(data: bytes) -> bool:
    return data.startswith(tuple(_COMPRESSED))


def blocks(file: Any, size: int) -> Iterator[bytes]:
    """The content of a file that can seek, decompressed."""
    start = file.read(8)
    file.seek(0)
    opener = next((opener for magic, opener in _COMPRESSED.items() if start.startswith(magic)), None)
    content = opener(file) if opener else file
    try:
        yield from iter(lambda: content.read(size), b"")
    except (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError) as error:
        if opener is None:
            raise
        raise InputError(f"the compressed data is damaged or cut short ({error})") from None


def pieces(data: Iterable[bytes], size: int, encoding: str | None, note: Note) -> Iterator[Piece]:
    """The last piece is never a short one, so that a footer comes with the rows above it."""
    decoder, held = Decoder(encoding, note), ""
    for block in chain(data, [b""]):
        text = decoder.feed(block, last=not block)
        if held and 2 * len(text) >= size:
            yield Piece(held, last=False, live=False)
            held = ""
        held += text
    yield Piece(held, last=True, live=False)


def first_lines(text: str, most: int) -> list[str]:
    return [line[0].removesuffix("\n") for line in islice(re.finditer(".*\n|.+", text), most)]


def tidy(text: str) -> str:
    """One spelling for text that looks the same: composed accents, plain spaces, no control characters."""
    shown = "".join(
        " " if unicodedata.category(char) in ("Cc", "Cs") else char
        for char in unicodedata.normalize("NFC", text)
    )
    return " ".join(shown.split())


class Decoder:
    """Decodes bytes as they arrive. A mark at the start decides the encoding, or else the first accents."""

    def __init__(self, encoding: str | None, note: Note) -> None:
        self._encoding = encoding
        self._mends = encoding is None
        self._note = note
        self._decoder: codecs.IncrementalDecoder | None = None
        self._started = self._after_return = self._has_mended = False
        self._unfinished: list[str] = []
        self._count = 0

    def feed(self, data: bytes, last: bool) -> str:
        """The lines that these bytes complete."""
        if text := self._decode(data, last):
            skip = self._after_return and text[0] == "\n"
            self._after_return = text[-1] == "\r"
            text = text[skip:].replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text[skip:]
        self._count += int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
        end = len(text) if last else text.rfind("\n") + 1
        if not end and not last:
            self._unfinished.append(text)
            return ""
        text, self._unfinished = "".join([*self._unfinished, text[:end]]), [text[end:]]
        if not text.isascii() or any(control in text for control in "\x00\x1a\x1b"):
            text = _INVISIBLE.sub("", text)
        return text if not text or text.endswith("\n") else text + "\n"

    def _decode(self, data: bytes, last: bool) -> str:
        if not self._started:
            self._started = True
            for magic, kind in _NOT_TEXT.items():
                if data.startswith(magic):
                    raise InputError(
                        f"this is {kind}, not a table that segd reads; save it as CSV or Parquet"
                    )
            self._encoding = self._encoding or _marked_encoding(data)
        if self._encoding is None and data.isascii():
            return data.decode("ascii")
        self._decoder = self._decoder or self._new_decoder(data)
        try:
            text = self._decoder.decode(data, last)
        except UnicodeError as error:
            raise InputError(f"the text is not {self._encoding} ({error}); set --encoding") from None
        if self._mends and not text.isascii() and _STRAY_BYTE.search(text):
            self._report_stray(text)
            text = _STRAY_BYTE.sub(lambda byte: _as_cp1252(byte[0]), text)
        return text

    def _new_decoder(self, data: bytes) -> codecs.IncrementalDecoder:
        self._encoding = self._encoding or _guessed_encoding(data, self._note)
        self._mends &= self._encoding == "utf-8"
        try:
            " ".encode(self._encoding)  # Refuses codecs that are not for text, such as hex.
            return codecs.getincrementaldecoder(self._encoding)(
                "surrogateescape" if self._mends else "strict"
            )
        except (LookupError, ValueError):
            raise InputError(f"--encoding {self._encoding!r} is unknown; try utf-8 or cp1252") from None

    def _report_stray(self, text: str) -> None:
        if not self._has_mended:
            line = self._count + _STRAY_BYTE.split(text, 1)[0].count("\n") + 1
            self._note(f"line {line} is not UTF-8, so it was read as cp1252; --encoding overrides")
        self._has_mended = True


def _as_cp1252(stray: str) -> str:
    return stray.encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Digits in UTF-16 have a zero byte on one side and never on the other.
    start = data[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) <= len(start) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", start)) > len(start) / 50:
        raise InputError("this is binary data, not text; save it as CSV")
    return None


def _guessed_encoding(data: bytes, note: Note) -> str:
    """UTF-8, whose stray bytes are read as Western letters, unless whole words are in another script."""
    sample = b"\n".join(line for line in data.splitlines() if not line.isascii())[:_SAMPLE_BYTES]
    text = sample.decode("utf-8", "surrogateescape")
    strays = len(_STRAY_BYTE.findall(text))
    in_words = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    high = len(re.findall(rb"[\x80-\xff]", sample))
    if strays < high / 4 or in_words < high / 2:
        return "utf-8"

    from charset_normalizer import from_bytes

    usual = ["cp1251", "gb18030", "cp932", "cp949", "cp950", "cp1253", "cp1255", "cp1256", "koi8_r"]
    best = from_bytes(sample.rpartition(b"\n")[0] or sample, cp_isolation=usual).best()
    if best is None:
        return "utf-8"
    note(f"the text is not UTF-8 and looks like {best.encoding}; --encoding overrides")
    return best.encoding
