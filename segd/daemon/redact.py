"""A plugin's failure as one line that is safe to log and show."""

import re
from collections.abc import Iterator, Mapping

from pydantic import BaseModel

from segd.model.errors import SegdError

_URL_PARTS = re.compile(r"[^\s/:@?&=#]{6,}")
_LONGEST = 300


def explain_failure(plugin: BaseModel, error: BaseException) -> str:
    """Libraries quote URLs and headers in their errors, so the plugin's secret options are struck out."""
    text = str(error) if isinstance(error, SegdError) else f"{type(error).__name__}: {error}"
    secrets = {
        part for secret in _secrets(plugin) if secret for part in (secret, *_URL_PARTS.findall(secret))
    }
    for secret in sorted(secrets, key=len, reverse=True):
        text = text.replace(secret, "***")
    return "".join(char if char.isprintable() else " " for char in text[:_LONGEST])


def _secrets(value: object) -> Iterator[str]:
    if hasattr(value, "get_secret_value"):
        yield str(value.get_secret_value())
    elif isinstance(value, BaseModel | Mapping):
        yield from _secrets(list(dict(value).values()))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _secrets(item)
