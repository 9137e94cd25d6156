import numpy as np
import pytest

import segd
from segd.hindsight.chart import figure
from segd.hindsight.recording import Recording
from segd.model.batch import Batch


def test_a_plot_shows_in_a_notebook_and_saves_as_a_page(tmp_path):
    result = segd.segment([0, 0, 0, 5, 5, 5, 0, 0, 0], "dp", k=3)
    chart = result.plot(tmp_path / "out.html")
    assert [line.x0 for line in chart.layout.shapes] == [3, 6]
    assert [trace.x for trace in chart.data if "mode" in (trace.hovertemplate or "")] == [
        (0, 3, 3, 6, 8, 8),
        (3, 6, 6),
    ]
    assert hasattr(chart, "_repr_mimebundle_") and "Plotly.newPlot" in (tmp_path / "out.html").read_text()
    with pytest.raises(segd.InputError, match=r"must end in \.html"):
        result.plot(tmp_path / "data.csv")


def test_a_long_series_is_thinned_without_losing_a_spike():
    y = np.zeros(1_000_003)
    y[[123_457, -1]] = 9, -9
    recording = Recording(Batch("long", None, {"y": y}))
    chart = figure(recording, {"dp": segd.Segmentation([], len(y)).of(recording)})
    curve = max(chart["data"], key=lambda trace: len(trace["x"]))
    assert len(curve["x"]) <= 40_000
    assert {x: y for x, y in zip(curve["x"], curve["y"], strict=True) if y} == {123_457: 9, 1_000_002: -9}


def test_what_changed_is_drawn_among_many_fields_and_categories():
    random = np.random.default_rng(0)
    columns = {f"f{n:02}": random.normal(np.repeat([0, 9 * (n > 27)], 600)) for n in range(30)}
    codes = [str(code) for code in range(200, 260)]
    columns["code"] = [
        *map(str, random.choice(codes, 600)),
        *map(str, random.choice(codes + ["503"] * 60, 600)),
    ]
    recording = Recording(Batch("wide", None, columns))
    layout = figure(recording, {"dp": segd.Segmentation([600], 1200).of(recording)})["layout"]
    titles = [each["text"][3:-4] for each in layout["annotations"]][2:]
    assert (len(titles), sorted(titles[:3])) == (20, ["code", "f28", "f29"])
    lanes = layout[f"yaxis{3 + titles.index('code')}"]["ticktext"]
    assert (len(lanes), lanes[-2:]) == (16, ["503", "46 others"])
