"""Each kind of situation, with defaults, on ten seeds."""

import pytest

import segd
from benchmarks.situations import KINDS, LONG, draw, judge
from tests.engine.rig import settled

SEEDS, MOST_WRONG = range(10), 1


@pytest.mark.parametrize(
    "kind", [pytest.param(kind, marks=pytest.mark.slow if kind in LONG else ()) for kind in KINDS]
)
def test_a_situation_is_right_on_nine_seeds_in_ten(kind):
    cases = {seed: draw(kind, seed) for seed in SEEDS}
    verdicts = {seed: judge(case, segd.replay(case.x, case.t, types="all")) for seed, case in cases.items()}
    wrong = {seed: faults for seed, faults in verdicts.items() if faults}
    assert len(wrong) <= MOST_WRONG, wrong


@pytest.mark.parametrize("seed", [0, 4, 5, 6])
def test_the_last_word_on_a_missed_job_is_still_that_its_load_did_not_come(seed):
    case = draw("missed_job", seed)
    [night] = case.cuts
    [cut] = [each for each in settled(case.x, case.t) if night.first <= each["index"] <= night.last]
    assert cut["kind"] == "level" and cut["size"] < -25


@pytest.mark.parametrize(("kind", "seed"), [("nightly_job", 37), ("nightly_job", 39), ("office_hours", 15)])
def test_an_edge_that_comes_within_its_doubt_is_no_news(kind, seed):
    case = draw(kind, seed)
    assert not judge(case, segd.replay(case.x, case.t, types="all"))


@pytest.mark.parametrize("seed", [101, 118])
def test_a_cut_among_two_humps_is_not_moved_to_a_run_of_one(seed):
    case = draw("two_speeds", seed)
    assert judge(case, segd.replay(case.x, case.t, types="all")) == []
