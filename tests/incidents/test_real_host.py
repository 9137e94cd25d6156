"""A quarter of an hour of a real host's metrics, in which a large file is written."""

import time

import pytest

from benchmarks.incidents import is_of_the_write, node_events


@pytest.mark.slow
def test_a_real_host_pages_for_its_file_write_and_for_little_else(data):
    if not (data / "node").is_dir():
        pytest.skip("SEGD_DATA has no capture of a node")
    start = time.time() - 900
    pages = [event for event in node_events(data, start) if event.get("phase") in ("opened", "escalated")]
    assert len(pages) <= 5
    listed = [each for page in pages for each in page["streams"]]
    assert any(is_of_the_write(each["stream"], each["t"] - start) for each in listed)
