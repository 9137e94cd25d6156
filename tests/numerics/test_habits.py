import numpy as np
import pytest

from segd.numerics.habits import old_habits

DAY = 144
ROWS = np.arange(20 * DAY)


def job(start, height=70.0):
    return height * ((ROWS - start) % DAY < 6)


def noisy(x):
    rng = np.random.default_rng(0)
    return np.where(rng.random(len(x)) < 0.002, np.nan, rng.normal(x, 1))


@pytest.mark.parametrize("days", [5, 8, 14])
@pytest.mark.parametrize(
    ("old", "new"),
    [(job(20), 0), (0, job(20)), (job(20), job(90)), (job(20), job(20, 140))],
    ids=["stops", "starts", "moves", "grows"],
)
def test_what_an_old_habit_added_to_the_new_one(old, new, days):
    is_old = len(ROWS) - days * DAY > ROWS
    x = noisy(np.where(is_old, old, new) + 20 * np.sin(2 * np.pi * ROWS / DAY))
    np.testing.assert_allclose(old_habits(x, DAY), is_old * (old - new), atol=3)


def test_one_missed_run_does_not_end_a_new_habit():
    x = noisy(job(20) * (ROWS >= 10 * DAY) * (ROWS // DAY != 17))
    np.testing.assert_allclose(old_habits(x, DAY), -job(20) * (ROWS < 10 * DAY), atol=3)


@pytest.mark.parametrize(
    "x",
    [
        pytest.param(job(20), id="no change"),
        pytest.param(job(20) * (ROWS < 17 * DAY), id="three missed runs"),
        pytest.param(job(20) * (ROWS // DAY % 7 < 5), id="weekends"),
        pytest.param(job(20) + 50 * (ROWS > 12.5 * DAY), id="a step"),
        pytest.param(40 * (ROWS / (DAY - 1.3) % 1), id="a drifting edge"),
    ],
)
def test_no_habit_has_ended(x):
    assert old_habits(noisy(x), DAY) is None
