"""`segd status` and `segd cuts`."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from typer import Argument, Option

from segd.cli.flags import AsJson, LabelPairs, shared
from segd.cli.output import format_time, note, say, say_json, say_table
from segd.cli.target import Target, daemon_flags
from segd.model.labels import parse_labels

_MOST_STREAMS = 20
_ALL_STREAMS = 1000


@shared("target", daemon_flags)
def status(
    target: Target,
    as_json: AsJson = False,
    stream: Annotated[str, Option(metavar="PATTERN", help="The streams to list.")] = "*",
    label: LabelPairs = None,
) -> None:
    """Show a daemon's health, and why each stream is quiet."""
    with target.connect() as control:
        report = control.request("status")
        if as_json:
            say_json({key: value for key, value in report.items() if key != "id"})
            return
        listed = control.request(
            "streams", match=stream, labels=parse_labels(label or ()), limit=_MOST_STREAMS
        )
    for topic, text in _overview(report).items():
        say(f"{topic:<9} {text}")
    for problem in _problems(report):
        say(f"{'problem':<9} {problem}")
    if plugins := report["plugins"]:
        say("")
        say_table(["PLUGIN", "RUNS", "FAULTS", "HEALTH"], map(_plugin_row, plugins, plugins.values()))
    if streams := listed["streams"]:
        say("")
        rows = ((each["stream"], f"{each['points']:,}", each["status"], each["why"]) for each in streams)
        say_table(["STREAM", "POINTS", "STATUS", "WHY"], rows)
    if more := listed["total"] - len(streams):
        say(f"and {more:,} more; --stream narrows the list")


def _overview(report: Mapping[str, Any]) -> dict[str, str]:
    workers = report["workers"]
    state = "ready" if report["ready"] else "starting"
    return {
        "daemon": f"{state}, version {report['version']}, up {report['uptime']:,.0f} s",
        "http": report["http"] or "off",
        "workers": f"{workers['ready']} of {workers['count']} ready ({workers['kind']})",
        "streams": f"{report['streams']:,}",
        "points": f"{report['points']:,}",
        "dropped": _by_reason(report["dropped"]),
        "rejected": _by_reason(report["rejects"]),
        "incidents": f"{report['incidents']:,} open",
        "backlog": f"{report['backlog']:,}",
        "seq": str(report["seq"]),
    }


def _problems(report: Mapping[str, Any]) -> Iterator[str]:
    yield from dict.fromkeys([*report["problems"], *report["workers"]["errors"]])
    if report["config_error"]:
        yield f"the config was not reloaded: {report['config_error']}"
    if bloated := report["workers"].get("bloated"):
        yield f"workers replaced for growing past workers.memory: {bloated:,}"
    if damaged := report.get("damaged"):
        yield f"damaged records in the store were left out: {_by_reason(damaged)}"
    for name, rule in report["alerts"].items():
        if not rule["ok"]:
            yield f"alert {name}: {rule['error']} ({rule['pending']:,} waiting)"
    for name, source in report["sources"].items():
        if not source["ok"]:
            yield f"source {name}: {source['error']}"


def _by_reason(counts: Mapping[str, int]) -> str:
    reasons = ", ".join(f"{reason} {count:,}" for reason, count in counts.items() if count)
    return f"{sum(counts.values()):,} ({reasons})" if reasons else "0"


def _plugin_row(name: str, health: Mapping[str, Any]) -> tuple[str, ...]:
    return name, f"{health['runs']:,}", f"{health['faults']:,}", "ok" if health["ok"] else health["error"]


@shared("target", daemon_flags)
def cuts(
    target: Target,
    stream: Annotated[str | None, Argument(metavar="[STREAM]", help="[default: all]")] = None,
    as_json: AsJson = False,
    label: LabelPairs = None,
) -> None:
    """List a stream's current cuts."""
    with target.connect() as control:
        names = [stream]
        if stream is None:
            listed = control.request("streams", labels=parse_labels(label or ()), limit=_ALL_STREAMS)
            names = [each["stream"] for each in listed["streams"]]
            if listed["total"] > len(names):
                note(f"showing {len(names):,} of {listed['total']:,} streams; name one to see its cuts")
        found = [cut for name in names for cut in control.request("cuts", stream=name)["cuts"]]
    if as_json:
        say_json({"cuts": found})
    elif found:
        rows = ((c["stream"], c["index"], format_time(c["t"]), c["state"], c["summary"]) for c in found)
        say_table(["STREAM", "INDEX", "TIME", "STATE", "WHAT CHANGED"], rows)
    else:
        say("no cuts")
