"""Counts what a stream could not use, and says when that has become much of what it gets."""

from collections import Counter
from typing import Any

ALWAYS_LISTED = ("missing", "late", "bad_time")

_CAUSES = {
    "missing": "have no value",
    "late": "are older than those that it holds",
    "bad_time": "are dated far ahead",
    "out_of_range": "have a value above 1e150 or below 1e-150 in size",
    "field_type": "have text for a number, or a number for text",
}
_WEIGHTS = dict.fromkeys(_CAUSES, 1.0) | {"missing": 1 / 3}  # Holes are ordinary, until there is little else.
_RECENT = 16
_TOO_MANY = 3.5


class Losses:
    __slots__ = ("_as_of", "_lately", "_reason", "_totals", "counts")

    def __init__(self, totals: Counter[str]) -> None:
        self.counts = dict.fromkeys(ALWAYS_LISTED, 0)
        self._totals = totals
        """Those of all streams."""
        self._lately, self._as_of, self._reason = 0.0, 0, ""
        """About how many of the last `_RECENT` points were lost, when `_as_of` had been given."""

    def count(self, reason: str, lost: int) -> None:
        """A negative number takes back points that have been used after all."""
        self._totals[reason] += lost
        self.counts[reason] = self.counts.get(reason, 0) + lost
        if not self.counts[reason] and reason not in ALWAYS_LISTED:
            del self.counts[reason]

    def suffer(self, reason: str, lost: int, among: int, given: int) -> None:
        """Of the last `among` points, up to the `given` so far, some were lost."""
        if weight := _WEIGHTS.get(reason):
            added = weight * lost * min(1.0, _RECENT / max(among, 1))
            if added >= (lately := self._faded(given)) / _RECENT:
                self._reason = reason
            self._lately, self._as_of = min(lately + added, _RECENT), given

    def recover(self) -> None:
        self._lately = 0.0

    def complaint(self, given: int) -> str | None:
        if self._faded(given) < _TOO_MANY:
            return None
        return f"many of its latest points {_CAUSES[self._reason]} ({self._reason})"

    def _faded(self, given: int) -> float:
        return self._lately * (1 - 1 / _RECENT) ** max(0, given - self._as_of)

    def saved(self) -> list[Any]:
        return [self.counts, self._lately, self._as_of, self._reason]

    def load(self, saved: list[Any]) -> None:
        counts, self._lately, self._as_of, self._reason = saved
        self.counts = dict(counts)
