"""Every stream's name, labels and status, kept so that no search waits for the engine to list them.

It is held in columns: as 100,000 objects it would set off full garbage collections, which stop the main loop.
"""

import time
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from threading import Lock, Thread
from typing import TYPE_CHECKING, Any

from segd.model.errors import SegdError
from segd.model.labels import Labels, Selector

if TYPE_CHECKING:
    from segd.engine import Engine

_STREAMS_A_TURN = 200
"""Looked at in one turn of the main loop, which takes a few milliseconds. Ingest goes on between turns."""
_REST = 20
"""A listing is kept for this many times as long as it took to make, so it costs 5% of a core at most."""
_LONGEST_REST = 60.0
_ALWAYS_FRESH = 1000
"""So few streams are listed anew each time, and one that has just been sent is always among them."""
_PATIENCE = 0.2
_SEARCHES_KEPT = 8
_MOST_LABELS, _MOST_GROUPS = 50, 200


@dataclass(frozen=True)
class Found:
    """The streams that a search finds, in the listing's order."""

    names: list[str]
    labels: list[Labels]
    statuses: list[str | None]
    _tallies: dict[str | None, Any] = field(default_factory=dict)

    def at(self, rows: Sequence[int]) -> "Found":
        return Found(
            [self.names[i] for i in rows], [self.labels[i] for i in rows], [self.statuses[i] for i in rows]
        )

    def label_names(self) -> list[str]:
        """The commonest first."""
        if None not in self._tallies:
            keys = Counter(key for labels in self.labels for key in labels)
            self._tallies[None] = [key for key, _ in keys.most_common(_MOST_LABELS)]
        return list(self._tallies[None])

    def groups(self, key: str) -> dict[str, Any]:
        """By a label's value, the group that changed last first. A null value is for streams without it."""
        if key not in self._tallies:
            values = [labels.get(key) for labels in self.labels]
            totals = Counter(values)
            shown = dict.fromkeys(list(totals)[:_MOST_GROUPS])
            statuses: defaultdict[str | None, Counter[str]] = defaultdict(Counter)
            for value, status in zip(values, self.statuses, strict=True):
                if status and value in shown:
                    statuses[value][status] += 1
            groups = [{"value": each, "total": totals[each], "statuses": statuses[each]} for each in shown]
            self._tallies[key] = {"groups": groups, "group_count": len(totals)}
        return dict(self._tallies[key])


class _Listing:
    def __init__(self, everything: Found) -> None:
        self._everything = everything
        self._folded = [name.casefold() for name in everything.names]
        self._searches: dict[str, Found] = {}

    def search(self, query: str, selector: Selector | None) -> Found:
        if not (query or selector):
            return self._everything
        if (found := self._searches.get(key := repr((query, selector)))) is None:
            names, folded = self._everything.names, self._folded
            rows: Sequence[int] = range(len(names))
            for word in set(query.casefold().split()):
                rows = [row for row in rows if word in folded[row]]
            if selector:
                rows = selector.among(names, self._everything.labels, rows)
            found = self._everything.at(sorted(rows, key=lambda row: names[row] != query))
            self._searches = dict([*self._searches.items(), (key, found)][-_SEARCHES_KEPT:])
        return found


class Catalogue:
    """The most recently changed first, and a name that is searched for exactly before all."""

    def __init__(self, ask: Callable[[Callable[["Engine"], Any]], Any]) -> None:
        self._ask, self._lock = ask, Lock()
        self._listing: _Listing | None = None
        self._survey = Thread()
        self._good_until = 0.0

    def search(self, query: str, selector: Selector | None = None) -> Found:
        """The selected streams whose names hold every word of the query, in any case."""
        return self._current().search(query, selector)

    def describe(self, names: list[str]) -> list[dict[str, Any]]:
        """Fresh from the engine, less any stream that has expired since it was listed."""
        return [about for turn in _turns(names) for about in self._ask(partial(_describe, turn))]

    def _current(self) -> _Listing:
        with self._lock:
            if time.monotonic() >= self._good_until and not self._survey.is_alive():
                self._survey = Thread(target=self._renew, name="segd-catalogue", daemon=True)
                self._survey.start()
                self._survey.join(_PATIENCE)
            if self._listing is None:  # Names and labels are quick to get, and the statuses will follow.
                names, labels = self._ask(_roll)
                provisional = _Listing(Found(names, labels, [None] * len(names)))
                self._listing = self._listing or provisional
            return self._listing

    def _renew(self) -> None:
        started = time.monotonic()
        with suppress(SegdError):  # The daemon is stopping, or too busy. The next search tries again.
            names, labels = self._ask(_roll)
            statuses, changes = list[str | None](), dict[str, float]()
            for turn in _turns(names):
                statuses += self._ask(partial(_statuses, turn, changes))
            folded = [name.casefold() for name in names]
            rows = sorted((row for row, status in enumerate(statuses) if status), key=folded.__getitem__)
            rows.sort(key=lambda row: -changes.get(names[row], -float("inf")))
            self._listing = _Listing(Found(names, labels, statuses).at(rows))
            rest = _REST * (time.monotonic() - started) if len(names) > _ALWAYS_FRESH else 0.0
            self._good_until = started + min(rest, _LONGEST_REST)


def _turns(names: list[str]) -> list[list[str]]:
    return [names[start : start + _STREAMS_A_TURN] for start in range(0, len(names), _STREAMS_A_TURN)]


def _roll(engine: "Engine") -> tuple[list[str], list[Labels]]:
    names = engine.names()
    return names, list(map(engine.labels_of, names))


def _statuses(names: list[str], changes: dict[str, float], engine: "Engine") -> list[str | None]:
    """Also notes when each last changed."""
    now, statuses = time.time(), []
    for name in names:
        status, changed = engine.brief(name, now) if name in engine else (None, None)
        statuses.append(status)
        if changed is not None:
            changes[name] = changed
    return statuses


def _describe(names: list[str], engine: "Engine") -> list[dict[str, Any]]:
    now = time.time()
    return [engine.describe(name, now) for name in names if name in engine]
