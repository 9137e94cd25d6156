import numpy as np
import pandas as pd
import pytest

from benchmarks import suites


def recording(spans, labelled_from=0):
    rows = np.arange(6000)
    table = pd.DataFrame({"busy": 10.0 * (rows % 2), "flat": 1.0})
    return suites.Recording("omi", 300.0 * rows, table, spans, labelled_from)


def test_alerts_up_to_twelve_rows_apart_are_one_page():
    assert suites.run_starts([24, 0, 12, 12, 37]) == [0, 37]


@pytest.mark.parametrize(
    ("pages", "counts"),
    [
        ([], (0, 2, 0)),
        ([49], (0, 2, 0)),
        ([99, 141], (0, 2, 2)),
        ([100, 101, 140], (2, 2, 1)),
        ([120], (1, 2, 0)),
    ],
)
def test_each_incident_takes_the_first_free_page(pages, counts):
    assert suites.page_hits(recording([(100, 110), (115, 130)], labelled_from=50), pages) == counts


def test_a_window_is_hit_once_and_cuts_outside_all_are_false():
    assert suites.window_hits(recording([(10, 20), (40, 50)]), [9, 10, 20, 21]) == (1, 2, 2)
    assert suites.window_hits(recording([]), [5]) == (0, 0, 1)


def test_a_step_is_planted_in_days_16_to_19_of_each_metric_that_has_a_span():
    server = recording([])
    [series] = suites.planted(server, 0.3, seed=0)
    [(at, _)] = series.spans
    rows = np.arange(len(series.t))
    assert 16 * 288 <= at < 19 * 288
    np.testing.assert_allclose(series.x - server.x[rows, 0], 3 * (rows >= at))


def test_a_ramp_moves_a_metric_by_twice_its_span_between_its_first_and_last_row():
    server = recording([])
    server.table["filling"] = np.arange(len(server.t), dtype=float)
    *_, series = suites.with_ramp(server, seed=0)
    [(first, last)], rows = series.spans, np.arange(len(series.t))
    expected = np.interp(rows, [first, last], [0, 2 * 0.99 * rows[-1]])
    np.testing.assert_allclose(np.abs(series.table["filling"] - rows), expected, atol=1e-6)


def test_outages_are_planted_only_where_they_stand_out_and_nothing_else_moves():
    server = recording([])
    server.table["filling"] = np.arange(len(server.t), dtype=float)
    [series] = suites.with_outages(server, seed=0)
    added = series.table["filling"] - server.table["filling"]
    assert [first // (4 * 288) for first, _ in series.spans] == [0, 1, 2, 3]
    assert np.flatnonzero(added).tolist() == [row for a, b in series.spans for row in range(a, b + 1)]
    assert all(0.3 * first < abs(added[first]) < first for first, _ in series.spans)
