"""One HTML file that needs no network: the chart, plotly's script, and a table of each method's cuts."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.resources import files
from string import Template
from typing import NamedTuple

from plotly.io import to_html

from segd.cli.report.chart import MOST_FIELDS, figure
from segd.model.batch import Batch
from segd.model.segmentation import Segmentation


class Listing(NamedTuple):
    """One method's cuts, as text."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]


def render(
    title: str, batch: Batch, results: Mapping[str, Segmentation], listings: Iterable[Listing], dated: bool
) -> str:
    chart = to_html(
        figure(batch, results, dated),
        config={
            "displaylogo": False,
            "responsive": True,
            "modeBarButtons": [["zoom2d", "pan2d", "resetScale2d"]],
        },
        full_html=False,
        validate=False,
        div_id="chart",
    )
    hint = f"The lines are the cuts of {next(iter(results))}. Drag to zoom; double-click to go back."
    if len(batch.columns) > MOST_FIELDS:
        hint += f" The first {MOST_FIELDS} of {len(batch.columns)} fields are drawn; --columns picks others."
    template = Template(files("segd.cli.report").joinpath("page.html").read_text("utf-8"))
    tables = "\n".join(map(_section, listings))
    return template.substitute(title=escape(title), hint=escape(hint), chart=chart, tables=tables)


def _section(listing: Listing) -> str:
    rows = [_row("th", map(str.capitalize, listing.header)), *(_row("td", row) for row in listing.rows)]
    table = f"<table>{''.join(rows)}</table>" if listing.rows else ""
    return f"<section><h2>{escape(listing.title)}</h2>{table}</section>"


def _row(tag: str, cells: Iterable[object]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(str(cell))}</{tag}>' for cell in cells)}</tr>\n"
