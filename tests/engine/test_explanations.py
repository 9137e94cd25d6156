import numpy as np
import pytest

from benchmarks import suites
from tests.engine.rig import confirmed, noise, settled, steps

AFTER = np.arange(2000) >= 1500


def test_a_step_is_told_in_the_users_units():
    [alert] = confirmed({"cpu": 6.1 + 8.5 * AFTER + 0.01 * noise(2000)})
    assert alert["summary"] == "cpu rose from 6.1 to 14.6 (+139%)"
    assert (alert["kind"], alert["fields"], alert["direction"]) == ("level", ["cpu"], "up")
    assert (alert["size"], alert["relative_size"]) == pytest.approx((8.5, 1.39), abs=0.02)
    assert [alert[side]["cpu"]["mean"] for side in ("before", "after")] == pytest.approx(
        [6.1, 14.6], abs=0.02
    )
    assert {"dp", "dns"} <= set(alert["votes"])


def test_a_small_step_on_a_large_level_shows_enough_digits():
    [alert] = confirmed({"hz": 50 - 0.02 * AFTER + 1e-5 * noise(2000)})
    assert alert["summary"] == "hz fell from 50.000 to 49.980"


@pytest.mark.parametrize(("factor", "verb"), [(4, "rose"), (0.25, "fell")])
def test_a_spread(factor, verb):
    [alert] = confirmed({"rpm": 900 + noise(2000) * np.where(AFTER, factor, 1)})
    assert alert["kind"] == "spread"
    assert alert["summary"].startswith(f"rpm's spread {verb} from ")


def test_a_much_wider_spread_seldom_ends_up_called_a_step():
    draws = (noise(400, seed) * np.repeat([1, 10], [300, 100]) for seed in range(100))
    assert [settled(x)[0]["kind"] for x in draws].count("spread") >= 90


def test_a_ramp_ends_up_as_one_trend_in_units_of_time():
    t = 60.0 * np.arange(2000)
    [ramp] = settled({"disk": 40 + 0.1 * noise(2000) + np.maximum(0, t - t[1500]) / 3600}, t)
    assert ramp["kind"] == "trend"
    assert ramp["summary"].startswith("disk's trend went from +0 to +")
    assert ramp["summary"].endswith(("per minute", "per hour"))
    assert ramp["size"] == pytest.approx(1 / 3600, rel=0.3)


def test_categories():
    failed = np.random.default_rng(0).random(2000) < np.where(AFTER, 0.6, 0.05)
    [alert] = confirmed({"status": np.where(failed, "500", "200")})
    assert (alert["kind"], alert["index"]) == ("mix", pytest.approx(1500, abs=10))
    assert alert["summary"].startswith("status = 500 rose from ")
    assert alert["before"]["status"]["shares"]["500"] == pytest.approx(0.05, abs=0.03)


@pytest.mark.parametrize("count", [2, 10, 500])
def test_steady_categories_are_quiet(count):
    assert confirmed(np.random.default_rng(0).integers(count, size=8000).astype(str)) == []


@pytest.mark.parametrize("count", [3, 40])
def test_a_change_in_one_of_many_fields_is_found_and_named(count):
    fields = {f"f{i}": 10.0 ** (i % 7) * noise(2000, i) for i in range(count)}
    fields["f1"] += 30 * AFTER
    [alert] = confirmed(fields)
    assert (alert["fields"], alert["index"]) == (["f1"], pytest.approx(1500, abs=3))
    assert alert["before"].keys() == fields.keys()


def test_fields_that_change_together_make_one_alert():
    [alert] = confirmed({"in": steps([0, 9], 1000, 1), "idle": noise(2000), "out": steps([9, 0], 1000, 2)})
    assert sorted(alert["fields"]) == ["in", "out"]
    assert "in rose" in alert["summary"] and "out fell" in alert["summary"]


@pytest.mark.parametrize(
    "segmenter",
    [
        "shape",
        pytest.param(
            {"name": "consensus", "members": ["dp", "dns", "shape"]},
            marks=pytest.mark.xfail(
                strict=True, reason="A young wave whose phase drifts is cut where it leaves its cycle."
            ),
        ),
    ],
)
def test_a_change_of_waveform(segmenter):
    index = np.arange(2400)
    phase = np.cumsum(np.where(index < 1500, 0.2, 0.5) * (1 + 0.3 * noise(2400, 1)))
    [alert] = confirmed({"hum": np.sin(phase) + 0.05 * noise(2400)}, segmenter=segmenter)
    assert (alert["kind"], alert["index"]) == ("shape", pytest.approx(1500, abs=50))
    assert alert["summary"] == "hum changed its waveform"


def test_a_real_step_in_a_databases_load(data):
    series = next(each for each in suites.nab(data) if each.name == "rds_cpu_utilization_cc0c53")
    alerts = settled(series.x, series.t)
    [step] = [alert for alert in alerts if alert["index"] == 3080]
    assert len(alerts) <= 3
    assert (step["kind"], step["size"]) == ("level", pytest.approx(8.5, abs=1))


@pytest.mark.parametrize("at", [1480, 1520, 1560, 1700])
def test_an_outage_on_a_cycle_falls_from_what_was_due_to_zero(at):
    due = 50 + 30 * np.sin(2 * np.pi * np.arange(at + 20) / 288)
    requests = np.where(np.arange(at + 20) < at, due + noise(at + 20), 0)
    [alert] = [alert for alert in confirmed({"requests": requests}) if alert["index"] > 1000]
    before, after = alert["before"]["requests"], alert["after"]["requests"]
    assert alert["summary"].endswith(" to 0.0 (-100%)")
    assert (after["mean"], after["median"]) == (0, 0)
    assert (before["mean"], before["median"]) == pytest.approx((due[at], due[at]), rel=0.05)


def test_a_filling_disk_that_is_emptied_falls_to_zero():
    [alert] = confirmed({"disk": np.where(AFTER, 0, 0.05 * np.arange(1, 2001) + 0.01 * noise(2000))})
    assert alert["summary"] == "disk fell from 75.0 to 0.0 (-100%)"


def test_a_step_after_a_curve_starts_from_where_the_stream_was():
    cooling = 20 + 60 * np.exp(-np.arange(400) / 60) + 0.01 * noise(400)
    *_, alert = confirmed({"oven": np.concatenate([cooling, 180 + 0.01 * noise(50)])})
    assert alert["summary"].startswith("oven rose from 20 to 180 ")
