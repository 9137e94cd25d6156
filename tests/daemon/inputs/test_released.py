"""The `Subscriber` of release 0.1.0, against a log with types that it does not know."""

from contextlib import closing

import pytest

from segd.clients.control import Control
from segd.daemon.store.database import Store
from segd.wire import CUT_EVENTS
from tests.harness import Daemon

TYPES = ["confirmed", *["silent"] * 2500, "confirmed", "resumed"]


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    events = [
        {"type": kind, "seq": n, "id": str(n), "stream": "a", "t": 1} for n, kind in enumerate(TYPES, 1)
    ]
    with closing(Store(folder / "state")) as store, store.transaction():
        store.append_events(events, keep=len(events))
    with closing(Daemon(folder, http=None, streams=[{"segmenter": "dp"}])) as daemon:
        yield daemon.start(ready=False).settings["control"]


def test_it_gets_every_cut_misses_nothing_and_then_stops_asking(address):
    seq, cuts = 0, []
    with Control(address) as control:
        for _ in range(10):  # As its `receive` and `_catch_up` do.
            page = control.request("events", after=seq)
            assert page["events"][0]["seq"] == seq + 1
            cuts += [event["seq"] for event in page["events"] if event["type"] in CUT_EVENTS]
            if page["seq"] <= (seq := cuts[-1]):
                break
    assert cuts == [1, 2502] and page["seq"] == 2502


def test_any_other_client_gets_the_log_as_it_is_however_often_it_asks(address):
    with Control(address) as control:
        pages = [control.request("events", after=1, limit=1000) for _ in range(4)]
    assert {(len(page["events"]), page["seq"]) for page in pages} == {(1000, len(TYPES))}
