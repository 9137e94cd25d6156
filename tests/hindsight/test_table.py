import io

import numpy as np
import pandas as pd
import pytest

import segd
from segd.hindsight.table import as_csv

TIMES = pd.date_range("2024-03-14", periods=8, freq="10s", tz="UTC")
FRAME = pd.DataFrame({"when": TIMES, "flow": [1, 2, None, 4, 50, 50, 50, 50], "mode": list("aaabbbbb")})


def test_a_row_for_each_segment():
    first, second = segd.segment(FRAME, "dp", k=2).to_frame().to_dict("records")
    assert first == {
        "start": 0,
        "stop": 4,
        "start_time": TIMES[0],
        "stop_time": TIMES[4],
        "duration": 40,
        "mode": 0,
        "flow_mean": pytest.approx(7 / 3),
        "flow_median": 2,
        "flow_sd": pytest.approx(np.std([1, 2, 4])),
        "flow_min": 1,
        "flow_max": 4,
        "flow_slope": pytest.approx(0.1),
        "mode_top": "a",
        "mode_share": 0.75,
    }
    assert (second["stop_time"], second["duration"], second["mode"]) == (TIMES[-1] + TIMES.freq, 40, 1)


@pytest.mark.parametrize(
    ("t", "start_time", "duration", "slope"),
    [
        (None, None, 3, 2),
        ([0, 0.5, 1], 0, 1.5, 4),
        ([1.7e12, 1.7e12 + 500, 1.7e12 + 1000], pd.Timestamp(1.7e9, unit="s", tz="UTC"), 1.5, 4),
    ],
)
def test_durations_and_slopes_are_in_the_units_of_time(t, start_time, duration, slope):
    row = segd.segment([1, 3, 5], "dp", t, k=1).to_frame().iloc[0]
    assert (row.get("start_time"), row.duration, row.value_slope) == (start_time, duration, slope)


def test_text_stays_text_in_a_spreadsheet():
    text = as_csv([{"=a": "@b", "c": -1.5, "d": 'x,"y"'}, {"c": np.nan, "e": TIMES[0]}])
    assert text.splitlines() == ["'=a,c,d,e", '\'@b,-1.5,"x,""y""",', ",,,2024-03-14T00:00:00Z"]
    assert pd.read_csv(io.StringIO(text)).shape == (2, 4)
