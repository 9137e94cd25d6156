from contextlib import closing

import pytest

from segd.daemon.alerts.outbox import Outbox
from segd.daemon.store.database import Store


@pytest.fixture
def store(tmp_path):
    with closing(Store(tmp_path / "state")) as store:
        yield store


@pytest.fixture
def outbox(store):
    return Outbox(store)
