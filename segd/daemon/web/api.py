"""The read-only JSON API. Handlers run on pool threads, and ask the main loop only for quick copies."""

import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic_core import to_json
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from segd.daemon.gateway import Gateway
from segd.daemon.history import parse_query
from segd.daemon.store.incidents import STATES
from segd.daemon.web.chart import draw
from segd.daemon.web.indexes import RecentCuts, StreamIndex, current_cut
from segd.model.errors import ConfigError, Refused
from segd.model.labels import Selector, parse_labels
from segd.plugin.source import Busy

if TYPE_CHECKING:
    from segd.engine import Engine

T = TypeVar("T")

_LARGEST_PAGE = 1000
_PATIENCE = 10.0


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
        return [Route(f"/api/v1/{path}", _as_json(handler)) for path, handler in handlers.items()]

    def status(self, _: Request) -> dict[str, Any]:
        return _wait(self._gateway.status())

    def streams(self, request: Request) -> dict[str, Any]:
        offset, limit = _whole(request, "offset", 0), _limit(request)
        found = self._index.search(request.query_params.get("q", ""), _selector(request))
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
            return _wait(self._gateway.history(_name(request), query))
        except Refused as refusal:
            if refusal.reason == "unknown_stream":
                raise HTTPException(404, "no such stream; it may have expired") from None
            raise

    def cuts(self, request: Request) -> dict[str, Any]:
        return {"cuts": self._recent.newest(_limit(request), _selector(request))}

    def cut(self, request: Request) -> dict[str, Any]:
        events = self._gateway.events.of_cut(request.path_params["id"])
        if not events or "kind" not in events[0]:
            raise HTTPException(404, "no such cut, or its events are older than retention.events keeps")
        return {"cut": current_cut(events), "events": events}

    def events(self, request: Request) -> dict[str, Any]:
        limit, stream = _limit(request), request.query_params.get("stream")
        events = self._gateway.events.after(_whole(request, "after", 0), limit + 1, stream)
        return {"events": events[:limit], "more": len(events) > limit}

    def incidents(self, request: Request) -> dict[str, Any]:
        if (state := request.query_params.get("state")) not in (None, *STATES):
            raise HTTPException(400, f"state must be {' or '.join(STATES)}")
        return {
            "incidents": self._gateway.events.incidents.newest(_limit(request), state, _selector(request))
        }

    def incident(self, request: Request) -> dict[str, Any]:
        if (incident := self._gateway.events.incidents.get(request.path_params["id"])) is None:
            raise HTTPException(404, "no such incident")
        return {"incident": incident, "events": self._gateway.events.of_cut(incident["id"])}

    def _about(self, request: Request, more: Callable[["Engine", str], dict[str, Any]]) -> dict[str, Any]:
        name = _name(request)
        try:
            return self._ask(lambda engine: engine.describe(name, time.time()) | more(engine, name))
        except KeyError:
            raise HTTPException(404, "no such stream; it may have expired") from None

    def _ask(self, question: Callable[["Engine"], T]) -> T:
        return _wait(self._gateway.ask(question))


def _wait(answer: Future[T]) -> T:
    try:
        return answer.result(_PATIENCE)
    except TimeoutError:
        answer.cancel()
        raise Busy("the daemon did not answer in time") from None


def _as_json(handler: Callable[[Request], dict[str, Any]]) -> Callable[[Request], Response]:
    return lambda request: Response(
        to_json(handler(request), inf_nan_mode="null"), media_type="application/json"
    )


def _name(request: Request) -> str:
    if (name := request.query_params.get("name")) is None:
        raise HTTPException(400, "give the stream's name as ?name=")
    return name


def _selector(request: Request) -> Selector | None:
    patterns, pairs = request.query_params.getlist("match"), request.query_params.getlist("label")
    try:
        return Selector(tuple(patterns or "*"), parse_labels(pairs)) if patterns or pairs else None
    except ConfigError as error:
        raise HTTPException(400, str(error)) from None


def _limit(request: Request) -> int:
    return min(_whole(request, "limit", 100), _LARGEST_PAGE)


def _whole(request: Request, key: str, default: int) -> int:
    text = request.query_params.get(key, str(default))
    if not (text.isdecimal() and len(text) <= 18):
        raise HTTPException(400, f"{key} must be a whole number, 0 or more")
    return int(text)
