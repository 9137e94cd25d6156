"""The part of the API that answers back. Each write is on disk before it is answered."""

import json
import time
from collections.abc import Awaitable, Callable
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from segd.daemon.actions.listing import listed, with_state
from segd.daemon.gateway import Gateway
from segd.daemon.web.access import asker
from segd.daemon.web.asking import as_json, limit_of, reply_with, wait
from segd.daemon.web.intake import read_body
from segd.model.errors import Refused

_LARGEST_BODY = 2**16
_LISTS = {"mutes": "mute", "notes": "note", "feedback": "feedback", "actions": None}


def action_routes(gateway: Gateway) -> list[Route]:
    def writing(action: str, **fixed: str | None) -> Callable[[Request], Awaitable[Response]]:
        async def write(request: Request) -> Response:
            given = await _body(request) | request.path_params | fixed
            given["by"] = given.get("by") or asker(request)
            done = await run_in_threadpool(wait, gateway.act(action, given))
            return reply_with(with_state(done, time.time()))

        return write

    def listing(path: str, kind: str | None) -> Callable[[Request], Response]:
        def read(request: Request) -> dict[str, Any]:
            wanted = kind or request.query_params.get("kind")
            return {path: listed(gateway.actions, wanted, kind is None, limit_of(request), time.time())}

        return as_json(read)

    posts = {
        "incidents/{incident}/ack": "ack",
        "incidents/{incident}/resolve": "resolve",
        "cuts/{cut}/feedback": "feedback",
        "mutes": "mute",
        "notes": "note",
        "stream/forget": "forget",
        "stream/name": "name",
        "stream/relearn": "relearn",
    }
    routes = [Route(f"/api/v1/{path}", writing(action), methods=["POST"]) for path, action in posts.items()]
    for path, kind in _LISTS.items():
        routes.append(Route(f"/api/v1/{path}", listing(path, kind)))
        routes.append(Route(f"/api/v1/{path}/{{target}}", writing("undo", kind=kind), methods=["DELETE"]))
    return routes


async def _body(request: Request) -> dict[str, Any]:
    try:
        body = json.loads(await read_body(request, _LARGEST_BODY) or b"{}")
    except (json.JSONDecodeError, UnicodeDecodeError, RecursionError):
        body = None
    if not isinstance(body, dict):
        raise Refused("request", "the body must be a JSON object")
    return body
