"""The API's reads. Handlers run on pool threads, and ask the main loop only for quick copies."""

import time
from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.routing import Route

from segd.daemon.gateway import Gateway
from segd.daemon.history import parse_query
from segd.daemon.store.incidents import STATES
from segd.daemon.web.asking import as_json, limit_of, name_of, selector_in, wait, whole
from segd.daemon.web.chart import draw
from segd.daemon.web.indexes import RecentCuts, StreamIndex, current_cut
from segd.model.errors import Refused

if TYPE_CHECKING:
    from segd.engine import Engine

T = TypeVar("T")


class Api:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._index = StreamIndex(self._ask)
        self._recent = RecentCuts(gateway.events)

    def routes(self) -> list[Route]:
        handlers = {
            "status": self.status,
            "streams": self.streams,
            "stream": self.stream,
            "chart": self.chart,
            "history": self.history,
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
        found = self._index.search(request.query_params.get("q", ""), selector_in(request))
        statuses = Counter(entry.status for entry in found)
        if status := request.query_params.get("status"):
            found = [entry for entry in found if entry.status == status]
        page = self._index.describe([entry.name for entry in found[offset : offset + limit]])
        return {"streams": page, "total": len(found), "statuses": statuses}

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
