"""Flags that several commands share."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from segd.cli.output import note
from segd.model.errors import InputError

if TYPE_CHECKING:
    from segd.config import Config
    from segd.files import Options
    from segd.model.batch import Batch

Command = Callable[..., None]

_DEFAULT_CONFIG = Path("config.yaml")
_FAST = 1000
"""Samples a second."""

File = Annotated[
    str,
    Argument(
        metavar="FILE", help="CSV, JSON, Parquet, a workbook or one number a line; - is standard input."
    ),
]
Split = Annotated[bool, Option("--split", help="Make each column a stream, named after it.")]
LabelPairs = Annotated[
    list[str] | None, Option("--label", metavar="NAME=VALUE", help="A label of the streams. May be repeated.")
]
TransformName = Annotated[
    str | None,
    Option("--transform", metavar="NAME", help="Examine a fast signal's features, as in spectrum."),
]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
ConfigFile = Annotated[
    Path | None, Option("--config", "-c", metavar="FILE", help="[default: ./config.yaml, if there is one]")
]


def config_path(given: Path | None) -> Path | None:
    return given or (_DEFAULT_CONFIG if _DEFAULT_CONFIG.exists() else None)


def load(given: Path | None) -> "Config":
    from segd.config import load_config

    return load_config(config_path(given))


def suggest_spectrum(batch: "Batch") -> None:
    if batch.t is not None and len(batch) >= _FAST and 0 < batch.t[_FAST - 1] - batch.t[0] <= 1:
        note("this is a fast signal; to find changes of tone or vibration, add --transform spectrum")


def shared(parameter: str, group: Callable[..., object]) -> Callable[[Command], Command]:
    """Give a command the flags that `group` takes, and pass it what `group` returns as `parameter`."""
    flags = inspect.signature(group).parameters

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_flags(**values: Any) -> None:
            gathered = group(**{name: values.pop(name) for name in flags})
            command(**values, **{parameter: gathered})

        own = [each for each in inspect.signature(command).parameters.values() if each.name != parameter]
        signature = inspect.Signature([*own, *flags.values()])
        with_flags.__signature__ = signature  # type: ignore[attr-defined]
        with_flags.__annotations__ = {name: each.annotation for name, each in signature.parameters.items()}
        return with_flags

    return decorate


def flag(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, show_default=False)


def file_flags(
    time: Annotated[str | None, flag("COLUMN", "The time's column, or date,clock, or none.")] = None,
    columns: Annotated[str | None, flag("A,B", "The value columns, by name or position from 1.")] = None,
    exclude: Annotated[str | None, flag("A,B", "Columns to leave out, such as labels.")] = None,
    categories: Annotated[str | None, flag("A,B", "Columns to read as categories, even of numbers.")] = None,
    where: Annotated[str | None, flag("COLUMN=VALUE", "Read only these rows.")] = None,
    by: Annotated[str | None, flag("COLUMN", "The column that names each row's stream, or none.")] = None,
    sheet: Annotated[str | None, flag("NAME", "A workbook's sheet.  [default: the longest]")] = None,
    header: Annotated[
        bool | None, Option("--header/--no-header", help="Whether the first row names the columns.")
    ] = None,
    delimiter: Annotated[str | None, flag("CHAR", "One character, tab or space.")] = None,
    decimal: Annotated[str | None, flag(".|,", "The decimal mark.")] = None,
    date_order: Annotated[str | None, flag("dmy|mdy|ymd", "How to read 03/04/2025.")] = None,
    time_format: Annotated[str | None, flag("FORMAT", "s, ms, us, ns, excel or a strptime pattern.")] = None,
    timezone: Annotated[str | None, flag("ZONE", "For times that name none.  [default: UTC]")] = None,
    encoding: Annotated[str | None, flag("NAME", "Such as utf-8 or cp1252.")] = None,
) -> "Options":
    from segd.files import Options

    column, equals, value = (where or "").partition("=")
    if where and not equals:
        raise InputError(f"--where takes COLUMN=VALUE, not {where!r}")
    return Options(
        time=_names(time),
        columns=_names(columns),
        exclude=_names(exclude),
        categories=_names(categories),
        where=(column, value) if where else None,
        by=_names(by),
        sheet=sheet,
        header=header,
        delimiter=delimiter,
        decimal=decimal,
        date_order=date_order,
        time_format=time_format,
        timezone=timezone,
        encoding=encoding,
    )


def _names(listed: str | None) -> tuple[str, ...]:
    """A name that holds a comma goes in double quotes."""
    import csv

    return tuple(next(csv.reader([" ".join(listed.split())], skipinitialspace=True), ())) if listed else ()
