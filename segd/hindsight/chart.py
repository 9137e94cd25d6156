"""A chart of each method's cuts, the modes, each field and any components, on one time axis."""

import html
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from segd.arrays import Floats, Ints
from segd.explain.hindsight import changed_first
from segd.explain.salience import telling
from segd.model.batch import Column
from segd.model.missing import LARGEST_VALUE
from segd.model.segmentation import Segmentation

if TYPE_CHECKING:
    from segd.hindsight.recording import Recording

Json = dict[str, Any]

MOST_FIELDS = 20
_MOST_DRAWN = 40_000
_MOST_CATEGORIES = 16
_MOST_LINES = 300
_LANE, _TITLE = 22, 34
_DATA, _LEVEL, _CUT, _VOTE, _COMPONENT, _GRID = (
    "#8fa6cf",
    "#1f47c2",
    "#d6336c",
    "#49536b",
    "#2a9d82",
    "#eff1f5",
)
_MODES = ("#4c78a8", "#f58518", "#54a24b", "#b279a2", "#72b7b2", "#eeca3b", "#9d755d", "#ff9da6")


class _Panel(NamedTuple):
    title: str
    height: int
    traces: list[Json]
    axis: Json
    shows_cuts: bool = True


def figure(recording: "Recording", results: Mapping[str, Segmentation]) -> Json:
    """A plotly figure. The first method's cuts run through every panel."""
    batch, dated, modes = recording.batch, recording.dated, next(iter(results.values())).modes
    x = recording.stride * np.arange(len(batch), dtype=np.float64) if batch.t is None else batch.t
    results = {method: recording.in_points(result) for method, result in results.items()}
    lead = next(iter(results.values()))
    fields = [(name, batch.columns[name]) for name in changed_first(batch, lead)[:MOST_FIELDS]]
    height = max(90, 260 // len(fields))
    panels = [_lanes(x, results, recording.stride), _modes(x, lead, modes)]
    panels += [_field(x, name, column, lead, height) for name, column in fields]
    panels += _components(x, recording.rows, results)

    total = sum(_TITLE + panel.height for panel in panels)
    spell = partial(_spelt, dated=dated)
    layout: Json = {
        "height": total + 50,
        "margin": {"l": 70, "r": 16, "t": 0, "b": 50},
        "font": {"family": "system-ui, sans-serif", "color": "#1a2030"},
        "showlegend": False,
        "xaxis": {
            "type": "date" if dated else "linear",
            "title": {"text": "index" if batch.t is None else "time (UTC)" if dated else "time"},
            "range": spell(x[[0, -1]]),
            "anchor": f"y{len(panels)}",
            "gridcolor": _GRID,
            "zeroline": False,
        },
        "annotations": [],
        "shapes": [],
    }
    data, top = [], total
    for number, panel in enumerate(panels, 1):
        suffix = "" if number == 1 else number
        top -= _TITLE
        domain = [(top - panel.height) / total, top / total]
        top -= panel.height
        axis = {"domain": domain, "gridcolor": _GRID, "zeroline": False, "automargin": True}
        layout[f"yaxis{suffix}"] = axis | panel.axis
        place = {"xref": "paper", "yref": "paper", "x": 0, "y": domain[1], "yanchor": "bottom"}
        layout["annotations"].append(place | {"text": f"<b>{_text(panel.title)}</b>", "showarrow": False})
        data += [trace | {"x": spell(trace["x"]), "yaxis": f"y{suffix}"} for trace in panel.traces]
        if panel.shows_cuts and len(lead.cuts) <= _MOST_LINES:
            layout["shapes"] += [_line(at, *domain) for at in spell(x[lead.cuts])]
    return {"data": data, "layout": layout}


def _spelt(t: Floats, dated: bool) -> list[Any]:
    """Dates go as text, since plotly would shift numbers to the reader's own zone."""
    if not dated:
        return list(map(float, t))
    return [str(moment).removesuffix(".000000") for moment in np.rint(t * 1e6).astype("datetime64[us]")]


def _line(at: float | str, bottom: float, top: float) -> Json:
    place = {"x0": at, "x1": at, "yref": "paper", "y0": bottom, "y1": top}
    return place | {"type": "line", "line": {"color": _CUT, "width": 1}}


def _lanes(x: Floats, results: Mapping[str, Segmentation], stride: int) -> _Panel:
    lanes: list[tuple[str, Sequence[int], str]] = []
    for method, result in results.items():
        lanes.append((f"<b>{_text(method)}</b>", result.cuts, _CUT))
        lanes += [(_text(name), cuts, _VOTE) for name, cuts in result.details.get("members", {}).items()]
    traces = [
        {
            "x": x[list(cuts)],
            "y": [lane] * len(cuts),
            "customdata": [stride * cut for cut in cuts],
            "mode": "markers",
            "marker": {"symbol": "line-ns-open", "size": 10, "color": colour, "line": {"width": 2.5}},
            "hovertemplate": "%{x}<br>index %{customdata}<extra></extra>",
        }
        for lane, (_, cuts, colour) in enumerate(lanes)
    ]
    axis = _labelled([f"{label} " for label, _, _ in lanes])
    return _Panel("cuts", _LANE * len(lanes), traces, axis, shows_cuts=False)


def _modes(x: Floats, result: Segmentation, modes: list[int]) -> _Panel:
    """A lane for each mode, with a bar for each stay in it."""
    stays: dict[int, list[int]] = {}
    for (start, stop), mode in zip(result.segments, modes, strict=True):
        stays.setdefault(mode, []).extend([start, *[min(stop, len(x) - 1)] * 2])
    lane = min(_LANE, 300 / len(stays))
    traces = [
        {
            "x": x[rows],
            "y": [mode, mode, None] * (len(rows) // 3),
            "mode": "lines",
            "line": {"color": _MODES[mode % len(_MODES)], "width": max(1, 0.6 * lane)},
            "hovertemplate": f"mode {mode}<br>%{{x}}<extra></extra>",
        }
        for mode, rows in stays.items()
    ]
    axis = _labelled([f"{mode} " if lane > 12 else "" for mode in stays])
    return _Panel("modes", round(lane * len(stays)), traces, axis, shows_cuts=False)


def _field(x: Floats, name: str, column: Column, lead: Segmentation, height: int) -> _Panel:
    if isinstance(column, list):
        y, labels = _category_lanes(column, lead)
        step = len(y) // _MOST_DRAWN + 1
        marker = {"symbol": "line-ns-open", "size": 8, "color": _DATA, "opacity": 0.6}
        trace = {"x": x[::step], "y": y[::step], "mode": "markers", "marker": marker, "hoverinfo": "x+y"}
        return _Panel(name, max(60, _LANE * len(labels)), [trace], _labelled(list(map(_text, labels))))
    y = np.where(np.abs(column) <= LARGEST_VALUE, column, np.nan)
    return _Panel(name, height, [_curve(x, y, _DATA), _means(x, y, lead)], {})


def _category_lanes(column: Sequence[str | None], lead: Segmentation) -> tuple[Floats, list[str]]:
    """Each point's lane, and the lanes' names. Those that tell least share the last."""
    names = sorted(set(filter(None, column)))
    if len(names) > _MOST_CATEGORIES:
        tallies = [(Counter(column[start:stop]), stop - start) for start, stop in lead.segments]
        shares = np.array([[tally[name] / n for name in names] for tally, n in tallies])
        shown = [names[each] for each in telling(shares, _MOST_CATEGORIES - 1)]
        labels = [*shown, f"{len(names) - len(shown):,} others"]
    else:
        shown = labels = names
    lanes = {name: lane for lane, name in enumerate(shown)}
    return np.array([lanes.get(name, len(shown)) if name else np.nan for name in column]), labels


def _labelled(labels: list[str]) -> Json:
    ticks = {"tickvals": list(range(len(labels))), "ticktext": labels}
    return ticks | {"range": [len(labels) - 0.5, -0.5], "fixedrange": True}


def _means(x: Floats, y: Floats, result: Segmentation) -> Json:
    corners: list[tuple[float, float]] = []
    for start, stop in result.segments:
        if len(known := y[start:stop][~np.isnan(y[start:stop])]):
            corners += [(x[start], known.mean()), (x[stop - 1], known.mean()), (x[stop - 1], np.nan)]
    across, up = np.array(corners).reshape(-1, 2).T
    return {"x": across, "y": up, "mode": "lines", "line": {"color": _LEVEL, "width": 2}, "hoverinfo": "skip"}


def _components(x: Floats, rows: Ints, results: Mapping[str, Segmentation]) -> Iterator[_Panel]:
    """A method's `components` cover the points that it was given, which leave out the missing ones."""
    for method, result in results.items():
        if (components := result.details.get("components")) is None:
            continue
        scales = result.details.get("scales", [])
        for position, component in enumerate(components):
            if np.shape(component) == rows.shape:
                title = f"{method} component {position + 1}{_band(scales, position)}"
                yield _Panel(title, 110, [_curve(x[rows], np.asarray(component), _COMPONENT)], {})


def _band(scales: Sequence[int], position: int) -> str:
    lower = [f"from {scales[position - 1]:,}"] if 0 < position <= len(scales) else []
    upper = [f"up to {scales[position]:,}"] if position < len(scales) else []
    return f": scales {' '.join(lower + upper)}" if lower or upper else ""


def _curve(x: Floats, y: Floats, colour: str) -> Json:
    rows = _outline(y)
    line = {"color": colour, "width": 1}
    return {"x": x[rows], "y": y[rows], "mode": "lines", "line": line, "hoverinfo": "x+y"}


def _outline(y: Floats) -> Ints:
    """The known points; of very many, each stretch's lowest and highest, so that no spike is lost."""
    known = np.flatnonzero(~np.isnan(y))
    if len(known) <= _MOST_DRAWN:
        return known
    size = -(-2 * len(known) // _MOST_DRAWN)
    stretches = np.pad(known, (0, -len(known) % size), mode="edge").reshape(-1, size)
    extremes = np.column_stack([y[stretches].argmin(axis=1), y[stretches].argmax(axis=1)])
    return np.unique(np.take_along_axis(stretches, extremes, axis=1))


def _text(text: str) -> str:
    """Plotly reads tags and links in its labels."""
    return html.escape(str(text), quote=False)
