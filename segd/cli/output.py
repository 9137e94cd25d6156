"""Everything that commands print. Users' text stays text: no control character reaches a terminal."""

import io
import json
import math
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any, TextIO

from segd.model.epoch import is_date

_MOST_NAMED = 12


def say(text: str, multiline: bool = False) -> None:
    """Print a result. A reader that has gone, as `head` does, ends the command quietly."""
    _say_as_it_is("\n".join(map(printable, text.split("\n") if multiline else [text])))


def _say_as_it_is(text: str) -> None:
    try:
        _write(sys.stdout, text)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes again as it exits.
        raise SystemExit(0) from None


def say_file(text: str) -> None:
    """Print what is meant to be saved: in UTF-8 and as it is, unless it goes to a terminal."""
    if sys.stdout.isatty() or not isinstance(sys.stdout, io.TextIOWrapper):
        say(text, multiline=True)
    else:
        sys.stdout.reconfigure(encoding="utf-8")
        _say_as_it_is(text)


def say_json(value: object) -> None:
    say(json.dumps(_plain(value)))


def note(text: str) -> None:
    _write(sys.stderr, f"segd: {printable(text)}")


def say_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    cells = [list(header), *([printable(str(cell)) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        say("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def event_line(event: Mapping[str, Any]) -> str:
    kind = f"{event['type']:<12}"
    if event["type"] == "heartbeat":
        return f"{kind} seq {event['seq']}"
    if event["type"] == "segmentation":
        members = "".join(f"  {name} {cuts}" for name, cuts in event["members"].items())
        return f"{kind} {event['stream']}  cuts {event['cuts']}{members}"
    if event["type"] == "incident":
        back = event["phase"] == "updated" and sum(each["back"] for each in event["streams"])
        state = f"{event['phase']} ({event['severity']}{f', {back} back' if back else ''})"
        return f"{kind} {event['id']}  {format_time(event['seen_t'])}  {state}  {event['summary']}"
    if "index" not in event:
        return f"{kind} {event['stream']}  {format_time(event['t'])}  {event['summary']}"
    where = f"index {event['index']}"
    if event["t"] != event["index"]:
        where = f"{format_time(event['t'])}  {where}"
    return f"{kind} {event['stream']}  {where}  {event['summary']}"


def counted(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def points_of(n: int, fields: Iterable[str]) -> str:
    names = list(fields)
    shown = ", ".join(names) if len(names) <= _MOST_NAMED else counted(len(names), "field")
    return f"{counted(n, 'point')} of {shown}"


def format_time(t: float) -> str:
    """A date in UTC, unless the number is too small to be a Unix time."""
    if not is_date(t):
        return f"t={t:.10g}"
    return datetime.fromtimestamp(t, UTC).strftime("%Y-%m-%d %H:%M:%S")


def printable(text: str) -> str:
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _write(file: TextIO, line: str) -> None:
    encoding = file.encoding or "utf-8"
    print(line.encode(encoding, "backslashreplace").decode(encoding), file=file, flush=True)


def _plain(value: Any) -> Any:
    """Only what strict JSON can hold. A plugin's details may be anything."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | set):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)
