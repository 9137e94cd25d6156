"""`segd modes`."""

import glob
from typing import Annotated

from typer import Argument

from segd.cli.flags import AsJson, shared
from segd.cli.output import format_time, say_json, say_table
from segd.cli.target import Target, daemon_flags
from segd.model.errors import InputError

_UNITS = ((86400, "d"), (3600, "h"), (60, "min"), (1, "s"))


@shared("target", daemon_flags)
def modes(
    target: Target, stream: Annotated[str, Argument(metavar="STREAM")], as_json: AsJson = False
) -> None:
    """List a stream's modes, and the time that it has spent in each."""
    with target.connect() as control:
        found = control.request("streams", match=glob.escape(stream))["streams"]
    if not found:
        raise InputError(f"there is no stream {stream!r}")
    present, known = found[0]["mode"], found[0]["modes"]
    if as_json:
        say_json({"mode": present, "modes": known})
        return
    total = sum(each["seconds"] for each in known) or 1.0
    rows = [
        (
            each["id"],
            each["name"] or "-",
            _length(each["seconds"]),
            f"{each['seconds'] / total:.0%}",
            each["visits"],
            format_time(each["entered"]) + " (now)" * (each["id"] == present["id"]),
        )
        for each in known
    ]
    say_table(["MODE", "NAME", "TIME", "SHARE", "VISITS", "LAST ENTERED"], rows)


def _length(seconds: float) -> str:
    size, unit = next((each for each in _UNITS if seconds >= 2 * each[0]), _UNITS[-1])
    return f"{seconds / size:,.1f} {unit}"
