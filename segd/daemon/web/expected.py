"""The band in which a field's points were expected: its level, plus the detector's season."""

import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from itertools import pairwise
from threading import Lock
from typing import NamedTuple

import numpy as np

from segd.arrays import Floats
from segd.engine.detect.baseline import season_of
from segd.engine.views import Seasonal
from segd.incidents.moves import pace_of
from segd.numerics.cycles import Cycle
from segd.wire import Event

_WIDTH = 3.0
"""In standard deviations."""
_MAD = 1.4826
_SETTLED, _SETTLED_STEPS = 2 * 3600.0, 24
"""A stream that has been away for this long is expected where it is, as an incident would have it."""
_FEWEST = 4
_FIT_SECONDS = 300.0
_FITS_KEPT = 64
_PATIENCE = 0.25


class Trace(NamedTuple):
    t: Floats
    mean: Floats
    least: Floats
    most: Floats


class Seasons:
    """Fits them on a thread of its own, and keeps the latest."""

    def __init__(self, fetch: Callable[[str], Seasonal]) -> None:
        self._fetch, self._lock = fetch, Lock()
        self._pool = ThreadPoolExecutor(1, thread_name_prefix="segd-seasons")
        self._fits: dict[tuple[str, str], tuple[float, Future[Cycle | None]]] = {}

    def of(self, stream: str, fields: list[str]) -> dict[str, Cycle | None]:
        """Those that are ready in a moment. A chart does not wait for the rest."""
        fits = {field: self._fit(stream, field) for field in fields}
        done = wait(fits.values(), _PATIENCE).done
        return {field: fit.result() for field, fit in fits.items() if fit in done and not fit.exception()}

    def _fit(self, stream: str, field: str) -> Future[Cycle | None]:
        with self._lock:
            until, fit = self._fits.pop((stream, field), (0.0, None))
            if fit is None or until < time.monotonic():
                until, fit = time.monotonic() + _FIT_SECONDS, self._pool.submit(self._find, stream, field)
            self._fits[stream, field] = until, fit
            if len(self._fits) > _FITS_KEPT:
                del self._fits[next(iter(self._fits))]
            return fit

    def _find(self, stream: str, field: str) -> Cycle | None:
        fields, periods, rollup = self._fetch(stream)
        if rollup is None or field not in fields:
            return None
        (column, clues), until = fields[field], rollup.t.max(initial=0.0) + periods[0]
        return season_of(rollup, column, periods, clues, until, for_points=True)


class _Level(NamedTuple):
    """Where a segment's points lie once the season is taken out."""

    middle: float
    height: float
    slope: float
    reach: float


@np.errstate(all="ignore")
def expected(trace: Trace, field: str, cuts: list[Event], season: Cycle | None) -> tuple[Floats, Floats]:
    """The band's lower and upper edge at each time, or NaN. `cuts` are in order, and may begin earlier."""
    t, edges = trace.t, np.full((2, len(trace.t)), math.nan)
    centre, doubt = _season_at(season, t)
    plain = Trace(t, *((each - centre) for each in trace[1:]))
    own = [cut for cut in cuts if field in cut["fields"] and cut["state"] != "provisional"]
    home: _Level | None = None
    for cut, rows in _segments(t, own):
        level, stays = _level(Trace(*(each[rows] for each in plain)), doubt[rows]), rows
        if cut and cut["state"] == "confirmed" and not _is_return(cut, level, home):
            home = home or _level_before(cut, field, season)
            patience = max(_SETTLED, _SETTLED_STEPS * pace_of(cut))
            away, stays = rows[t[rows] < cut["t"] + patience], rows[t[rows] >= cut["t"] + patience]
            edges[:, away] = _band(home, t[away], centre[away], doubt[away])
        if level and len(stays):
            home = level
        if home:
            edges[:, stays] = _band(home, t[stays], centre[stays], doubt[stays])
    if np.nanmin(trace.least, initial=0.0) >= 0:
        edges = np.maximum(edges, 0.0)
    return edges[0], edges[1]


def _is_return(cut: Event, level: _Level | None, home: _Level | None) -> bool:
    """A cut may undo another, and yet lead to a place that is no more usual."""
    is_elsewhere = level and home and abs(level.height - home.height) > home.reach
    return bool(cut.get("undoes")) and not is_elsewhere


def _segments(t: Floats, cuts: list[Event]) -> Iterator[tuple[Event | None, np.ndarray]]:
    bounds = [0, *np.searchsorted(t, [cut["t"] for cut in cuts]).tolist(), len(t)]
    for cut, (start, stop) in zip([None, *cuts], pairwise(bounds), strict=True):
        if start < stop:
            yield cut, np.arange(start, stop)


def _season_at(season: Cycle | None, t: Floats) -> tuple[Floats, Floats]:
    """What it adds, and its doubt as a multiple of the usual. NaN before the weeks that it was fitted on."""
    if season is None or len(t) < 2 or np.median(np.diff(t)) > min(season.period, 86400.0) / 8:
        return np.zeros(len(t)), np.ones(len(t))
    places, profile = (t - season.origin) / season.step, season.profile
    doubt = np.interp(places, np.arange(len(profile.doubt)), profile.doubt) / (profile.usual or 1.0)
    return np.where(places < -1, math.nan, season.at(t)), np.clip(np.nan_to_num(doubt, nan=1.0), 0.5, 10.0)


def _level(plain: Trace, doubt: Floats) -> _Level | None:
    known = np.isfinite(plain.mean)
    if known.sum() < _FEWEST:
        return None
    t, mean, least, most, doubt = (each[known] for each in (*plain, doubt))
    half, middle = len(t) // 2, float(np.median(t))
    rise, run = np.median(mean[half:]) - np.median(mean[:half]), np.median(t[half:]) - np.median(t[:half])
    is_steep = len(t) >= 32 and run > 0 and abs(rise) > mean.std()
    slope = float(rise / run) if is_steep else 0.0
    height = float(np.median(mean - slope * (t - middle)))
    line = height + slope * (t - middle)
    # Buckets show their points' spread by their extremes, and raw points by their scatter.
    scatter = _WIDTH * _MAD * np.median(np.abs(mean - line) / doubt)
    extremes = np.quantile(np.maximum(most - line, line - least) / doubt, 0.75)
    return _Level(middle, height, slope, float(max(scatter, extremes)))


def _level_before(cut: Event, field: str, season: Cycle | None) -> _Level:
    """For a view that begins after the cut."""
    before, phase = cut["before"][field], season.at(np.array([cut["t"]]))[0] if season else 0.0
    return _Level(cut["t"], before.get("median", math.nan) - phase, 0.0, _WIDTH * before.get("sd", math.nan))


def _band(level: _Level, t: Floats, centre: Floats, doubt: Floats) -> Floats:
    line = centre + level.height + level.slope * (t - level.middle)
    return np.array([line - level.reach * doubt, line + level.reach * doubt])
