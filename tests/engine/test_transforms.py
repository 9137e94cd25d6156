import re
from pathlib import Path

import numpy as np
import pytest

import segd
from segd.config import as_config
from segd.engine import Engine
from segd.model.batch import Batch
from segd.wire import pack, unpack
from tests.harness import Daemon
from tests.plugins.transforms.test_spectrum import RATE, T, hum

NOW = 1.7e9


def engine_with(transform, **settings):
    config = as_config({"streams": [{"transform": transform}], **settings})
    return Engine(config.rules, config.limits, "test")


def block(x, start, stop):
    return Batch("s", NOW + T[start:stop], {"value": x[start:stop]})


def test_points_do_not_depend_on_the_blocks_or_on_a_restart():
    x, whole, pieces = hum()[:1000], engine_with("spectrum"), engine_with("spectrum")
    whole.add(block(x, 0, 1000), NOW)
    for i in range(150):
        pieces.add_point("s", NOW + T[i], x[i], NOW)
    pieces.add(block(x, 150, 333), NOW)
    snapshot, pieces = unpack(pack(pieces.snapshot("s"))), engine_with("spectrum")
    pieces.restore("s", snapshot)
    pieces.add(block(x, 333, 1000), NOW)
    expected, found = whole.view("s"), pieces.view("s")
    assert found["index"].tolist() == list(range(0, 896, 128)) and pieces.describe("s", NOW)["points"] == 1000
    assert found["fields"].keys() == expected["fields"].keys()
    np.testing.assert_allclose([*found["fields"].values()], [*expected["fields"].values()])


class Picky(segd.Transform):
    name = "picky"

    def features(self, frames, rate):
        if frames.max() > 100:
            raise OverflowError("too loud")
        return {"top": frames.max(axis=1)} if frames.min() > -100 else {"top": [1, 2, 3]}


@pytest.mark.parametrize(
    ("level", "why"), [(1e3, "raised OverflowError: too loud"), (-1e3, "not named arrays")]
)
def test_a_transform_that_fails_costs_only_those_frames(level, why):
    engine = engine_with(Picky(frame=10))
    engine.add(block(np.full(50, level), 0, 25), NOW)
    described = engine.describe("s", NOW)
    assert (described["status"], described["dropped"]["missing"]) == ("failing", 2) and why in described[
        "why"
    ]
    engine = engine_with(Picky(frame=10))
    engine.add(block(np.full(50, level), 0, 20), NOW)
    engine.add(block(np.ones(50), 20, 50), NOW)
    assert (
        engine.view("s")["index"].tolist() == [20, 30, 40]
        and engine.describe("s", NOW)["status"] != "failing"
    )


def test_features_over_a_limit_are_shown():
    engine = engine_with("spectrum", limits={"fields": 5})
    engine.add(block(hum(), 0, 300), NOW)
    assert "over 5 fields" in engine.describe("s", NOW)["why"]


@pytest.mark.slow
def test_a_daemon_hears_a_tone_through_a_crash_and_takes_the_manuals_transform(tmp_path):
    manual = (Path(__file__).parents[2] / "docs/vibration.md").read_text("utf-8")
    (tmp_path / "crest.py").write_text(re.findall(r"```python\n(.*?)```", manual, re.DOTALL)[0])
    rules = [{"match": "fan", "transform": "spectrum"}, {"transform": {"name": "crest", "frame": 50}}]
    with Daemon(tmp_path, http=None, plugin_dirs=[str(tmp_path)], streams=rules) as daemon:
        with segd.Producer(daemon.settings["control"]) as producer:
            producer.send_many("fan", hum()[:7001], start=NOW, rate=RATE)
            producer.send_many("gear", hum()[:500], start=NOW, rate=RATE)
            producer.flush()
            daemon.kill()
            daemon.start()
            producer.send_many("fan", hum()[7001:], start=NOW + T[7001], rate=RATE)
        daemon.flush()
        (cut,) = daemon.events(type="confirmed", stream="fan")
        assert (cut["index"], cut["t"]) == (
            pytest.approx(8000, abs=128),
            pytest.approx(NOW + T[cut["index"]], abs=1e-5),
        )
        assert daemon.request("streams", match="gear")["streams"][0]["fields"] == ["crest factor"]
