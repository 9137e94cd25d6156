"""Loads the public suites from a folder laid out like their upstream repositories, and scores cuts."""

import json
import zlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from segd.arrays import Floats

DAY = 86_400
SKAB_MARGIN = 30
RUN_GAP = 12
"""Alerts up to so many rows apart are one page."""
PAGE_GRACE = 10
"""A page still counts so many rows after its incident."""
PLANTED_MARGIN, PLANTED_DELAY = 5, 12
OUTAGE, RAMP = 60, (30, 1000)
"""In rows."""


class Labelled(NamedTuple):
    name: str
    x: Floats
    labels: list[list[int]]
    """One list of cuts for each annotator."""


class Recording(NamedTuple):
    """A series with times, for live detectors."""

    name: str
    t: Floats
    table: pd.DataFrame
    spans: list[tuple[int, int]]
    """The first and last row of each thing that was labelled."""
    labelled_from: int = 0

    @property
    def x(self) -> Floats:
        return self.table.to_numpy(float).squeeze()


def tcpd(data: Path) -> Iterator[Labelled]:
    annotations = json.loads((data / "TCPD/annotations.json").read_text())
    for file in sorted(data.glob("TCPD/datasets/*/*.json")):
        columns = [field["raw"] for field in json.loads(file.read_text())["series"]]
        yield Labelled(file.stem, np.array(columns, dtype=float).T, list(annotations[file.stem].values()))


def skab(data: Path) -> Iterator[Labelled]:
    for series in skab_recordings(data):
        yield Labelled(series.name, series.x, [[cut for cut, _ in series.spans]])


def skab_recordings(data: Path) -> Iterator[Recording]:
    for file in sorted(data.glob("SKAB/data/*/*.csv")):
        table = pd.read_csv(file, sep=";")
        if "changepoint" in table:
            spans = [(int(cut), int(cut)) for cut in np.flatnonzero(table["changepoint"]) if cut]
            yield Recording(
                f"{file.parent.name}/{file.stem}", _seconds(table["datetime"]), table.iloc[:, 1:9], spans
            )


def tssb(data: Path) -> Iterator[Labelled]:
    folder = data / "TSSB/tssb/datasets"
    for line in (folder / "desc.txt").read_text().split():
        name, _period, *cuts = line.split(",")
        yield Labelled(name, np.loadtxt(folder / f"{name}.txt"), [[int(cut) for cut in cuts]])


def nab(data: Path) -> Iterator[Recording]:
    for file in sorted(data.glob("NAB/data/*/*.csv")):
        labels = json.loads((data / "NAB/labels/combined_windows.json").read_text())
        table = pd.read_csv(file)
        t = _seconds(table["timestamp"])
        windows = map(_seconds, labels[f"{file.parent.name}/{file.name}"])
        rows = [np.flatnonzero((start <= t) & (t <= end)) for start, end in windows]
        yield Recording(file.stem, t, table[["value"]], [(int(each[0]), int(each[-1])) for each in rows])


def monitored(data: Path, suite: str) -> Iterator[Recording]:
    """`servers` or `cloud`: metrics with labelled incidents."""
    for file in sorted(data.glob(f"{suite}/*.csv*")):
        labels = json.loads((data / suite / "labels.json").read_text())[file.name]
        table = pd.read_csv(file, dtype=float)
        spans = [(incident["start"], incident["stop"]) for incident in labels["incidents"]]
        t = table.pop("time").to_numpy()
        yield Recording(file.name.partition(".csv")[0], t, table, spans, labels["labelled_from"])


def planted(server: Recording, share: float, seed: int) -> Iterator[Recording]:
    """Each metric, with a step in days 16 to 19 of this share of its span so far."""
    rng = np.random.default_rng([seed, zlib.crc32(server.name.encode())])
    days = np.searchsorted(server.t, server.t[0] + DAY * np.array([16, 19]))
    for name, column in server.table.items():
        at = int(rng.integers(*days))
        # Long enough that the last look at a replay's end cannot help.
        x = column.to_numpy(copy=True)[: at + 10 * PLANTED_DELAY]
        low, high = np.nanpercentile(x[:at], [0.5, 99.5])
        if high > low:
            x[at:] += share * (high - low)
            yield Recording(f"{server.name}/{name}", server.t[: len(x)], pd.DataFrame({name: x}), [(at, at)])


