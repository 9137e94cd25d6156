"""The routes, the checks before them, and how each kind of failure is answered."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from starlette.applications import Starlette
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route, request_response
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from segd.config import Config
from segd.daemon.gateway import Gateway
from segd.daemon.inputs.sources import Sources
from segd.daemon.web.access import check_access
from segd.daemon.web.actions import action_routes
from segd.daemon.web.api import Api
from segd.daemon.web.intake import Intake, is_probe
from segd.daemon.web.metrics import build_registry
from segd.model.errors import Refused, SegdError
from segd.plugin.source import Busy

_STATIC = Path(__file__).parent / "static"
_REFUSAL_STATUS = {"message_bytes": 413, "media_type": 415, "overload": 503}
_HEADERS = {
    # Charts place their marks by inline styles. No script runs but the daemon's own files.
    "content-security-policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; base-uri 'none'",
    "x-content-type-options": "nosniff",
    "referrer-policy": "no-referrer",
    "cache-control": "no-cache",
}


def build_app(
    gateway: Gateway, sources: Sources, config: Callable[[], Config], services: Callable[[], dict[str, Any]]
) -> ASGIApp:
    metrics = build_registry(gateway, services)

    async def healthz(_: Request) -> Response:
        problems = gateway.problems()
        return PlainTextResponse("\n".join(problems or ["ok"]) + "\n", 503 if problems else 200)

    async def readyz(_: Request) -> Response:
        problems = gateway.problems() or ([] if gateway.ready else ["starting"])
        return PlainTextResponse("\n".join(problems or ["ready"]) + "\n", 503 if problems else 200)

    app = Starlette(
        routes=[
            Route("/healthz", healthz),
            Route("/readyz", readyz),
            Route(
                "/metrics", lambda _: Response(generate_latest(metrics), media_type=CONTENT_TYPE_PLAIN_0_0_4)
            ),
            *Api(gateway).routes(),
            *action_routes(gateway),
            Route("/", lambda _: FileResponse(_STATIC / "index.html")),
            Mount("/static", StaticFiles(directory=_STATIC)),
        ],
        exception_handlers=dict.fromkeys((HTTPException, SegdError), _answer_failure),
    )
    # The sources' paths change on a reload, so they are looked up once no fixed route has matched.
    app.router.default = request_response(Intake(sources, gateway.problems).handle)
    app.router.redirect_slashes = False
    return _guarded(app, sources, config)


def _guarded(app: ASGIApp, sources: Sources, config: Callable[[], Config]) -> ASGIApp:
    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        request, handler = Request(scope), app
        try:
            if not is_probe(request, sources):
                check_access(request, config(), sends_points=scope["path"] in sources.by_path)
        except HTTPException as refusal:
            handler = await _answer_failure(request, refusal)
        await handler(scope, receive, send_with_headers)

    return guarded


async def _answer_failure(_: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return JSONResponse({"error": error.detail}, error.status_code, error.headers)
    if isinstance(error, Busy):
        error = Refused("overload", str(error))
    if not isinstance(error, Refused):
        return JSONResponse({"error": str(error)}, 500)
    # Never 429: neither Prometheus nor Telegraf's version 1 output would send the points again.
    status = 404 if error.reason.startswith("unknown_") else _REFUSAL_STATUS.get(error.reason, 400)
    headers = {"retry-after": "1"} if status == 503 else None
    return JSONResponse({"error": str(error), "reason": error.reason}, status, headers)
