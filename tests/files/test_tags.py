"""Long tables are told from wide ones by their rows, whatever their columns are called."""

import numpy as np
import pandas as pd
import pytest

from segd.model.errors import InputError
from tests.files.reading import plain, read, read_all

TAGS = ["TT01", "PT02", "FT03", "LT04"]
N = 400


def long(step=0.0, apart=10.0, tags=TAGS):
    """Each tag is read once a minute, `step` seconds after the one before."""
    which = np.tile(np.arange(len(tags)), N // len(tags))
    seconds = np.arange(N) // len(tags) * 60 + which * step
    values = np.random.default_rng(0).normal(which * apart).round(3)
    return pd.DataFrame(
        {"a": pd.to_datetime(1.7e9 + seconds, unit="s"), "b": np.array(tags)[which], "c": values}
    )


def at_random(frame):
    return frame.assign(a=frame.a.sample(frac=1, random_state=0).to_numpy()).sort_values("a")


def streams(frame, **options):
    batches, notes = read_all(frame.to_csv(index=False), **options)
    return {batch.stream: plain(batch.columns) for batch in batches}, notes


LONG = {
    "shared times": long(apart=0),
    "taking turns": long(step=1, apart=0),
    "two tags taking turns": long(step=1, tags=TAGS[:2]),
    "reported by exception": at_random(long(step=1)),
    "one tag after another": at_random(long(step=1, apart=0)).sort_values(["b", "a"]),
    "newest first": long()[::-1],
    "the value first": long()[["c", "b", "a"]],
    "numbered tags": long(tags=[7, 31, 12, 90]),
    "no times": long()[["b", "c"]],
}


@pytest.mark.parametrize("name", LONG)
def test_each_tag_is_a_stream(name):
    frame = LONG[name]
    found, (note,) = streams(frame)
    in_order = frame.sort_values("a", kind="stable") if "a" in frame else frame
    assert found == {str(tag): {"c": rows.c.tolist()} for tag, rows in in_order.groupby("b")}
    assert "a stream for each 'b'" in note


def wide(freq, labels):
    values = np.random.default_rng(1).normal(size=(2, N)).round(3)
    return pd.DataFrame(
        {"a": pd.date_range("2024-01-01", periods=N, freq=freq), "b": labels, "c": values[0], "d": values[1]}
    )


WIDE = {
    "states in runs": wide("s", np.repeat(["idle", "run", "idle", "trip"], N // 4)),
    "categories at random": wide("s", np.random.default_rng(2).choice(["get", "put", "post"], N)),
    "several events a second": wide("200ms", np.random.default_rng(2).choice(["get", "put"], N)).assign(
        a=lambda frame: frame.a.dt.floor("s")
    ),
    "weekdays": wide("D", pd.date_range("2024-01-01", periods=N).day_name()),
    "shifts": wide("8h", np.resize(["early", "late", "night"], N)),
    "counts": wide("s", np.random.default_rng(2).poisson(2, N)),
}


@pytest.mark.parametrize("name", WIDE)
def test_a_field_of_categories_is_no_tag(name):
    _, columns, notes = read(WIDE[name].to_csv(index=False))
    assert (list(columns), notes) == (["b", "c", "d"], [])


def test_a_doubtful_table_is_pointed_out_and_settled_by_a_flag():
    frame = at_random(long(step=1, apart=0))
    found, (note,) = streams(frame)
    assert list(found) == ["test"] and "--by b or --by none" in note
    assert sorted(streams(frame, by=("b",))[0]) == sorted(TAGS)
    assert sorted(streams(frame.rename(columns={"b": "TagName"}))[0]) == sorted(TAGS)
    assert streams(frame, by=("none",)) == (found, [])


def test_two_columns_name_a_stream_together():
    frame = pd.concat([long().assign(e=host) for host in ("web", "db")])
    assert sorted(streams(frame)[0]) == sorted(f"{tag}/{host}" for tag in TAGS for host in ("web", "db"))


def test_a_historians_units_states_and_quality():
    frame = long().astype({"c": object}).assign(unit=["C", "bar", "l/s", "-"] * (N // 4), quality="Good")
    frame.loc[frame.b == "LT04", "c"] = ["Open", "Shut"] * (N // 8)
    frame.loc[8, ["c", "quality"]] = "Bad Input", "Bad"
    found, notes = streams(frame)
    assert found["LT04"] == {"c": ["Open", "Shut"] * (N // 8), "quality": ["Good"] * (N // 4)}
    assert (found["TT01"]["c"][2], found["TT01"]["quality"][2]) == (None, "Bad")
    assert "'unit'" in notes[1] and "line 10" in notes[2] and "1 cell" in notes[2]


def test_each_tag_passes_the_repeated_hour_twice():
    clocks = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]
    text = "time,tag,v\n" + "".join(f"2024-10-27 {clock},{tag},1\n" for clock in clocks for tag in "ab")
    batches, _ = read_all(text, timezone="Europe/Berlin")
    assert [np.diff(batch.t).tolist() for batch in batches] == [[1800] * 5] * 2


def test_wire_messages_name_their_streams():
    batches, _ = read_all('{"stream": "a", "value": 1}\n{"stream": "b", "value": 2}')
    assert [(each.stream, plain(each.columns)) for each in batches] == [
        ("a", {"value": [1]}),
        ("b", {"value": [2]}),
    ]


def test_one_stream_can_be_picked():
    assert read("t,sensor,v\n1,a,10\n1,b,20\n2,a,11\n2,b,21", where=("sensor", "b")) == (
        [1, 2],
        {"v": [20, 21]},
        [],
    )


def test_by_names_a_column():
    with pytest.raises(InputError, match="--by: there is no column 'tags'; did you mean 'tag'"):
        read_all("tag,v\na,1", by=("tags",))
