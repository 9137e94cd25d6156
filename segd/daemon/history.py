"""Answers a request for history, from the control socket or over HTTP."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from segd.daemon.store.excerpts import Excerpts
from segd.engine import Engine
from segd.engine.history.query import Query
from segd.model.errors import InputError, Refused
from segd.model.moments import parse_moment

MOST_POINTS = 100_000


def parse_query(asked: Mapping[str, Any], now: float) -> Query:
    """From `from`, `to` and `points`, as numbers or as text. Any may be left out. Raises Refused."""
    given = {key: value for key in ("from", "to", "points") if (value := asked.get(key)) not in (None, "")}
    usual = Query()
    points = str(given.pop("points", usual.points))
    if not (points.isdecimal() and len(points) <= 18 and int(points)):
        raise Refused("request", "`points` must be a whole number, 1 or more")
    ends = {"from": usual.start, "to": usual.stop}
    for key, value in given.items():
        try:
            ends[key] = parse_moment(value, now)
        except InputError as error:
            raise Refused("request", f"`{key}`: {error}") from None
    if ends["from"] > ends["to"]:
        raise Refused("request", "`from` is later than `to`")
    return Query(ends["from"], ends["to"], min(int(points), MOST_POINTS))


def history_of(stream: str, query: Query, engine: Engine, excerpts: Excerpts) -> dict[str, Any]:
    """Only on the main loop. Raises Refused."""
    if stream not in engine and not excerpts.holds(stream):
        raise Refused("unknown_stream", f"there is no stream {stream!r}")
    return {"stream": stream} | engine.history(stream, query, partial(excerpts.read, stream))
