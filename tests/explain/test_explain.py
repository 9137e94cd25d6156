import json
import re
from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from segd.explain import Stretch, end_of_burst, explain

HINTS = [None, "level", "trend", "spread"]


def noise(n, seed=0):
    return np.random.default_rng(seed).standard_normal(n)


def told(before, after, hint="level", step=None, least=0.0, **more):
    x = np.concatenate([before, after]).astype(float)
    stretch = Stretch("x", np.arange(len(x)) * (step or 1.0), x, len(before), **more)
    stretch = stretch.until(end_of_burst(stretch, least)) if hint == "level" else stretch
    return explain([stretch], hint and {"x": hint}, subject=None, in_seconds=bool(step))


def levels(change):
    return [float(x.replace(",", "")) for x in re.search(r"from (\S+) to (\S+)", change.summary).groups()]


@pytest.mark.parametrize("hint", HINTS)
@pytest.mark.parametrize("n", [3, 9, 500])
def test_a_step_is_told_in_the_users_units(n, hint):
    change = told(6.1 + 0.01 * noise(n), 14.6 + 0.01 * noise(n, 1), hint)
    assert change.summary == "x rose from 6.1 to 14.6 (+139%)"
    assert (change.kind, change.fields, change.direction) == ("level", ["x"], "up")
    assert (change.size, change.relative_size) == pytest.approx((8.5, 1.39), abs=0.02)
    assert (change.before["x"]["mean"], change.after["x"]["median"]) == pytest.approx((6.1, 14.6), abs=0.02)


@pytest.mark.parametrize(
    ("before", "after", "hint", "sentence"),
    [
        ([50] * 3, [49.98] * 3, "level", "x fell from 50.000 to 49.980"),
        ([1e9] * 2, [1e9 + 5] * 2, None, "x rose from 1,000,000,000.0 to 1,000,000,005.0"),
        ([-1, 1] * 9, [-4, 4] * 9, None, "x's spread rose from 1.00 to 4.00 (+300%)"),
        ([0, 0, 0], [0, 2, 4], "trend", "x's trend went from +0 to +2 per point"),
        ([0, 1, 2], [9, 10, 11], "trend", "x rose from 2.00 to 9.00 (+350%)"),
        ([0, 1, 0, 1], [0, 0, 1, 1], "shape", "x changed its waveform"),
        ([19, 21] * 20, [20] * 20, "spread", "x froze at 20"),
        ([0.1] * 30, [0.1] * 7, "level", "nothing changed"),
        (0.05 * np.arange(1, 1501), np.zeros(5000), "level", "x fell from 75.0 to 0.0 (-100%)"),
        (20 + 60 * np.exp(-np.arange(400) / 60), [180] * 50, "level", "x rose from 20 to 180 (9.0×)"),
    ],
)
def test_sentences(before, after, hint, sentence):
    assert told(before, after, hint).summary == sentence


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    "way", [1 - np.exp(-np.arange(1, 101) / 12), np.minimum(1, np.arange(100) / 55), np.r_[[2] * 8, [1] * 92]]
)
def test_a_step_ends_up_at_its_settled_level(way, seed):
    change = told(20 + noise(300, seed), 20 + 180 * way + noise(100, seed + 9))
    assert change.kind == "level"
    assert levels(change) == pytest.approx([20, 200], abs=2)
    assert change.after["x"]["median"] == pytest.approx(200, abs=2)


@pytest.mark.parametrize(("back_to", "points"), [(20, [20, 60]), (40, [55, 25])])
def test_an_excursion_that_is_ending_is_told_by_where_it_went(back_to, points):
    change = told(20 + noise(300), np.repeat([90, back_to], points) + noise(80, 1))
    assert levels(change) == pytest.approx([20, 90], abs=1)


