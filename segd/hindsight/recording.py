"""The data behind a Segmentation, from which its modes, its table and its chart are made."""

from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from segd.hindsight.table import Row, segment_rows
from segd.model.batch import Batch
from segd.model.epoch import PER_SECOND, epoch_unit, is_date
from segd.model.errors import InputError
from segd.model.missing import as_series
from segd.model.segmentation import Segmentation
from segd.plugin.extras import require
from segd.plugin.segmenter import Segmenter
from segd.plugin.transform import Transform


class Recording:
    """A whole batch, with its times in seconds. With a transform, `batch` has a point for each frame."""

    def __init__(self, batch: Batch, transform: Transform | None = None) -> None:
        self.n, self.stride = len(batch), transform.frame if transform else 1
        if transform:
            if self.n < self.stride:
                raise InputError(f"{transform.name} needs {self.stride} samples, but there are {self.n}")
            batch = transform.run(batch)[0]
        known = np.empty(0) if batch.t is None else batch.t[np.isfinite(batch.t)]
        unit = PER_SECOND[epoch_unit(float(np.median(np.abs(known))))] if len(known) else 1.0
        self.batch = batch if batch.t is None else replace(batch, t=batch.t / unit)
        self.dated = bool(len(known)) and is_date(known[0] / unit) and is_date(known[-1] / unit)
        """Whether the times are Unix times, and not merely numbers."""
        self.series, self.rows = as_series(batch)

    def segment(self, segmenter: Segmenter) -> Segmentation:
        found = segmenter.run(self.series)
        if len(self.rows) < self.n:
            found = _renumber(found, lambda cut: self.rows[cut] * self.stride, self.n)
        return found.of(self)

    def in_points(self, result: Segmentation) -> Segmentation:
        """The result with its cuts counted in the points of `batch`, and not in samples."""
        if self.stride == 1:
            return result
        return _renumber(result, lambda cut: cut // self.stride, len(self.batch))

    def modes(self, result: Segmentation) -> list[int]:
        from segd.hindsight.modes import find_modes

        if not result.cuts:
            return [0] * len(result.segments)
        return find_modes(self.series, np.searchsorted(self.rows * self.stride, result.cuts).tolist())

    def table(self, result: Segmentation) -> list[Row]:
        rows = segment_rows(self.batch, self.in_points(result).segments, result.modes, self.dated)
        for row, (start, stop) in zip(rows, result.segments, strict=True):
            row |= {"start": start, "stop": stop} | (
                {"duration": stop - start} if self.batch.t is None else {}
            )
        return rows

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
        chart = Figure(figure(self, {"cuts": result}))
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


def _renumber(found: Segmentation, place: Callable[[int], Any], n: int) -> Segmentation:
    details = dict(found.details)
    for key in {"kinds", "votes"} & details.keys():
        details[key] = {int(place(cut)): value for cut, value in details[key].items()}
    if found.evidence:
        details["evidence"] = {int(place(cut)): weight for cut, weight in found.evidence.items()}
    if "members" in details:
        details["members"] = {
            name: [int(place(cut)) for cut in cuts] for name, cuts in details["members"].items()
        }
    return Segmentation([int(place(cut)) for cut in found.cuts], n, details)
