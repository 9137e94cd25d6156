"""What else changed in a span of time?"""

from typing import Any

from segd.daemon.store.eventlog import EventLog
from segd.model.labels import Selector
from segd.wire import Event

_PAGE = 1000
_MOST_READ = 20_000


def changes_in(
    log: EventLog, start: float, stop: float, selector: Selector | None, limit: int
) -> dict[str, Any]:
    """Each stream's most surprising cut or silence, the most surprising first. None is too slight."""
    best: dict[str, Event] = {}
    for offset in range(0, _MOST_READ, _PAGE):
        page = log.most_surprising(start, stop, offset, _PAGE)
        for event in filter(selector.selects_event, page) if selector else page:
            best.setdefault(event["stream"], event | {"others": -1})["others"] += 1
        if len(page) < _PAGE or len(best) > limit:
            break
    return {"changes": list(best.values())[:limit], "more": len(best) > limit or len(page) == _PAGE}