def test_a_step_starts_from_the_latest_level_and_ignores_spikes():
    before = np.repeat([500, 20], 150) + noise(300)
    after = 30 + noise(60, 1) + 900 * (np.arange(60) == 40)
    assert levels(told(before, after)) == pytest.approx([20, 30], abs=0.5)


def test_a_wandering_stream_starts_from_where_it_had_got_to():
    before = 50 + 20 * np.sin(np.arange(300) / 10) + noise(300)
    before[-30:] = 20 + noise(30)
    assert levels(told(before, 150 + noise(9))) == pytest.approx([20, 150], abs=1.5)


def test_a_stream_of_bursts_starts_from_its_usual_level():
    idle = 0.1 + 90 * (np.arange(300) % 7 == 0)
    assert levels(told(idle, 80 + noise(30))) == pytest.approx([0.1, 80], abs=0.5)


@pytest.mark.parametrize("hint", HINTS)
def test_a_ramp_is_a_trend_in_units_of_time(hint):
    change = told(40 + 0.1 * noise(500), 40 + np.arange(200) / 60 + 0.1 * noise(200, 1), hint, step=60.0)
    assert re.fullmatch(r"x's trend went from \+0 to \+(1|1.0\d|0.9\d+) per hour", change.summary)
    assert change.size == pytest.approx(1 / 3600, rel=0.05)


@pytest.mark.parametrize("n", [3, 20, 200])
def test_a_leak_never_fell(n):
    for seed in range(50):
        x = 0.05 * np.arange(200 + n) + 0.05 * noise(200 + n, seed)
        assert not told(x[:200], x[200:]).summary.startswith("x fell")


@pytest.mark.parametrize("hint", ["level", "spread"])
def test_the_first_points_of_a_wider_spread_are_seldom_called_a_step(hint):
    kinds = [told(noise(300, seed), 10 * noise(9, seed + 100), hint).kind for seed in range(100)]
    assert kinds.count("spread") >= 90


@pytest.mark.parametrize("hint", HINTS)
def test_counts_that_rise_are_a_level_though_their_spread_rises_too(hint):
    draw = np.random.default_rng(0).poisson
    change = told(draw(0.2, 500), draw(1.0, 200), hint)
    assert (change.kind, levels(change)) == ("level", pytest.approx([0.2, 1], rel=0.2))


@pytest.mark.parametrize("n", [3, 9, 100])
@pytest.mark.parametrize("at", [328, 368, 408, 548])
def test_an_outage_on_a_cycle_falls_from_what_was_due_to_zero(at, n):
    season = 30 * np.sin(2 * np.pi * np.arange(at + n) / 288)
    change = told(50 + season[:at] + noise(at), np.zeros(n), season=season)
    assert re.search(r" to 0.0 \(-100%\)$", change.summary)
    assert (change.after["x"]["mean"], change.after["x"]["median"]) == (0, 0)
    assert change.before["x"]["mean"] == pytest.approx(50 + season[at:].mean(), rel=0.02)


def test_a_level_that_was_only_expected_is_not_told_as_one_that_the_stream_had():
    season = np.repeat([0.0, 100.0], [300, 50])
    change = told(10 + noise(300) / 100, 40 + noise(50) / 100, season=season)
    assert change.summary == "x fell below the expected 110, to 40 (-64%)"


def test_a_job_that_is_back_after_a_missed_run_rises_from_its_rest():
    season = np.repeat([50.0, 0.0, 50.0], [14, 274, 3])
    change = told(7 + noise(288) / 10, 57 + noise(3) / 10, season=season)
    assert levels(change) == pytest.approx([7, 57], abs=1)


@pytest.mark.parametrize("quiet", [4, 40, 500])
@pytest.mark.parametrize(
    "burst", [[30, 30, 30], [12, 30, 33, 30, 29, 22], [30] * 60], ids=["short", "round", "long"]
)
def test_a_burst_that_is_over_is_told_by_its_own_points(burst, quiet):
    after = np.append(burst, np.full(quiet, 10)) + noise(len(burst) + quiet, 1) / 2
    change = told(10 + noise(200) / 2, after)
    assert change.kind == "level" and levels(change) == pytest.approx([10, 30], rel=0.15)


