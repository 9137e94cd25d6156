"""The commands that talk to a daemon."""

import json
import signal
from pathlib import Path

import pytest

from segd.wire import CUT_EVENTS
from tests.harness import free_ports, steps, wait_for

HEAVY = {"numba", "numpy", "plotly", "rich", "segd.config"}


def confirmed(events):
    return [(event["index"], event["t"]) for event in events if event["type"] == "confirmed"]


def imported(report):
    return {line.rpartition("|")[2].strip() for line in report.splitlines() if line.startswith("import time")}


def test_real_telemetry_is_sent_watched_and_replayed_alike(segd, spawn, daemon, there, data):
    file = data / "NAB/data/realAWSCloudwatch/rds_cpu_utilization_cc0c53.csv"
    watch = spawn("watch", *there, "--json", "--stream", "rds_*")
    assert "watching" in watch.stderr.readline()
    assert segd("send", file, *there).out.startswith("sent 4,032 points to rds_cpu_utilization_cc0c53")
    watched = [
        json.loads(watch.stdout.readline())
        for e in daemon.events(stream=file.stem)
        if e["type"] in CUT_EVENTS
    ]
    assert (3080, 1393312500) in confirmed(watched) and len(confirmed(watched)) <= 3
    assert confirmed(segd("replay", file, "--json").json) == confirmed(watched)
    watch.send_signal(signal.SIGINT)
    assert (watch.wait(), watch.stderr.read()) == (0, "")


def test_what_was_sent_shows_in_status_and_cuts(segd, there, table):
    assert segd("send", table, *there) == (0, "sent 600 points to pump: 1 confirmed cut\n", "")
    rows = [line.split() for line in segd("status", *there, "--stream", "pump").out.splitlines()]
    assert rows[0][:2] == ["daemon", "ready,"] and rows[-1][:3] == ["pump", "600", "steady"]
    assert segd("status", *there, "--json").json[0]["points"] >= 600
    assert "pump    300    2023-11-15 03:13:20  confirmed  cpu rose" in segd("cuts", "pump", *there).out
    assert ("pump", 300) in [
        (c["stream"], c["index"]) for c in segd("cuts", *there, "--json").json[0]["cuts"]
    ]
    segd("cuts", "nobody", *there).fails(2, "there is no stream 'nobody'")


def test_points_that_are_not_used_are_reported(segd, there, table):
    segd("send", table, *there, "--stream", "twice[1]")
    assert "not used (repeat)" in segd("send", table, *there, "--stream", "twice[1]").err


def test_a_live_pipe_is_forwarded_while_it_is_open(spawn, daemon, there):
    send = spawn("send", "-", "--stream", "piped", *there)
    print(*steps(0, 9), sep="\n", file=send.stdin, flush=True)
    wait_for(lambda: daemon.events(stream="piped", type="confirmed"))
    assert send.communicate("9\n") == ("sent 801 points to piped: 1 confirmed cut\n", "")


def test_watch_resumes_and_ends_quietly_when_its_reader_goes(spawn, daemon, there):
    seq = daemon.flush()["seq"]
    name = "evil\u202e [red] 名"
    daemon.ingest({"stream": name, "t": list(range(800)), "values": steps(0, 9)})
    daemon.flush()
    watch = spawn("watch", *there, "--after", seq, "--type", "confirmed,heartbeat", python=["-Ximporttime"])
    assert watch.stdout.readline().startswith("confirmed    evil\\u202e [red] 名  index 400")
    watch.stdout.close()
    assert not imported(report := watch.stderr.read()) & HEAVY
    assert (watch.wait(), "Traceback" in report) == (0, False)


@pytest.mark.parametrize("command", ["--help", "status"])
def test_light_commands_import_nothing_heavy(spawn, daemon, command):
    process = spawn(command, cwd=daemon.folder, python=["-Ximporttime"])
    modules = imported(process.communicate()[1])
    assert (process.returncode, "typer" in modules, modules & HEAVY) == (0, True, set())


def test_a_client_needs_only_the_variables_in_its_own_addresses(segd, daemon, monkeypatch):
    Path("config.yaml").write_text(f"control: {daemon.settings['control']}\nhttp_token: ${{SEGD_UNSET}}")
    assert segd("status").status == 0
    monkeypatch.setenv("SEGD_WHERE", daemon.settings["control"])
    Path("config.yaml").write_text("control: ${SEGD_WHERE}")
    assert segd("status").status == 0
    Path("config.yaml").write_text("control: [")
    segd("status").fails(2, "config.yaml")


def test_status_names_what_is_wrong(segd, daemon, there):
    assert not daemon.reload(windw=5)
    try:
        assert "problem   the config was not reloaded" in segd("status", *there).out
    finally:
        del daemon.settings["windw"]
        assert daemon.reload()


@pytest.mark.parametrize("name", ["", "a\x1b[2J", "\udcff", "x" * 300])
def test_a_bad_stream_name_is_refused(segd, there, table, name):
    segd("send", table, *there, "--stream", name).fails(2, "Unicode" if name == "\udcff" else "stream name")


@pytest.mark.parametrize("command", ["status", "cuts", "watch", "send pump.csv"])
def test_an_absent_daemon_gets_one_line(segd, table, command, monkeypatch):
    for module in ("send", "watch"):
        monkeypatch.setattr(f"segd.cli.{module}.STARTING", 0.1)
    address = f"127.0.0.1:{free_ports(1)[0]}"
    result = segd(*command.split(), "--control", address, "--publish", address)
    result.fails(1, f"no daemon at tcp://{address}")


def test_a_port_in_use_gets_one_line(spawn, there):
    second = spawn("run", *there)
    (line,) = second.communicate()[1].splitlines()
    assert second.returncode == 1 and "in use" in line
