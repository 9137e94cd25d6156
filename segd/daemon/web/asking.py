"""What the API's handlers share: reading a query, waiting for the main loop, and replying."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from pydantic_core import to_json
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from segd.model.errors import ConfigError
from segd.model.labels import Selector, parse_labels
from segd.plugin.source import Busy

T = TypeVar("T")

_LARGEST_PAGE = 1000
_PATIENCE = 10.0


def wait(answer: Future[T]) -> T:
    try:
        return answer.result(_PATIENCE)
    except TimeoutError:
        answer.cancel()
        raise Busy("the daemon did not answer in time") from None


def reply_with(answer: dict[str, Any]) -> Response:
    return Response(to_json(answer, inf_nan_mode="null"), media_type="application/json")


def as_json(handler: Callable[[Request], dict[str, Any]]) -> Callable[[Request], Response]:
    return lambda request: reply_with(handler(request))


def name_of(request: Request) -> str:
    if (name := request.query_params.get("name")) is None:
        raise HTTPException(400, "give the stream's name as ?name=")
    return name


def selector_in(request: Request) -> Selector | None:
    patterns, pairs = request.query_params.getlist("match"), request.query_params.getlist("label")
    try:
        return Selector(tuple(patterns or "*"), parse_labels(pairs)) if patterns or pairs else None
    except ConfigError as error:
        raise HTTPException(400, str(error)) from None


def limit_of(request: Request) -> int:
    return min(whole(request, "limit", 100), _LARGEST_PAGE)


def whole(request: Request, key: str, default: int) -> int:
    text = request.query_params.get(key, str(default))
    if not (text.isdecimal() and len(text) <= 18):
        raise HTTPException(400, f"{key} must be a whole number, 0 or more")
    return int(text)
