"""Runs the files of docs/recipes.md against the real programs. Only ports and intervals are changed."""

import os
import random
import re
import runpy
import subprocess
import sys
import time
from pathlib import Path

import httpx
import pandas as pd
import pytest
import yaml

from segd.config import check_plugins, load_config
from tests.harness import free_ports, steps, wait_for
from tests.peers import mosquitto, program, running, serving

RECIPES = Path(__file__).parents[1] / "docs" / "recipes.md"


def write_recipe(title, folder, changes):
    """Save a recipe's files, each named by its first line, and return its config.yaml if it has one."""
    section = RECIPES.read_text().split(f"\n## {title}\n")[1].split("\n## ")[0]
    assert all(old in section for old in changes)
    section = re.sub("|".join(map(re.escape, changes)), lambda old: str(changes[old[0]]), section)
    files = dict(re.findall(r"```\w+\n# (\S+)\n(.*?)```", section, re.DOTALL))
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    return yaml.safe_load(files.get("config.yaml", ""))


@pytest.mark.parametrize("page", ["alerts.md", "incidents.md", "sources.md", "http.md"])
def test_a_reference_pages_configs_are_valid(page, tmp_path, monkeypatch):
    monkeypatch.setenv("SEGD_TOKEN", "token")
    monkeypatch.setenv("SEGD_SEND_TOKEN", "for points")
    samples = re.findall(r"```yaml\n(.*?)```", RECIPES.with_name(page).read_text(), re.DOTALL)
    assert samples
    for sample in samples:
        (tmp_path / "config.yaml").write_text(sample)
        assert check_plugins(load_config(tmp_path / "config.yaml")).broken == {}


def test_a_sensor_over_mqtt(daemon, receiver, tmp_path):
    (port,) = free_ports(1)
    config = write_recipe(
        "A sensor over MQTT", tmp_path, {"1883": port, "9000": receiver.port, "(0.1)": "(0)"}
    )
    with mosquitto(tmp_path, port):
        assert daemon.reload(**config)
        wait_for(lambda: daemon.status()["sources"]["mqtt"]["ok"])
        subprocess.run([sys.executable, "freezer.py"], cwd=tmp_path, check=True, timeout=60)
        incident = receiver.wait(1)[0].json
    assert incident["summary"].startswith("sensors/freezer: celsius rose from -18")
    (cut,) = daemon.events(type="confirmed", stream="sensors/freezer")
    assert (incident["phase"], incident["streams"][0]["cut"], cut["index"]) == ("opened", cut["id"], 200)


