"""A stream's window, cut down to what a chart can show."""

from itertools import pairwise
from typing import Any

import numpy as np

from segd.arrays import Floats
from segd.explain.salience import telling
from segd.wire import Event

MOST_POINTS = 4096
MOST_FIELDS = 12
USUAL_FIELDS = 4
MOST_CATEGORIES = 7
SHARE_BINS = 40

_CROWDED = 8
"""With more points than this to each distinct time, as when batches come untimed, the axis counts points."""
_GAP_STEPS = 10
"""A silence this many times the usual step breaks the line."""
_SLOPE_SHARE = 0.3
"""A segment is drawn sloping if that explains this share of its variance."""


def draw(view: dict[str, Any], wanted: list[str]) -> dict[str, Any]:
    """One panel a field: the `wanted` ones, or else those that changed and then the first."""
    t, index, columns = view["t"], view["index"], view["fields"]
    if not len(t):
        return {"axis": "t", "span": None, "panels": [], "cuts": view["cuts"], "lanes": {}}
    timed = is_timed(t)
    x = t if timed else np.sort(index)

    def place(indexes: list[int]) -> list[float]:
        """Where those of these points lie that the window still holds."""
        places: list[float] = x[np.isin(index, indexes)].tolist()
        return places

    cuts = [cut | {"x": next(iter(place([cut["index"]])), None)} for cut in view["cuts"]]
    held = [cut for cut in cuts if cut["x"] is not None]
    changed, panels = [name for cut in reversed(held) for name in cut["fields"]], []
    chosen = wanted if columns.keys() & wanted else usual_fields(list(columns), changed)
    for name in [name for name in columns if name in chosen][:MOST_FIELDS]:
        known, labels = np.isfinite(columns[name]), view["labels"][name]
        own = [cut for cut in held if cut["state"] != "provisional" and name in cut["fields"]]
        points = x[known], columns[name][known], own
        panels.append({"field": name, **(_numbers(*points) if labels is None else _shares(*points, labels))})
    return {
        "axis": "t" if timed else "index",
        "span": x[[0, -1]].tolist(),
        "panels": panels,
        "cuts": cuts,
        "lanes": {name: place(indexes) for name, indexes in (view["members"] or _votes(held)).items()},
    }


def is_timed(t: Floats) -> bool:
    return bool(t[0] < t[-1] and len(t) <= _CROWDED * (np.count_nonzero(np.diff(t)) + 1))


def usual_fields(fields: list[str], changed: list[str]) -> list[str]:
    """Those that changed, and then others while there is room."""
    most = min(max(USUAL_FIELDS, len(set(changed))), MOST_FIELDS)
    return list(dict.fromkeys([*changed, *fields]))[:most]


def _votes(cuts: list[Event]) -> dict[str, list[int]]:
    """For a lone segmenter, which has no members; and after a restart, until the members have run."""
    voters = dict.fromkeys(name for cut in cuts for name in cut["votes"])
    return {name: [cut["index"] for cut in cuts if name in cut["votes"]] for name in voters}


def _rows(x: Floats, cuts: list[Event]) -> list[int]:
    rows: list[int] = np.searchsorted(x, [cut["x"] for cut in cuts]).tolist()
    return rows


def _pieces(x: Floats, cuts: list[Event]) -> list[tuple[int, int]]:
    return list(pairwise(sorted({0, len(x), *_rows(x, cuts)})))


def _numbers(x: Floats, y: Floats, cuts: list[Event]) -> dict[str, Any]:
    bends = set(_rows(x, [cut for cut in cuts if cut["kind"] == "trend"]))
    segments = [_segment(x[a:b], y[a:b], sloped=bool(bends & {a, b})) for a, b in _pieces(x, cuts)]
    shown = _extremes(y)
    return {
        "x": x[shown].tolist(),
        "values": y[shown].tolist(),
        "gaps": _gaps(x[shown]),
        "segments": segments,
    }


@np.errstate(over="ignore", invalid="ignore")
def _segment(x: Floats, y: Floats, sloped: bool) -> dict[str, Any]:
    centred, mean = x - x.mean(), y.mean()
    rise = centred * (np.sum(centred * (y - mean)) / np.sum(centred**2) if x[-1] > x[0] else 0.0)
    steep = len(y) >= 32 and np.var(rise) > _SLOPE_SHARE * np.var(y)
    fit = mean + (rise if sloped or steep else np.zeros_like(y))
    return {"x": x[[0, -1]].tolist(), "level": fit[[0, -1]].tolist(), "sd": float(np.std(y - fit))}


def _extremes(y: Floats) -> Any:
    """The rows to draw. Keeping each stretch's lowest and highest point hides no spike."""
    if len(y) <= MOST_POINTS:
        return slice(None)
    width = -(-2 * len(y) // MOST_POINTS)
    stretches = np.pad(y, (0, -len(y) % width), mode="edge").reshape(-1, width)
    starts = np.arange(0, len(y), width)
    return np.union1d(starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1))


def _gaps(x: Floats) -> list[int]:
    """The rows that follow a silence."""
    steps = np.diff(x)
    if not steps.any():
        return []
    # Not the median, or points that come in bursts would be drawn as specks.
    usual = np.quantile(steps[steps > 0], 0.95, method="lower")
    rows: list[int] = (np.flatnonzero(steps > _GAP_STEPS * usual) + 1).tolist()
    return rows


def _shares(x: Floats, codes: Floats, cuts: list[Event], labels: list[str]) -> dict[str, Any]:
    """The telling categories' shares, in bins that never straddle a cut. A null name is all the rest."""
    if not len(x):
        return {"x": [], "shares": []}
    width = max(8, len(x) // SHARE_BINS)
    bins = [np.linspace(a, b, max(1, (b - a) // width), endpoint=False) for a, b in _pieces(x, cuts)]
    starts = np.concatenate(bins).astype(np.intp)
    sizes = np.diff(starts, append=len(x))
    whole = codes.astype(np.intp)
    shares = np.array([np.bincount(whole[a:b], minlength=len(labels)) / (b - a) for a, b in _pieces(x, cuts)])
    common = telling(shares, MOST_CATEGORIES)
    layers: list[tuple[str | None, Any]] = [(labels[code], codes == code) for code in common]
    if np.count_nonzero(shares.any(axis=0)) > len(common):
        layers.append((None, ~np.isin(codes, common)))
    return {
        "x": [*x[starts].tolist(), float(x[-1])],
        "shares": [
            {"category": name, "values": (np.add.reduceat(held, starts, dtype=np.intp) / sizes).tolist()}
            for name, held in layers
        ],
    }
