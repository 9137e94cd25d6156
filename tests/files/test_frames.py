"""Frames get what files get."""

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from segd.files.columns import as_batch, as_streams
from segd.model.errors import InputError
from tests.files.reading import plain

pytestmark = pytest.mark.filterwarnings("error")

T = [1710410400.0, 1710410460.0, 1710410520.0]
MOMENTS = pd.to_datetime(T, unit="s")
COLUMNS = {"cpu": [1.5, None, 7.0], "mode": ["idle", "run", None]}
FRAME = pd.DataFrame(COLUMNS)
TIMED = FRAME.assign(when=MOMENTS)
FRAMES = {
    "datetimes": TIMED,
    "datetime index": FRAME.set_axis(MOMENTS),
    "zoned": FRAME.assign(when=MOMENTS.tz_localize("UTC").tz_convert("Asia/Tokyo")),
    "text": FRAME.assign(when=MOMENTS.strftime("%d.%m.%Y %H:%M")),
    "text index": FRAME.set_axis(MOMENTS.astype(str)),
    "epoch": FRAME.assign(ts=[int(1000 * t) for t in T]),
    "epoch index": FRAME.set_axis(pd.Index(T, name="time")),
    "periods": FRAME.set_axis(MOMENTS.to_period("min")),
    "date and time": FRAME.assign(day=MOMENTS.date, clock=MOMENTS.time),
    "nullable": TIMED.convert_dtypes(),
    "categorical": TIMED.astype({"mode": "category"}),
    "polars": pl.from_pandas(TIMED),
    "zoned polars": pl.from_pandas(TIMED).with_columns(
        pl.col("when").dt.replace_time_zone("UTC").dt.convert_time_zone("Europe/Berlin"),
        pl.col("mode").cast(pl.Categorical),
    ),
    "arrow": pa.table(TIMED),
    "record batch": pa.record_batch(TIMED),
    "map with text times": {"when": list(MOMENTS.astype(str)), **COLUMNS},
}


def read(x, t=None, by=None):
    (batch,) = as_streams(x, t, by)
    return unpacked(batch)


def unpacked(batch):
    return None if batch.t is None else batch.t.tolist(), plain(batch.columns)


@pytest.mark.parametrize("name", FRAMES)
def test_times_are_found(name):
    assert read(FRAMES[name]) == unpacked(as_batch(FRAMES[name])) == (T, COLUMNS)


@pytest.mark.parametrize("x", [FRAME, COLUMNS])
@pytest.mark.parametrize(
    "t",
    [
        T,
        MOMENTS,
        list(MOMENTS.astype(str)),
        MOMENTS.to_period("min"),
        pd.to_timedelta(T, "s"),
        pl.Series(MOMENTS),
    ],
)
def test_times_are_given(x, t):
    assert read(x, t) == (T, COLUMNS)


def test_times_are_named_or_taken_from_the_frame():
    frame = FRAME.assign(x=[5, 6, 9])
    assert read(frame, "x") == read(frame, frame.x) == ([5, 6, 9], COLUMNS)
    assert read(FRAME.set_axis(pd.to_timedelta([30_000, 30_001, 30_002], "s")))[0] == [30_000, 30_001, 30_002]
    assert read(FRAME.set_axis([4, 8, 9])) == (None, COLUMNS)


@pytest.mark.parametrize(
    "x", [pd.Series([1.0, 2.0]), pl.Series([1, 2]), pa.array([1, 2]), pa.chunked_array([[1], [2]])]
)
def test_one_column(x):
    assert read(x) == (None, {"value": [1, 2]})


def test_a_newest_first_frame_is_turned_round():
    with pytest.warns(UserWarning, match="newest row comes first") as caught:
        assert read(TIMED[::-1]) == (T, COLUMNS)
    assert caught[0].filename == __file__
    with pytest.raises(InputError, match="sort by time"):
        read([1, 2, 3], T[::-1])


@pytest.mark.parametrize("cells", [[1.5, "Bad Input", 7], ["1.5", "Bad Input", "7"]])
def test_a_bad_cell_costs_only_itself(cells):
    with pytest.warns(UserWarning, match=r"row 1, column 'cpu': 'Bad Input' is not a number.*all\)$"):
        assert read(TIMED.assign(cpu=cells)) == (T, COLUMNS)


def test_codes_that_are_kept_as_text_stay_categories():
    assert read(pd.DataFrame({"status": ["200", "404"]}))[1] == {"status": ["200", "404"]}


def test_a_frame_that_is_sent_keeps_every_column():
    frame = pd.DataFrame({"id": [1, 2, 3], "time": [0.1, 0.2, 0.3], "state": "ok", "gone": None})
    assert unpacked(as_batch(frame)) == (None, {**frame.to_dict("list"), "gone": [None] * 3})
    assert len(as_batch(frame[:0])) == 0


def test_a_long_frame_has_a_stream_for_each_tag():
    frame = pd.DataFrame({"when": MOMENTS.repeat(2), "what": ["a", "b"] * 3, "v": range(6)})
    with pytest.warns(UserWarning, match="a stream for each 'what'; by=False overrides"):
        assert [batch.stream for batch in as_streams(frame, None, None)] == ["a", "b"]
    assert unpacked(as_streams(frame, None, "what")[1]) == (T, {"v": [1, 3, 5]})
    assert len(read(frame, by=False)[0]) == 6
    assert unpacked(as_streams(frame.set_index(["when", "what"]), None, "what")[1]) == (T, {"v": [1, 3, 5]})


@pytest.mark.parametrize(
    ("x", "t", "message"),
    [
        (FRAME.assign(day=["01/02/2024", "02/02/2024", "03/02/2024"]), None, "ambiguous.*convert the column"),
        (FRAME, T[:2], "t has 2 times, but the frame has 3 rows"),
        (FRAME, "cpus", "t: there is no column 'cpus'"),
        (pl.from_pandas(FRAME).lazy(), None, "collect"),
        ([1, 2], ["soon", "later"], "t must hold numbers or datetimes"),
    ],
)
def test_refusals(x, t, message):
    with pytest.raises(InputError, match=message):
        read(x, t)
