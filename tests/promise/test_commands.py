import json
import subprocess

import pytest

pytestmark = pytest.mark.slow  # Each command starts a Python of its own.

FILE = """--time --columns --exclude --categories --where --header --no-header --delimiter --decimal
    --date-order --time-format --timezone --encoding"""
TARGET = "-c --control --publish --server-key --client-key"
FLAGS = {
    "run": "-c",
    "demo": "--seconds --free-ports",
    "send": f"{FILE} {TARGET} --stream --timeout",
    "watch": f"{TARGET} --json --stream --type --after",
    "segment": f"{FILE} -c -m -o --json --plot",
    "replay": f"{FILE} -c --json --stream",
    "status": f"{TARGET} --stream --json",
    "cuts": f"{TARGET} --json",
    "plugins": "--json",
    "check": "-c --send-test",
}


@pytest.mark.parametrize("command", FLAGS)
def test_the_flags(site, command):
    assert set(FLAGS[command].split()) <= set(site.run(f"{command} --help").replace(",", " ").split())


def test_segment(site):
    report = json.loads(site.run("segment pump.csv -m dp -m jump -o dp.k=2 --json --plot out.html"))
    assert (report["method"], report["n"], report["fields"]) == ("dp", 600, ["cpu", "fan"])
    assert (report["cuts"], report["times"], report["others"][0]["cuts"]) == ([400], [1700024000], [400])
    assert report["summaries"][0].startswith("cpu") and isinstance(report["details"], dict)
    assert (site.folder / "out.html").stat().st_size
    assert "400  2023-11-15 04:53:20  cpu" in site.run("segment pump.csv --time time --columns cpu")


def test_replay(site, is_the_step):
    events = map(json.loads, site.run("replay pump.csv -c config.yaml --json --stream own/b").splitlines())
    [cut] = [event for event in events if event["type"] == "confirmed"]
    assert is_the_step(cut, "own/b", "cpu") and (cut["t"], cut["votes"]) == (1700024000, ["jump"])


def test_exit_statuses(site):
    assert site.run("segment gone.csv", status=2) == site.run("segment pump.csv -m nonesuch", status=2) == ""


def test_plugins_check_and_keygen(site):
    assert all(name in site.run("plugins --json") for name in ("jump", "logbook", "mqtt"))
    site.run("check --send-test")
    assert site.posted
    site.run("keygen me")
    assert sorted(path.name for path in site.folder.glob("me.*")) == ["me.key", "me.key_secret"]


def test_send_watch_status_and_cuts(running, is_the_step):
    assert running.run("send pump.csv --timeout 60").startswith("sent 600 points to pump: 1 confirmed cut")
    flags = ["--json", "--stream", "pump", "--type", "confirmed", "--after", "0"]
    with running.start("watch", *flags, stdout=subprocess.PIPE) as watch:
        cut = json.loads(watch.stdout.readline())
        watch.terminate()
    assert is_the_step(cut, "pump", "cpu")
    assert json.loads(running.run("status --json"))["points"] >= 600
    assert cut["id"] in running.run("cuts pump --json")
