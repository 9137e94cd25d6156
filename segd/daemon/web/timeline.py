"""All that a chart shows of one stream over any span: its points, the expected band, and what happened.

The reply of `/api/v1/timeline`, by default for the window:

axis, span       Whether each `t` is a time or, for batches without times, an `index`; and the two ends.
about            The stream's description, or null if it has expired.
fields, changed  All its fields, and those that `cut` changed, or any cut in the span.
panels           For each field asked for, or else the changed ones first: `t`, `mean`, `min`, `max`, and the
                 expected band's `low` and `high`; or the bins' edges `t`, and `shares`.
cuts, silences   Those in the span, and the last few before it. A silence has an `end`, or null.
mutes, notes     Those that pick the stream.
lanes            Where each plugin cuts the newest window.
"""

import math
import time
from collections.abc import Callable
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from segd.arrays import Floats
from segd.daemon.gateway import Gateway
from segd.daemon.store.actions import Action, selector_of
from segd.daemon.web.asking import wait
from segd.daemon.web.chart import MOST_CATEGORIES, is_timed, usual_fields
from segd.daemon.web.expected import Seasons, Trace, expected
from segd.engine.history.query import Query
from segd.explain.salience import telling
from segd.incidents.moves import pace_of
from segd.model.epoch import is_date
from segd.wire import Event

if TYPE_CHECKING:
    from segd.engine import Engine

MOST_FIELDS = 32

_MOST_CUTS = 300
_MOST_MARKS = 100
_SIDE = 120  # Points before a cut, and after it.
_SHARE_BINS = 60
_MARGIN = 0.02  # Of the span, on each side, so that a line reaches the chart's edges.


class Wish(NamedTuple):
    """Without both ends, the span lies around `cut`, or is the `last` seconds, or is the window."""

    query: Query
    last: float | None
    cut: Event | None
    fields: list[str]


class Timelines:
    def __init__(self, gateway: Gateway, ask: Callable[[Callable[["Engine"], Any]], Any]) -> None:
        self._gateway, self._ask = gateway, ask
        self._seasons = Seasons(lambda name: ask(lambda engine: engine.seasonal(name)))

    def draw(self, name: str, wish: Wish) -> dict[str, Any]:
        """Raises Refused if nothing is kept of the stream."""
        about, view = self._ask(lambda engine: _held(engine, name))
        if by_number := view is not None and _goes_by_number(view, wish):
            start, stop = _numbered_span(view, wish)
            past, events = _numbered(view, start, stop, wish.query.points), view["cuts"]
            events = [cut | {"t": cut["index"]} for cut in events]
        else:
            start, stop = self._span(name, view, wish)
            margin = _MARGIN * (stop - start)
            past = wait(self._gateway.history(name, Query(start - margin, stop + margin, wish.query.points)))
            events = self._gateway.events.around(name, start, stop, _MOST_CUTS)
        cuts = [event for event in events if "kind" in event]
        shown = [cut for cut in cuts if start <= cut["t"] <= stop]
        names = list(about["fields"] if about else [*past["fields"], *past["shares"]])
        changed = [field for cut in ([wish.cut] if wish.cut else shown[::-1]) for field in cut["fields"]]
        changed = [field for field in dict.fromkeys(changed) if field in names]
        wanted = [field for field in dict.fromkeys([*changed, *names]) if field in wish.fields]
        fields = wanted[:MOST_FIELDS] or usual_fields(names, changed)
        labels = (about or (events[-1] if events else {})).get("labels", {})
        mutes, notes = ([], []) if by_number else self._marks(name, labels, start, stop)
        return {
            "stream": name,
            "about": about,
            "axis": "index" if by_number else "t",
            "timed": view is None or view["timed"],
            "span": [start, stop],
            "fields": names,
            "changed": changed,
            "panels": self._panels(name, past, fields, cuts, view["seasonal"] if view else []),
            "cuts": cuts,
            "silences": [event for event in events if "kind" not in event],
            "mutes": mutes,
            "notes": notes,
            "lanes": _lanes(view, by_number) if view else {},
        }

    def _span(self, name: str, view: dict[str, Any] | None, wish: Wish) -> tuple[float, float]:
        query, now = wish.query, time.time()
        if math.isfinite(query.start) and math.isfinite(query.stop):
            return _widened(query.start, query.stop)
        t: list[float] = view["t"][[0, -1]].tolist() if view and len(view["t"]) > 1 else []
        if not t or wish.last == math.inf:
            t = [*wait(self._gateway.history(name, Query(points=500)))["t"], *t] or [now]
        if wish.cut and not wish.last:
            cut, side = wish.cut, _SIDE * pace_of(wish.cut)
            side = max(side, 1.5 * (cut["seen_t"] - cut["t"]))
            return _widened(
                max(cut["t"] - side, t[0] if view is None else -math.inf), min(cut["t"] + side, t[-1])
            )
        length = wish.last if wish.last and wish.last < math.inf else t[-1] - t[0]
        # A stream that has lately gone quiet is drawn up to now, so that its silence shows.
        stop = now if 0 < now - t[-1] < length else t[-1]
        return _widened(stop - length if wish.last == length else t[0], stop)

    def _marks(
        self, name: str, labels: dict[str, str], start: float, stop: float
    ) -> tuple[list[Action], ...]:
        actions = self._gateway.actions
        mutes = (
            mute | {"end": min(mute["end"], mute["undone"]["at"])} if mute["undone"] else mute
            for mute in actions.of("mute")
        )
        within = (
            [mute for mute in mutes if max(start, mute["start"]) < min(stop, mute["end"])],
            [note for note in actions.standing("note") if start <= note["t"] <= stop],
        )
        return tuple(
            [each for each in marks if selector_of(each).selects(name, labels)][-_MOST_MARKS:]
            for marks in within
        )

    def _panels(
        self, name: str, past: dict[str, Any], fields: list[str], cuts: list[Event], seasonal: list[str]
    ) -> list[dict[str, Any]]:
        t, panels = np.array(past["t"], np.float64), []
        seasons = self._seasons.of(name, [field for field in fields if field in seasonal])
        for field in fields:
            if field in past["shares"]:
                panels.append({"field": field, **_shares(t, past["shares"][field], field, cuts)})
                continue
            figures = past["fields"].get(field, dict.fromkeys(("mean", "min", "max"), [None] * len(t)))
            table = np.array([t, figures["mean"], figures["min"], figures["max"]], np.float64)
            trace = Trace(*table[:, ~np.isnan(table[1])])
            panel = dict(zip(("t", "mean", "min", "max"), (each.tolist() for each in trace), strict=True))
            if field in seasons or field not in seasonal:
                low, high = expected(trace, field, cuts, seasons.get(field))
                panel |= {"low": low.tolist(), "high": high.tolist()}
            panels.append({"field": field, **panel})
        return panels


