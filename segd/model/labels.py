"""The tags that say what a stream belongs to, such as its job and its host, and the way to pick by them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cache, partial
from typing import Any

from segd.model.errors import ConfigError

Labels = Mapping[str, str]


@dataclass(frozen=True, slots=True)
class Selector:
    """Picks a stream whose name fits any pattern in `match`, and which has every one of `labels`.

    >>> databases = Selector(labels={"instance": "db-*"})
    >>> databases.selects("load", {"instance": "db-2"}), databases.selects("load", {})
    (True, False)
    """

    match: tuple[str, ...] = ("*",)
    labels: Labels = field(default_factory=dict)

    def selects(self, stream: str, labels: Labels) -> bool:
        return any(_fits(stream, pattern) for pattern in self.match) and all(
            key in labels and _fits(labels[key], pattern) for key, pattern in self.labels.items()
        )

    def among(self, streams: Sequence[str], labels: Sequence[Labels], rows: Iterable[int]) -> list[int]:
        """The rows that it selects, of very many. Each value of a label is matched once."""
        for key, pattern in self.labels.items():
            fits = cache(partial(_fits, pattern=pattern))
            rows = [row for row in rows if key in labels[row] and fits(labels[row][key])]
        if "*" in self.match:
            return list(rows)
        return [row for row in rows if any(_fits(streams[row], pattern) for pattern in self.match)]

    def selects_event(self, event: Mapping[str, Any]) -> bool:
        """An incident is picked by any of the streams that it lists."""
        return any(
            self.selects(each["stream"], each.get("labels", {})) for each in event.get("streams", [event])
        )


def parse_labels(pairs: Iterable[str]) -> dict[str, str]:
    """Labels as a command line or a URL spells them: `job=web`."""
    labels = {}
    for pair in pairs:
        key, equals, value = pair.partition("=")
        if not (key and equals):
            raise ConfigError(f"a label is written as name=value, such as job=web, not {pair!r}")
        labels[key] = value
    return labels


def _fits(text: str, pattern: str) -> bool:
    # Text that holds brackets would not fit itself as a pattern.
    return pattern in ("*", text) or fnmatchcase(text, pattern)
