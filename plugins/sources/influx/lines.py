"""Splits a body into lines and parses them. A string may hold newlines, as Telegraf's do."""

import re
from codecs import BOM_UTF8
from typing import Any

from line_protocol_parser import LineFormatError, parse_line

_FIELD = rb"""(?:\\.|[^\\=, \n])++ = (?: "(?:\\(?s:.)|[^\\"])*+" | [^", \n]++ )"""
_SPANNING_LINE = re.compile(
    rb"[ \t]*+ (?:\\.|[^\\ \n])++ [ ]++ %b (?:,%b)*+ (?:[ ]++-?\d++)? [ \r]*+ (?=\n|\Z)" % (_FIELD, _FIELD),
    re.VERBOSE,
)
"""A whole line by its grammar, so that a quote which is never closed does not swallow the lines after it."""


def parse_lines(body: bytes) -> tuple[list[dict[str, Any]], str]:
    """The good lines' points, and what is wrong with the others."""
    body = body.removeprefix(BOM_UTF8)
    points, first_fault, faults = [], "", 0
    start = 0
    while start < len(body):
        stop = found if (found := body.find(b"\n", start)) >= 0 else len(body)
        try:
            try:
                point = _parse(body[start:stop])
            except LineFormatError:
                if not (longer := _SPANNING_LINE.match(body, start)):
                    raise
                stop = longer.end()
                point = _parse(longer[0])
            if point:
                points.append(point)
        except (UnicodeDecodeError, LineFormatError) as error:
            if not faults:
                why = "not UTF-8" if isinstance(error, UnicodeDecodeError) else error
                number = body.count(b"\n", 0, start) + 1
                first_fault = f"line {number}: {why}"
            faults += 1
        start = stop + 1
    return points, first_fault + (f" ({faults} bad lines)" if faults > 1 else "")


def _parse(line: bytes) -> dict[str, Any] | None:
    return parse_line(line.decode()) if line.strip() else None
