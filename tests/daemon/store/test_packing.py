"""Packing loses no bit, whatever it is given, and rounded buckets take few bytes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from segd.daemon.store.packing import pack_buckets, pack_rows, unpack_buckets, unpack_rows
from segd.engine.history.buckets import fold, row_width
from segd.model.missing import LARGEST_VALUE


def rolled_up(x, step=1.0):
    rows = np.column_stack([1.7e9 + step * np.arange(len(x)), np.arange(len(x)), x])
    return fold(rows, 60.0, np.zeros(row_width(rows.shape[1] - 2)))


@given(arrays(float, st.tuples(st.integers(0, 9), st.integers(1, 4))))
def test_any_rows_come_back(rows):
    assert unpack_rows(pack_rows(rows)).tobytes() == rows.tobytes()


@given(
    arrays(
        float, (24, 2), elements=st.floats(-LARGEST_VALUE, LARGEST_VALUE) | st.just(np.nan), fill=st.nothing()
    ),
    st.floats(0.1, 100),
)
def test_any_buckets_come_back(x, step):
    table = rolled_up(x, step)
    assert unpack_buckets(pack_buckets(table)).tobytes() == table.tobytes()


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-9, 0), (1e12, 0), (1, 1e9)])
def test_a_bucket_of_noise_takes_under_ten_bytes(scale, offset):
    table = rolled_up(offset + scale * np.random.default_rng(0).normal(size=257 * 60))
    assert len(pack_buckets(table)) < 10 * len(table)


def test_rounding_keeps_short_decimals_exact_and_a_spike_blurs_no_other_bucket():
    x = np.round(np.random.default_rng(0).uniform(0, 0.9, 640), 6)
    x[100] = 1e12
    table = rolled_up(x)[1:]  # The first minute began before the first point.
    minutes = x[40:580].reshape(-1, 60)
    np.testing.assert_array_equal(table[:, 6], minutes.max(axis=1))
    assert (abs(table[:, 4] - minutes.mean(axis=1)) < 1e-3 * minutes.std(axis=1)).all()
