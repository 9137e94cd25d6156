"""`segd backfill`."""

import sys
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated, cast

from typer import Argument, Option

from segd.cli.flags import shared
from segd.cli.output import counted, note, say
from segd.cli.progress import progress_bar
from segd.cli.target import STARTING, Target, daemon_flags
from segd.model.cut import Event
from segd.model.errors import InputError, SegdError
from segd.model.moments import parse_moment

if TYPE_CHECKING:
    from segd.clients.control import Control
    from segd.plugin.source import Source

_WHEN = "An age such as 6h, a date such as 2026-03-01T12:00 (UTC), or Unix seconds."
_POINTS, _STREAMS = 50_000, 100
"""In one request, which the daemon's live streams wait for."""
_PATIENCE = 60.0
_QUIET_SECONDS = 10.0


@shared("target", daemon_flags)
def backfill(
    target: Target,
    url: Annotated[str, Argument(metavar="URL", help="Of a Prometheus, such as http://127.0.0.1:9090.")],
    since: Annotated[str, Option("--from", metavar="TIME", help=_WHEN)] = "5w",
    match: Annotated[
        list[str] | None,
        Option(metavar="SELECTOR", help="The series, in PromQL. May be repeated. [default: all]"),
    ] = None,
    token: Annotated[
        str | None,
        Option("--token", metavar="TOKEN", envvar="PROMETHEUS_TOKEN", help="A bearer token for it."),
    ] = None,
) -> None:
    """Load streams' past from a Prometheus. It pages nobody."""
    from segd.plugin.source import Past

    now = time.time()
    if (start := parse_moment(since, now)) >= now:
        raise InputError(f"--from {since} is not in the past")
    with target.connect(STARTING) as control, progress_bar() as show:
        source, loader = _source_of(control), _Loader(control)
        control.timeout, told = _PATIENCE, time.monotonic()
        show("asking", 0, None)
        for reached, events in source.backfill(Past(url, token, match or (), start, now)):
            loader.load(events)
            share = (now - reached) / (now - start)
            show(
                doing := f"back to {_date(reached)} ({share:.0%})", loader.points, int(loader.points / share)
            )
            if not sys.stderr.isatty() and time.monotonic() > told + _QUIET_SECONDS:
                note(f"{doing}: {counted(loader.points, 'point')}")
                told = time.monotonic()
    if not loader.offered:
        raise SegdError("found no series; see --match, and `include` of the prometheus source")
    say(f"added {counted(loader.points, 'point')} to the past of {counted(len(loader.streams), 'stream')}")
    if not loader.points and not loader.refused:
        note("the streams' own history already goes back as far")
    if loader.refused:
        raise SegdError(
            f"{counted(len(loader.refused), 'stream')} left out: {next(iter(loader.refused.values()))}"
        )


def _source_of(control: "Control") -> "Source":
    """With the daemon's own options, so that the same series become the same streams."""
    from segd.plugin.registry import Registry

    options = control.request("status")["sources"].get("prometheus", {}).get("options", {})
    return cast("Source", Registry().build("source", {"name": "prometheus", **options}))


class _Loader:
    def __init__(self, control: "Control") -> None:
        self.offered = self.points = 0
        self.streams: set[str] = set()
        self.refused: dict[str, str] = {}
        self._control = control

    def load(self, events: list[Event]) -> None:
        """Only the newest stretch with any series makes streams. One that ended before it has no future."""
        create = not self.offered
        self.offered += len(events)
        for part in _parts(events):
            reply = self._control.request("backfill", patience=_PATIENCE, events=part, create=create)
            self.points += sum(reply["added"].values())
            self.streams |= {stream for stream, points in reply["added"].items() if points}
            self.refused |= reply["refused"]


def _parts(events: list[Event]) -> Iterator[list[Event]]:
    """A stream's events stay together, since the daemon takes only what is older than all that it has."""
    by_stream: dict[str, list[Event]] = {}
    for event in events:
        by_stream.setdefault(event["stream"], []).append(event)
    part: list[Event] = []
    points = streams = 0
    for own in by_stream.values():
        part, streams = part + own, streams + 1
        points += sum(len(event["t"]) if "values" in event else 1 for event in own)
        if points >= _POINTS or streams >= _STREAMS:
            yield part
            part, points, streams = [], 0, 0
    if part:
        yield part


def _date(t: float) -> str:
    return f"{datetime.fromtimestamp(t, UTC):%Y-%m-%d %H:%M}"
