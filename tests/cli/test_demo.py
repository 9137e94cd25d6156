import os
import re
import signal
import socket
from itertools import islice, pairwise
from pathlib import Path
from random import Random

import httpx
import pytest

import segd
from segd.cli.demo.sensors import HISTORY, QUIET, RATE, SENSORS, simulate
from segd.cli.demo.settings import PLUGINS, choose_ports, demo_config
from segd.cli.demo.shop import FAST, FAULT_AT
from segd.config import load_config
from tests.harness import free_ports


@pytest.mark.slow
def test_the_demo_plays_one_cascade_over_weeks_of_history_and_leaves_nothing(spawn, tmp_path):
    demo = spawn("demo", "--free-ports", env=os.environ | {"TMPDIR": str(tmp_path)}, start_new_session=True)
    url = next(found[1] for line in demo.stdout if (found := re.match(r"Dashboard: (\S+)", line)))
    pages = (line for line in demo.stdout if "  incident " in line and "db-2" in line)
    assert "incident opened: db-2/disk_latency_ms rose" in next(pages)
    assert "incident resolved: Back to normal" in next(pages)
    (incident,) = httpx.get(f"{url}api/v1/incidents?label=service=checkout").json()["incidents"]
    assert [each["stream"] for each in incident["streams"]] == [
        each.stream for each in FAST if each.factor != 1
    ]
    assert incident["notes"][0]["text"] == "deploy 4.2"
    assert incident["seen_t"] - incident["t"] + FAULT_AT < 60
    past = httpx.get(f"{url}api/v1/history?name=db-2/cpu_percent").json()["t"]
    assert past[-1] - past[0] > 20 * 86400
    assert len(httpx.get(f"{url}api/v1/incidents?label=service=storefront").json()["incidents"]) >= 3
    assert "<title>" in httpx.get(url).text
    streams = httpx.get(f"{url}api/v1/streams").json()["streams"]
    assert {each["stream"] for each in streams} >= {"computer/cpu", *(sensor.stream for sensor in SENSORS)}

    os.killpg(demo.pid, signal.SIGINT)  # As Ctrl-C does.
    assert demo.stdout.read().endswith(" confirmed.\n")
    assert (demo.wait(), demo.stderr.read(), list(tmp_path.iterdir())) == (0, "", [])


def test_the_demo_stops_by_itself(spawn):
    demo = spawn("demo", "--free-ports", "--seconds", 0.2)
    out, err = demo.communicate()
    assert (demo.returncode, err, out.splitlines()[-1]) == (0, "", "0 cuts confirmed.")


@pytest.mark.parametrize("sensor", SENSORS, ids=lambda sensor: sensor.stream)
def test_each_plugin_confirms_its_sensors_first_change(sensor):
    regimes, readings = zip(*islice(simulate(sensor, Random(0)), HISTORY + QUIET + 20 * RATE), strict=True)
    (change,) = [index for index, (old, new) in enumerate(pairwise(regimes), 1) if old != new]
    rule = next(rule for rule in demo_config(free_ports=True).rules if rule.matches(sensor.stream))
    assert rule.segmenter == sensor.stream.split("/")[1]
    events = segd.replay(list(readings), config={"streams": [{"segmenter": rule.segmenter}]})
    assert [event["index"] for event in events if event["type"] == "confirmed"] == [
        pytest.approx(change, abs=10)
    ]


def test_the_shipped_config_has_the_demos_rules():
    shipped = load_config(Path(__file__).parents[2] / "config.yaml")
    assert [sensor.stream.split("/")[1] for sensor in SENSORS] == list(PLUGINS)
    assert all(rule in shipped.streams for rule in demo_config(free_ports=True).streams)


def test_one_taken_port_moves_them_all():
    wanted = free_ports(4)
    assert choose_ports(wanted) == wanted
    with socket.create_server(("127.0.0.1", wanted[2])):
        moved = choose_ports(wanted)
    assert len(set(moved)) == 4 and wanted[2] not in moved and moved[:2] != wanted[:2]
