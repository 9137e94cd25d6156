"""From bytes to lines: compression, encodings and line ends."""

import bz2
import codecs
import gzip
import lzma
import re
import unicodedata
import zlib
from collections.abc import Callable

from segd.files.table import Note
from segd.model.errors import InputError

_COMPRESSED: dict[bytes, Callable[[bytes], bytes]] = {
    b"\x1f\x8b": gzip.decompress,
    b"BZh91AY": bz2.decompress,
    b"\xfd7zXZ": lzma.decompress,
}
_NOT_TEXT = {
    b"PK\x03\x04": "a spreadsheet or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"PAR1\x15": "a Parquet file",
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
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_INVISIBLE = dict.fromkeys([0, 0x1A, 0x200B, 0x200E, 0x200F, 0xFEFF])


def is_compressed(data: bytes) -> bool:
    return data.startswith(tuple(_COMPRESSED))


def decompressed(data: bytes) -> bytes:
    for magic, decompress in _COMPRESSED.items():
        if data.startswith(magic):
            try:
                return decompress(data)
            except (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError) as error:
                raise InputError(f"the compressed data is damaged or cut short ({error})") from None
    return data


def tidy(text: str) -> str:
    """One spelling for text that looks the same: composed accents, plain spaces, no control characters."""
    shown = "".join(
        " " if unicodedata.category(char) in ("Cc", "Cs") else char
        for char in unicodedata.normalize("NFC", text)
    )
    return " ".join(shown.split())


class Lines:
    """Cuts bytes into lines as they arrive. The first bytes decide the encoding."""

    def __init__(self, start: bytes, encoding: str | None, note: Note) -> None:
        for magic, kind in _NOT_TEXT.items():
            if start.startswith(magic):
                raise InputError(f"this is {kind}, not text; save it as CSV")
        self._note = note
        self._encoding = encoding or _marked_encoding(start) or _guessed_encoding(start, note)
        self._mends = encoding is None and self._encoding == "utf-8"
        try:
            " ".encode(self._encoding)  # Refuses codecs that are not for text, such as hex.
            errors = "surrogateescape" if self._mends else "strict"
            self._decoder = codecs.getincrementaldecoder(self._encoding)(errors)
        except (LookupError, ValueError):
            raise InputError(f"--encoding {encoding!r} is unknown; try utf-8 or cp1252") from None
        self._unfinished: list[str] = []
        self._after_return = False
        self._count = 0

    def feed(self, data: bytes, last: bool) -> list[str]:
        """The lines that these bytes complete, without their ends."""
        text = self._decode(data, last)
        if text:
            skip = self._after_return and text[0] == "\n"
            self._after_return = text[-1] == "\r"
            text = text[skip:].replace("\r\n", "\n").replace("\r", "\n")
        self._unfinished.append(text)
        if "\n" not in text and not last:
            return []
        lines = _COLOUR_CODE.sub("", "".join(self._unfinished)).translate(_INVISIBLE).split("\n")
        self._unfinished = [] if last else [lines.pop()]
        self._count += len(lines)
        return lines

    def _decode(self, data: bytes, last: bool) -> str:
        try:
            text = self._decoder.decode(data, last)
        except UnicodeError as error:
            raise InputError(f"the text is not {self._encoding} ({error}); set --encoding") from None
        if self._mends and not text.isascii() and (stray := _STRAY_BYTE.search(text)):
            line = self._count + text.count("\n", 0, stray.start()) + 1
            self._note(f"line {line} is not UTF-8, so it was read as cp1252; --encoding overrides")
            text = _STRAY_BYTE.sub(lambda byte: _as_cp1252(byte[0]), text)
        return text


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
    if data.isascii():
        return "utf-8"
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
