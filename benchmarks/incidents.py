"""Measures how well incidents name their origin, and how often a real host pages."""

import argparse
import json
import re
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import httpx
import numpy as np

import segd
from benchmarks import suites
from benchmarks.tables import header, row
from segd.config import Config
from segd.engine.replay import Replay
from segd.model.batch import Batch
from tests.harness import Daemon
from tests.plugins.sources import rig

STREAMS, MOVERS = 200, 40
START, ONSET, END = 1.7e9, 9000.0, 12_000.0
PACES = (10, 15, 30, 60)
HISTORY = 300
FILE_WRITE = (570, 720)


def noise(rng: np.random.Generator, n: int) -> np.ndarray:
    """Of unit variance: Gaussian, autocorrelated, heavy-tailed or skewed."""
    match rng.integers(4):
        case 0:
            return rng.normal(size=n)
        case 1:
            return np.convolve(rng.normal(size=n + 19), 0.8 * 0.6 ** np.arange(20), "valid")
        case 2:
            return rng.standard_t(5, n) * 0.6**0.5
        case _:
            return (rng.lognormal(0, 0.4, n) - 1.083) / 0.451


def fleet(rng: np.random.Generator, moves: dict[int, tuple[float, float]], paces: np.ndarray) -> list[Batch]:
    """`moves` gives some streams' delay in seconds, and their step in units of the noise."""
    batches = []
    for number, pace in enumerate(paces):
        t = np.arange(ONSET - (HISTORY + rng.random()) * pace, END, pace)
        delay, step = moves.get(number, (0.0, 0.0))
        x = 10 ** rng.uniform(-1, 3) * (50 + noise(rng, len(t)) + step * (t >= ONSET + delay))
        batches.append(Batch(f"s{number}", START + t, {"value": x}))
    return batches


def cascade(rng: np.random.Generator) -> tuple[list[Batch], int]:
    """The origin steps by 4 to 6. The others step by 8 to 30, from 2 to 15 of its points later."""
    paces = rng.choice(PACES, STREAMS)
    origin, *followers = rng.permutation(STREAMS)[:MOVERS].tolist()
    moves = {each: (paces[origin] * rng.uniform(2, 15), rng.uniform(8, 30)) for each in followers}
    return fleet(rng, moves | {origin: (0.0, rng.uniform(4, 6))}, paces), origin


def at_once(rng: np.random.Generator) -> tuple[list[Batch], int]:
    """One stream steps by 30, and the others by 3 to 10."""
    largest, *others = rng.permutation(STREAMS)[:MOVERS].tolist()
    moves = {each: (0.0, rng.uniform(3, 10)) for each in others}
    return fleet(rng, moves | {largest: (0.0, 30.0)}, rng.choice(PACES, STREAMS)), largest


def generated(options: argparse.Namespace) -> None:
    header("Generated", "Runs", "Right one first at the end", "Already in the page", "Incidents", "Pages")
    for make in cascade, at_once:
        tallies = []
        for seed in range(options.first, options.first + options.seeds):
            batches, right = make(np.random.default_rng(seed))
            events = [
                event for event in Replay(batches, Config(), time.time()) if event["type"] == "incident"
            ]
            latest = {event["id"]: event for event in events}
            last = max(latest.values(), key=lambda event: event["count"])
            page = next(event for event in events if event["id"] == last["id"])
            firsts = (event["streams"][0]["stream"] == f"s{right}" for event in (last, page))
            tallies.append([*firsts, len(latest), sum(event["pages"] for event in latest.values())])
        row(make.__name__.replace("_", " "), options.seeds, *np.sum(tallies, axis=0))


def origins(series: suites.Recording, events: list[dict], labelled: list[dict]) -> list[tuple[bool, float]]:
    """For each incident that is paged: whether the page's first stream is in its `columns`, and chance."""
    pages = [event for event in events if event.get("phase") in ("opened", "escalated")]
    found = []
    for incident in labelled:
        first, last = series.t[
            [incident["start"], min(incident["stop"] + suites.PAGE_GRACE, len(series.t) - 1)]
        ]
        page = next((page for page in pages if first <= page["seen_t"] <= last), None)
        if page and (columns := incident["columns"]):
            pages.remove(page)
            found.append((page["streams"][0]["stream"] in columns, len(columns) / series.table.shape[1]))
    return found


def servers(options: argparse.Namespace) -> None:
    labels = json.loads((options.data / "servers/labels.json").read_text())
    found = []
    for series in suites.monitored(options.data, "servers"):
        events = segd.replay(series.table, series.t, types=["incident"], split=True)
        found += origins(series, events, labels[f"{series.name}.csv.gz"]["incidents"])
    header("Servers: incidents paged", "First stream among their columns", "Chance")
    row(len(found), *(f"{share:.0%}" for share in np.mean(found, axis=0)))


def remote_writes(capture: dict[str, np.ndarray], start: float) -> Iterator[bytes]:
    """A request for each five seconds."""
    names = [
        (name.partition("{")[0], dict(re.findall(r'(\w+)="([^"]*)"', name))) for name in capture["names"]
    ]
    for second in range(0, int(np.nanmax(capture["t"])) + 1, 5):
        timeseries = []
        for (metric, labels), t, values in zip(names, capture["t"], capture["values"], strict=True):
            part = (second <= t) & (t < second + 5)
            samples = zip((start - rig.T + t[part]).tolist(), values[part].tolist(), strict=True)
            timeseries.append(rig.series(metric, samples, **labels))
        yield rig.remote_write(*timeseries)


def node_events(data: Path, start: float) -> list[dict]:
    """What a daemon publishes when it is sent the whole capture at once."""
    bodies = remote_writes(dict(np.load(data / "node/capture.npz")), start)
    with (
        tempfile.TemporaryDirectory() as folder,
        Daemon(folder) as daemon,
        httpx.Client(timeout=60) as client,
    ):
        for body in bodies:
            client.post(f"{daemon.url}/api/v1/write", content=body).raise_for_status()
        daemon.request("flush", timeout=3600)
        return daemon.events()


def node(options: argparse.Namespace) -> None:
    start = time.time() - 900
    events = node_events(options.data, start)
    print(f"\n{sum(event['type'] == 'confirmed' for event in events)} confirmed cuts.", end=" ")
    print(f"A file was written from {FILE_WRITE[0]} s, and removed at {FILE_WRITE[1]} s.")
    header("Page at", "Phase", "Began at", "Streams of the write that it lists", "Summary")
    for event in events:
        if event.get("phase") in ("opened", "escalated"):
            seen, began = (f"{event[key] - start:.0f} s" for key in ("seen_t", "t"))
            of_write = sum(is_of_the_write(each["stream"], each["t"] - start) for each in event["streams"])
            row(seen, event["phase"], began, of_write, event["summary"])


def is_of_the_write(stream: str, onset: float) -> bool:
    return FILE_WRITE[0] <= onset < FILE_WRITE[1] and bool(
        re.search("_disk_|_filesystem_|Dirty|Cached", stream)
    )


def main() -> None:
    parts = {part.__name__: part for part in (generated, servers, node)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, metavar="DIR", help="holds `servers` and `node`")
    parser.add_argument("--only", choices=parts, action="append", help="run this part alone")
    parser.add_argument("--seeds", type=int, default=20, help="runs of each generated kind")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    options = parser.parse_args()
    chosen = options.only or (list(parts) if options.data else ["generated"])
    if chosen != ["generated"] and not (options.data and options.data.is_dir()):
        parser.error("--data must name a folder")
    for name in chosen:
        parts[name](options)


if __name__ == "__main__":
    main()
