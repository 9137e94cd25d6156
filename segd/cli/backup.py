"""`segd backup`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from segd.cli.flags import ConfigFile, load
from segd.cli.output import say
from segd.model.errors import ConfigError, SegdError


def backup(
    file: Annotated[Path, Argument(metavar="FILE", help="The copy. It must not exist yet.")],
    config: ConfigFile = None,
) -> None:
    """Copy the store to one file, also while the daemon runs."""
    from segd.daemon.store.backup import back_up

    if (folder := load(config).state) is None:
        raise ConfigError("`state` is null, so there is no store to back up")
    damaged = back_up(folder, file)
    say(f"wrote {file} ({file.stat().st_size:,} bytes)")
    if damaged:
        counts = ", ".join(f"{table} {count:,}" for table, count in damaged.items())
        raise SegdError(f"the store holds damaged records, which the copy leaves out: {counts}")
