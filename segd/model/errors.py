"""Errors that say whose fault it is. Each message is one line that a user can act on."""

from collections.abc import Iterable
from difflib import get_close_matches


class SegdError(Exception):
    """Something failed in a way that segd can explain."""


class InputError(SegdError, ValueError):
    """The data cannot be read, or the method cannot take it."""


class ConfigError(SegdError, ValueError):
    """A setting, option or plugin name is wrong."""


class PluginError(SegdError):
    """A plugin misbehaved."""

    def __init__(self, plugin: str, reason: str) -> None:
        super().__init__(plugin, reason)
        self.plugin = plugin
        self.reason = reason

    def __str__(self) -> str:
        return f"plugin {self.plugin!r} {self.reason}"


class Refused(InputError):
    """A message is turned away. `reason` is one of a few fixed names, fit for a counter's label."""

    def __init__(self, reason: str, detail: str, count: int = 1) -> None:
        super().__init__(reason, detail)
        self.count = count
        """How many events were turned away, of which this tells of the first."""
        self.reason = reason
        self.detail = detail

    def __str__(self) -> str:
        return f"{self.reason}: {self.detail}"


def suggest(word: str, valid: Iterable[str]) -> str:
    """The end of an "unknown name" message: the nearest valid name, or else all of them."""
    names = sorted(valid)
    if nearest := get_close_matches(word, names, n=1):
        return f"did you mean {nearest[0]!r}?"
    return f"choose from {', '.join(names)}" if names else "there are none"
