"""How each suite of real streams is run by a live detector, and scored."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import suites
from detectors import Alert
from suites import Recording
from watchers import CUTS, INCIDENTS

WEEK = 7 * suites.DAY


class Suite(NamedTuple):
    files: Callable[[Path], Iterable[Recording]]
    """In order of path."""
    tally: Callable[[Recording, list[Alert], str], Sequence[float]]
    """Counts that add up over recordings, from the alerts and the name of the way of alerting."""
    figures: Callable[..., tuple[float, str]]
    """The score and a remark, from the summed counts."""
    title: str
    pages: bool = False
    """Each column is a stream, and incidents are scored too."""
    variants: Callable[[Recording, int], Iterable[Recording]] = lambda series, seed: [series]


def _tally_pages(series: Recording, alerts: list[Alert], way: str) -> Sequence[float]:
    rows = [alert.seen for alert in alerts]
    weeks = (series.t[-1] - series.t[series.labelled_from]) / WEEK
    return *suites.page_hits(series, rows if way == INCIDENTS else suites.run_starts(rows)), weeks


def _page_figures(hits: float, incidents: float, others: float, weeks: float) -> tuple[float, str]:
    return suites.pooled_f1(hits, incidents, others), f"{hits:g} of {incidents:g}, {others / weeks:.1f}"


def _places(alerts: list[Alert], way: str) -> list[int]:
    """Some peers alert at every odd point, or on every column, so a run of theirs counts once."""
    rows = [alert.index for alert in alerts]
    return rows if way == CUTS else suites.run_starts(rows)


def _tally_planted(series: Recording, alerts: list[Alert], way: str) -> Sequence[float]:
    right, places = 0, _places(alerts, way)
    for at, _ in series.spans:
        prompt = {alert.index for alert in alerts if at <= alert.seen <= at + suites.PLANTED_DELAY}
        right += not prompt.isdisjoint(place for place in places if abs(place - at) <= suites.PLANTED_MARGIN)
    return right, len(series.spans)


def _tally_ramps(series: Recording, alerts: list[Alert], way: str) -> Sequence[float]:
    [(first, last)] = series.spans
    return any(first <= alert.seen <= last + suites.PLANTED_DELAY for alert in alerts), 1


def _share_right(right: float, steps: float) -> tuple[float, str]:
    return right / steps, f"{right:g} of {steps:g}"


def _planted(share: float) -> Suite:
    return Suite(
        _servers,
        _tally_planted,
        _share_right,
        f"Planted steps of {share:.0%} of the span: share right",
        variants=lambda server, seed: (
            suites.planted(server, share, seed) if server.name.startswith("omi") else []
        ),
    )


def _tally_skab(series: Recording, alerts: list[Alert], way: str) -> Sequence[float]:
    truth, found = [cut for cut, _ in series.spans], _places(alerts, way)
    return suites.f1(truth, found, suites.SKAB_MARGIN), 1, len(found), len(truth)


_servers = partial(suites.monitored, suite="servers")
_PAGES = "page F1 (incidents paged, other pages a week)"

SUITES = {
    "servers": Suite(_servers, _tally_pages, _page_figures, f"Servers: {_PAGES}", pages=True),
    "cloud": Suite(
        partial(suites.monitored, suite="cloud"), _tally_pages, _page_figures, f"Cloud: {_PAGES}", pages=True
    ),
    "planted": _planted(1.0),
    "planted-small": _planted(0.3),
    "outages": Suite(
        _servers, _tally_planted, _share_right, "Planted outages: share right", variants=suites.with_outages
    ),
    "ramps": Suite(
        _servers, _tally_ramps, _share_right, "Planted ramps: share told", variants=suites.with_ramp
    ),
    "skab": Suite(
        suites.skab_recordings,
        _tally_skab,
        lambda total, files, found, truth: (total / files, f"{found:g} for {truth:g}"),
        "SKAB: mean F1 (cuts made for those labelled)",
    ),
    "nab": Suite(
        suites.nab,
        lambda series, alerts, way: suites.window_hits(series, _places(alerts, way)),
        lambda hit, windows, false: (
            suites.pooled_f1(hit, windows, false),
            f"{hit:g} of {windows:g}, {false:g}",
        ),
        "NAB: F1 (windows hit, false alerts)",
    ),
}
