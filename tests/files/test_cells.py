"""Numbers and times in their many spellings."""

from datetime import UTC, datetime, timedelta

import pytest

from segd.model.errors import InputError
from tests.files.reading import read

NOON = datetime(2024, 1, 31, 13, 5, tzinfo=UTC).timestamp()
MIDNIGHT = datetime(2024, 1, 31, tzinfo=UTC).timestamp()


def numbers(*cells, delimiter="\t", **options):
    return read("".join(f"{i}{delimiter}{cell}\n" for i, cell in enumerate(cells)), time=("1",), **options)


def times(*cells, name="time", **options):
    return read(f"{name}\tv\n" + "".join(f"{cell}\t1\n" for cell in cells), **options)[0]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1e3", "+.5", "-2.", "1E-2"], [1000, 0.5, -2, 0.01]),
        (["1,234.5", "1,234", "12"], [1234.5, 1234, 12]),
        (["1.234,5", "1.234", "1,5e2"], [1234.5, 1234, 150]),
        (["1\u00a0234,5", "1 000"], [1234.5, 1000]),
        (["1'234.5", "12,34,567"], [1234.5, 1234567]),
        (["−3.25", "(3.25)", "3.25-", "\uff13.\uff15"], [-3.25, -3.25, -3.25, 3.5]),
        (["12%", "7.5 %"], [12, 7.5]),
        (["$1,200.50", "-$3"], [1200.5, -3]),
        (["40 ms", "7ms"], [40, 7]),
        (["1.234", "987"], [1.234, 987]),
        (["1", "", "n/a", "NULL", "-", "#DIV/0!", "inf", "None", "2"], [1, *[None] * 7, 2]),
    ],
)
def test_numbers(cells, values):
    assert numbers(*cells)[1:] == ({"value": values}, [])


def test_one_column_settles_anothers_decimal_mark():
    assert read("a;b\n1.234;0,5\n987;1,5")[1] == {"a": [1234, 987], "b": [0.5, 1.5]}
    assert read('a,b\n"1,234",0.5\n987,1.5')[1] == {"a": [1234, 987], "b": [0.5, 1.5]}


def test_a_word_among_numbers_is_missing_and_reported():
    _, columns, (note,) = numbers("1", "2", "offline", "3", "offline")
    assert columns == {"value": [1, 2, None, 3, None]}
    assert "line 3" in note and "'offline'" in note and "2 cells" in note


def test_a_sensor_that_is_mostly_offline_is_still_numbers():
    assert numbers("1.5", "2.5", "3.5", "4.5", *["offline"] * 20)[1]["value"][:5] == [
        1.5,
        2.5,
        3.5,
        4.5,
        None,
    ]


@pytest.mark.parametrize(
    ("cells", "delimiter", "message"),
    [
        (["1,234", "2,345"], "\t", "could be 1234 or 1.234.*--decimal"),
        (["1.234", "987"], ";", "could be 1.234 or 1234.*--decimal"),
        (["1.234", "1.250"], ";", "could be 1.234 or 1234.*--decimal"),
        (["1.5", "2,5"], ";", "line 2.*does not fit the decimal mark"),
        (["900 ms", "1.2 s"], ";", "line 2.*is not in 'ms'"),
    ],
)
def test_doubtful_numbers_are_refused(cells, delimiter, message):
    with pytest.raises(InputError, match=message):
        numbers(*cells, delimiter=delimiter)


@pytest.mark.parametrize(
    "cell",
    [
        "2024-01-31T13:05:00Z",
        "2024-01-31 13:05",
        "2024-01-31T18:35:00.000+05:30",
        "2024-01-31 08:05:00 -0500",
        "2024-01-31 14:05:00+01",
        "2024-01-31 13:05:00,000 UTC",
        "2024-01-31 14:05:00 CET",
        "2024-01-31 14:05:00 +0100 CET",
        "2024-01-31T14:05:00+01:00[Europe/Berlin]",
        "2024/01/31 13:05:00",
        "2024年1月31日 13:05",
        "20240131T130500Z",
        "20240131130500",
        "31.01.2024 13:05",
        "31/01/24 13:05",
        "1/31/2024 1:05 PM",
        "1/31/2024, 1:05:00\u202fp.m.",
        "31 Jan 2024 13:05",
        "31-JAN-24 13:05",
        "January 31st, 2024 at 1:05pm",
        "Wed, 31 Jan 2024 13:05:00 GMT",
        "Wed Jan 31 13:05:00 UTC 2024",
        "Wed Jan 31 2024 14:05:00 GMT+0100 (Central European Standard Time)",
        "[31/Jan/2024:13:05:00 +0000]",
        "13:05 31.01.2024",
        *(str(int(NOON) * scale) for scale in (1, 10**3, 10**6, 10**9)),
        "1.7067063e9",
    ],
)
def test_times(cell):
    if cell.startswith(("31/01/24", "31-JAN")):
        assert times(cell, cell.replace("31", "30", 1))[1] == NOON
    else:
        assert times(cell) == [NOON]


