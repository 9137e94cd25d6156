"""A long file is read a piece at a time, with the result that it would have had whole."""

import csv
import gzip
import json
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from segd.files import Options, follow, source, survey
from segd.model.errors import InputError
from tests.files.reading import plain, read

N = 4000
RANDOM = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {
        "time": pd.date_range("2024-03-11", periods=N, freq="min"),
        "flow": RANDOM.normal(50, 9, N).round(2),
        "state": RANDOM.choice(["idle", "busy"], N),
    }
)
T = FRAME.time.dt.as_unit("s").astype("int64").tolist()
COLUMNS = {"flow": FRAME.flow.tolist(), "state": FRAME.state.tolist()}
CLEAN = FRAME.to_csv(index=False)
RECORDS = FRAME.astype({"time": str}).to_dict("records")
FORMS = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "zoned": FRAME.assign(time=FRAME.time.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")).to_csv(
        index=False
    ),
    "three decimals": FRAME.to_csv(index=False, float_format="%.3f"),
    "quoted": FRAME.to_csv(index=False, quoting=csv.QUOTE_ALL),
    "utf-16": CLEAN.encode("utf-16"),
    "newest first": FRAME[::-1].to_csv(index=False),
    "shuffled": FRAME.sample(frac=1, random_state=0).to_csv(index=False),
    "the day shows late": FRAME.to_csv(index=False, date_format="%d/%m/%Y %H:%M"),
    "a title and a total": f"Plant 7\n\n{FRAME.to_csv(index=False, sep=';', decimal=',')}Total;9;",
    "line breaks in cells": CLEAN.replace("idle", '"\n\nidle\n"'),
    "json lines": "\n".join(map(json.dumps, RECORDS)),
    "json array": json.dumps(RECORDS, indent=1),
}


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(source, "PIECE_BYTES", 20_000)
    monkeypatch.setattr(survey, "_RUN", 50)
    monkeypatch.setattr(survey, "_MOST_ROWS", 500)


def followed(tmp_path, text):
    (tmp_path / "file").write_bytes(text.encode() if isinstance(text, str) else text)
    return (batch for (batch,) in follow(str(tmp_path / "file"), Options(), lambda note: None))


@pytest.mark.parametrize("form", FORMS)
def test_pieces_add_up_to_the_table(tmp_path, form):
    assert read(FORMS[form])[:2] == (T, COLUMNS)
    batches = list(followed(tmp_path, FORMS[form]))
    assert len(batches) > 3 or form == "json array"
    assert np.concatenate([batch.t for batch in batches]).tolist() == T
    assert [x for batch in batches for x in plain(batch.columns)["flow"]] == COLUMNS["flow"]


def test_a_fault_is_noted_once_with_its_first_line_and_its_count():
    frame = FRAME.astype({"flow": object})
    frame.loc[1000::500, "flow"] = "Bad Input"
    _, columns, (note,) = read(frame.to_csv(index=False))
    assert columns["flow"].count(None) == 6
    assert "line 1002" in note and "6 cells in all" in note


def test_columns_that_stir_only_once_are_kept():
    frame = FRAME.assign(alarm="ok", reading=None)
    frame.loc[2777, "alarm"], frame.loc[3111, "reading"] = "trip", 5
    _, columns, notes = read(frame.to_csv(index=False))
    assert (columns["alarm"].index("trip"), columns["reading"].index(5), notes) == (2777, 3111, [])


def test_accents_that_come_late_decide_the_encoding():
    text = CLEAN + "2024-04-01 00:00:00,1,насос остановлен\n" * 5
    assert read(text.encode("cp1251"))[1]["state"][-1] == "насос остановлен"


@pytest.mark.parametrize("direction", [1, -1])
def test_the_repeated_hour_may_span_pieces(direction):
    moments = pd.date_range("2024-10-26 23:30", periods=N, freq="3s", tz="UTC")
    frame = FRAME.assign(time=moments.tz_convert("Europe/Berlin").tz_localize(None))[::direction]
    t, *_ = read(frame.to_csv(index=False), timezone="Europe/Berlin")
    assert t == moments.as_unit("s").astype("int64").tolist()


def test_a_bad_line_near_the_end_refuses_the_file_before_any_of_it_is_used(tmp_path):
    with pytest.raises(InputError, match=f"line {N + 2} has 4 cells"):
        next(followed(tmp_path, CLEAN + "2024-04-01 00:00:00,1,2,idle\n"))


def test_memory_does_not_grow_with_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr("segd.files.order._IN_MEMORY", 1000)

    def peak(rows):
        batches = followed(tmp_path, "t,v\n" + "".join(f"{rows - i},{i % 97 / 8}\n" for i in range(rows)))
        tracemalloc.start()
        assert sum(map(len, batches)) == rows
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(100_000) - peak(20_000) < 80_000 * 6  # A row takes 24 bytes once it is read.
