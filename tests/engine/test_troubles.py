"""Input that trips other detectors up."""

import numpy as np
import pytest

from tests.engine.rig import NOW, Bench, confirmed, events, noise, places, steps

STEP = steps([10, 15], 1000)
TIMES = NOW - 2000 + np.arange(2000.0)


@pytest.mark.parametrize("hole", [np.nan, np.inf, -np.inf])
def test_missing_values_are_skipped_and_counted_and_cuts_keep_their_times(hole):
    x = STEP.copy()
    x[3::7] = hole
    bench = Bench().feed(x, TIMES)
    assert [(alert["index"], alert["t"]) for alert in bench.confirmed()] == [(1000, TIMES[1000])]
    assert bench.describe()["dropped"]["missing"] == len(x[3::7])


def test_nulls_are_missing_values():
    assert places([None if i % 7 == 3 else value for i, value in enumerate(STEP)]) == [1000]


@pytest.mark.parametrize("value", [0.0, 0.1, -1e9])
def test_equal_values_make_no_event(value):
    assert events(np.full(5000, value)) == []


@pytest.mark.parametrize("order", [1, -1])
def test_a_flat_stretch_beside_noise_is_cut_at_the_border(order):
    [alert] = confirmed(np.r_[np.zeros(1000), noise(1000)][::order])
    assert (alert["index"], alert["kind"]) == (pytest.approx(1000, abs=3), "spread")


@pytest.mark.parametrize(("scale", "offset"), [(1e-6, 0), (1, 1e9), (-1e12, 0)])
def test_scale_and_offset_change_no_cut(scale, offset):
    x = steps([0, 4, 4, 2.5], 700)
    x[1400:2100] = 4 + 3 * (x[1400:2100] - 4)
    expected = places(x)
    assert expected == pytest.approx([700, 1400, 2100], abs=10)
    assert places(scale * x + offset) == expected


@pytest.mark.parametrize("slope", [0.0, 0.02])
def test_uneven_sampling_and_a_gap_are_no_change(slope):
    waits = np.random.default_rng(1).exponential(np.repeat([1.0, 5.0, 0.3], 1500))
    waits[2200] = 4000
    t = np.cumsum(waits)
    assert places(slope * t + noise(len(t)), t) == []


def test_a_step_across_a_gap_is_a_change():
    assert places(STEP, TIMES - 5000 * (np.arange(2000) < 1000)) == [1000]


def test_late_points_are_put_in_order():
    order = np.argsort(TIMES + 20 * np.random.default_rng(1).random(2000))
    bench = Bench()
    for part in np.split(order, 100):
        bench.feed(STEP[part], TIMES[part])
    assert [alert["t"] for alert in bench.confirmed()] == [pytest.approx(TIMES[1000], abs=1)]
    assert np.array_equal(bench.engine.view("s")["t"], TIMES)


def test_points_beyond_the_tolerance_are_dropped_and_counted():
    bench = Bench(lateness=60).feed(STEP, TIMES).feed([1, 2], [TIMES[-1] - 59.5, TIMES[-1] - 60.5])
    assert bench.describe()["dropped"]["late"] == 1
    assert TIMES[-1] - 59.5 in bench.engine.view("s")["t"]


@pytest.mark.parametrize("unit", [1e3, 1e6, 1e9])
def test_times_in_finer_units_are_understood(unit):
    assert [alert["t"] for alert in confirmed(STEP, TIMES * unit)] == [pytest.approx(TIMES[1000], abs=1e-3)]


@pytest.mark.parametrize(("ahead", "refused"), [(86400, 1), (50 * 365 * 86400, 1), (1e300, 1)])
def test_one_absurd_time_does_not_wedge_the_stream(ahead, refused):
    t = TIMES.copy()
    t[500] += ahead
    bench = Bench().feed(STEP, t)
    assert [alert["index"] for alert in bench.confirmed()] == [1000]
    assert bench.describe()["dropped"] == {"missing": 0, "late": 0, "bad_time": refused}


def test_a_counter_is_read_as_a_rate_and_its_reset_is_no_cut():
    totals = np.cumsum(np.random.default_rng(1).poisson(np.repeat([100, 100, 200], 1000)))
    totals[800:] -= totals[799]
    [alert] = confirmed(totals, 10.0 * np.arange(3000), counter=True)
    assert alert["index"] == 2000
    assert [alert[side]["value"]["mean"] for side in ("before", "after")] == pytest.approx([10, 20], abs=1)


