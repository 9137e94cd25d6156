import os
from pathlib import Path

import httpx
import pytest
from hypothesis import settings

from segd.plugin.registry import Registry
from tests.harness import Daemon
from tests.peers import Receiver, serving

PLAIN = {"alerts": [], "sources": [], "limits": {}, "plugin_dirs": [], "http_token": None, "public_url": None}
PLAIN |= {"http_send_token": None}

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder that holds the public suites."""
    if not os.environ.get("SEGD_DATA"):
        pytest.skip("SEGD_DATA is not set to a folder with NAB, SKAB, TCPD and TSSB")
    return Path(os.environ["SEGD_DATA"])


@pytest.fixture(scope="session")
def shared_daemon(tmp_path_factory):
    with Daemon(tmp_path_factory.mktemp("shared"), **PLAIN) as daemon:
        yield daemon


@pytest.fixture(scope="module")
def own_daemon(tmp_path_factory):
    """For a file whose live incidents would make one crowd with those of other files."""
    with Daemon(tmp_path_factory.mktemp("own"), **PLAIN) as daemon:
        yield daemon


@pytest.fixture
def daemon(shared_daemon):
    """One daemon serves them all. A test uses its own stream names, and may reload other settings."""
    yield shared_daemon
    if any(shared_daemon.settings[key] != value for key, value in PLAIN.items()):
        assert shared_daemon.reload(**PLAIN)


@pytest.fixture
def http(daemon):
    with httpx.Client(base_url=daemon.url, timeout=30, verify=False) as client:
        yield client


@pytest.fixture
def receiver():
    receiver = Receiver()
    with serving(receiver.answer) as receiver.port:
        yield receiver


@pytest.fixture(scope="session")
def registry():
    return Registry()
