"""What sensors put in an MQTT message: a number, a word, or a JSON object of readings."""

import json
import re
from dataclasses import dataclass, field
from typing import Any

import segd

from .opcua import DataValue, data_sets
from .times import take_any_time, take_named_time

_NO_READING = {"", "nan", "null", "none", "unknown", "unavailable"}
_LONGEST_WORD = 64
_LONGEST_FIELD = 1024
_PLAIN_UNIT = re.compile(r"(?<=\d)\s*(%|°\s*[CF]?)$")
_NEARLY_A_NUMBER = re.compile(r"[-+]?\d+([.,]\d+)?(,\s*-?[\d.]+)+|[-+]?\d+[.,]\d+\s*[^\W\d_][\w/]*")
_CLOCK = re.compile(r"(\d{4}-\d\d-\d\d[T ]|\d+T)\d\d:\d\d:\d\d[\d.:+Z-]*")
"""A date, or one of Tasmota's durations. As a category, it would be a new one each time."""
_COLOUR_FIELD = re.compile(r"colou?r\d*$", re.IGNORECASE)
_COLOUR = re.compile(r"0{6,}|\d+E\d{4,}")
"""Hexadecimal that Python would read as a number."""


@dataclass(slots=True)
class Reading:
    t: float | None = None
    fields: dict[str, float | str] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)
    """Why each of the other fields is left out."""


def read_payload(payload: bytes, time_field: str | None, ignored: segd.Patterns) -> list[Reading]:
    try:
        text = payload.decode("utf-8-sig").strip(" \t\r\n\0")
        if not text.startswith(("{", "[")):
            _add(reading := Reading(), "value", _read_plain(text), ignored)
            return [reading]
        document = json.loads(text)
        if not isinstance(document, dict):
            raise segd.InputError("the payload is a JSON list; expected one reading or an object")
        return [_read_object(each, time_field, ignored) for each in data_sets(document)]
    except UnicodeDecodeError:
        raise segd.InputError("the payload is not UTF-8 text") from None
    except segd.InputError:
        raise
    except (ValueError, RecursionError, OverflowError) as error:
        raise segd.InputError(f"the payload is not valid JSON: {error}") from None


def _read_object(document: dict[str, Any], time_field: str | None, ignored: segd.Patterns) -> Reading:
    is_data_value = DataValue.fits(document)
    t = take_named_time(document, time_field) if time_field else take_any_time(document)
    if document.keys() == {"value"} and isinstance(document["value"], dict):
        document = document["value"]
    if is_data_value:  # Its mark may have just been taken as the time.
        document.setdefault("SourceTimestamp")
    _add(reading := Reading(), "", document, ignored)
    if time_field or reading.t is None:
        reading.t = t
    return reading


def _read_plain(text: str) -> object:
    if len(text) > _LONGEST_WORD:
        raise segd.InputError("the payload is too long for a number or a category")
    word = text.strip('"')
    return {"true": True, "false": False}.get(word.lower(), word)


def _add(reading: Reading, name: str, item: Any, ignored: segd.Patterns) -> None:
    if len(name) > _LONGEST_FIELD:  # It is repeated for everything inside it.
        raise segd.InputError(f"a field's name is longer than {_LONGEST_FIELD} characters")
    if name and ignored.match(name):
        return
    if isinstance(item, dict) and DataValue.fits(item):
        value = DataValue(item)
        if value.is_bad:
            reading.faults.append(f"{name or 'the value'} has a bad OPC UA status")
            return
        item, reading.t = value.content, max(value.t or 0, reading.t or 0) or None
    if isinstance(item, dict | list):
        for key, inner in item.items() if isinstance(item, dict) else enumerate(item):
            _add(reading, f"{name}.{key}" if name else str(key), inner, ignored)
    elif str(item).lower() not in _NO_READING and not _CLOCK.fullmatch(str(item)):
        try:
            reading.fields[name] = _read_text(name, item) if isinstance(item, str) else float(item)
        except (segd.InputError, OverflowError) as error:
            reading.faults.append(f"{name}: {error}")


def _read_text(name: str, text: str) -> float | str:
    if _COLOUR_FIELD.search(name) or _COLOUR.fullmatch(text):
        return text
    try:
        return float(_PLAIN_UNIT.sub("", text))  # Firmware often quotes its numbers.
    except ValueError:
        pass
    # As categories, "21,5" and "1.2 kW" would be accepted and never show a change in level.
    if len(text) <= _LONGEST_WORD and _NEARLY_A_NUMBER.fullmatch(text):
        raise segd.InputError(f"{text!r} is not a plain number: send one, with a decimal point and no unit")
    return text
