"""Long tables, and tables of segments."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

CHANGES = {"TT03": 115, "=TT05": 185}


@pytest.fixture
def historian(segd):
    tags = ["TT01", *CHANGES]
    values = np.random.default_rng(1).normal([10, 20, 30], 0.5, (300, 3))
    for column, at in enumerate(CHANGES.values(), 1):
        values[at:, column] += 5
    times = pd.date_range("2024-03-14", periods=900, freq="s")
    pd.DataFrame({"a": times, "b": tags * 300, "c": values.ravel()}).to_csv("plant.csv", index=False)
    return "plant.csv"


def test_segment_takes_each_tag_alone(segd, historian):
    result = segd("segment", historian, "--json", "--plot", "out.html")
    assert {each["stream"]: each["cuts"] for each in result.json} == {
        "TT01": [],
        "TT03": [115],
        "=TT05": [185],
    }
    assert "a stream for each 'b'" in result.err
    assert Path("out.html").read_text().count('class="plotly-graph-div"') == 3
    assert "TT03: consensus: 1 cut in 300 points of c" in segd("segment", historian).out.splitlines()


def test_replay_takes_each_tag_alone(segd, historian):
    result = segd("replay", historian, "--json", "--by", "b", "--stream", "site")
    cuts = {each["stream"]: each["index"] for each in result.json if each["type"] == "confirmed"}
    assert cuts == {f"site/{tag}": at for tag, at in CHANGES.items()}
    assert result.err.startswith("segd: 900 points in 3 streams: 2 confirmed cuts")


def test_a_row_for_each_segment(segd, historian):
    table = pd.read_csv(io.StringIO(segd("segment", historian, "--csv").out))
    assert table.stream.tolist() == ["TT01", "TT03", "TT03", "'=TT05", "'=TT05"]
    assert table.duration.tolist() == [900, 345, 555, 555, 345]
    assert (table["mode"].tolist(), table.c_mean.round().tolist()) == ([0, 0, 1, 0, 1], [10, 20, 25, 30, 35])
    segd("segment", historian, "--csv", "--json").fails(2, "not both")


def test_a_stream_that_the_method_cannot_take_costs_only_itself(segd):
    Path("few.csv").write_text("tag,v\na,1\nb,1\nb,2\na,1\na,7\n")
    result = segd("segment", "few.csv", "--by", "tag", "-m", "dp", "-o", "k=3", "--json")
    assert [each["stream"] for each in result.json] == ["a"] and "left out stream 'b'" in result.err


def test_a_saved_table_keeps_its_text(segd):
    Path("crew.csv").write_text("v,who\n1,👩\u200d🔧\n2,👩\u200d🔧\n1,é\n", "utf-8")
    assert ",👩\u200d🔧," in segd("segment", "crew.csv", "--csv", "-m", "dp").out


def test_send_takes_each_tag_alone(segd, historian, daemon, there):
    assert segd("send", historian, *there).out == "sent 900 points to 3 streams: 2 confirmed cuts\n"
    assert {tag: daemon.points(tag) for tag in CHANGES} == dict.fromkeys(CHANGES, 300)
