"""POST requests to the sources: bounded in size, time and number before a plugin sees them."""

import asyncio
import zlib
from collections.abc import Callable
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response

from segd.daemon.inputs.sources import Feed, Sources
from segd.model.errors import Refused
from segd.plugin.source import Busy, Post, Reply

_AT_ONCE = 32
"""Bounds the memory held in bodies, and leaves some of Starlette's 40 threads for the API."""
_READ_SECONDS = 60.0
_GZIP_OR_ZLIB = 32 + zlib.MAX_WBITS


class Intake:
    def __init__(self, sources: Sources, problems: Callable[[], list[str]]) -> None:
        self._sources, self._problems = sources, problems
        self._under_way = 0

    async def handle(self, request: Request) -> Response:
        if is_probe(request, self._sources):
            if problems := self._problems():
                raise Busy(problems[0])
            return _respond(self._sources.probes[request.scope["path"]])
        feed = self._find(request)
        if self._under_way >= _AT_ONCE:
            raise Busy(f"{_AT_ONCE} requests are under way")
        self._under_way += 1
        try:
            reply = await run_in_threadpool(feed.receive, await _read(request, feed))
        finally:
            self._under_way -= 1
        return _respond(reply)

    def _find(self, request: Request) -> Feed:
        path = request.scope["path"]
        if reason := self._sources.unavailable.get(path):
            raise HTTPException(501, reason)
        if (feed := self._sources.by_path.get(path)) is None:
            raise HTTPException(404, f"no such path; points go to {', '.join(sorted(self._sources.by_path))}")
        if request.method != "POST":
            raise HTTPException(405, "this path takes POST", {"allow": "POST"})
        return feed


def is_probe(request: Request, sources: Sources) -> bool:
    return request.method in ("GET", "HEAD") and request.scope["path"] in sources.probes


def _respond(reply: Reply | dict[str, Any] | None) -> Response:
    if isinstance(reply, Reply):
        return Response(reply.body, reply.status, reply.headers)
    return Response(status_code=204) if reply is None else JSONResponse(reply)


async def _read(request: Request, feed: Feed) -> Post:
    limit = feed.inlet.max_bytes
    try:
        body = await read_body(request, limit)
        if request.headers.get("content-encoding", "").lower() in ("gzip", "x-gzip", "deflate"):
            body = await run_in_threadpool(_inflate, body, limit)
    except Refused as refusal:
        feed.inlet.reject(refusal.detail, refusal.reason)
        raise
    return Post(request.scope["path"], request.query_params, request.headers, body)


async def read_body(request: Request, limit: int) -> bytes:
    too_large = Refused("message_bytes", f"the body is larger than {limit} bytes")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    body = bytearray()
    try:
        async with asyncio.timeout(_READ_SECONDS):
            async for chunk in request.stream():
                body += chunk
                if len(body) > limit:
                    raise too_large
    except (TimeoutError, ClientDisconnect):
        raise HTTPException(408, "the body did not arrive") from None
    return bytes(body)


def _inflate(body: bytes, limit: int) -> bytes:
    plain = bytearray()
    for _ in range(1000):  # A gzip file may be several joined, but each one here costs a copy of the rest.
        member = zlib.decompressobj(_GZIP_OR_ZLIB)
        try:
            plain += member.decompress(body, limit + 1 - len(plain))
        except zlib.error:
            break
        if len(plain) > limit:
            raise Refused("message_bytes", f"the body unpacks to more than {limit} bytes")
        if not member.eof:
            break
        if not (body := member.unused_data):
            return bytes(plain)
    raise Refused("encoding", "the body is not whole, valid gzip")
