import time
from collections import Counter
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from segd.cli.flags import (
    AsJson,
    ConfigFile,
    File,
    LabelPairs,
    Split,
    TransformName,
    file_flags,
    load,
    shared,
    suggest_spectrum,
)
from segd.cli.incidents import say_incidents
from segd.cli.output import counted, event_line, note, points_of, say, say_json
from segd.cli.progress import announce_compiling
from segd.model.labels import parse_labels
from segd.wire import CUT_EVENTS, STORED_EVENTS, event_types

if TYPE_CHECKING:
    from segd.files import Options

_WEEK = 7 * 86400


@shared("options", file_flags)
def replay(
    file: File,
    options: "Options",
    config: ConfigFile = None,
    as_json: AsJson = False,
    stream: Annotated[
        str | None, Option(metavar="NAME", help="Picks the config's rule.  [default: the file's name]")
    ] = None,
    label: LabelPairs = None,
    split: Split = False,
    transform: TransformName = None,
    types: Annotated[
        str, Option("--type", metavar="A,B", help=f"Of {', '.join(STORED_EVENTS)} (or all).")
    ] = ",".join(CUT_EVENTS),
) -> None:
    """Print what the daemon would have said of a file. Sends no alerts."""
    from dataclasses import replace

    from segd.files import read_streams

    settings, wanted = load(config), event_types(kind.strip() for kind in types.split(","))
    batches = read_streams(file, replace(options, stream=stream, split=split), note)
    batches = [replace(batch, labels=parse_labels(label or ())) for batch in batches]

    from segd.config import check_plugins
    from segd.engine.replay import Replay

    if transform is not None:
        rules = [rule.model_copy(update={"transform": transform}) for rule in settings.streams]
        defaults = settings.defaults.model_copy(update={"transform": transform})
        settings = settings.model_copy(update={"streams": rules, "defaults": defaults})
    elif all(rule.transform is None for rule in settings.rules):
        suggest_spectrum(batches[0])
    check_plugins(settings.model_copy(update={"alerts": [], "sources": []}))
    announce_compiling()
    run = Replay(batches, settings, time.time())
    counts: Counter[str] = Counter()
    delays, incidents = [], {}
    for event in run:
        counts[event["type"]] += 1
        if event["type"] == "confirmed":
            delays.append(event["seen_index"] - event["index"])
        elif event["type"] == "incident":
            incidents[event["id"]] = event
        if event["type"] not in wanted:
            continue
        if as_json:
            say_json(event)
        else:
            say(event_line(event))
    for plugin, fault in run.faults.items():
        note(f"plugin {plugin!r} was left out: {fault}")
    points = points_of(len(batches[0]), batches[0].columns)
    if len(batches) > 1:
        points = f"{counted(sum(map(len, batches)), 'point')} in {counted(len(batches), 'stream')}"
    note(f"{points}: {_summary(counts, delays, list(run.streams.values()))}")
    if len(run.streams) > 1 or split:
        if not as_json:
            say("")
            say_incidents(incidents.values())
        note(_cost(list(incidents.values()), run.end - run.start if run.timed else 0.0))


def _cost(incidents: list[dict[str, Any]], seconds: float) -> str:
    pages = sum(incident["pages"] for incident in incidents)
    cost = f"{counted(len(incidents), 'incident')} and {counted(pages, 'page')}"
    return f"{cost}: {pages * _WEEK / seconds:,.1f} pages a week" if seconds else cost


def _summary(counts: Counter[str], delays: list[int], streams: list[dict[str, Any]]) -> str:
    from statistics import median_high

    parts = [counted(counts["confirmed"], "confirmed cut")]
    if delays:
        parts.append(f"median delay {counted(median_high(delays), 'point')}")
    if counts["retracted"]:
        parts.append(f"{counted(counts['retracted'], 'provisional cut')} retracted")
    if counts["silent"]:
        parts.append(counted(counts["silent"], "silence"))
    dropped: Counter[str] = sum((Counter(stream["dropped"]) for stream in streams), Counter())
    parts += [f"{counted(count, 'point')} not used ({why})" for why, count in dropped.items()]
    unsteady = [stream for stream in streams if stream["status"] != "steady"]
    if len(streams) == 1:
        parts += [f"ends {stream['status']}: {stream['why']}" for stream in unsteady]
    else:
        statuses = Counter(stream["status"] for stream in unsteady)
        parts += [f"{counted(count, 'stream')} {status} at the end" for status, count in statuses.items()]
    return "; ".join(parts)
