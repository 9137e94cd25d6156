"""The history API and `segd history`, on a real daemon."""

import csv
import io

import httpx
import numpy as np
import pandas as pd
import pytest

from tests.harness import Daemon

T0 = 1_704_067_200


@pytest.fixture
def ramp(daemon):
    if not daemon.points("history/ramp"):
        values = {"=x": list(range(20)), "state": ["a", "b"] * 10}
        daemon.ingest({"stream": "history/ramp", "t": list(range(T0, T0 + 1200, 60)), "values": values})
    return "history/ramp"


@pytest.mark.parametrize("start", [T0 + 600, (T0 + 600) * 1000, "2024-01-01T00:10", "2024-01-01T01:10+01:00"])
def test_a_span_is_thinned_to_the_points_asked_for(http, ramp, start):
    reply = http.get("/api/v1/history", params={"name": ramp, "from": start, "to": "1h", "points": 2}).json()
    assert reply["t"] == [T0 + 720, T0 + 1020]
    assert reply["fields"] == {"=x": {"mean": [12, 17], "min": [10, 15], "max": [14, 19]}}


@pytest.mark.parametrize(
    ("query", "status", "words"),
    [
        ("", 400, "name"),
        ("name=nobody", 404, "no such stream"),
        ("name=history/ramp&from=soon", 400, "`from`: 'soon' is not a time"),
        ("name=history/ramp&to=nan", 400, "`to`"),
        ("name=history/ramp&from=9&to=8", 400, "later than"),
        ("name=history/ramp&points=0", 400, "`points`"),
    ],
)
def test_a_bad_request_is_told_why(http, ramp, query, status, words):
    reply = http.get(f"/api/v1/history?{query}")
    assert reply.status_code == status and words in reply.json()["error"]


def test_the_command_prints_csv(daemon, ramp):
    printed = daemon.run("history", ramp, "--from", "2024-01-01T00:18", "--to", str(T0 + 1140)).stdout
    assert list(csv.reader(io.StringIO(printed))) == [
        ["t", "'=x_mean", "'=x_min", "'=x_max", "state=a", "state=b"],
        [str(T0 + 1080), "18", "18", "18", "1", "0"],
        [str(T0 + 1140), "19", "19", "19", "0", "1"],
    ]
    refused = daemon.run("history", ramp, "--from", "soon")
    assert refused.returncode == 2 and "is not a time" in refused.stderr


@pytest.mark.slow
def test_a_real_server_is_all_there_after_kill_9(tmp_path, data):
    file = data / "servers" / "omi-2.csv.gz"
    table = pd.read_csv(file, index_col="time")
    with Daemon(tmp_path) as daemon:
        assert f"to {table.shape[1]} streams" in daemon.run("send", file, "--split").stdout
        cut = daemon.events(type="confirmed")[0]
        daemon.kill()
        daemon.start()

        def history(name, **query):
            reply = httpx.get(
                f"{daemon.url}/api/v1/history", params={"name": name, **query}, timeout=60
            ).json()
            return np.array(reply["t"]), reply["fields"]["value"]

        for name, column in table.items():
            t, figures = history(name, points=200)
            assert len(t) == 200 and t[-1] - t[0] > 0.99 * np.ptp(table.index)
            for when, spike in column.nlargest(10).items():
                nearest = np.argsort(abs(t - when))[:2]
                assert np.take(figures["max"], nearest).max() >= spike - 1e-5
        near = table[cut["stream"]].iloc[max(0, cut["index"] - 128) : cut["index"] + 129]
        t, figures = history(cut["stream"], **{"from": near.index[0], "to": near.index[-1]})
        assert (t.tolist(), figures["mean"]) == (near.index.tolist(), near.tolist())
