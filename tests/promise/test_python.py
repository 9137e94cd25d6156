import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import segd
import segd.aggregation
import segd.arrays
import segd.numerics
import segd.testing

LOCAL = runpy.run_path(str(Path(__file__).parent / "site" / "plugins" / "local.py"))
NAMES = {
    segd: """Alert Busy ConfigError Duration Inlet InputError Kind LevelPartitioner Member Partitioner
        PluginError Post Producer Refused SegdError Segmentation Segmenter Series Sink Source Subscriber
        Undeliverable Unreachable aggregate hookimpl replay require segment""",
    segd.aggregation: "Clustering Distance Solver aggregate distance kmeans",
    segd.numerics: "kernel L1 L2 Deviance solve_k solve_penalised auto_penalty noise_scale",
    segd.arrays: "Floats Ints Bools",
    segd.testing: "check_segmenter check_sink check_source",
}
SEGMENTERS = "consensus dp dns loglinear dassa scalespace trend shape bottomup topdown gir lir".split()  # noqa: SIM905


def test_the_names():
    assert [
        name for module, names in NAMES.items() for name in names.split() if not hasattr(module, name)
    ] == []


def test_segment(step):
    result = segd.segment(step)
    assert (result.cuts, result.n, result.segments) == ([400], 600, [(0, 400), (400, 600)])
    assert result.details["kinds"] == {400: "level"}
    assert "dp" in result.details["votes"][400] and result.details["members"]["dp"] == [400]
    assert segd.segment(step, "dp", np.arange(600), k=2, cost="l1").cuts == [400]
    assert segd.segment(x=step, method=LOCAL["Jump"](sigmas=6), t=None).cuts == [400]
    assert segd.Segmentation([1], 3, {"mine": 1}).details == {"mine": 1}


@pytest.mark.parametrize("method", SEGMENTERS)
def test_each_segmenter(step, method):
    assert segd.segment(step, method).cuts == [pytest.approx(400, abs=2)]


def test_each_form_of_input(step):
    modes = ["idle"] * 400 + ["run"] * 200
    frame = pd.DataFrame({"x": step}, index=pd.date_range("2025-01-01", periods=600, freq="min"))
    forms = [np.c_[step, np.ones(600)], {"x": step, "mode": modes}, [{"x": x} for x in step], frame, modes]
    assert [segd.segment(x).cuts for x in [*forms, [None, *step[1:]]]] == [[400]] * 6


def test_replay(step, is_the_step):
    events = segd.replay(step, None, {"streams": [{"sensitivity": "low"}]})
    assert {event["type"] for event in events} <= {"provisional", "confirmed", "moved", "retracted"}
    [cut] = [event for event in events if event["type"] == "confirmed"]
    assert is_the_step(cut, "series")


def test_aggregation():
    agreed = segd.aggregate([[30, 60], [31, 60], [60]], n=100, solver="dp", weights=[1, 1, 1])
    assert (agreed.cuts, agreed.details["votes"]) == ([31, 60], {31: [1], 60: [0, 1, 2]})
    hours = [[8.5, 17.0], [9.5], [9.0, 17.5]]
    assert segd.aggregate(hours, n=24.0, distance="boundary", r=2, max_cuts=2).cuts == [9.0, 17.25]
    assert segd.aggregation.distance([2], [3], n=6) == 5
    days = segd.aggregation.kmeans([[8, 12], [18, 22], [8, 13], [18, 22], [8, 12]], 24, 2, restarts=5, seed=0)
    assert (days.labels, [centre.cuts for centre in days.centres]) == ([0, 1, 0, 1, 0], [[8, 12], [18, 22]])


def test_errors(step):
    for error, call in [
        (segd.ConfigError, lambda: segd.segment(step, "nonesuch")),
        (segd.ConfigError, lambda: segd.segment(step, "dp", nonesuch=1)),
        (segd.InputError, lambda: segd.segment(["a", "b"], "dp")),
    ]:
        with pytest.raises(error) as raised:
            call()
        assert isinstance(raised.value, segd.SegdError) and isinstance(raised.value, ValueError)
    assert issubclass(segd.Refused, segd.InputError)


def test_plugins_pass_the_checks(tmp_path):
    segd.testing.check_segmenter(LOCAL["Jump"], skip=["check_any_unit"])
    segd.testing.check_sink(LOCAL["Logbook"](file=tmp_path / "log"))
    segd.testing.check_source(LOCAL["Pulse"](every=0.01))
