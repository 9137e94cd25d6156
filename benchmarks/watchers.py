"""The live detectors, as they watch a recording of any number of columns."""

from collections.abc import Callable
from functools import partial

import numpy as np
from detectors import LIVE_PEERS, Alert, Live
from suites import DAY, Recording

import segd

Z_THRESHOLDS = (3, 4, 5, 6, 8, 10, 12, 15, 20, 30, 50)
CUTS, INCIDENTS = "cuts", "incidents"

Raised = dict[str, list[Alert]]
"""By column. Those under an empty name concern all columns."""
Watcher = Callable[[Recording, bool], dict[str, Raised]]
"""Is told whether each column is a stream of its own, and gives each of its ways of alerting."""


def _segd(series: Recording, split: bool) -> dict[str, Raised]:
    cuts: Raised = {}
    pages = []
    for event in segd.replay(series.table, series.t, types="all", split=split):
        if event["type"] == "confirmed":
            alert = Alert(event["index"], event["seen_index"])
            cuts.setdefault(event["stream"] if split else "", []).append(alert)
        elif event["type"] == "incident" and event["phase"] in ("opened", "escalated"):
            pages.append(Alert(*np.searchsorted(series.t, [event["t"], event["seen_t"]]).tolist()))
    return {CUTS: cuts, INCIDENTS: {"": pages}}


def _z_score(series: Recording, _: bool) -> dict[str, Raised]:
    """Alerts at each point that lies many standard deviations from the mean of the day before it."""
    day = max(2, round(DAY / np.median(np.diff(series.t))))
    past = series.table.rolling(day, min_periods=min(day, 24))
    scores = (series.table - past.mean().shift()).abs() / (past.std().shift() + 1e-9)
    return {
        f"over {threshold}": {
            name: [Alert(row, row) for row in np.flatnonzero(column > threshold).tolist()]
            for name, column in scores.items()
        }
        for threshold in Z_THRESHOLDS
    }


def _peer(detect: Live, series: Recording, _: bool) -> dict[str, Raised]:
    """The peers take no missing values, so the last one is held."""
    return {"": {name: detect(x.to_numpy(), series.t) for name, x in series.table.ffill().bfill().items()}}


WATCHERS: dict[str, Watcher] = {"segd": _segd, "z-score": _z_score} | {
    name: partial(_peer, detect) for name, detect in LIVE_PEERS.items()
}
