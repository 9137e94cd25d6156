"""The `segd` command. Each command imports what it needs as it runs, so the light ones start at once."""

import sys
from typing import Annotated, NoReturn

import typer

import segd
from segd.cli import (
    actions,
    backfill,
    backup,
    demo,
    history,
    incidents,
    inspect,
    modes,
    replay,
    run,
    segment,
    send,
    setup,
    watch,
)
from segd.cli.output import note, say
from segd.model.errors import ConfigError, InputError, SegdError

FAILURE, BAD_USAGE, INTERRUPTED = 1, 2, 130

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for command in (
    run.run,
    demo.demo,
    send.send,
    backfill.backfill,
    watch.watch,
    segment.segment,
    replay.replay,
    inspect.status,
    inspect.cuts,
    modes.modes,
    history.history,
    incidents.incidents,
    actions.ack,
    actions.resolve,
    actions.mute,
    actions.note,
    actions.feedback,
    actions.forget,
    actions.relearn,
    actions.name,
    actions.actions,
    actions.undo,
    backup.backup,
    setup.plugins,
    setup.check,
    setup.keygen,
):
    app.command()(command)


@app.callback(invoke_without_command=True)
def _segd(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version and exit.")] = False,
) -> None:
    """Watches live streams and says, once per change, where a stream changed and how."""
    if version or context.invoked_subcommand is None:
        say(f"segd {segd.__version__}" if version else context.get_help(), multiline=True)
        raise typer.Exit


def main(arguments: list[str] | None = None) -> NoReturn:
    """Whatever segd can explain ends in one line on standard error."""
    try:
        status = app(arguments, prog_name="segd", standalone_mode=False) or 0
    except typer.TyperException as error:
        context = getattr(error, "ctx", None)
        note(f"{error.format_message()} See `{context.command_path if context else 'segd'} --help`.")
        status = BAD_USAGE
    except (SegdError, OSError, MemoryError) as error:
        note(str(error) or "out of memory")
        status = BAD_USAGE if isinstance(error, ConfigError | InputError) else FAILURE
    if status == INTERRUPTED:
        note("interrupted")
    sys.exit(status)
