import numpy as np
import pytest

from benchmarks.situations import KINDS, Case, Expected, draw, judge

CASE = Case({}, None, [Expected(98, 102, 110)], after={"a": 200}, judged_from=50)


def event(type_="confirmed", cut="x", index=100, seen=105, median=200, fields=("a",)):
    figures = {"fields": fields, "after": {"a": {"median": median}}}
    return {"type": type_, "id": cut, "index": index, "seen_index": seen} | figures


@pytest.mark.parametrize(
    ("events", "faults"),
    [
        ([event()], []),
        ([event(index=90, median=95), event("moved", median=95), event("revised", seen=300)], []),
        ([event(cut="early", index=20, seen=49), event(), event("routine", "y"), {"type": "silent"}], []),
        ([event("provisional")], ["no cut in 98..102", "no cut names a"]),
        (
            [event(), event("moved", index=103)],
            ["no cut in 98..102", "1 other cuts, 0 allowed: 103 (seen 105)"],
        ),
        ([event(seen=111)], ["the cut at 100 was confirmed at 111, not by 110"]),
        ([event(), event(cut="y", seen=120)], ["1 other cuts, 0 allowed: 100 (seen 120)"]),
        ([event(), event("revised", median=179)], ["a was last reported at 179, not 200"]),
        ([event(fields=("b",))], ["no cut names a"]),
    ],
)
def test_the_judge_says_what_is_wrong(events, faults):
    assert judge(CASE, events) == faults


@pytest.mark.parametrize("kind", KINDS)
def test_a_situation_follows_its_seed_and_holds_its_answer(kind):
    case, again, other = draw(kind, 0), draw(kind, 0), draw(kind, 1)
    np.testing.assert_equal(case.x, again.x)
    assert not np.array_equal(case.t, other.t)
    assert {len(column) for column in case.x.values()} == {len(case.t)}
    assert all(case.judged_from <= first <= last <= by < len(case.t) for first, last, by in case.cuts)
