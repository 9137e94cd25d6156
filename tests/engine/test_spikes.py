"""Spikes make no cuts, and page only when several metrics have one at once, or a slow one has a huge one."""

import numpy as np
import pandas as pd
import pytest

import segd
from segd.engine.history.buffer import Buffer
from segd.engine.track.spikes import Spikes

N = 1600


def noise(seed=0):
    return np.random.default_rng(seed).normal(50, 1, N)


def found(x, every=N):
    buffer, spikes, result = Buffer(np.column_stack([np.arange(N), np.arange(N), x]), 0, N), Spikes(), []
    for stop in range(every, N + 1, every):
        result += spikes.scan(buffer, stop)
        spikes = Spikes(spikes.saved())
    return result


@pytest.mark.parametrize(("length", "spikes"), [(1, [1500]), (3, [1500]), (8, []), (100, [])])
def test_only_what_is_back_at_once_is_a_spike(length, spikes):
    x = noise()
    x[1500 : 1500 + length] -= 30
    assert [spike.at for spike in found(x) if spike.ratio > 2] == spikes


def test_a_stream_learns_how_far_it_usually_leaps():
    x = noise()
    x[::50] += 30
    x[1525] += 100
    assert [spike.at for spike in found(x) if spike.ratio > 1.2] == [1525]
    assert found(x, every=1) == found(x)


@pytest.mark.parametrize(("streams", "pages"), [(1, 0), (2, 0), (4, 1)])
def test_spikes_page_only_together(streams, pages):
    table = pd.DataFrame({f"m{seed}": noise(seed) for seed in range(5)})
    table.iloc[1500, :streams] += 40
    events = segd.replay(table, 1.7e9 + 60 * np.arange(N), types="all", split=True)
    incidents = [event for event in events if event["type"] == "incident"]
    assert [event["seq"] for event in events] == list(range(1, len(events) + 1))
    assert not [event for event in events if event["type"] == "confirmed"]
    assert sum(event["phase"] == "opened" for event in incidents) == pages
    if pages:
        assert (incidents[-1]["count"], incidents[-1]["resolution"]) == (4, "recovered")
        assert " spiked from " in incidents[-1]["summary"]


@pytest.mark.parametrize(("step", "height", "pages"), [(3600, 40, 1), (3600, 4, 0), (60, 40, 0)])
def test_one_huge_point_pages_if_it_stands_for_an_hour(step, height, pages):
    x = noise()[:200]
    x[150] += height
    events = segd.replay(x, 1.7e9 + step * np.arange(len(x)), types="all")
    assert not [event for event in events if event["type"] == "confirmed"]
    assert sum(event.get("phase") == "opened" for event in events) == pages
