from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from segd.cli.flags import AsJson, ConfigFile, File, TransformName, file_flags, load, shared, suggest_spectrum
from segd.cli.output import (
    counted,
    format_time,
    note,
    points_of,
    printable,
    say,
    say_file,
    say_json,
    say_table,
)
from segd.cli.progress import announce_compiling
from segd.model.errors import ConfigError, InputError, suggest

if TYPE_CHECKING:
    from segd.files import Options
    from segd.hindsight.recording import Recording
    from segd.model.batch import Batch
    from segd.model.segmentation import Segmentation
    from segd.plugin.registry import Registry
    from segd.plugin.segmenter import Segmenter
    from segd.plugin.transform import Transform

Report = dict[str, Any]
Results = dict[str, "Segmentation"]


@shared("options", file_flags)
def segment(
    file: File,
    options: "Options",
    methods: Annotated[
        list[str] | None, Option("--method", "-m", metavar="NAME", help="May repeat.  [default: consensus]")
    ] = None,
    settings: Annotated[
        list[str] | None,
        Option("--option", "-o", metavar="KEY=VALUE", help="Such as k=4, or dp.cost=l1 for one method."),
    ] = None,
    transform: TransformName = None,
    as_json: AsJson = False,
    as_csv: Annotated[bool, Option("--csv", help="Print a row for each segment, with its mode.")] = False,
    plot: Annotated[Path | None, Option(metavar="OUT.html", help="Write a self-contained page.")] = None,
    config: ConfigFile = None,
) -> None:
    """Segment a whole file, once."""
    from segd.files import read_streams
    from segd.hindsight.recording import check_page_name
    from segd.plugin.registry import Registry

    if as_json and as_csv:
        raise InputError("give --json or --csv, not both")
    if plot:
        check_page_name(plot)  # Before the work, which may be long.
    batches = read_streams(file, options, note)
    registry = Registry(load(config).plugin_dirs)
    segmenters, framing = _build(registry, methods or ["consensus"], transform, settings or [])
    if not framing:
        suggest_spectrum(batches[0])
    announce_compiling()
    found = _segment_each(batches, framing, segmenters)
    for plugin, fault in registry.monitor.report.faults.items():
        note(f"plugin {plugin!r} was left out: {fault}")
    if plot:
        _write_page(plot, Path(file).name, found)
    if as_csv:
        _say_csv(found, with_streams=len(batches) > 1)
    elif as_json:
        for first, *others in (_reports(*each) for each in found.items()):
            say_json(first | {"others": others} if others else first)
    else:
        _say_cuts(found, with_streams=len(batches) > 1)


def _segment_each(
    batches: list["Batch"], transform: "Transform | None", segmenters: dict[str, "Segmenter"]
) -> dict["Recording", Results]:
    """Among many streams, one that a method cannot take costs only itself."""
    from segd.hindsight.recording import Recording

    found, errors = {}, {}
    for batch in batches:
        try:
            recording = Recording(batch, transform)
            found[recording] = {name: recording.segment(each) for name, each in segmenters.items()}
        except InputError as error:
            errors[batch.stream] = error
    if not found:
        raise next(iter(errors.values()))
    for stream, reason in errors.items():
        note(f"left out stream {stream!r}: {reason}")
    return found


def _say_cuts(found: dict["Recording", Results], with_streams: bool) -> None:
    had_table = None
    for report in (report for each in found.items() for report in _reports(*each)):
        title, header, rows = _listing(report)
        if had_table is not None and (had_table or rows or not with_streams):
            say("")
        say(f"{report['stream']}: {title}" if with_streams else title)
        if had_table := bool(rows):
            say_table(header, rows)


def _say_csv(found: dict["Recording", Results], with_streams: bool) -> None:
    from segd.hindsight.table import as_csv

    rows = []
    for recording, results in found.items():
        for method, result in results.items():
            names = {"stream": recording.batch.stream} if with_streams else {}
            names |= {"method": method} if len(results) > 1 else {}
            rows += [names | row for row in recording.table(result)]
    say_file(as_csv(rows).removesuffix("\n"))


def _build(
    registry: "Registry", methods: list[str], transform: str | None, settings: list[str]
) -> tuple[dict[str, "Segmenter"], "Transform | None"]:
    """A bare option goes to each method that has it, and to the first if none has."""
    import yaml

    specs: dict[str, dict[str, Any]] = {
        name: {"name": name} for name in [*methods, transform] if name is not None
    }
    known = (
        registry.classes("segmenter") | registry.classes("transform") if len(specs) > 1 and settings else {}
    )
    for setting in settings:
        key, equals, text = setting.partition("=")
        method, _, option = key.strip().rpartition(".")
        if not equals or option == "name":
            raise ConfigError(f"-o takes KEY=VALUE, such as k=4, not {setting!r}")
        if method and method not in specs:
            raise ConfigError(f"-o {key}: {method!r} is not a method given with -m; {suggest(method, specs)}")
        try:
            value = yaml.safe_load(text)
        except (yaml.YAMLError, ValueError):
            raise ConfigError(f"-o {key}: cannot read {text!r}; write a number, a word or a [list]") from None
        takers = [name for name in specs if name in known and option in known[name].model_fields]
        for name in [method] if method else takers or methods[:1]:
            specs[name][option] = value
    segmenters = {name: registry.segmenter(specs[name]) for name in methods}
    return segmenters, registry.transform(specs[transform]) if transform else None


def _reports(recording: "Recording", results: Results) -> list[Report]:
    from segd.explain.hindsight import explain_cuts

    batch, reports = recording.batch, []
    for method, result in results.items():
        points = recording.in_points(result)
        changes = explain_cuts(batch, points, in_seconds=batch.t is not None)
        report = {
            "stream": batch.stream,
            "method": method,
            "n": result.n,
            "fields": list(batch.columns),
            "cuts": result.cuts,
            "times": None if batch.t is None else batch.t[points.cuts].tolist(),
            "modes": result.modes,
            "summaries": [change.summary for change in changes],
            "details": {key: value for key, value in result.details.items() if key != "components"},
        }
        reports.append(report)
    return reports


def _listing(report: Report) -> tuple[str, list[str], list[tuple[object, ...]]]:
    found, points = counted(len(report["cuts"]), "cut"), points_of(report["n"], report["fields"])
    times = {} if report["times"] is None else {"TIME": list(map(format_time, report["times"]))}
    columns = {"CUT": report["cuts"], **times, "WHAT CHANGED": report["summaries"]}
    title = f"{report['method']}: {found} in {points}"
    return title, list(columns), list(zip(*columns.values(), strict=True))


def _write_page(path: Path, title: str, found: dict["Recording", Results]) -> None:
    from segd.hindsight.page import Listing, Shown, render

    streams = [
        Shown(*each, [Listing(*_listing(report)) for report in _reports(*each)]) for each in found.items()
    ]
    page = render(printable(title), streams)
    try:
        path.write_text(page, "utf-8")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    note(f"wrote {path}")
