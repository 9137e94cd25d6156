"""Lets the fixed words of a setting, such as `high`, be written in any letter case."""

from collections.abc import Mapping
from typing import Any, Literal, get_args, get_origin


def respelt(given: Any, fields: Mapping[str, Any]) -> Any:
    """A model's input, with each of its fields' words spelt as they were declared."""
    if not isinstance(given, Mapping):
        return given
    return {
        key: _respelt(value, _words(fields[key].annotation)) if key in fields else value
        for key, value in given.items()
    }


def _respelt(value: Any, words: list[str]) -> Any:
    if words and isinstance(value, list | tuple):
        return [_respelt(each, words) for each in value]
    if isinstance(value, str) and value not in words:
        return next((word for word in words if word.casefold() == value.casefold()), value)
    return value


def _words(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return [word for word in get_args(annotation) if isinstance(word, str)]
    return [word for argument in get_args(annotation) for word in _words(argument)]
