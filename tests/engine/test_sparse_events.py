"""A stream that is mostly at one value, such as a count of errors, has runs of events by chance."""

import numpy as np
import pytest

import segd
from tests.engine.rig import confirmed, places

SPARSE = {
    "counts": lambda rng, n: rng.poisson(0.05, n),
    "a flag": lambda rng, n: rng.random(n) < 0.06,
    "a gauge that flickers": lambda rng, n: np.round(20.3 + 0.12 * rng.normal(size=n)),
}


@pytest.mark.parametrize("kind", SPARSE)
def test_three_events_in_a_row_are_no_change(kind):
    assert (
        sum(len(places(1.0 * SPARSE[kind](np.random.default_rng(seed), 10_000))) for seed in range(20)) <= 2
    )


@pytest.mark.parametrize("kind", SPARSE)
def test_a_lasting_step_of_one_event_is_soon_told(kind):
    for seed in range(10):
        [alert] = confirmed(1.0 * SPARSE[kind](np.random.default_rng(seed), 1600) + (np.arange(1600) >= 1500))
        assert alert["seen_index"] <= 1516, seed


def test_events_that_begin_are_one_alert():
    draws = (np.random.default_rng(seed).poisson(0.3 * (np.arange(2100) >= 1500)) for seed in range(40))
    assert 1 <= np.mean([len(places(1.0 * x)) for x in draws]) <= 1.2


@pytest.mark.parametrize("usual", [0, 0.008], ids=["new", "rare"])
@pytest.mark.parametrize("as_text", [False, True], ids=["a flag", "a category"])
def test_failures_that_rise_to_one_in_ten_are_told(usual, as_text):
    def is_told(seed):
        rng = np.random.default_rng(seed)
        failed = rng.random(2000) < np.where(np.arange(2000) >= 1750, 0.1, usual)
        status = np.where(failed, "500", rng.choice(["200", "404"], 2000, p=[0.9, 0.1]))
        return any(alert["seen_index"] >= 1750 for alert in confirmed(status if as_text else 1.0 * failed))

    assert sum(map(is_told, range(30))) >= 28


def test_a_segmenter_is_shown_a_suspect_category_as_no_field_of_its_own(monkeypatch):
    shown, run = set(), segd.Segmenter.run

    def noting(segmenter, series):
        shown.add((series.fields, tuple(series.categories)))
        return run(segmenter, series)

    monkeypatch.setattr(segd.Segmenter, "run", noting)
    rng = np.random.default_rng(0)
    failed = rng.random(2000) < np.where(np.arange(2000) >= 1750, 0.2, 0)
    assert confirmed({"status": np.where(failed, "500", "200"), "load": rng.normal(size=2000)})
    assert shown == {(("load",), ("status",))}
