"""What the user can settle, one field for each flag."""

from dataclasses import dataclass

SERIES = "series"
"""The name of a stream that comes from Python."""


@dataclass(frozen=True)
class Options:
    """An empty or None field is worked out from the file."""

    time: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    categories: tuple[str, ...] = ()
    where: tuple[str, str] | None = None
    by: tuple[str, ...] = ()
    sheet: str | None = None
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    time_format: str | None = None
    timezone: str | None = None
    encoding: str | None = None
    stream: str | None = None
    """The stream's name, or with several streams what their names start with."""
    split: bool = False
    one_series: bool = False
    """A long table is pointed out, but taken apart only if `by` says so."""