def test_a_step_that_begins_with_a_burst_is_told_by_where_it_settles():
    change = told(20 + noise(200), np.append([200] * 4, 40 + noise(188, 1)))
    assert levels(change) == pytest.approx([20, 40], abs=1)


def test_a_burst_that_ends_a_little_lower_than_it_began_is_no_fall():
    change = told(20 + noise(200), np.append([500] * 6, 2 + noise(186, 1) / 9))
    assert levels(change) == pytest.approx([20, 500], abs=1)


@pytest.mark.parametrize("seed", range(5))
def test_a_burst_that_ebbs_slowly_in_a_wandering_stream_keeps_its_height(seed):
    x = 20 + lfilter([1], [1, -0.97], noise(400, seed)) / 4
    x[200:] += 30 * np.exp(-np.arange(200) / 25)
    assert levels(told(x[:200], x[200:], least=6.0))[1] > 38


@pytest.mark.parametrize(("least", "level"), [(2.0, 25), (8.0, 80)])
def test_what_a_burst_leaves_behind_counts_if_it_would_be_a_change(least, level):
    change = told(20 + noise(200), np.append([80] * 4, 25 + noise(188, 1)), least=least)
    assert levels(change) == pytest.approx([20, level], abs=1)


def test_a_wider_spread_is_no_burst_though_its_first_points_lean_one_way():
    assert told(noise(200), np.append([8, 9, 8], 3 * noise(100, 1))).kind == "spread"


def test_categories():
    change = told([0] * 19 + [1], [0, 1] * 5, "mix", categories=["200", "500", "404"])
    assert (change.kind, change.summary) == ("mix", "x = 500 rose from 5% to 50% of points")
    assert change.before["x"] == {"n": 20, "shares": {"200": 0.95, "500": 0.05}}


def test_a_category_that_leaves_its_share_to_several_others_is_the_one_told():
    change = told([2] * 14 + [0, 1] * 3, [0, 0, 0, 1, 1] * 4, "mix", categories=["GET", "PUT", "error"])
    assert change.summary == "x = error fell from 70% to 0% of points"


def test_the_fields_that_changed_are_worked_out_or_taken_as_given():
    clock = np.arange(200.0)
    sizes = {"idle": 0, "a": 5, "b": -9, "c": 6, "d": 7}
    stretches = [
        Stretch(name, clock, size * (clock >= 100) + noise(200, abs(size)), 100)
        for name, size in sizes.items()
    ]
    found = explain([*stretches, Stretch("late", clock, clock, 0)], None, subject="s", in_seconds=False)
    assert (found.fields[0], sorted(found.fields), list(found.after)) == ("b", list("abcd"), list(sizes))
    assert found.summary.startswith("b fell") and found.summary.endswith("; 1 more changed")
    assert explain(stretches, {"c": "level", "a": "level"}, subject=None, in_seconds=False).fields == [
        "c",
        "a",
    ]
    assert explain(stretches[1:2], None, subject="pump", in_seconds=False).summary.startswith("pump rose")


@pytest.mark.parametrize("categories", [None, ("off", "on")])
@pytest.mark.parametrize(
    ("was", "now", "verb"),
    [("same", "free", "stopped following"), ("free", "same", "started following"),
     ("same", "opposite", "changed how it follows")],
)  # fmt: skip
def test_a_relation(was, now, verb, categories):
    clock, valve = np.arange(400.0), (noise(400) > 0) * 1.0
    ways = {"same": valve, "opposite": 1 - valve, "free": (noise(400, 1) > 0) * 1.0}
    flow = Stretch("flow", clock, np.r_[ways[was][:200], ways[now][200:]], 200, None, categories, "valve")
    both = [Stretch("valve", clock, valve, 200, None, categories), flow]
    summary = explain(both, {"flow": "level"}, subject=None, in_seconds=False).summary
    assert summary.partition(",")[0] == f"flow {verb} valve"


