"""The API's reads. Handlers run on pool threads, and ask the main loop only for quick copies."""

import math
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.routing import Route

from segd.config.units import parse_duration
from segd.daemon.gateway import Gateway
from segd.daemon.history import parse_query
from segd.daemon.store.incidents import STATES
from segd.daemon.web.asking import as_json, limit_of, name_of, selector_in, wait, whole
from segd.daemon.web.catalogue import Catalogue
from segd.daemon.web.changes import changes_in
from segd.daemon.web.chart import draw
from segd.daemon.web.recent import RecentCuts, current_cut
from segd.daemon.web.timeline import Timelines, Wish
from segd.model.errors import Refused
from segd.wire import Event

if TYPE_CHECKING:
    from segd.engine import Engine

T = TypeVar("T")

_MOST_DRAWN = 4000


class Api:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._catalogue = Catalogue(self._ask)
        self._timelines = Timelines(gateway, self._ask)
        self._recent = RecentCuts(gateway.events)

    def routes(self) -> list[Route]:
        handlers = {
            "status": self.status,
            "streams": self.streams,
            "stream": self.stream,
            "chart": self.chart,
            "history": self.history,
            "timeline": self.timeline,
            "changes": self.changes,
            "cuts": self.cuts,
            "cuts/{id}": self.cut,
            "events": self.events,
            "incidents": self.incidents,
            "incidents/{id}": self.incident,
        }
        return [Route(f"/api/v1/{path}", as_json(handler)) for path, handler in handlers.items()]

    def status(self, _: Request) -> dict[str, Any]:
        return wait(self._gateway.status())

    def streams(self, request: Request) -> dict[str, Any]:
        offset, limit = whole(request, "offset", 0), limit_of(request)
        query = request.query_params
        found = self._catalogue.search(query.get("q", ""), selector_in(request))
        more = {"statuses": Counter(filter(None, found.statuses)), "label_names": found.label_names()}
        if status := query.get("status"):
            found = found.at([row for row, each in enumerate(found.statuses) if each == status])
        groups = found.groups(query["group"]) if query.get("group") else {}
        page = self._catalogue.describe(found.names[offset : offset + limit])
        return {"streams": page, "total": len(found.names)} | more | groups

    def stream(self, request: Request) -> dict[str, Any]:
        return self._about(request, lambda engine, name: {"cuts": engine.cuts(name)})

    def chart(self, request: Request) -> dict[str, Any]:
        about = self._about(request, lambda engine, name: {"view": engine.view(name)})
        view = about.pop("view")
        return about | draw(view, request.query_params.getlist("field"))

    def history(self, request: Request) -> dict[str, Any]:
        query = parse_query(request.query_params, time.time())
        try:
            return wait(self._gateway.history(name_of(request), query))
        except Refused as refusal:
            if refusal.reason == "unknown_stream":
                raise HTTPException(404, "no such stream; it may have expired") from None
            raise

    def timeline(self, request: Request) -> dict[str, Any]:
        asked = request.query_params
        query = parse_query(asked, time.time())
        query = replace(query, points=min(query.points, _MOST_DRAWN))
        events = self._gateway.events.of_cut(asked["cut"]) if "cut" in asked else []
        wish = Wish(query, _length(asked.get("last")), _to_frame(events), asked.getlist("field"))
        return self._timelines.draw(name_of(request), wish)

    def changes(self, request: Request) -> dict[str, Any]:
        query = parse_query(request.query_params, time.time())
        return changes_in(
            self._gateway.events, query.start, query.stop, selector_in(request), limit_of(request)
        )

    def cuts(self, request: Request) -> dict[str, Any]:
        return {"cuts": self._recent.newest(limit_of(request), selector_in(request))}

    def cut(self, request: Request) -> dict[str, Any]:
        events = self._gateway.events.of_cut(request.path_params["id"])
        if not events or "kind" not in events[0]:
            raise HTTPException(404, "no such cut, or its events are older than retention.events keeps")
        said = (each for each in self._gateway.actions.standing("feedback") if each["cut"] == events[0]["id"])
        return {"cut": current_cut(events), "events": events, "feedback": next(said, None)}

    def events(self, request: Request) -> dict[str, Any]:
        limit, stream = limit_of(request), request.query_params.get("stream")
        events = self._gateway.events.after(whole(request, "after", 0), limit + 1, stream)
        return {"events": events[:limit], "more": len(events) > limit}

    def incidents(self, request: Request) -> dict[str, Any]:
        if (state := request.query_params.get("state")) not in (None, *STATES):
            raise HTTPException(400, f"state must be {' or '.join(STATES)}")
        found = self._gateway.events.incidents.newest(limit_of(request), state, selector_in(request))
        return {"incidents": self._gateway.actions.acknowledged(found)}

    def incident(self, request: Request) -> dict[str, Any]:
        if (incident := self._gateway.events.incidents.get(request.path_params["id"])) is None:
            raise HTTPException(404, "no such incident")
        actions, key = self._gateway.actions, incident["id"]
        return {
            "incident": actions.acknowledged([incident])[0],
            "events": self._gateway.events.of_cut(key),
            "actions": [each for each in actions.of("ack", "resolve") if each["incident"] == key],
        }

    def _about(self, request: Request, more: Callable[["Engine", str], dict[str, Any]]) -> dict[str, Any]:
        name = name_of(request)
        try:
            return self._ask(lambda engine: engine.describe(name, time.time()) | more(engine, name))
        except KeyError:
            raise HTTPException(404, "no such stream; it may have expired") from None

    def _ask(self, question: Callable[["Engine"], T]) -> T:
        return wait(self._gateway.ask(question))


def _length(written: str | None) -> float | None:
    try:
        return math.inf if written == "all" else parse_duration(written) if written else None
    except ValueError as error:
        raise HTTPException(400, f"last: {error}") from None


def _to_frame(life: list[Event]) -> Event | None:
    """The cut as it is now, with the delay that it was decided in. Revisions come far later."""
    if not life or "kind" not in (cut := life[-1]):
        return None
    first = next((event for event in life if event["type"] in ("confirmed", "routine")), cut)
    return cut | {f"seen_{key}": cut[key] + first[f"seen_{key}"] - first[key] for key in ("t", "index")}
