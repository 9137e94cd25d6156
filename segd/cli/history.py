"""`segd history`."""

import csv
import io
from collections.abc import Iterable
from typing import Annotated

from typer import Argument, Option

from segd.cli.flags import AsJson, shared
from segd.cli.output import note, say, say_json
from segd.cli.target import Target, daemon_flags
from segd.model.errors import InputError, Refused

_WHEN = "Unix seconds, a date such as 2026-03-01T12:00 (UTC), or an age such as 6h."


@shared("target", daemon_flags)
def history(
    target: Target,
    stream: Annotated[str, Argument(metavar="NAME")],
    start: Annotated[str | None, Option("--from", metavar="TIME", help=_WHEN)] = None,
    stop: Annotated[str | None, Option("--to", metavar="TIME", help="Likewise.")] = None,
    points: Annotated[int, Option(metavar="N", min=1, max=100_000, help="The most rows.")] = 100_000,
    as_json: AsJson = False,
) -> None:
    """Print a stream's past as CSV, from the finest data that there is."""
    with target.connect() as control:
        try:
            reply = control.request(
                "history", patience=60, stream=stream, points=points, to=stop, **{"from": start}
            )
        except Refused as refusal:
            raise InputError(refusal.detail) if refusal.reason == "request" else refusal from None
    if as_json:
        say_json({key: value for key, value in reply.items() if key not in ("id", "ok")})
        return
    columns = {"t": reply["t"]}
    for name, figures in reply["fields"].items():
        columns |= {f"{name}_{figure}": values for figure, values in figures.items()}
    for name, shares in reply["shares"].items():
        columns |= {f"{name}={category}": values for category, values in shares.items()}
    say(_line(map(_as_text, columns)))
    for row in zip(*columns.values(), strict=True):
        say(",".join("" if value is None else repr(value).removesuffix(".0") for value in row))
    if not reply["t"]:
        note("the stream has no points in that span")


def _as_text(name: str) -> str:
    """A spreadsheet would run a name that starts like a formula."""
    return f"'{name}" if name.startswith(("=", "+", "-", "@")) else name


def _line(cells: Iterable[str]) -> str:
    line = io.StringIO()
    csv.writer(line).writerow(cells)
    return line.getvalue().removesuffix("\r\n")
