"""Streams whose days start and end some tens of minutes early or late, and that may be still all night."""

import numpy as np
import pytest
from scipy.signal import lfilter

import segd

DAY, DAYS = 86400, 14
SLOW = pytest.mark.slow


def days(kind, step, seed):
    """The hours since the first midnight, and the values."""
    rng, hours = np.random.default_rng(seed), np.arange(0, DAYS * DAY, step) / 3600
    hour, noise = hours % 24, rng.normal(size=len(hours))

    def daily(sd):
        return rng.normal(0, sd, DAYS).clip(-2 * sd, 2 * sd)[(hours // 24).astype(int)]

    is_on, begins = (hour > 8 + daily(0.35)) & (hour < 17 + daily(0.5)), 2 + daily(0.2)
    clouds = lfilter([1], [1, -np.exp(-step / 3000)], noise)
    sun = np.maximum(0, np.sin((hour - 6 - daily(0.15)) / 12 * np.pi))
    cooling = np.exp(-step / 1800)
    kinds = {
        "machine": is_on * (50 + 3 * noise),
        "standby": 2 + np.where(is_on, 50 + 3 * noise, 0.02 * noise),
        "noisy": 50 * is_on + 3 * noise,
        "oven": 20 + lfilter([1 - cooling], [1, -cooling], 40.0 * is_on) + 0.4 * noise,
        "solar": 100 * sun * np.clip(0.8 + 0.1 * clouds / clouds.std(), 0.1, 1),
        "backup": 5 + np.where((hour > begins) & (hour < begins + 0.7), 60 + 8 * noise, 0.3 * noise),
    }
    return hours, kinds[kind]


def alerts(hours, x, since):
    """The hours at which each alert's change began, and at which it was seen."""
    events = segd.replay(x, 20_000 * DAY + 3600 * hours)
    cuts = [(hours[e["index"]], hours[e["seen_index"]]) for e in events if e["type"] == "confirmed"]
    return [cut for cut in cuts if cut[1] > since]


@pytest.mark.parametrize("step", [pytest.param(15, marks=SLOW), 60])
@pytest.mark.parametrize("kind", ["machine", "standby", "noisy", "solar", "backup"])
def test_a_second_week_of_them_hardly_alerts(kind, step):
    assert sum(len(alerts(*days(kind, step, seed), since=7 * 24)) for seed in range(4)) <= 3


@pytest.mark.parametrize("step", [pytest.param(15, marks=SLOW), 60, 300])
@pytest.mark.parametrize("after", [0.75, 4], ids=["soon after the start", "at noon"])
@pytest.mark.parametrize("seed", range(3))
def test_an_outage_in_working_hours_is_seen_at_once(step, after, seed):
    hours, x = days("machine", step, seed)
    start = hours[(hours > 11 * 24) & (x > 0)][0] + after
    x[(hours >= start) & (hours < start + 0.5)] = 0
    at, seen = alerts(hours, x, since=start - 1)[0]
    assert at == pytest.approx(start, abs=step / 3000)
    assert seen < start + 12 * step / 3600


@pytest.mark.parametrize("step", [pytest.param(15, marks=SLOW), 60, 300])
@pytest.mark.parametrize(("kind", "latest"), [("machine", 10.5), ("solar", 11), ("backup", 4), ("oven", 13)])
@pytest.mark.parametrize("seed", range(2))
def test_a_day_that_never_starts_is_missed_that_morning(kind, latest, step, seed):
    hours, x = days(kind, step, seed)
    is_off = hours // 24 == 11
    x[is_off] = np.resize(x[(hours > 10 * 24 + 22) & (hours < 11 * 24)], is_off.sum())
    assert alerts(hours, x, since=11 * 24)[0][1] < 11 * 24 + latest


@pytest.mark.parametrize("step", [pytest.param(60, marks=SLOW), 300])
@pytest.mark.parametrize("factor", [0.5, 2])
@pytest.mark.parametrize("kind", ["machine", "noisy", "backup"])
def test_a_lasting_multiple_is_not_told_again_at_each_edge(kind, factor, step):
    counts = []
    for seed in range(10, 14):
        hours, x = days(kind, step, seed)
        start = 11 * 24 + seed
        x[hours >= start] *= factor
        counts.append(len(alerts(hours, x, since=start)))
    assert (min(counts), np.median(counts)) == (1, 1)