@pytest.mark.parametrize(
    ("gap", "words"),
    [(6, "6.0 above what that implies"), (-6, "6.0 below what that implies"),
     (6 * (-1.0) ** np.arange(400), "6.0 off what that implies"), (0, "follows load")],
)  # fmt: skip
def test_a_relation_says_which_way_it_has_gone_and_how_far(gap, words):
    clock, load = np.arange(400.0), 50 + 10 * noise(400)
    cpu = 2 * load + 0.01 * noise(400, 1) + gap * (clock >= 200)
    both = [Stretch("load", clock, load, 200), Stretch("cpu", clock, cpu, 200, follows="load")]
    assert explain(both, {"cpu": "level"}, subject=None, in_seconds=False).summary.endswith(words)


def test_two_categories_that_only_changed_how_they_combine_are_worked_out():
    clock, valve = np.arange(400.0), (noise(400) > 0) * 1
    fields = {
        "idle": noise(400, 2) > 0,
        "valve": valve,
        "flow": np.where(clock < 200, valve, noise(400, 1) > 0),
    }
    stretches = [Stretch(name, clock, x * 1, 200, categories="ab") for name, x in fields.items()]
    change = explain(stretches, None, subject=None, in_seconds=False)
    assert (change.kind, change.summary) == ("mix", "flow stopped following valve")


side = st.lists(st.floats(0, 1e150) | st.integers(0, 3), min_size=1, max_size=40)


@given(side, side, st.sampled_from([*HINTS, "shape"]), st.sampled_from([None, 1e-3, 3e9]))
def test_any_points_give_plain_finite_figures_and_levels_that_were_had(before, after, hint, step):
    change = told(before, after, hint, step)
    json.dumps(asdict(change), allow_nan=False)
    if change.kind == "level" and change.fields:
        slack = 1e-9 * max(before + after)
        assert min(after) - max(before) - slack <= change.size <= max(after) - min(before) + slack
        assert min(levels(change)) >= 0


@pytest.mark.parametrize("offset", [0, 1e9])
def test_the_figures_are_those_of_each_side(offset):
    x = offset + np.random.default_rng(0).normal(np.repeat([0, 9], 200))
    change = explain([Stretch("x", np.arange(400.0), x, cut=200)], None, subject=None, in_seconds=False)
    for figures, side in ((change.before["x"], x[:200]), (change.after["x"], x[200:])):
        found = [figures[name] for name in ("n", "mean", "median", "sd")]
        assert found == pytest.approx([200, side.mean(), np.median(side), side.std()], abs=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_a_fall_at_the_top_of_a_long_climb_is_not_told_as_a_rise(seed):
    climb = np.linspace(0, 40, 512) + 9 * np.sin(np.arange(512) / 40 + 1.2)
    was, now = levels(told(climb + noise(512, seed), 34 + noise(3, seed + 1)))
    assert was == pytest.approx(climb[-8], abs=2) and now == pytest.approx(34, abs=2)


def test_a_recovery_is_told_from_where_the_stream_was_whatever_its_season():
    season = 20 * np.sin(np.arange(260) / 40)
    change = told(np.zeros(60), 100 + season[60:] + noise(200), season=season)
    assert levels(change)[0] == change.before["x"]["median"] == 0


@pytest.mark.parametrize(
    ("after", "level"), [([505, 1000, 1000], 1000), ([53, 570, 570], 570), ([-999, 52, -999], -999)]
)
def test_a_few_uneven_points_are_told_by_one_of_them(after, level):
    assert levels(told(50 + noise(100), after)) == pytest.approx([50, level], abs=1)
    assert levels(told(after, 50 + noise(100), hint="trend")) == pytest.approx([level, 50], abs=1)