def with_ramp(server: Recording, seed: int) -> Iterator[Recording]:
    """Each metric, moved by twice its span over 30 to 1,000 rows, from a row in its first five days."""
    last = int(np.searchsorted(server.t, server.t[0] + 5 * DAY))
    for name, column in server.table.items():
        rng = np.random.default_rng([seed, zlib.crc32(f"{server.name}/{name}".encode())])
        rows = round(np.exp(rng.uniform(*np.log(RAMP))))
        at = int(rng.integers(max(200, rows), last))
        x = column.to_numpy(copy=True)[: at + rows + 10 * PLANTED_DELAY]
        if span := np.ptp(np.nanpercentile(x, [0.5, 99.5])):
            x += rng.choice([-2, 2]) * span * ((np.arange(len(x)) - at) / rows).clip(0, 1)
            table = pd.DataFrame({name: x})
            yield Recording(f"{server.name}/{name}", server.t[: len(x)], table, [(at, at + rows)])


def with_outages(server: Recording, seed: int) -> Iterator[Recording]:
    """Each metric, moved up or down for a while every four days or so, where that is plain to the eye."""
    gap = round(4 * DAY / np.median(np.diff(server.t)))
    for name, column in server.table.items():
        rng = np.random.default_rng([seed, zlib.crc32(f"{server.name}/{name}".encode())])
        x, spans = column.to_numpy(copy=True), []
        for due in range(gap // 2, len(x) - gap, gap):
            at = due + int(rng.integers(gap // 2))
            height = rng.uniform(0.35, 1) * np.ptp(np.nanpercentile(column[:at], [0.5, 99.5]))
            if height > 1.5 * np.ptp(np.nanpercentile(column[at - OUTAGE : at + OUTAGE], [2, 98])):
                x[at : at + OUTAGE] += height * rng.choice([-1, 1])
                spans.append((at, at + OUTAGE - 1))
        if spans:
            yield Recording(f"{server.name}/{name}", server.t, pd.DataFrame({name: x}), spans)


def _seconds(dates: Iterable[str]) -> Floats:
    return np.array(dates, dtype="datetime64[s]").astype(float)


def run_starts(rows: Iterable[int]) -> list[int]:
    """The first of each run of rows that lie close together."""
    return [row for before, row in pairwise([-np.inf, *sorted(rows)]) if row - before > RUN_GAP]


def page_hits(series: Recording, pages: Iterable[int]) -> tuple[int, int, int]:
    """Incidents paged, incidents, and other pages. Each incident takes the first free page in its reach."""
    free, hits = sorted(page for page in pages if page >= series.labelled_from), 0
    for start, stop in sorted(series.spans):
        if within := [page for page in free if start <= page <= stop + PAGE_GRACE]:
            free.remove(within[0])
            hits += 1
    return hits, len(series.spans), len(free)


def window_hits(series: Recording, cuts: Iterable[int]) -> tuple[int, int, int]:
    """Windows that hold a cut, windows, and cuts outside them all."""
    rows = np.fromiter(cuts, int)[:, None]
    first, last = np.reshape(series.spans, (-1, 2)).T
    inside = (first <= rows) & (rows <= last)
    return int(inside.any(axis=0).sum()), len(series.spans), int((~inside.any(axis=1)).sum())


def pooled_f1(hits: float, labelled: float, others: float) -> float:
    return 2 * hits / (hits + labelled + others) if labelled or others else 1.0


def matches(truth: Sequence[int], found: Sequence[int], margin: int) -> int:
    """How many true cuts have a found one within the margin, each found cut serving once."""
    free = set(found)
    for cut in sorted(truth):
        if near := [other for other in free if abs(other - cut) <= margin]:
            free.remove(min(near, key=lambda other: (abs(other - cut), other)))
    return len(set(found)) - len(free)


def f1(truth: Sequence[int], found: Sequence[int], margin: int) -> float:
    return 2 * matches(truth, found, margin) / (len(truth) + len(found)) if truth or found else 1.0


def annotated_f1(labels: list[list[int]], found: Sequence[int], margin: int = 5) -> float:
    """F1 as in Van den Burg and Williams (2020), where index 0 counts as a cut."""
    found = [0, *found]
    truths = [sorted({0, *cuts}) for cuts in labels]
    precision = matches(sorted(set().union(*truths)), found, margin) / len(found)
    recall = float(np.mean([matches(truth, found, margin) / len(truth) for truth in truths]))
    return 2 * precision * recall / (precision + recall)


def covering(labels: list[list[int]], found: Sequence[int], n: int) -> float:
    """Each true segment's best Jaccard overlap with a found one, weighted by length; mean of annotators."""
    ours = list(pairwise([0, *found, n]))
    total = sum(
        (stop - start) * max((min(stop, b) - max(start, a)) / (max(stop, b) - min(start, a)) for a, b in ours)
        for cuts in labels
        for start, stop in pairwise([0, *sorted(cuts), n])
    )
    return total / n / len(labels)