@pytest.mark.slow
def test_prometheus_to_alertmanager(daemon, http, receiver, tmp_path):
    """Two shops slow down. One is silenced, and the other's alert fires for as long as it is slow."""
    programs = program("prometheus"), program("prometheus-alertmanager", "alertmanager")
    ports, latency = free_ports(2), [100]
    api = f"http://127.0.0.1:{ports[1]}/api/v2"

    def exporter(seed):
        noise, orders, counted = random.Random(seed), 0.0, time.time_ns() // 10**6

        def scrape(*_):
            # The orders carry their own time, or their rate's noise would follow the machine's load.
            nonlocal orders, counted
            now = time.time_ns() // 10**6
            orders, counted = orders + (now - counted) / 1000 * noise.gauss(40, 4), now
            text = f"shop_latency_ms {noise.gauss(latency[0], 1)}\nshop_orders_total {orders} {now}\n"
            return 200, f"{text}other 1\n".encode()

        return scrape

    def are_warm():
        streams = http.get("/api/v1/streams?q=shop_latency").json()["streams"]
        return sum(each["points"] > 100 for each in streams) == 2

    def states():
        alerts = [each for each in httpx.get(f"{api}/alerts").json() if "team" in each["labels"]]
        return {each["labels"]["instance"]: each["status"]["state"] for each in alerts}

    def notified():
        return [alert for request in receiver.requests for alert in request.json["alerts"]]

    with serving(exporter(0)) as shop, serving(exporter(1)) as silenced_shop:
        loud, silenced = f"127.0.0.1:{shop}", f"localhost:{silenced_shop}"
        changes = {'"127.0.0.1:8000"': f'"{loud}", "{silenced}"', "http://127.0.0.1:8555": daemon.url}
        changes |= {"9000": receiver.port, "9093": ports[1]}
        changes |= {"interval: 15s": "interval: 50ms", "deadline: 1s": "deadline: 100ms"}
        changes |= {"wait: 10s": "wait: 10ms", "interval: 1m": "interval: 200ms"}
        config = write_recipe("Prometheus to Alertmanager", tmp_path, changes)
        config["alerts"][0]["sink"]["hold"] = hold = 6
        config["alerts"][0]["match"] = "shop_latency*"
        config["sources"][0]["exclude"].append(f"shop_orders_total*{silenced}*")
        assert daemon.reload(**config)
        prometheus, alertmanager = (
            [path, f"--config.file={name}.yml", f"--web.listen-address=127.0.0.1:{port}"]
            for path, name, port in zip(programs, ("prometheus", "alertmanager"), ports, strict=True)
        )
        with (
            running([*alertmanager, "--storage.path=am", "--cluster.listen-address="], tmp_path, ports[1]),
            running([*prometheus, "--storage.tsdb.path=tsdb"], tmp_path, ports[0]),
        ):
            silence = {"matchers": [{"name": "instance", "value": silenced, "isRegex": False}]}
            silence |= {"startsAt": "2020-01-01T00:00:00Z", "endsAt": "2100-01-01T00:00:00Z"}
            httpx.post(f"{api}/silences", json=silence | {"createdBy": "test", "comment": "test"})
            wait_for(are_warm, timeout=90)
            latency[0] = 200
            wait_for(lambda: notified() and states() == {loud: "active", silenced: "suppressed"})
            outlasted = time.monotonic() + hold + 1
            wait_for(lambda: time.monotonic() > outlasted or not states())
            assert states()[loud] == "active"
            latency[0] = 100
            wait_for(lambda: not states() and notified()[-1]["status"] == "resolved", timeout=60)

    first, last = notified()[0], notified()[-1]
    assert {alert["labels"]["instance"] for alert in notified()} == {loud}
    assert {request.json["receiver"] for request in receiver.requests} == {"checkout"}
    assert first["labels"]["severity"] in ("warning", "critical")
    assert first["generatorURL"] == f"{daemon.url}/#incident={first['labels']['incident']}"
    assert last["annotations"]["summary"].startswith("Back to normal")
    labels = f'{{instance="{loud}",job="shop",team="checkout"}}'
    (orders,) = http.get("/api/v1/chart", params={"name": f"shop_orders_total{labels}"}).json()["panels"]
    assert sorted(orders["values"])[len(orders["values"]) // 2] == pytest.approx(40, rel=0.2)
    assert http.get("/api/v1/stream", params={"name": f"other{labels}"}).status_code == 404


@pytest.mark.slow
def test_opentelemetry(daemon, receiver, tmp_path):
    changes = {"9000": receiver.port, "http://127.0.0.1:8555": daemon.url}
    assert daemon.reload(**write_recipe("OpenTelemetry", tmp_path, changes))
    subprocess.run([sys.executable, "checkout.py"], cwd=tmp_path, check=True, timeout=120)
    incident = receiver.wait(1)[0].json
    assert (incident["phase"], incident["labels"]["job"]) == ("opened", "checkout")
    cuts = daemon.events(type="confirmed", stream=incident["streams"][0]["stream"])
    [cut] = [cut for cut in cuts if "mean" in cut["fields"]]
    assert cut["after"]["mean"]["mean"] / cut["before"]["mean"]["mean"] == pytest.approx(3, rel=0.15)


def test_a_subscriber_of_your_own(daemon, tmp_path):
    changes = {
        "tcp://127.0.0.1:5556": daemon.settings["publish"],
        "tcp://127.0.0.1:5557": daemon.settings["control"],
    }
    write_recipe("A subscriber of your own", tmp_path, changes)
    output, bookmark = tmp_path / f"{os.path.basename(sys.executable)}.log", tmp_path / "last-seq"

    def step(stream):
        daemon.ingest({"stream": stream, "values": steps(0, 9, length=150)})
        daemon.flush()
        return str(daemon.events(type="confirmed", stream=stream)[0]["seq"])

    with running([sys.executable, "on_change.py"], tmp_path):
        seq = step("heard-live")
        wait_for(lambda: bookmark.exists() and bookmark.read_text() == seq)
    seq = step("heard-later")
    with running([sys.executable, "on_change.py"], tmp_path):
        wait_for(lambda: bookmark.read_text() == seq)
    assert re.findall(r"^heard-\w+", output.read_text(), re.MULTILINE) == ["heard-live", "heard-later"]


def test_a_plugin_of_your_own(daemon, http, tmp_path):
    logbook = tmp_path / "changes.log"
    changes = {"[plugins]": f"[{tmp_path}/plugins]", "changes.log": logbook, "every: 1s": "every: 100ms"}
    assert daemon.reload(**write_recipe("A plugin of your own", tmp_path, changes))
    daemon.ingest({"stream": "logged/level", "values": steps(20, 50, length=150)})
    wait_for(lambda: logbook.exists() and "logged/level rose from" in logbook.read_text())
    assert http.get("/api/v1/stream?name=load").json()["points"] > 0


def test_a_historians_export_as_modes(tmp_path, monkeypatch, capsys):
    write_recipe("A historian's export, as modes", tmp_path, {"modes.csv": "modes.csv"})
    tags = {"pump.power": steps(2, 40, 2, 75, 40, length=120), "tank.level": steps(9, length=600, seed=1)}
    rows = [f"{1700000000 + 60 * i},{tag},{x[i]}" for i in range(600) for tag, x in tags.items()]
    (tmp_path / "export.csv").write_text("\n".join(["time,tag,value", *rows]))
    monkeypatch.chdir(tmp_path)
    runpy.run_path("modes.py")
    table = pd.read_csv("modes.csv")
    assert table.groupby("tag")["mode"].agg(list).to_dict() == {
        "pump.power": [0, 1, 0, 2, 1],
        "tank.level": [0],
    }
    assert re.findall(r"\d+\.0", capsys.readouterr().out) == ["4.0", "4.0", "2.0", "10.0"]
    assert "mode 2" in Path("pump.html").read_text()
