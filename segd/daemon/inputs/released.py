"""Keeps the `Subscriber` of release 0.1.0 going, which moves its `seq` on cut events only.

Given a page with nothing but newer types, it asks for the same page at once and for ever, unless the reply's
`seq` says that nothing is left. And it never sees past a page that is full of them.
"""

from collections.abc import Mapping
from typing import Any

from segd.daemon.store.eventlog import EventLog
from segd.wire import CUT_EVENTS, Event

_ITS_KEYS = {"op", "id", "after"}
_PEERS_KEPT = 1000


class ReleasedSubscribers:
    """Knows one by the form of its request, and by its asking twice running for a page without a cut."""

    def __init__(self, log: EventLog, page: int) -> None:
        self._log, self._page = log, page
        self._stuck: dict[bytes, tuple[int, int]] = {}
        """By peer, the `after` that it last asked for, and up to which `seq` no cut follows that."""

    def amend(self, envelope: list[bytes], request: Mapping[str, Any], page: list[Event]) -> dict[str, Any]:
        """The keys of the reply that must differ for this peer."""
        if len(envelope) != 1 or request.keys() != _ITS_KEYS:
            return {}
        peer, after = envelope[0], request["after"]
        asked, searched = self._stuck.pop(peer, (None, 0))
        if not page or _cuts(page):
            return {}
        if len(self._stuck) >= _PEERS_KEPT:
            del self._stuck[next(iter(self._stuck))]
        if asked is None or asked != after:
            self._stuck[peer] = after, page[-1]["seq"]
            return {}
        further = self._log.after(max(searched, page[-1]["seq"]), self._page)
        if cuts := _cuts(further):
            return {"events": page + cuts}
        self._stuck[peer] = after, further[-1]["seq"] if further else searched
        return {} if further else {"seq": after}


def _cuts(events: list[Event]) -> list[Event]:
    return [event for event in events if event["type"] in CUT_EVENTS]
