"""Stands in for InfluxDB's write endpoints, so that Telegraf and Influx clients can feed segd."""

import json
import re
from typing import Any, ClassVar

import segd

from .lines import parse_lines

_NANOSECONDS = {
    **dict.fromkeys(("n", "ns", "nanosecond"), 1),
    **dict.fromkeys(("u", "µ", "us", "microsecond"), 10**3),
    **dict.fromkeys(("ms", "millisecond"), 10**6),
    **dict.fromkeys(("s", "second"), 10**9),
    "m": 60 * 10**9,
    "h": 3600 * 10**9,
}
_VERSION = {"x-influxdb-version": f"segd-{segd.__version__}", "x-influxdb-build": "segd"}
_HEALTH = {"name": "segd", "status": "pass", "message": "ready for writes", "version": segd.__version__}
_NAME_ROOM = 4
"""With per_field, a request's stream names may take this many times the limit on its size."""
_SEPARATORS = re.compile(r"[,=\\]")


class Influx(segd.Source):
    """Takes InfluxDB line protocol, as Telegraf sends it."""

    name = "influx"
    paths = ("/write", "/api/v2/write", "/api/v3/write_lp", "/query")
    probes: ClassVar = {
        "/ping": segd.Reply(204, headers=_VERSION),
        "/health": segd.Reply(200, json.dumps(_HEALTH).encode(), {"content-type": "application/json"}),
    }

    per_field: bool = False
    ignore_fields: segd.Patterns = segd.Patterns("uptime_format")

    def receive(self, post: segd.Post, inlet: segd.Inlet) -> dict[str, Any] | None:
        if post.path == "/query":
            return _answer_query(post)
        precision = post.query.get("precision", "").replace("auto", "")
        if precision and precision not in _NANOSECONDS:
            raise segd.InputError("precision must be one of ns, us, ms, s, m and h")

        points, fault = parse_lines(post.body)
        if fault and post.query.get("accept_partial") == "false":
            raise segd.InputError(fault)
        if self.per_field and sum(map(_name_bytes, points)) > _NAME_ROOM * inlet.max_bytes:
            raise segd.Refused("message_bytes", "per_field makes too many long names of one request")
        # As in InfluxDB the good lines are kept, since Telegraf drops a batch that is answered with 400.
        inlet.submit(self._events(points, precision))
        if fault:
            raise segd.InputError(fault)
        return None

    def _events(self, points: list[dict[str, Any]], precision: str | None) -> list[dict[str, Any]]:
        events: list[dict[str, Any]] = []
        latest: dict[str, dict[str, Any]] = {}
        for point in points:
            # With no precision given the time goes in as it is, and its size tells its unit.
            t = point["time"]
            if t is not None and precision:
                t = t * _NANOSECONDS[precision] / 10**9
            for stream, fields in self._streams(point).items():
                # Telegraf spreads some measurements over several lines with one time.
                last = latest.get(stream)
                if last and last["t"] == t and last["value"].keys().isdisjoint(fields):
                    last["value"].update(fields)
                else:
                    latest[stream] = {"stream": stream, "t": t, "value": fields, "labels": point["tags"]}
                    events.append(latest[stream])
        return events

    def _streams(self, point: dict[str, Any]) -> dict[str, dict[str, Any]]:
        measurement = point["measurement"]
        tags = "".join(f",{_escape(key)}={_escape(value)}" for key, value in sorted(point["tags"].items()))
        fields = {
            field: value
            for field, value in sorted(point["fields"].items())
            if not self.ignore_fields.match(field)
        }
        if self.per_field:
            return {f"{measurement}.{field}{tags}": {field: value} for field, value in fields.items()}
        return {measurement + tags: fields} if fields else {}


def _name_bytes(point: dict[str, Any]) -> int:
    """What a line's measurement and tags come to, once repeated for each field."""
    tags = sum(len(key) + len(value) for key, value in point["tags"].items())
    return (len(point["measurement"]) + tags) * len(point["fields"])


def _escape(text: str) -> str:
    return _SEPARATORS.sub(r"\\\g<0>", text)


def _answer_query(post: segd.Post) -> dict[str, Any]:
    """Telegraf's version 1 output begins by creating its database."""
    if b"CREATE" not in post.body.upper() + post.query.get("q", "").upper().encode():
        raise segd.InputError("segd takes writes only, and answers no queries")
    return {"results": [{"statement_id": 0}]}


@segd.hookimpl
def segd_sources() -> list[type[segd.Source]]:
    return [Influx]
