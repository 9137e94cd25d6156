"""The two lists that every open dashboard asks for each second, kept so that asking is cheap."""

import math
import time
from collections.abc import Callable
from functools import partial
from itertools import islice
from threading import Lock
from typing import TYPE_CHECKING, Any, NamedTuple

from segd.daemon.store.eventlog import EventLog
from segd.model.labels import Labels, Selector
from segd.wire import Event

if TYPE_CHECKING:
    from segd.engine import Engine

_STREAMS_A_TURN = 200
"""Described in one turn of the main loop, which takes a few milliseconds. Ingest goes on between turns."""
_REST = 20
"""The index is kept for this many times as long as it took to make, so it costs 5% of a core at most."""
_RECENT_CUTS = 1000
_CATCH_UP = 5000


class Entry(NamedTuple):
    minus_last_change: float
    folded: str
    name: str
    status: str
    labels: Labels


class StreamIndex:
    """Every stream's name and status, the most recently changed first."""

    def __init__(self, ask: Callable[[Callable[["Engine"], Any]], Any]) -> None:
        self._ask = ask
        self._lock = Lock()
        self._entries: list[Entry] = []
        self._good_until = 0.0

    def search(self, query: str, selector: Selector | None = None) -> list[Entry]:
        """The selected streams whose names hold every word of the query, in any case."""
        entries = self._current()
        if selector:
            entries = [entry for entry in entries if selector.selects(entry.name, entry.labels)]
        for word in set(query.casefold().split()):
            entries = [entry for entry in entries if word in entry.folded]
        return entries

    def describe(self, names: list[str]) -> list[dict[str, Any]]:
        """Fresh from the engine, less any stream that has expired since it was listed."""
        return [about for turn in _turns(names) for about in self._ask(partial(_describe, turn))]

    def _current(self) -> list[Entry]:
        with self._lock:
            if (started := time.monotonic()) >= self._good_until:
                names = self._ask(lambda engine: engine.names())
                self._entries = sorted(
                    _entry(about) for turn in _turns(names) for about in self.describe(turn)
                )
                self._good_until = started + min(_REST * (time.monotonic() - started), 60.0)
            return self._entries


def _turns(names: list[str]) -> list[list[str]]:
    return [names[start : start + _STREAMS_A_TURN] for start in range(0, len(names), _STREAMS_A_TURN)]


def _describe(names: list[str], engine: "Engine") -> list[dict[str, Any]]:
    now = time.time()
    return [engine.describe(name, now) for name in names if name in engine]


def _entry(about: dict[str, Any]) -> Entry:
    name, change = about["stream"], about["last_change"]
    return Entry(
        -change["t"] if change else math.inf, name.casefold(), name, about["status"], about["labels"]
    )


class RecentCuts:
    """The cuts that were confirmed last, each as its latest event."""

    def __init__(self, log: EventLog) -> None:
        self._log = log
        self._lock = Lock()
        self._cuts: dict[str, Event] = {}
        self._seq = 0

    def newest(self, limit: int, selector: Selector | None = None) -> list[Event]:
        with self._lock:
            for last in self._log.newest(1):
                for event in self._log.after(max(self._seq, last["seq"] - _CATCH_UP), _CATCH_UP):
                    self._take(event)
            cuts = reversed(self._cuts.values())
            return list(islice(filter(selector.selects_event, cuts) if selector else cuts, limit))

    def _take(self, event: Event) -> None:
        self._seq = event["seq"]
        if event["type"] == "confirmed" or event["id"] in self._cuts:
            self._cuts[event["id"]] = event | {"state": "confirmed"}
        if len(self._cuts) > _RECENT_CUTS:
            del self._cuts[next(iter(self._cuts))]


def current_cut(events: list[Event]) -> Event:
    """A cut's latest event, with its `state`. To be moved or revised leaves that as it was."""
    states = (event["type"] for event in reversed(events) if event["type"] not in ("moved", "revised"))
    return events[-1] | {"state": next(states, "confirmed")}
