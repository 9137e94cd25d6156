"""Each kind of situation, with defaults, on ten seeds."""

import pytest

import segd
from benchmarks.situations import KINDS, LONG, draw, judge

SEEDS, MOST_WRONG = range(10), 1


@pytest.mark.parametrize(
    "kind", [pytest.param(kind, marks=pytest.mark.slow if kind in LONG else ()) for kind in KINDS]
)
def test_a_situation_is_right_on_nine_seeds_in_ten(kind):
    cases = {seed: draw(kind, seed) for seed in SEEDS}
    verdicts = {seed: judge(case, segd.replay(case.x, case.t, types="all")) for seed, case in cases.items()}
    wrong = {seed: faults for seed, faults in verdicts.items() if faults}
    assert len(wrong) <= MOST_WRONG, wrong
