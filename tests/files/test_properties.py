import csv
import io
import json
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from segd.files.text import Decoder
from segd.model.errors import InputError
from tests.files.reading import read, read_all

PIECES = [
    *",;\t| \n\n\n\r\"'{}[]:#-.%\0",
    *["1", "0", "2.5", "1,234", "1e999", "9" * 400, "1710410400", "45322.5", "20240131", "n/a", "true", "é"],
    *[
        "2024-03-14",
        "03/04/2025",
        "0000-01-01",
        "9999-12-31",
        "10:00",
        " CST",
        "+01:00",
        "Jan",
        "sep=",
        "\n\n",
    ],
    *["time", "date", "year,month", "stream", '"values"', '{"t":', "null", "Total", "# ", "\\ud800"],
]
FLAGS = [
    {},
    {},
    {"time": ("1",), "timezone": "Europe/Berlin"},
    {"columns": ("2",), "header": True},
    {"decimal": ",", "header": False, "date_order": "ymd"},
    {"time_format": "excel", "timezone": "Asia/Tokyo", "delimiter": "space"},
    {"time": ("1", "2"), "time_format": "%Y"},
    {"categories": ("1",), "where": ("1", "1"), "encoding": "utf-16"},
]
table_like = st.lists(st.sampled_from(PIECES), max_size=40).map(lambda pieces: "".join(pieces).encode())
keys = st.sampled_from(["time", "series", "raw", "label", "columns", "index", "data", "values", "0", "1"])
json_like = st.recursive(
    st.none() | st.integers(0, 9) | keys,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(keys, inner, max_size=3),
).map(lambda document: json.dumps(document).encode())


@settings(max_examples=600)
@given(
    st.binary(max_size=200) | json_like | table_like | table_like.map(lambda row: (row + b"\n") * 3),
    st.sampled_from(FLAGS),
)
def test_any_bytes_give_a_sound_batch_or_a_clear_error(data, flags):
    with suppress(InputError):
        for batch in read_all(data, **flags)[0]:
            assert {len(column) for column in batch.columns.values()} == {len(batch)} != {0}
            assert batch.t is None or (len(batch.t) == len(batch) and np.all(np.diff(batch.t) >= 0))
            assert batch.t is None or np.isfinite(batch.t).all()


@settings(max_examples=150)
@given(
    values=st.lists(st.none() | st.floats(-1e9, 1e9), min_size=3, max_size=20).filter(any),
    delimiter=st.sampled_from(",;\t|"),
    mark=st.sampled_from(".,"),
    spelling=st.sampled_from(
        ["%Y-%m-%dT%H:%M:%SZ", "%d.%m.%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%d %b %Y %X"]
    ),
    start=st.integers(10**9, 2 * 10**9),
    step=st.integers(1, 10**6),
    above=st.sampled_from([[], [["time", "v"]], [["Report"], [], ["time", "v"]]]),
    direction=st.sampled_from([1, -1]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_a_saved_table_is_read_back_or_refused_but_never_misread(
    values, delimiter, mark, spelling, start, step, above, direction, encoding
):
    t = [start + step * i for i in range(len(values))]
    rows = [
        [
            datetime.fromtimestamp(at, UTC).strftime(spelling),
            "n/a" if x is None else str(x).replace(".", mark),
        ]
        for at, x in zip(t, values, strict=True)
    ]
    csv.writer(file := io.StringIO(), delimiter=delimiter).writerows(above + rows[::direction])
    try:
        times, columns, _ = read(file.getvalue().encode(encoding))
    except InputError as error:
        assert "--date-order" in str(error) or "--decimal" in str(error)
        times, columns, _ = read(file.getvalue().encode(encoding), date_order="mdy", decimal=mark)
    assert (times, list(columns.values())) == (t, [values])


@given(st.text("aé€1\r\n", max_size=30), st.sampled_from(["utf-8", "utf-16"]), st.integers(1, 5))
def test_lines_do_not_depend_on_how_the_bytes_arrive(text, encoding, size):
    data = text.encode(encoding)
    decoder = Decoder(encoding, print)
    pieces = [decoder.feed(data[at : at + size], False) for at in range(0, len(data), size)]
    expected = "".join(line + "\n" for line in text.splitlines())
    assert "".join(pieces) + decoder.feed(b"", True) == expected