def test_the_status_says_why_a_stream_is_silent():
    bench = Bench().feed(STEP[:10], TIMES[:10])
    assert bench.describe()["status"] == "warming"
    assert "10 of the 32" in bench.describe()["why"]
    assert bench.feed(STEP[10:1000], TIMES[10:1000]).describe()["status"] == "steady"
    assert bench.describe(NOW + 600)["status"] == "stale"


def test_the_status_is_changing_just_while_a_cut_is_provisional():
    seen = set()
    for seed in range(5):
        x, bench = steps([0, 0, 1], 300, seed), Bench()
        bench.feed(x[:600], TIMES[:600])
        for i in range(600, 700):
            status = bench.feed(x[i : i + 1], TIMES[i : i + 1]).describe()["status"]
            types = [event["type"] for event in bench.events if "seq" in event]
            seen.add((status, types[-1:] == ["provisional"]))
    assert seen == {("steady", False), ("changing", True)}


def test_a_slow_stream_is_not_stale_between_its_points():
    bench = Bench().feed(noise(100), NOW - 3600 * np.arange(100)[::-1])
    assert [bench.describe(NOW + 3600 * hours)["status"] for hours in (2, 12)] == ["steady", "stale"]


@pytest.mark.parametrize("width", [1, 2])
@pytest.mark.parametrize("at", [0, 31, 700, 1023, 2047, 2048, 2559, 2995])
def test_a_spike_is_at_most_provisional_and_then_retracted(at, width):
    x = noise(3200)
    x[at : at + width] += 1000
    bench = Bench().feed(x[: at + width], np.arange(at + width)).flush()
    bench.feed(x[at + width :], np.arange(at + width, len(x))).flush()
    types = [event["type"] for event in bench.events if "seq" in event]
    assert types in ([], ["provisional", "retracted"])


@pytest.mark.parametrize("at", [40, 700, 2047, 2995])
def test_three_points_far_out_are_one_alert_at_the_third(at):
    x = noise(3200)
    x[at : at + 3] += 1000
    assert [(alert["index"], alert["seen_index"]) for alert in confirmed(x)] == [(at, at + 2)]


def test_a_step_in_the_first_points_is_no_news_and_hides_no_later_one():
    assert places(np.repeat([0, 9, 0], [25, 50, 100]) + noise(175)) == [75]


def test_a_change_that_many_windows_see_alerts_once():
    life = events(steps([0, 3, 3, 3], 1500), every={"points": 16})
    assert [event["type"] for event in life if event["type"] != "moved"] == ["provisional", "confirmed"]
    assert len({event["id"] for event in life}) == 1


@pytest.mark.parametrize("stop", [990, 1005, 1012, 1400])
def test_a_restart_does_not_repeat_or_lose_the_alert(stop):
    first, second = Bench().feed(STEP[:stop], TIMES[:stop]), Bench()
    second.engine.seq = first.engine.seq
    second.engine.restore("s", first.engine.snapshot("s"))
    second.feed(STEP[stop:], TIMES[stop:])
    assert [alert["index"] for alert in first.confirmed() + second.confirmed()] == [1000]
    assert len({event["id"] for event in first.events + second.events if "seq" in event}) == 1


def test_months_of_history_at_once_give_the_cuts_of_a_trickle_with_their_own_times():
    x = steps([0, 4, 1, 6], 5000)
    t = NOW - 600.0 * np.arange(len(x))[::-1]
    trickle = Bench()
    for part in np.split(np.arange(len(x)), 400):
        trickle.feed(x[part], t[part])
    alerts = Bench().feed(x, t).confirmed()
    assert alerts == trickle.confirmed()
    assert [alert["t"] for alert in alerts] == pytest.approx(t[[5000, 10000, 15000]], abs=1200)


def test_idle_streams_expire():
    bench = Bench(expire="1h")
    for hour in range(10):
        now = NOW + 3601 * hour
        bench.engine.expire(now)
        bench.work(now).engine.expire(now)
        for i in range(20):
            bench.feed([1.0], [now], now, f"pod-{hour}-{i}")
        assert len(bench.engine) == 20


def test_two_huge_points_make_no_cut_even_beside_a_high_one():
    x = noise(20_000)
    x[500::500], x[501::500], x[502::500] = 2.5, 1000, 1000
    assert [places(x[start : start + 600]) for start in range(0, 19_000, 500)] == [[]] * 38
