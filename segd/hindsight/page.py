"""One HTML file that needs no network, with a chart and tables of cuts for each stream."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.resources import files
from string import Template
from typing import NamedTuple

from plotly.io import to_html

from segd.hindsight.chart import MOST_FIELDS, figure
from segd.hindsight.recording import Recording
from segd.model.segmentation import Segmentation

_MOST_CHARTS = 24


class Listing(NamedTuple):
    """One method's cuts, as text."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]


class Shown(NamedTuple):
    """One stream's part of the page."""

    recording: Recording
    results: Mapping[str, Segmentation]
    listings: Sequence[Listing]


def render(title: str, streams: Sequence[Shown]) -> str:
    """Of many streams, those with cuts come first, and only the first are drawn."""
    streams = sorted(streams, key=lambda each: not any(result.cuts for result in each.results.values()))
    hint = (
        f"The lines are the cuts of {next(iter(streams[0].results))}. Drag to zoom; double-click to go back."
    )
    if (fields := len(streams[0].recording.batch.columns)) > MOST_FIELDS:
        hint += (
            f" {MOST_FIELDS} of {fields} fields are drawn, those that changed first; --columns picks others."
        )
    if len(streams) > _MOST_CHARTS:
        hint += f" The first {_MOST_CHARTS} of {len(streams)} streams are drawn; --where picks another."
    parts = []
    for position, each in enumerate(streams):
        if len(streams) > 1:
            parts.append(f"<h2>{escape(each.recording.batch.stream)}</h2>")
        if position < _MOST_CHARTS:
            parts.append(_chart(each, position))
        parts += map(_section, each.listings)
    template = Template(files("segd.hindsight").joinpath("page.html").read_text("utf-8"))
    return template.substitute(title=escape(title), hint=escape(hint), streams="\n".join(parts))


def _chart(shown: Shown, position: int) -> str:
    buttons = [["zoom2d", "pan2d", "resetScale2d"]]
    chart = to_html(
        figure(shown.recording, shown.results),
        config={"displaylogo": False, "responsive": True, "modeBarButtons": buttons},
        include_plotlyjs=not position,
        full_html=False,
        validate=False,
        div_id=f"chart{position or ''}",
    )
    return f"<section>{chart}</section>"


def _section(listing: Listing) -> str:
    rows = [_row("th", map(str.capitalize, listing.header)), *(_row("td", row) for row in listing.rows)]
    table = f"<table>{''.join(rows)}</table>" if listing.rows else ""
    return f"<section><h2>{escape(listing.title)}</h2>{table}</section>"


def _row(tag: str, cells: Iterable[object]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(str(cell))}</{tag}>' for cell in cells)}</tr>\n"