@pytest.mark.parametrize(
    ("cells", "options", "seconds"),
    [
        (["20240131"], {}, [MIDNIGHT]),
        (["2024-01", "2024-Q1", "Jan 2024"], {}, [MIDNIGHT - 30 * 86400] * 3),
        (["1969", "1970"], {"name": "Year"}, [-365 * 86400, 0]),
        (["45322.5"], {"name": "date"}, [MIDNIGHT + 43200]),
        (["45322.5"], {"time_format": "excel"}, [MIDNIGHT + 43200]),
        (["0", "250"], {"name": "time_ms"}, [0, 0.25]),
        (["0,5", "1,5"], {}, [0.5, 1.5]),
        (["23:59:30", "00:00:30"], {}, [86370, 86430]),
        (["12:10 AM", "11:10 AM", "12:10 PM"], {}, [600, 40200, 43800]),
        (["31/01/2024", "01/02/2024"], {}, [MIDNIGHT, MIDNIGHT + 86400]),
        (["01.02.2024"], {}, [MIDNIGHT + 86400]),
        (["01/02/2024"], {"date_order": "dmy"}, [MIDNIGHT + 86400]),
        (["01/02/2024"], {"date_order": "mdy"}, [MIDNIGHT - 29 * 86400]),
        (["2024 031"], {"time_format": "%Y %j"}, [MIDNIGHT]),
        (["2024-01-31 14:05"], {"timezone": "Europe/Berlin"}, [NOON]),
        (["2024-01-31 18:35"], {"timezone": "+05:30"}, [NOON]),
        (["2024-01-31 07:05 CST"], {"timezone": "America/Chicago"}, [NOON]),
        (["2024-01-31 13:05Z"], {"timezone": "Asia/Tokyo"}, [NOON]),
    ],
)
def test_times_in_context(cells, options, seconds):
    assert times(*cells, **options) == seconds


@pytest.mark.parametrize(
    "text", ["Date,Time,v\n31/01/2024,13:05,1", "year,month,day,hour,minute,v\n2024,1,31,13,5,1"]
)
def test_a_time_in_several_columns(text):
    assert read(text) == ([NOON], {"v": [1]}, [])


@pytest.mark.parametrize("direction", [1, -1])
def test_the_hour_that_comes_twice(direction):
    clocks = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]
    start = datetime(2024, 10, 26, 23, 30, tzinfo=UTC)
    cells = [f"2024-10-27 {clock}" for clock in clocks][::direction]
    expected = [(start + timedelta(minutes=30 * i)).timestamp() for i in range(6)]
    assert times(*cells, timezone="Europe/Berlin") == expected


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (["03/04/2025", "04/04/2025"], {}, "line 2.*ambiguous.*--date-order dmy or --date-order mdy"),
        (["24-03-15", "24-03-16"], {}, "--date-order dmy or --date-order ymd"),
        (["13/01/2024", "01/13/2024"], {}, "line 3.*not a date in the order dmy"),
        (["45322.5", "45322.6"], {}, "--time-format excel or --time-format s"),
        (["2024-01-31 07:05 CST"], {}, "--timezone"),
        (["31 janvier 2024", "1 février 2024"], {}, "--time-format"),
        (["2024-01-31"], {"timezone": "Mars/Olympus"}, "unknown"),
    ],
)
def test_doubtful_times_are_refused(cells, options, message):
    with pytest.raises(InputError, match=message):
        times(*cells, **options)
