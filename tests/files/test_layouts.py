"""Each way of saving one table gives that table."""

import bz2
import gzip
import json
import lzma

import pandas as pd
import pytest

from segd.files import Options, read_batch, stream_name
from segd.model.errors import InputError
from tests.files.reading import read

ROWS = ["2024-03-14 10:00:00,1.5,idle", "2024-03-14 10:01:00,-2.25,café", "2024-03-14 10:02:00,1300,idle"]
HEADER = "time,cpu,mode"
CLEAN = "\n".join([HEADER, *ROWS, ""])
T = [1710410400.0, 1710410460.0, 1710410520.0]
COLUMNS = {"cpu": [1.5, -2.25, 1300.0], "mode": ["idle", "café", "idle"]}
RECORDS = [{"time": t, "cpu": cpu, "mode": mode} for t, cpu, mode in zip(T, *COLUMNS.values(), strict=True)]
FRAME = pd.DataFrame(COLUMNS, index=pd.Index([1000 * int(t) for t in T], name="time"))


def lines(*parts):
    return "\n".join(parts)


SILENT = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "decomposed accent": CLEAN.replace("é", "e\u0301"),
    "colour codes": CLEAN.replace("idle", "\x1b[32midle\x1b[0m"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "padded": CLEAN.replace(",", " , "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": CLEAN.replace("1.5", '"1,5"').replace("-2.25", '"-2,25"'),
    "all quoted": "\n".join('"' + line.replace(",", '","') + '"' for line in [HEADER, *ROWS]),
    "aligned with spaces": CLEAN.replace(",", "   "),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator below the header": lines(HEADER, *(row + "," for row in ROWS)),
    "empty rows": lines("", HEADER, "", ROWS[0], "  ", ",,", *ROWS[1:], ",,", ""),
    "comments": lines("# made by a logger", HEADER, ROWS[0], "# restarted", *ROWS[1:]),
    "commented header": "# " + CLEAN,
    "code fence": f"```csv\n{CLEAN}```",
    "psql": lines(HEADER, "-----+-----+----", *ROWS).replace(",", " | "),
    "joined files": lines(HEADER, ROWS[0], "\ufeff" + HEADER, *ROWS[1:]),
    "json lines": lines(*map(json.dumps, RECORDS)),
    "json array": json.dumps(RECORDS, indent=2),
    "json wrapped": json.dumps({"data": RECORDS}),
    "json columns": json.dumps({"time": T, **COLUMNS}),
    "json text": lines(*(json.dumps({key: str(cell) for key, cell in each.items()}) for each in RECORDS)),
    "json named series": json.dumps(
        {"time": {"raw": T}, "series": [{"label": name, "raw": cells} for name, cells in COLUMNS.items()]}
    ),
    "pandas split": json.dumps({"columns": HEADER.split(","), "data": [[*r.values()] for r in RECORDS]}),
    "wire batch": json.dumps({"t": T, "values": COLUMNS}),
    "wire points": lines(
        *(json.dumps({"t": r["time"], "value": {k: r[k] for k in COLUMNS}}) for r in RECORDS)
    ),
}
NOTED = {
    "cp1252": (CLEAN.encode("cp1252"), "line 3 is not UTF-8"),
    "title": (lines("Plant 7, March", "", CLEAN), "skipped 1 line above"),
    "padded title": (lines("Plant 7,,", ",,", CLEAN), "skipped 1 line above"),
    "export details": (lines("Exported,2024-04-01", "Rows,3", "", CLEAN), "skipped 2 lines above"),
    "group names": (lines("when,load,load", CLEAN), "from line 1"),
    "units": (lines(HEADER, "UTC,%,-", *ROWS), "from line 2"),
    "dashes for units": (lines(HEADER, "-,-,-", *ROWS), "from line 2"),
    "markdown": (lines(*(f"| {x.replace(',', ' | ')} |" for x in [HEADER, "---,---,---", *ROWS])), "line 2"),
    "total": (CLEAN + "Total,1299.25,", "skipped line 5"),
    "remark": (CLEAN + "End of report", "skipped line 5"),
    "newest first": (lines(HEADER, *ROWS[::-1]), "newest row comes first"),
    "shuffled": (lines(HEADER, ROWS[1], ROWS[0], ROWS[2]), "line 3 is out of time order"),
    "pandas index": (lines("," + HEADER, *(f"{i},{row}" for i, row in enumerate(ROWS))), "row numbers"),
    "pandas json": (FRAME.to_json(), "'index' was read as the time"),
    "pandas json by row": (FRAME.to_json(orient="index"), "'index' was read as the time"),
    "pandas json with row numbers": (FRAME.reset_index().to_json(), "row numbers"),
    "annotations": (lines("#datatype,double,string", CLEAN).replace("time,", "_time,"), "from line 1"),
    "rows in an answer": (json.dumps({"tags": ["a"], "result": [{"rows": RECORDS}]}), "'result.0.rows'"),
    "columns in an answer": (json.dumps({"height": 38, "hourly": {"time": T, **COLUMNS}}), "at 'hourly'"),
    "r row names": (lines(HEADER, *(f'"{i}",{row}' for i, row in enumerate(ROWS, 1))), "row numbers"),
    "host column": (lines(HEADER + ",host", *(row + ",web1" for row in ROWS)), "one constant"),
    "second date": (lines(HEADER + ",saved", *(row + ",2024-05-01" for row in ROWS)), "holds times"),
    "shouted category": (CLEAN.replace("idle", "IDLE.", 1), "'IDLE.' was read as 'idle'"),
}


@pytest.mark.parametrize("name", SILENT)
def test_read_without_a_word(name):
    assert read(SILENT[name]) == (T, COLUMNS, [])


@pytest.mark.parametrize("name", NOTED)
def test_read_with_a_note(name):
    text, expected = NOTED[name]
    t, columns, (note,) = read(text)
    assert (t, columns) == (T, COLUMNS)
    assert expected in note


@pytest.mark.parametrize(
    ("text", "t", "columns"),
    [
        ("1.5\n2\n\n3\n", None, {"value": [1.5, 2, 3]}),
        ("7", None, {"value": [7]}),
        ("1\n2\n3\n4\n", None, {"value": [1, 2, 3, 4]}),
        ('cpu\n""\n2\nNaN\n3', None, {"cpu": [None, 2, None, 3]}),
        ("n/a\n2\n3", None, {"value": [None, 2, 3]}),
        ("cpu\n1,5\n0,25\n1,75", None, {"cpu": [1.5, 0.25, 1.75]}),
        ("1,5\n2\n1,75", None, {"value": [1.5, 2, 1.75]}),
        ("a,b\n1,5\n0,25\n1,75", None, {"a": [1, 0, 1], "b": [5, 25, 75]}),
        ("a,b\nNaN,NaN\n1,5\n0,25", None, {"a": [None, 1, 0], "b": [None, 5, 25]}),
        ("a,b\nabout 3,4\n1,5\n0,25", None, {"a": [None, 1, 0], "b": [4, 5, 25]}),
        ("x,x\n4,5\n3,2", None, {"x": [4, 3], "x_2": [5, 2]}),
        ("0,5\n1,7\n2,3", [0, 1, 2], {"value": [5, 7, 3]}),
        ("1710410400,5\n1710410460,7", T[:2], {"value": [5, 7]}),
        ("2024-03-14 10:00:00,123\n2024-03-14 10:01:00,7", T[:2], {"value": [123, 7]}),
        ("4.5 1\n2.5 7\n3.5 2", None, {"column1": [4.5, 2.5, 3.5], "column2": [1, 7, 2]}),
        ("4,5 1,5\n2,5 7,5\n3,5 2,5", None, {"column1": [4.5, 2.5, 3.5], "column2": [1.5, 7.5, 2.5]}),
        ("4, 1\n2, 7\n3, 2", None, {"column1": [4, 2, 3], "column2": [1, 7, 2]}),
        ("0,1\n0.5,1.5\n0.25,2.5", None, {"0": [0.5, 0.25], "1": [1.5, 2.5]}),
        ("t,1,2\n0,5,6\n1,7,8", [0, 1], {"1": [5, 7], "2": [6, 8]}),
        ("state\nidle\nbusy\nidle", None, {"state": ["idle", "busy", "idle"]}),
        ("idle\nbusy\nidle", None, {"value": ["idle", "busy", "idle"]}),
        ("pump 1\npump 2\n" * 12, None, {"value": ["pump 1", "pump 2"] * 12}),
        ("risk,n\nnone,1\nhigh,3\n,2", None, {"risk": ["none", "high", None], "n": [1, 3, 2]}),
        ("up\nTRUE\nfalse\nTrue", None, {"up": [1, 0, 1]}),
        ('v,note\n3,"two\nlines"\n1,b', None, {"v": [3, 1], "note": ["two lines", "b"]}),
        ("[1.5, null, 3]", None, {"value": [1.5, None, 3]}),
        ("[1710410400, 5]\n[1710410460, 7]", T[:2], {"value": [5, 7]}),
        ('{"a": 1}\n{"a": 2, "b": {"c": true}}', None, {"a": [1, 2], "b.c": [None, 1]}),
        ("time,size\n12,1\n80,2\n31,3\n45,4", None, {"time": [12, 80, 31, 45], "size": [1, 2, 3, 4]}),
        ("response_time,n\n1,4\n2,3", None, {"response_time": [1, 2], "n": [4, 3]}),
        ("t,v\n1,5\n,6\n3,7", [1, 1, 3], {"v": [5, None, 7]}),
    ],
)
def test_small_tables(text, t, columns):
    assert read(text)[:2] == (t, columns)


def test_another_script_in_a_code_page():
    text = "время;состояние\n" + "2024-03-14;насос работает\n2024-03-15;насос остановлен\n" * 10
    _, columns, notes = read(text.encode("cp1251"))
    assert set(columns["состояние"]) == {"насос работает", "насос остановлен"}
    assert "cp1251" in notes[0]


def test_a_series_saved_as_one_row_is_pointed_out():
    assert "a row for each point" in read("1.5 2 3 4 3 2 1 2 3 4")[2][0]


def test_free_text_is_left_out():
    _, columns, (note,) = read("v,request\n" + "".join(f"{i % 3},id-{i}\n" for i in range(100)))
    assert list(columns) == ["v"]
    assert "free text" in note


@pytest.mark.parametrize(
    ("text", "options", "t", "columns"),
    [
        (CLEAN, {"columns": ("CPU",)}, T, {"cpu": COLUMNS["cpu"]}),
        (CLEAN, {"exclude": ("mode",)}, T, {"cpu": COLUMNS["cpu"]}),
        (CLEAN, {"columns": ("3",), "time": ("none",)}, None, {"mode": COLUMNS["mode"]}),
        ("a,b\n5,1\n7,2", {"time": ("b",)}, [1, 2], {"a": [5, 7]}),
        ("code\n200\n404", {"categories": ("code",)}, None, {"code": ["200", "404"]}),
        ("boot\nidle\nbusy", {"header": False}, None, {"value": ["boot", "idle", "busy"]}),
        ("0\n5\n7", {"header": True}, None, {"0": [5, 7]}),
        ("3,5\n1,7", {"decimal": ","}, None, {"value": [3.5, 1.7]}),
        ("3,5\n1,7", {"delimiter": ","}, None, {"column1": [3, 1], "column2": [5, 7]}),
        ("m\nż\nł".encode("cp1250"), {"encoding": "cp1250"}, None, {"m": ["ż", "ł"]}),
    ],
)
def test_flags(text, options, t, columns):
    assert read(text, **options)[:2] == (t, columns)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "empty"),
        (HEADER, {}, "no rows"),
        ("time\n2024-03-14\n2024-03-15", {}, "no column of values"),
        ("3,5\n1,7", {}, "--decimal , or --delimiter ,"),
        (CLEAN.replace("-2.25", "-2,25"), {}, "line 3 has 4 cells"),
        (CLEAN.replace(".", ","), {}, "line 2 has 4 cells"),
        (CLEAN.replace("café", '"café'), {}, "line 3 opens a quote"),
        ('{"a": 1}\n{"a": }', {}, "line 2 is not valid JSON"),
        ("[" * 5000, {}, "nested too deeply"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], {}, "cut short"),
        (b"PK\x03\x04....", {}, "save it as CSV"),
        (bytes(range(256)), {}, "binary"),
        (CLEAN, {"columns": ("cpus",)}, "did you mean 'cpu'"),
        (CLEAN, {"time": ("mode",)}, "line 2, column 'mode': 'idle' is not a time"),
        (CLEAN, {"encoding": "hex"}, "unknown"),
        (CLEAN, {"encoding": "ascii"}, "not ascii"),
    ],
)
def test_refusals(text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_errors_name_the_file(tmp_path):
    with pytest.raises(InputError, match=r"cannot read .*gone\.csv: No such file"):
        read_batch(str(tmp_path / "gone.csv"), Options(), print)
    (tmp_path / "empty.csv").touch()
    with pytest.raises(InputError, match=r"empty\.csv: the file is empty"):
        read_batch(str(tmp_path / "empty.csv"), Options(), print)


def test_stream_names():
    paths = ["data/pump.csv.gz", "PUMP.CSV", "rack.7", "a\nb.tsv", "-"]
    assert list(map(stream_name, paths)) == ["pump", "PUMP", "rack.7", "a b", "stdin"]
