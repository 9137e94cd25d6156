"""Draws a recording with its labels and a detector's alerts."""

from pathlib import Path

from matplotlib.figure import Figure
from suites import Recording
from watchers import Raised


def draw(series: Recording, cuts: Raised, pages: Raised, file: Path) -> None:
    """A panel for each column. Labels are green, cuts red from place to confirmation, and pages blue."""
    columns = series.table.shape[1]
    figure = Figure(figsize=(20, 3 + 0.7 * columns))
    panels = figure.subplots(columns, sharex=True, squeeze=False)[:, 0]
    figure.subplots_adjust(left=0.05, right=0.99, bottom=0.3 / figure.get_figheight(), top=0.99, hspace=0.08)
    for panel, (name, column) in zip(panels, series.table.items(), strict=True):
        panel.plot(column.to_numpy(), color="0.2", linewidth=0.5)
        panel.set_ylabel(name, parse_math=False)
        panel.margins(x=0)
        panel.axvspan(0, series.labelled_from, color="0.93")
        for first, last in series.spans:
            panel.axvspan(first, last, color="tab:green", alpha=0.4)
        for cut in cuts.get(name, []) + cuts.get("", []):
            panel.axvspan(cut.index, cut.seen, ymax=0.5, color="tab:red", alpha=0.6)
        for page in pages.get("", []):
            panel.axvline(page.seen, ymin=0.75, color="tab:blue")
    file.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(file)
