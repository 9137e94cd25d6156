"""The latest confirmed cuts, kept so that every open dashboard can ask for them each second."""

from itertools import islice
from threading import Lock

from segd.daemon.store.eventlog import EventLog
from segd.model.labels import Selector
from segd.wire import Event

_RECENT_CUTS = 1000
_CATCH_UP = 5000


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
