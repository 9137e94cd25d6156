"""Each kind of situation, with defaults, on ten seeds."""

import pytest

import segd
from benchmarks.situations import KINDS, LONG, draw, judge
from tests.engine.rig import settled

SEEDS, MOST_WRONG = range(10), 1


def faults(kind, seed):
    case = draw(kind, seed)
    return judge(case, segd.replay(case.x, case.t, types="all"))


@pytest.mark.parametrize(
    "kind", [pytest.param(kind, marks=pytest.mark.slow if kind in LONG else ()) for kind in KINDS]
)
def test_a_situation_is_right_on_nine_seeds_in_ten(kind):
    wrong = {seed: found for seed in SEEDS if (found := faults(kind, seed))}
    assert len(wrong) <= MOST_WRONG, wrong


@pytest.mark.parametrize("seed", [0, 4, 5, 6])
def test_the_last_word_on_a_missed_job_is_still_that_its_load_did_not_come(seed):
    case = draw("missed_job", seed)
    [night] = case.cuts
    [cut] = [each for each in settled(case.x, case.t) if night.first <= each["index"] <= night.last]
    assert cut["kind"] == "level" and cut["size"] < -25


@pytest.mark.parametrize(("kind", "seed"), [("nightly_job", 37), ("nightly_job", 39), ("office_hours", 15)])
def test_an_edge_that_comes_within_its_doubt_is_no_news(kind, seed):
    assert not faults(kind, seed)


@pytest.mark.parametrize("seed", [101, 118])
def test_a_cut_among_two_humps_is_not_moved_to_a_run_of_one(seed):
    assert not faults("two_speeds", seed)


@pytest.mark.parametrize("seed", [421, 465, 533, 572])
def test_a_floor_must_leave_its_crowd_and_can_do_so_among_long_runs_of_bursts(seed):
    assert not faults("two_speeds", seed)


@pytest.mark.parametrize("seed", [409, 431, 473])
def test_the_first_swings_of_fields_that_have_come_apart_are_one_change(seed):
    assert not faults("relation", seed)


def test_a_step_too_small_to_matter_among_the_points_is_none_in_their_means():
    assert not faults("tiny_step", 413)


@pytest.mark.parametrize("seed", [131, 136])
def test_a_slow_leak_is_not_told_as_a_flight_of_stairs(seed):
    assert not faults("slow_leak", seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [103, 131])
def test_a_still_weekend_neither_shows_a_break_nor_hides_one(seed):
    assert not faults("growth", seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [418, 430])
def test_noise_before_a_doubtful_job_is_no_change_of_the_clocks(seed):
    assert not faults("nightly_job", seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [408, 414])
def test_loud_working_hours_cast_no_doubt_on_the_edges_of_a_week(seed):
    assert not faults("growth", seed)
