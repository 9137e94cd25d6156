"""Rollups against pandas, however the points came."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

from segd.engine.history import History, MemoryArchive
from segd.engine.history.buffer import Buffer
from segd.engine.history.fields import Fields
from segd.engine.history.inflow import Inflow

T0 = 1_700_000_000.0
NOW = 2e9


class Rig:
    def __init__(self, archive=None, **fields):
        self.buffer, self.fields = Buffer(), Fields(fields or {"x": None})
        for _ in range(len(self.fields)):
            self.buffer.add_field()
        self.archive = archive or MemoryArchive()
        self.history = History("s", self.archive, self.fields)

    def add(self, t, *columns, now=NOW):
        self.buffer.resize(self.buffer.first, len(t), 0)
        Inflow(self.buffer, Counter()).add(
            np.column_stack([t, *columns]).astype(float), 600.0, now, timed=True
        )
        self.history.take(self.buffer, self.buffer.stop, self.fields, now)

    def trickle(self, size, t, *columns):
        for start in range(0, len(t), size):
            self.add(*(column[start : start + size] for column in (t, *columns)))


def assert_agrees(rollup, t, x, field=0):
    groups = pd.DataFrame({"t": t, "x": x}).groupby(t // rollup.seconds)
    np.testing.assert_allclose(rollup.t, groups.t.mean(), rtol=0, atol=rollup.seconds / 500)
    np.testing.assert_array_equal(rollup.count[:, field], groups.x.count())
    span = (groups.x.max() - groups.x.min()).max()
    for got, wanted, share in [
        (rollup.mean, groups.x.mean(), 1e-3),
        (rollup.least, groups.x.min(), 1e-5),
        (rollup.most, groups.x.max(), 1e-5),
        (rollup.sd, groups.x.std(ddof=0), 1e-2),
    ]:
        np.testing.assert_allclose(got[:, field], wanted, rtol=0, atol=share * span)


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-6, 0), (1, 1e9)])
def test_every_resolution_agrees_with_pandas(scale, offset):
    rng = np.random.default_rng(0)
    t = T0 + np.cumsum(rng.exponential(20, 3000))
    x, y = scale * rng.normal(size=(2, 3000)) + offset
    y[rng.random(3000) < 0.5] = np.nan
    rig = Rig(x=None, y=None)
    rig.trickle(170, t, x, y)
    assert rig.history.resolutions == (60, 300, 3600)
    for seconds in rig.history.resolutions:
        rollup = rig.history.series(seconds)
        assert_agrees(rollup, t, x)
        assert_agrees(rollup, t, y, field=1)
        np.testing.assert_array_equal(rollup.index, np.unique(t // seconds, return_index=True)[1])


def test_a_burst_and_a_trickle_give_the_same_bits():
    t, x = T0 + 7.0 * np.arange(2000), np.random.default_rng(1).normal(size=2000)
    burst, trickle = Rig(), Rig()
    burst.add(t, x)
    trickle.trickle(3, t, x)
    for figure in ("t", "index", "count", "mean", "least", "most", "sd"):
        np.testing.assert_array_equal(*(getattr(rig.history.series(300), figure) for rig in (burst, trickle)))


def test_late_points_count_once_in_their_own_buckets():
    rng = np.random.default_rng(2)
    t, x = T0 + 10.0 * np.arange(1000), rng.normal(size=1000)
    order = np.argsort(t + rng.exponential(60, 1000))
    rig = Rig()
    rig.trickle(5, t[order], x[order])
    for seconds in rig.history.resolutions:
        assert_agrees(rig.history.series(seconds), t, x)


def test_asking_again_or_after_a_restart_counts_nothing_twice():
    t, x = T0 + np.arange(1000.0), np.arange(1000.0)
    rig = Rig()
    rig.add(t[:500], x[:500])
    saved, rig.history = rig.history.saved(), History("s", rig.archive, rig.fields)
    rig.history.load(saved, rig.fields)
    for stop in (500, 300):
        rig.history.take(rig.buffer, stop, rig.fields, NOW)
    rig.add(t[500:], x[500:])
    assert_agrees(rig.history.series(60), t, x)


def test_a_slow_stream_keeps_each_point_exactly():
    t, x = T0 + 3600.0 * np.arange(100), np.random.default_rng(3).normal(size=100)
    rig = Rig()
    rig.add(t, x)
    np.testing.assert_array_equal(rig.history.series(300).t, t)
    np.testing.assert_array_equal(rig.history.series(300).mean[:, 0], x)
    assert len(rig.history.series(60)) == 49
    assert len(rig.history.series(3600, span=10 * 3600)) == 11


def test_a_time_far_ahead_costs_no_history():
    t, rig = T0 + np.arange(600.0), Rig()
    rig.add(t[:300], t[:300])
    rig.add([T0 + 1e8], [0.0])
    rig.add(t[300:], t[300:])
    assert rig.history.series(60).count.sum() == 601
    assert rig.history.series(60).t.max() < T0 + 600


def test_categories_have_shares_even_when_their_codes_change():
    rig = Rig(state=("up", "down"), x=None)
    rig.add([0, 1, 2, 3], [0, 0, 0, 1], [1, 2, 3, 4])
    rig.fields = Fields({"state": ("down", "odd"), "x": None})
    rig.add([60, 61, 120], [0, 1, np.nan], [5, 6, 7])
    rollup = rig.history.series(60)
    shares = {"up": [0.75, 0, np.nan], "down": [0.25, 0.5, np.nan], "odd": [0, 0.5, np.nan]}
    np.testing.assert_equal(dict(rollup.shares["state"]), shares)
    np.testing.assert_equal(rollup.count.T, [[4, 2, 0], [4, 2, 1]])
    np.testing.assert_equal(rollup.mean.T, [[np.nan] * 3, [2.5, 5.5, 7]])


def test_a_field_that_comes_later_has_no_past():
    rig = Rig()
    rig.add([0, 60], [1, 2])
    rig.buffer.add_field()
    rig.fields = Fields({"x": None, "y": None})
    rig.add([120, 180], [3, 4], [5, 6])
    np.testing.assert_equal(rig.history.series(60).mean.T, [[1, 2, 3, 4], [np.nan, np.nan, 5, 6]])


def test_a_stream_without_points_has_empty_series():
    assert Rig().history.series(60).mean.shape == (0, 1)
