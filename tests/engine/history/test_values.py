"""Values of the wrong type, and of sizes that cannot be worked with."""

import numpy as np
import pytest

import segd
from tests.engine.history.rig import Feed
from tests.engine.rig import noise, steps


def sent(*values):
    feed = Feed()
    for value in values:
        feed.send(value=value)
    return feed


def cells(feed, field):
    return [None if np.isnan(cell) else cell for cell in feed.held(field)]


@pytest.mark.parametrize("first", [["unavailable"], ["booting"], ["unknown"] * 100])
def test_text_as_the_first_value_does_not_lock_numbers_out(first):
    feed = sent(
        *({"temp": word, "hum": 20} for word in first), {"temp": 4, "hum": 21}, {"temp": 5, "hum": 22}
    )
    assert cells(feed, "temp") == [None] * len(first) + [4, 5]
    assert cells(feed, "hum") == [20] * len(first) + [21, 22]


def test_a_field_that_began_with_text_is_examined_as_numbers():
    feed = Feed().send(values=["unavailable"] * 50).flush().send(values=steps([20, 26], 200))
    assert [(cut["index"], cut["kind"]) for cut in feed.flush().confirmed()] == [(250, "level")]


@pytest.mark.parametrize("word", ["unavailable", "ERR"])
def test_text_for_a_number_costs_only_itself(word):
    feed = sent({"temp": 4, "hum": 20}, {"temp": word, "hum": 21}, {"temp": 5, "hum": 22})
    assert (cells(feed, "temp"), cells(feed, "hum")) == ([4, None, 5], [20, 21, 22])
    assert feed.dropped() == {"field_type": 1}


@pytest.mark.parametrize("word", ["unavailable", "ERR"])
def test_so_it_does_in_a_list_of_points_and_in_a_column(word):
    rows = [{"temp": temp, "hum": hum} for temp, hum in [(4, 20), (word, 21), (5, 22)]]
    listed = Feed().send_all([{"stream": "s", "value": row} for row in rows])
    columns = Feed().send(values={"temp": [4, word, 5], "hum": [20, 21, 22]}, t=[1, 2, 3])
    for feed in (listed, columns):
        assert (cells(feed, "temp"), cells(feed, "hum")) == ([4, None, 5], [20, 21, 22])


def test_no_text_undoes_an_established_field_and_the_status_tells_of_it():
    feed = Feed().send(values={"temp": noise(100).tolist(), "hum": [1] * 100})
    feed.send(values={"temp": ["ERR"] * 200, "hum": [1] * 200})
    assert (feed.describe()["status"], feed.dropped()) == ("losing", {"field_type": 200})
    assert np.isfinite(feed.held("temp")).sum() == 100


def test_a_stray_number_does_not_undo_categories_and_a_first_one_does_not_prevent_them():
    feed = Feed().send(values=["OK"] * 50).send(value=0).send(value="FAIL")
    assert feed.engine.view("s")["labels"] == {"value": ("OK", "FAIL")}
    feed = sent(*({"code": code, "x": 1} for code in (112233, "FF0000", "00FF00", "FF0000")))
    assert feed.engine.view("s")["labels"]["code"] == ("00FF00", "FF0000")


def test_a_message_with_nothing_but_a_word_for_a_number_is_refused():
    with pytest.raises(segd.Refused, match="holds numbers, but got text"):
        sent(1, 2, "ERR")


@pytest.mark.parametrize("scale", [1e308, 1e-165])
def test_values_beyond_the_limits_are_counted_and_the_stream_says_why(scale):
    feed = Feed().send(values=scale * (1 + noise(100) / 100))
    assert (feed.dropped(), feed.describe()["status"]) == ({"out_of_range": 100}, "losing")
    assert "1e150" in feed.describe()["why"]


@pytest.mark.parametrize("scale", [1e148, 1e-148])
def test_values_just_within_them_give_the_right_cut(scale):
    [cut] = Feed().send(values=scale * steps([10, 16], 200)).flush().confirmed()
    assert (cut["index"], cut["after"]["value"]["mean"] / scale) == (200, pytest.approx(16, abs=1))


def test_an_average_that_decays_away_comes_to_zero():
    feed = sent(1e-140, 1e-165, 5e-324)
    assert (feed.held().tolist(), feed.dropped()) == ([1e-140, 0, 0], {})
