"""`details["evidence"]`: who gives it, and its way to the caller."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pytest

import segd
from segd.files.columns import as_batch
from segd.model.missing import as_series


class Witness(segd.Segmenter):
    name = "witness"
    evidence: Any

    def segment(self, series):
        return segd.Segmentation([], len(series), {"evidence": self.evidence})


def live(registry, name, x):
    series = replace(as_series(as_batch(x, None))[0], live=True)
    return registry.configured(name).run(series).details.get("evidence", {})


def strong(evidence):
    return [cut for cut, value in evidence.items() if value > 30]


def states(rng, n, count, dwell):
    return rng.integers(count, size=n)[np.cumsum(rng.random(n) < 1 / dwell) - 1]


@pytest.mark.parametrize("segmenter", ["dassa", "consensus"])
@pytest.mark.parametrize("count", [2, 3, 6])
def test_two_categories_that_stop_agreeing(registry, segmenter, count):
    for rng in map(np.random.default_rng, range(10)):
        a, free = rng.integers(count, size=(2, 600))
        b = np.where((np.arange(600) < 500) & (rng.random(600) < 0.95), a, free)
        fields = {"a": a.astype(str), "b": b.astype(str), "x": rng.normal(size=600)}
        assert strong(live(registry, segmenter, fields)) == [pytest.approx(500, abs=25)]


@pytest.mark.parametrize(
    ("count", "dwell", "flicker"), [(2, 1, 0), (9, 1, 0), (3, 10, 0), (2, 150, 0), (3, 30, 0.3)]
)
def test_unrelated_categories_give_little_even_if_they_last(registry, count, dwell, flicker):
    loud = 0
    for rng in map(np.random.default_rng, range(100)):
        lasting = [states(rng, 600, count, dwell) for _ in "ab"]
        a, b = np.where(rng.random((2, 600)) < flicker, rng.integers(count, size=(2, 600)), lasting)
        loud += bool(strong(live(registry, "dassa", {"a": a.astype(str), "b": b.astype(str)})))
    assert loud <= 1


def test_a_change_in_one_fields_own_shares_is_left_to_the_engine(registry):
    rng = np.random.default_rng(0)
    a, b = rng.random((2, 600)) < [np.repeat([0.1, 0.9], 300), np.full(600, 0.5)]
    assert not strong(live(registry, "dassa", {"a": a.astype(str), "b": b.astype(str)}))


@pytest.mark.parametrize(("n", "cut"), [(600, 450), (2048, 1850)])
def test_a_new_waveform(registry, n, cut):
    for rng in map(np.random.default_rng, range(5)):
        phase = np.cumsum(np.where(np.arange(n) < cut, 0.2, 0.5) * rng.normal(1, 0.3, n))
        hum = np.sin(phase) + rng.normal(0, 0.05, n)
        assert strong(live(registry, "shape", hum)) == [pytest.approx(cut, abs=30)]


def test_a_consensus_passes_on_the_most_for_each_place_and_counts_missing_points():
    x = np.r_[[np.nan] * 10, np.repeat([0, 9], 100)]
    members = ["dp", "dns", "dp", Witness(evidence={98: 40, np.int64(150): 35}), Witness(evidence={101: 50})]
    result = segd.segment(x, members=members)
    assert (result.cuts, result.details["evidence"]) == ([110], {110: 50, 160: 35})


@pytest.mark.parametrize(
    "evidence",
    [
        [1],
        None,
        {0: 1},
        {9: 1},
        {1.5: 1},
        {True: 1},
        {1: -1},
        {1: math.nan},
        {1: math.inf},
        {1: "9"},
        {1: None},
        {1: 10**400},
        np.ones(9),
    ],
)
def test_what_is_not_evidence_is_left_alone_and_ignored(evidence):
    result = segd.segment(np.r_[np.nan, np.zeros(9)], Witness(evidence=evidence))
    assert result.details["evidence"] is evidence
    assert segd.segment(np.zeros(9), Witness(evidence=evidence)).evidence == {}


def test_a_plugin_that_keeps_something_else_under_that_key_works_live():
    x = np.random.default_rng(0).normal(np.repeat([0, 8], 200))
    rule = {"segmenter": {"name": "consensus", "members": ["dp", "dns", Witness(evidence=["a note"])]}}
    events = segd.replay(x, config={"streams": [rule]})
    assert [event["index"] for event in events if event["type"] == "confirmed"] == [200]