def _held(engine: "Engine", name: str) -> tuple[Any, Any]:
    return (engine.describe(name, time.time()), engine.view(name)) if name in engine else (None, None)


def _widened(start: float, stop: float) -> tuple[float, float]:
    return (float(start), float(stop)) if start < stop else (float(start) - 30, float(start) + 30)


def _goes_by_number(view: dict[str, Any], wish: Wish) -> bool:
    """Points that came in batches without times have none to be drawn by, unless far more is asked for."""
    if len(view["t"]) < 2 or is_timed(view["t"]) or wish.last:
        return False
    if wish.cut and wish.cut["index"] < view["index"].min():
        return False
    return not (is_date(wish.query.start) and wish.query.start < view["t"][0] - 3600)


def _numbered_span(view: dict[str, Any], wish: Wish) -> tuple[float, float]:
    start, stop = wish.query.start, wish.query.stop
    if math.isfinite(start) and math.isfinite(stop) and not is_date(start):
        return _widened(start, stop)
    return _widened(view["index"].min(), view["index"].max())


def _numbered(view: dict[str, Any], start: float, stop: float, points: int) -> dict[str, Any]:
    """The window, in the form of an answer from the history."""
    x = np.sort(view["index"])
    rows = np.flatnonzero((start <= x) & (x <= stop))
    past: dict[str, Any] = {"t": [], "fields": {}, "shares": {}}
    if not len(rows):
        return past
    starts = np.arange(0, len(rows), -(-len(rows) // points))
    past["t"] = x[rows][starts]
    for name, cells in view["fields"].items():
        cells = cells[rows]
        counts = np.add.reduceat(~np.isnan(cells), starts, dtype=np.float64)
        counts[counts == 0] = math.nan
        if (labels := view["labels"][name]) is None:
            mean = np.add.reduceat(np.nan_to_num(cells), starts) / counts
            least, most = np.fmin.reduceat(cells, starts), np.fmax.reduceat(cells, starts)
            past["fields"][name] = {"mean": mean, "min": least, "max": most}
        else:
            tallies = (
                np.add.reduceat(cells == code, starts, dtype=np.float64) for code in range(len(labels))
            )
            past["shares"][name] = {
                label: tally / counts for label, tally in zip(labels, tallies, strict=True)
            }
    return past


def _shares(t: Floats, shares: dict[str, Any], field: str, cuts: list[Event]) -> dict[str, Any]:
    """In bins that never straddle a cut. A null category is all the rest."""
    table = np.array(list(shares.values()), np.float64).reshape(len(shares), len(t)).T
    known = ~np.isnan(table).all(axis=1)
    t, table = t[known], np.nan_to_num(table[known])
    if not len(t):
        return {"t": [], "shares": []}
    rows = np.searchsorted(t, [cut["t"] for cut in cuts if field in cut["fields"]]).tolist()
    pieces, width = list(pairwise(sorted({0, len(t), *rows}))), max(4, len(t) // _SHARE_BINS)
    bins = [np.linspace(a, b, max(1, (b - a) // width), endpoint=False) for a, b in pieces]
    starts = np.concatenate(bins).astype(np.intp)
    binned = np.add.reduceat(table, starts) / np.diff(starts, append=len(t))[:, None]
    chosen = telling(np.array([table[a:b].mean(axis=0) for a, b in pieces]), MOST_CATEGORIES)
    layers: list[tuple[str | None, Floats]] = [(list(shares)[each], binned[:, each]) for each in chosen]
    if (rest := 1 - binned[:, chosen].sum(axis=1)).max() > 1e-3:
        layers.append((None, rest))
    return {
        "t": [*t[starts].tolist(), float(t[-1])],
        "shares": [{"category": name, "values": values.tolist()} for name, values in layers],
    }


def _lanes(view: dict[str, Any], by_number: bool) -> dict[str, list[float]]:
    """Where each plugin cuts the newest window."""
    x = view["index"] if by_number else view["t"]
    return {name: x[np.isin(view["index"], cuts)].tolist() for name, cuts in view["members"].items()}
