from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from segd.cli.flags import AsJson, ConfigFile, File, file_flags, load, shared
from segd.cli.output import (
    counted,
    format_time,
    is_date,
    note,
    points_of,
    printable,
    say,
    say_json,
    say_table,
)
from segd.cli.progress import announce_compiling
from segd.model.errors import ConfigError, InputError, suggest

if TYPE_CHECKING:
    from segd.files import Options
    from segd.model.batch import Batch
    from segd.model.segmentation import Segmentation
    from segd.plugin.registry import Registry
    from segd.plugin.segmenter import Segmenter

Report = dict[str, Any]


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
    as_json: AsJson = False,
    plot: Annotated[Path | None, Option(metavar="OUT.html", help="Write a self-contained page.")] = None,
    config: ConfigFile = None,
) -> None:
    """Segment a whole file, once."""
    from segd.files import read_streams

    if plot:
        _check_plot(plot)
    batches = read_streams(file, options, note)

    from segd.api import segment_batch
    from segd.plugin.registry import Registry

    registry = Registry(load(config).plugin_dirs)
    segmenters = _build(registry, methods or ["consensus"], settings or [])
    announce_compiling()
    for position, batch in enumerate(batches):
        results = {name: segment_batch(batch, segmenter) for name, segmenter in segmenters.items()}
        reports = [_report(batch, name, result) for name, result in results.items()]
        if plot:
            _write_page(plot, Path(file).name, batch, results, reports)
        if as_json:
            say_json(reports[0] | {"others": reports[1:]} if reports[1:] else reports[0])
            continue
        for title, header, rows in map(_listing, reports):
            if position:
                say("")
            position += 1
            say(title if len(batches) == 1 else f"{batch.stream}: {title}")
            if rows:
                say_table(header, rows)
    for plugin, fault in registry.monitor.report.faults.items():
        note(f"plugin {plugin!r} was left out: {fault}")


def _check_plot(plot: Path) -> None:
    """Before the work, which may be long. The suffix keeps `--plot data.csv` from destroying the data."""
    if plot.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--plot writes a web page, so its name must end in .html, unlike {plot}")
    if not plot.parent.is_dir():
        raise InputError(f"--plot: there is no folder {plot.parent}")


def _build(registry: "Registry", methods: list[str], settings: list[str]) -> dict[str, "Segmenter"]:
    """A bare option goes to each method that has it, and to the first if none has."""
    import yaml

    specs: dict[str, dict[str, Any]] = {name: {"name": name} for name in methods}
    known = registry.classes("segmenter") if len(specs) > 1 and settings else {}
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
    return {name: registry.segmenter(spec) for name, spec in specs.items()}


def _report(batch: "Batch", method: str, result: "Segmentation") -> Report:
    from segd.explain.hindsight import explain_cuts

    return {
        "stream": batch.stream,
        "method": method,
        "n": len(batch),
        "fields": list(batch.columns),
        "cuts": result.cuts,
        "times": None if batch.t is None else batch.t[result.cuts].tolist(),
        "summaries": [change.summary for change in explain_cuts(batch, result, in_seconds=_is_dated(batch))],
        "details": {key: value for key, value in result.details.items() if key != "components"},
    }


def _is_dated(batch: "Batch") -> bool:
    return batch.t is not None and all(is_date(t) for t in batch.t[[0, -1]])


def _listing(report: Report) -> tuple[str, list[str], list[tuple[object, ...]]]:
    found, points = counted(len(report["cuts"]), "cut"), points_of(report["n"], report["fields"])
    times = {} if report["times"] is None else {"TIME": list(map(format_time, report["times"]))}
    columns = {"CUT": report["cuts"], **times, "WHAT CHANGED": report["summaries"]}
    title = f"{report['method']}: {found} in {points}"
    return title, list(columns), list(zip(*columns.values(), strict=True))


def _write_page(
    path: Path, title: str, batch: "Batch", results: dict[str, "Segmentation"], reports: list[Report]
) -> None:
    from segd.cli.report.page import Listing, render

    dated = _is_dated(batch)
    page = render(printable(title), batch, results, [Listing(*_listing(report)) for report in reports], dated)
    try:
        path.write_text(page, "utf-8")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    note(f"wrote {path}")
