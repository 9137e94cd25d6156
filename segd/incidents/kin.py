"""Which streams belong together, as far as their names and labels tell."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from segd.model.labels import Labels

_STEM = re.compile(r"[^{,]*")  # What comes before the labels that Prometheus and line protocol put in a name.
_PORT = re.compile(r":\d+$")
_NAMES_ONE_THING = re.compile(r"[\d-]")
_PART_OF_HISTOGRAM = re.compile(r'_(?:bucket|sum|count)\b|\b(?:le|quantile)="?[^,}]*,?')
_MOST_TIED = 50  # Among more groups than this, two troubles coincide by chance.


def group_of(stream: str, labels: Labels, group_by: Sequence[str]) -> str:
    """The host, or the nearest thing to one, that a stream belongs to.

    >>> group_of("load", {"instance": "db-2:9100"}, ["instance"]), group_of("eu/db-2/disk/wait", {}, [])
    ('db-2', 'eu/db-2')
    """
    for key in group_by:
        if labels.get(key):
            return _PORT.sub("", labels[key])
    if labels and "/" not in stem_of(stream):
        return ",".join(value for _, value in sorted(labels.items()))
    prefixes = list(_prefixes(stream))
    named = [prefix for prefix, last_part in prefixes if _NAMES_ONE_THING.search(last_part)]
    return named[-1] if named else prefixes[-1][0] if prefixes else ""


def stem_of(stream: str) -> str:
    match = _STEM.match(stream)
    return (match and match[0]) or stream


def family_of(stream: str) -> str:
    """The same for all the buckets, the quantiles, the sum and the count of one histogram."""
    return _PART_OF_HISTOGRAM.sub("", stream).rstrip("{,}")


def ties_of(stream: str, labels: Labels) -> set[str]:
    """What a stream may have in common with those of another group."""
    return {f"{key}={value}" for key, value in labels.items()} | {prefix for prefix, _ in _prefixes(stream)}


def _prefixes(stream: str) -> Iterator[tuple[str, str]]:
    stem = stem_of(stream)
    separator = "/" if "/" in stem else "."
    parts = stem.split(separator)
    for count in range(1, len(parts)):
        yield separator.join(parts[:count]), parts[count - 1]


class Census:
    """The streams that there are, whether or not they ever change."""

    def __init__(self, group_by: Sequence[str]) -> None:
        self.group_by = group_by
        self.sizes: Counter[str] = Counter()
        """Streams, by group."""
        self._labels: dict[str, Labels] = {}
        self._holders: dict[str, Counter[str]] = {}

    def meet(self, stream: str, labels: Labels) -> None:
        if self._labels.get(stream) != labels:
            self.forget(stream)
            self._labels[stream] = labels
            self._count(stream, labels, 1)

    def forget(self, stream: str) -> str | None:
        """Returns its group, if that is now empty."""
        if (labels := self._labels.pop(stream, None)) is None:
            return None
        group = self._count(stream, labels, -1)
        return None if group in self.sizes else group

    def regrouped(self, group_by: Sequence[str]) -> "Census":
        census = Census(group_by)
        for stream, labels in self._labels.items():
            census.meet(stream, labels)
        return census

    def is_telling(self, tie: str) -> bool:
        """That two hosts are in one job says nothing if most hosts are."""
        return len(self._holders.get(tie, ())) <= min(len(self.sizes) / 2, _MOST_TIED)

    def _count(self, stream: str, labels: Labels, step: int) -> str:
        group = group_of(stream, labels, self.group_by)
        _add(self.sizes, group, step)
        for tie in ties_of(stream, labels):
            _add(self._holders.setdefault(tie, Counter()), group, step)
            if not self._holders[tie]:
                del self._holders[tie]
        return group


def _add(counts: Counter[str], key: str, step: int) -> None:
    counts[key] += step
    if not counts[key]:
        del counts[key]
