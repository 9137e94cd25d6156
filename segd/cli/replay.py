import time
from collections import Counter
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from segd.cli.flags import AsJson, ConfigFile, File, LabelPairs, file_flags, load, shared
from segd.cli.output import counted, event_line, note, points_of, say, say_json
from segd.cli.progress import announce_compiling
from segd.model.labels import parse_labels

if TYPE_CHECKING:
    from segd.files import Options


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
) -> None:
    """Print what the daemon would have said of a file. Sends no alerts."""
    from dataclasses import replace

    from segd.files import read_batch

    settings = load(config)
    batch = read_batch(file, options, note)
    batch = replace(
        batch, stream=batch.stream if stream is None else stream, labels=parse_labels(label or ())
    )

    from segd.config import check_plugins
    from segd.engine.replay import Replay

    check_plugins(settings.model_copy(update={"alerts": [], "sources": []}))
    announce_compiling()
    run = Replay(batch, settings, time.time())
    counts: Counter[str] = Counter()
    delays = []
    for event in run:
        counts[event["type"]] += 1
        if event["type"] == "confirmed":
            delays.append(event["seen_index"] - event["index"])
        if as_json:
            say_json(event)
        else:
            say(event_line(event))
    for plugin, fault in run.faults.items():
        note(f"plugin {plugin!r} was left out: {fault}")
    points = points_of(len(batch), batch.columns)
    note(f"{points}: {_summary(counts, delays, run.engine.describe(batch.stream, run.now))}")


def _summary(counts: Counter[str], delays: list[int], stream: dict[str, Any]) -> str:
    from statistics import median_high

    parts = [counted(counts["confirmed"], "confirmed cut")]
    if delays:
        parts.append(f"median delay {counted(median_high(delays), 'point')}")
    if counts["retracted"]:
        parts.append(f"{counted(counts['retracted'], 'provisional cut')} retracted")
    parts += [
        f"{counted(count, 'point')} not used ({why})" for why, count in stream["dropped"].items() if count
    ]
    if stream["status"] != "steady":
        parts.append(f"ends {stream['status']}: {stream['why']}")
    return "; ".join(parts)
