"""Parquet files and workbooks."""

import io
import sys
from datetime import date, datetime, time
from decimal import Decimal

import openpyxl
import pandas as pd
import polars as pl
import pytest

from segd.model.errors import InputError
from tests.files.reading import read

T = [1710410400.0, 1710410460.0, 1710410520.5]
COLUMNS = {"cpu": [1.234, None, 1300.0], "mode": ["idle", "café", "idle"]}
MOMENTS = pd.to_datetime(T, unit="s")
FRAME = pd.DataFrame({"when": MOMENTS, **COLUMNS})
PARQUET = {
    "plain": FRAME,
    "index": FRAME.drop(columns="when").set_axis(MOMENTS),
    "zoned": FRAME.assign(when=MOMENTS.tz_localize("UTC").tz_convert("Asia/Tokyo")),
    "categories": FRAME.astype({"mode": "category"}),
    "decimals": FRAME.assign(cpu=[Decimal("1.234"), None, Decimal(1300)]),
    "all text": FRAME.astype(str),
    "epoch": FRAME.rename(columns={"when": "ts"}).assign(ts=[int(1000 * t) for t in T]),
}


@pytest.mark.parametrize("name", PARQUET)
def test_parquet(name):
    assert read(PARQUET[name].to_parquet()) == (T, COLUMNS, [])


def test_parquet_of_polars_with_nested_columns():
    frame = pl.DataFrame(
        {"day": [date(2024, 1, 1), date(2024, 1, 2)], "a": [{"b": 1}, {"b": 5}], "c": [[1], [2]]}
    )
    frame.write_parquet(file := io.BytesIO())
    t, columns, (note,) = read(file.getvalue())
    assert (t, columns) == ([1704067200, 1704153600], {"a.b": [1, 5]})
    assert "left out column 'c'" in note


def test_parquet_that_is_cut_short():
    with pytest.raises(InputError, match="Parquet data is damaged or cut short"):
        read(FRAME.to_parquet()[:-20])


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


ROWS = [["when", "cpu", "mode"], *map(list, zip(MOMENTS.to_pydatetime(), *COLUMNS.values(), strict=True))]


def test_a_workbook():
    assert read(workbook(data=ROWS)) == (T, COLUMNS, [])


def test_a_sheet_with_a_margin_a_title_and_a_total():
    rows = [[], ["Plant 7"], [], *ROWS, ["Total", 1301.234]]
    t, columns, notes = read(workbook(data=[[None, *row] for row in rows]))
    assert (t, columns) == (T, COLUMNS)
    assert "from line 2" in notes[0] and "line 8" in notes[1]


def test_a_sheets_dates_beside_their_times_and_its_errors():
    rows = [
        ["date", "time", "v"],
        [datetime(2024, 3, 14), time(10), 1],
        [datetime(2024, 3, 14), time(10, 1), "#N/A"],
    ]
    assert read(workbook(data=rows)) == (T[:2], {"v": [1, None]}, [])


def test_the_longest_sheet_is_read_unless_another_is_named():
    book = workbook(About=[["x"], [5]], Data=ROWS)
    assert "'Data'; --sheet overrides" in read(book)[2][0]
    assert read(book, sheet="about") == (None, {"x": [5]}, [])
    with pytest.raises(InputError, match="did you mean 'Data'"):
        read(book, sheet="Date")


def test_a_workbook_needs_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(InputError, match=r"segd\[excel\]"):
        read(workbook(data=ROWS))
