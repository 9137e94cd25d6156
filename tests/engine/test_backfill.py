"""Points from before a stream began."""

import numpy as np
import pytest

from segd.engine.history.query import Query
from segd.model.batch import Batch
from tests.engine.history.rig import Feed
from tests.engine.rig import NOW, noise, steps

T = NOW - 60 * np.arange(3000.0)[::-1]


def load(feed, x, t, **said):
    return feed.engine.backfill(Batch("s", t.copy(), {"value": np.array(x, float)}, **said), NOW)


def kept(feed, field="value"):
    found = feed.engine.history("s", Query(points=10_000), lambda *_: [])
    return found["t"], found["fields"][field]["mean"]


@pytest.mark.parametrize("live", [0, 5, 200])
def test_each_point_counts_once_in_any_stretches_and_no_old_change_is_told(live):
    x, feed = steps([0, 9], 1500), Feed()
    if live:
        feed.send(values=x[-live:], t=T[-live:])
    added = [
        load(feed, x[start : start + 1100], T[start : start + 1100]) for start in (2000, 1000, 0, 0, 1000)
    ]
    assert (sum(added), added[3:]) == (3000 - live, [0, 0])
    feed.restart().send(values=9 + noise(600, seed=1), t=NOW + 60 * np.arange(1, 601), now=NOW + 36_000)
    t, means = kept(feed)
    assert (t[-2600:-600], means[-2600:-600]) == (
        pytest.approx(T[1000:], abs=0.1),
        pytest.approx(x[1000:], abs=1e-3),
    )
    assert feed.places() == []


@pytest.mark.parametrize(("said", "field"), [({"counter": True}, "rate"), ({}, "value")])
def test_a_counter_s_past_is_its_rates(said, field):
    counts, feed = np.random.default_rng(0).poisson(600, 3000), Feed()
    load(feed, np.cumsum(counts)[2000:], T[2000:], **said)
    load(feed, np.cumsum(counts)[1000:2005], T[1000:2005], **said)
    assert kept(feed, field)[1] == pytest.approx(counts[1001:] / 60, abs=1e-3)
    assert feed.describe()["counters"] == [field]


@pytest.mark.slow
@pytest.mark.parametrize("live_before", [0, 100])
def test_a_nightly_job_that_the_past_has_shown_is_no_news_and_a_real_change_is(live_before):
    t = NOW + 60 * np.arange(-14 * 1440, 2000.0)
    x = 20 + noise(len(t)) + 15 * ((t - NOW - 6 * 3600) % 86400 < 3600) + 8 * (t >= t[-200])
    taught, untaught = Feed(), Feed()
    early, later = slice(-2000 - live_before, -2000), slice(-2000, None)
    if live_before:
        taught.send(values=x[early], t=t[early])
    load(taught, x[:-2000], t[:-2000])
    for feed in (taught, untaught):
        feed.trickle(x[later], t[later], t[later]).flush()
    assert [cut["t"] for cut in taught.confirmed()] == [t[-200]]
    assert NOW + 6 * 3600 in [cut["t"] for cut in untaught.confirmed()]


@pytest.mark.slow
def test_a_lasting_change_in_the_past_is_not_found_later_as_a_slow_one():
    t = NOW + 60 * np.arange(-14 * 1440, 3000.0)
    x, feed = 20 + noise(len(t)) + 5 * (t > NOW - 86400), Feed()
    load(feed, x[:-3000], t[:-3000])
    assert feed.trickle(x[-3000:], t[-3000:], t[-3000:]).places() == []
