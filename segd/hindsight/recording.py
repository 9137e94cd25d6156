"""The data behind a Segmentation, from which its modes, its table and its chart are made."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from segd.arrays import Ints
from segd.hindsight.table import Row, segment_rows
from segd.model.batch import Batch
from segd.model.epoch import PER_SECOND, epoch_unit, is_date
from segd.model.errors import InputError
from segd.model.missing import as_series
from segd.model.segmentation import Segmentation
from segd.plugin.extras import require
from segd.plugin.segmenter import Segmenter


class Recording:
    """A whole batch, with its times in seconds."""

    def __init__(self, batch: Batch) -> None:
        known = np.empty(0) if batch.t is None else batch.t[np.isfinite(batch.t)]
        unit = PER_SECOND[epoch_unit(float(np.median(np.abs(known))))] if len(known) else 1.0
        self.batch = batch if batch.t is None else replace(batch, t=batch.t / unit)
        self.dated = bool(len(known)) and is_date(known[0] / unit) and is_date(known[-1] / unit)
        """Whether the times are Unix times, and not merely numbers."""
        self.series, self.rows = as_series(batch)

    def segment(self, segmenter: Segmenter) -> Segmentation:
        found = segmenter.run(self.series)
        if len(self.rows) < len(self.batch):
            found = _renumber(found, self.rows, len(self.batch))
        return found.of(self)

    def modes(self, result: Segmentation) -> list[int]:
        from segd.hindsight.modes import find_modes

        if not result.cuts:
            return [0] * len(result.segments)
        return find_modes(self.series, np.searchsorted(self.rows, result.cuts).tolist())

    def table(self, result: Segmentation) -> list[Row]:
        return segment_rows(self.batch, result.segments, result.modes, self.dated)

    def frame(self, result: Segmentation) -> Any:
        require("pandas", extra="frames")
        import pandas as pd

        rows = self.table(result)
        return pd.DataFrame(rows, columns=None if rows else ["start", "stop", "duration", "mode"])

    def plot(self, result: Segmentation, path: str | PathLike[str] | None) -> Any:
        from plotly.graph_objects import Figure

        from segd.hindsight.chart import figure

        if not len(self.rows):
            raise InputError("there are no points to plot")
        chart = Figure(figure(self.batch, {"cuts": result}, self.dated))
        chart.update_layout(template="none")
        if path is not None:
            chart.write_html(check_page_name(path))
        return chart


def check_page_name(path: str | PathLike[str]) -> Path:
    """The suffix keeps a slip such as `data.csv` from destroying the data."""
    path = Path(path)
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"a plot is a web page, so its name must end in .html, unlike {path}")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    return path


def _renumber(found: Segmentation, rows: Ints, n: int) -> Segmentation:
    """Count the skipped points back in."""
    details = dict(found.details)
    for key in {"kinds", "votes", "evidence"} & details.keys():
        details[key] = {int(rows[cut]): value for cut, value in details[key].items()}
    if "members" in details:
        details["members"] = {name: rows[cuts].tolist() for name, cuts in details["members"].items()}
    return Segmentation(rows[found.cuts].tolist(), n, details)
