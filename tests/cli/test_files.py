"""`segd segment` and `segd replay`."""

from pathlib import Path

import pytest

BROKEN = """
import segd

class Broken(segd.Segmenter):
    name = "broken"

    def segment(self, series):
        raise RuntimeError("no\\nluck")

@segd.hookimpl
def segd_segmenters():
    return [Broken]
"""


def test_segment_says_where_and_what(segd, table):
    status, out, err = segd("segment", table)
    title, header, row = out.splitlines()
    assert (status, err, title) == (0, "", "consensus: 1 cut in 600 points of cpu, fan")
    assert header.split() == ["CUT", "TIME", "WHAT", "CHANGED"]
    assert row == "300  2023-11-15 03:13:20  cpu rose from 10.0 to 20.0 (+101%)"


def test_segment_as_json_with_options_for_one_method_or_all(segd, table):
    (report,) = segd("segment", table, "--json", "-m", "dp", "-m", "dns", "-o", "k=2", "-o", "dns.k=3").json
    assert (report["method"], report["cuts"], report["times"]) == ("dp", [300], [1700018000])
    assert [(other["method"], len(other["cuts"])) for other in report["others"]] == [("dns", 2)]


def test_cuts_count_the_rows_that_are_missing(segd):
    Path("holes.txt").write_text("1\nn/a\n1\n1\nNaN\n7\n7\n")
    (report,) = segd("segment", "holes.txt", "-m", "dp", "-o", "k=2", "--json").json
    assert (report["n"], report["cuts"], report["summaries"]) == (
        7,
        [5],
        ["value rose from 1.00 to 7.00 (7.0×)"],
    )


def test_replay_prints_events_and_ends_with_a_summary(segd, table):
    result = segd("replay", table, "--json")
    (cut,) = [event for event in result.json if event["type"] == "confirmed"]
    assert (result.status, cut["stream"], cut["index"], cut["fields"]) == (0, "pump", 300, ["cpu"])
    delay = cut["seen_index"] - 300
    assert result.err.startswith(
        f"segd: 600 points of cpu, fan: 1 confirmed cut; median delay {delay} points"
    )
    line = f"confirmed    pump  2023-11-15 03:13:20  index 300  {cut['summary']}"
    assert line in segd("replay", table).out.splitlines()


def test_replay_says_why_it_was_silent(segd):
    Path("short.txt").write_text("1\n2\nn/a\n3\n")
    status, out, err = segd("replay", "short.txt")
    assert (status, out) == (0, "")
    assert "0 confirmed cuts; 1 point not used (missing); ends warming" in err


def test_replay_takes_the_streams_rule_from_the_config_here(segd, table):
    Path("config.yaml").write_text("streams: [{match: exact/*, segmenter: dp}]")
    assert segd("replay", table, "--json", "--stream", "exact/1").json[-1]["votes"] == ["dp"]
    assert len(segd("replay", table, "--json").json[-1]["votes"]) > 1
    assert sorted(path.name for path in Path().iterdir()) == ["config.yaml", "pump.csv"]


def test_a_plugin_that_fails_is_named(segd, table):
    Path("broken.py").write_text(BROKEN)
    Path("config.yaml").write_text("plugin_dirs: [.]\nstreams: [{segmenter: broken}]")
    segd("segment", table, "-m", "broken").fails(1, "plugin 'broken' raised RuntimeError")
    segd("replay", table).fails(1, "plugin 'broken' raised RuntimeError")
    result = segd("segment", table, "-o", "members=[dp, broken]", "--json")
    assert result.json[0]["cuts"] == [300]
    assert "plugin 'broken' was left out" in result.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("segment gone.csv", "cannot read gone.csv: No such file"),
        ("replay gone.csv", "cannot read gone.csv: No such file"),
        ("send gone.csv", "cannot read gone.csv: No such file"),
        ("segment .", "Is a directory"),
        ("segment", "Missing argument 'FILE'"),
        ("segmnt pump.csv", "No such command"),
        ("segment pump.csv --colums cpu", "No such option"),
        ("segment pump.csv --columns cpus", "did you mean 'cpu'"),
        ("segment pump.csv --where cpu", "COLUMN=VALUE"),
        ("segment pump.csv -m dpp", "did you mean 'dp'"),
        ("segment pump.csv -m dp -o k", "KEY=VALUE"),
        ("segment pump.csv -m dp -o k=[", "cannot read"),
        ("segment pump.csv -m dp -o k=0", "'k'"),
        ("segment pump.csv -m dp -o k=601", "600"),
        ("segment pump.csv -m dp -o penality=1", "did you mean 'penalty'"),
        ("segment pump.csv -m dp -o dns.k=2", "not a method given with -m"),
        ("segment pump.csv --plot pump.csv", "must end in .html"),
        ("segment pump.csv --plot gone/out.html", "no folder gone"),
        ("replay pump.csv -c gone.yaml", "gone.yaml"),
        ("replay pump.csv --stream=", "is empty"),
    ],
)
def test_bad_usage_or_input_gets_one_line_and_status_2(segd, table, arguments, message):
    segd(*arguments.split()).fails(2, message)


def test_a_files_text_cannot_drive_the_terminal(segd):
    Path("odd\x1b]0;x\x07.csv").write_text("a\u202eb\x9b2J\n" + "x\x1b]0;y\n" * 200 + "z\u202e\n" * 200)
    for command in ("segment", "replay"):
        status, out, err = segd(command, "odd\x1b]0;x\x07.csv")
        assert status == 0 and "\\u202e" in out
        assert (out + err).replace("\n", "").isprintable()
    assert "\x1b" not in segd("segment", "gone\x1b[2J").err
