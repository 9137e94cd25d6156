"""Scores segd's alerts beside its peers', and prints the tables of docs/quality.md."""

import argparse
import zlib
from collections.abc import Iterable
from pathlib import Path
from statistics import fmean, median
from typing import NamedTuple, get_args

import numpy as np
import suites
import waveforms
from detectors import LIVE_PEERS, OFFLINE_PEERS, Alert, Live, Offline, segd_live, segd_offline
from streams import CHANGE_AT, CHANGES, MARGIN, MORE_QUIET, QUIET, Change, Quiet
from tables import header, row

from segd.config.streams import Sensitivity
from segd_plugins.segmenters.consensus import DEFAULT_MEMBERS

SECTIONS = ("quiet", "changes", "suites", "waveforms", "sensitivity", "ablation")
QUIET_LENGTH = 20_000
"""A stream is at its most doubtful while it is young, so the points come as several streams."""


class Trial(NamedTuple):
    """How much to draw. Every detector meets the same draws."""

    seed: int
    points: int
    runs: int

    def rng(self, name: str) -> np.random.Generator:
        return np.random.default_rng([self.seed, zlib.crc32(name.encode())])

    def false_alerts(self, detect: Live, name: str, quiet: Quiet) -> float:
        """Per 100,000 points."""
        rng, streams, skipped = self.rng(name), max(1, self.points // QUIET_LENGTH), 3 * quiet.period
        alerts = [detect(quiet.draw(rng, skipped + QUIET_LENGTH), None) for _ in range(streams)]
        return sum(each.index >= skipped for own in alerts for each in own) * 1e5 / (streams * QUIET_LENGTH)

    def delays(self, detect: Live, name: str, change: Change) -> list[int]:
        """One for each run that had exactly one alert, near the change."""
        rng = self.rng(name)
        runs = [detect(change.draw(rng), None) for _ in range(self.runs)]
        only = [alerts[0] for alerts in runs if len(alerts) == 1]
        return [alert.seen - CHANGE_AT for alert in only if abs(alert.index - CHANGE_AT) <= MARGIN]

    def verdict(self, detect: Live, name: str, change: Change) -> str:
        delays = self.delays(detect, name, change)
        return f"{len(delays) / self.runs:.1%}, {median(delays):g}" if delays else "0%"


def quiet(trial: Trial) -> None:
    detectors = {"segd": segd_live()} | LIVE_PEERS
    header(f"False alerts per 100,000 points, in {trial.points:,}", *detectors)
    for name, stream in (QUIET | MORE_QUIET).items():
        row(name, *(f"{trial.false_alerts(each, name, stream):,.1f}" for each in detectors.values()))


def changes(trial: Trial) -> None:
    detectors = {"segd": segd_live()} | LIVE_PEERS
    header(f"Right in {trial.runs} runs, and median delay", "Delay allowed", *detectors)
    for name, change in CHANGES.items():
        row(name, change.most_delay, *(trial.verdict(each, name, change) for each in detectors.values()))


def public_suites(data: Path) -> None:
    header("Method", "TCPD F1", "TCPD covering", "SKAB F1", "NAB F1 (windows hit, false alerts)")
    row("segd", *offline_scores(segd_offline(), data), nab_score(segd_live(), data))
    for name, cut in OFFLINE_PEERS.items():
        in_hindsight: Live = lambda x, _, cut=cut: [Alert(index, len(x)) for index in cut(x)]  # noqa: E731
        row(name, *offline_scores(cut, data), nab_score(in_hindsight, data))
    for name, detect in LIVE_PEERS.items():
        row(name, "", "", "", nab_score(detect, data))
    row("No cuts", *offline_scores(lambda _: [], data), nab_score(lambda *_: [], data))


def sensitivity(trial: Trial, data: Path | None) -> None:
    detectors = {level: segd_live(sensitivity=level) for level in get_args(Sensitivity)}
    header("`sensitivity`", *detectors)
    for label, streams in [("first eight", QUIET), ("other", MORE_QUIET)]:
        rates = (mean_false_alerts(trial, each, streams) for each in detectors.values())
        row(f"False alerts per 100,000 points, mean of the {label} streams", *rates)
    for name, change in CHANGES.items():
        row(f"{name}: right, delay", *(trial.verdict(each, name, change) for each in detectors.values()))
    if data:
        row("NAB F1", *(nab_score(each, data) for each in detectors.values()))


def ablation(trial: Trial, data: Path) -> None:
    header("Members", "TCPD F1", "TCPD covering", "SKAB F1", "NAB F1", "Changes right")
    variants = {"All": DEFAULT_MEMBERS, "With `shape`": (*DEFAULT_MEMBERS, "shape")}
    for member in DEFAULT_MEMBERS:
        name = member if isinstance(member, str) else member["name"]
        variants[f"Without `{name}`"] = tuple(other for other in DEFAULT_MEMBERS if other != member)
    for label, members in variants.items():
        live = segd_live(segmenter={"name": "consensus", "members": members})
        right = fmean(len(trial.delays(live, *change)) / trial.runs for change in CHANGES.items())
        row(
            label, *offline_scores(segd_offline(members=members), data), nab_score(live, data), f"{right:.1%}"
        )


def mean_false_alerts(trial: Trial, detect: Live, streams: dict[str, Quiet]) -> str:
    return f"{fmean(trial.false_alerts(detect, *stream) for stream in streams.items()):.2f}"


def offline_scores(cut: Offline, data: Path) -> Iterable[str]:
    tcpd = [(series, cut(series.x)) for series in suites.tcpd(data)]
    scores = (
        fmean(suites.annotated_f1(series.labels, cuts) for series, cuts in tcpd),
        fmean(suites.covering(series.labels, cuts, len(series.x)) for series, cuts in tcpd),
        fmean(suites.f1(series.labels[0], cut(series.x), suites.SKAB_MARGIN) for series in suites.skab(data)),
    )
    return (f"{score:.3f}" for score in scores)


def nab_score(detect: Live, data: Path) -> str:
    hit, windows, false = sum(
        np.array(suites.window_hits(series, [alert.index for alert in detect(series.x, series.t)]))
        for series in suites.nab(data)
    )
    return f"{suites.pooled_f1(hit, windows, false):.3f} ({hit} of {windows}, {false:,})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, metavar="DIR", help="the folder that holds the public suites")
    parser.add_argument("--only", choices=SECTIONS, action="append", help="print this table alone")
    parser.add_argument("--seed", type=int, help="repeat a run (default: a fresh seed)")
    parser.add_argument("--points", type=int, default=500_000, help="of each quiet stream (default: 500000)")
    parser.add_argument("--runs", type=int, default=200, help="of each change (default: 200)")
    parser.add_argument("--clasp", action="store_true", help="also run claspy on TSSB, which takes minutes")
    arguments = parser.parse_args()
    data = arguments.data
    if data is not None and not data.is_dir():
        parser.error(f"--data: {data} is not a folder")
    if arguments.runs < 1 or arguments.points < QUIET_LENGTH:
        parser.error(f"--runs must be 1 or more, and --points {QUIET_LENGTH} or more")
    seed = int(np.random.default_rng().integers(10**6)) if arguments.seed is None else arguments.seed
    trial = Trial(seed, arguments.points, arguments.runs)
    print(f"Seed {seed}." + ("" if data else " Without --data, the public suites are left out."))
    tables = {
        "quiet": lambda: quiet(trial),
        "changes": lambda: changes(trial),
        "suites": lambda: data and public_suites(data),
        "waveforms": lambda: data and waveforms.run(data, arguments.clasp),
        "sensitivity": lambda: sensitivity(trial, data),
        "ablation": lambda: data and ablation(trial, data),
    }
    for section in arguments.only or SECTIONS:
        tables[section]()


if __name__ == "__main__":
    main()
