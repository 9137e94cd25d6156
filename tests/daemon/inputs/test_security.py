"""CURVE on all three sockets of one real daemon."""

import msgpack
import pytest
import zmq
from zmq.utils.monitor import recv_monitor_message

from segd.wire.keys import generate, key_pair, secure_client
from tests.harness import Daemon, steps, wait_for

TOKEN = "a-token-that-must-not-leak"
SOCKETS = {"ingest": zmq.PUSH, "publish": zmq.SUB, "control": zmq.DEALER}
REFUSED = (
    zmq.EVENT_HANDSHAKE_FAILED_AUTH
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
)


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("curve")
    (public, secret), (_, listed) = generate(folder / "server"), generate(folder / "clients/listed")
    curve = {"key": str(secret), "clients": "clients"}
    alerts = [{"match": "nothing", "sink": {"name": "webhook", "url": f"http://127.0.0.1:9/{TOKEN}"}}]
    settings = {"curve": curve, "http_token": TOKEN, "alerts": alerts, "log": {"level": "debug"}}
    with Daemon(folder, keys=(public, listed), streams=[{"segmenter": "dp"}], **settings) as running:
        yield running


def is_let_in(daemon, name, secret_file):
    """Also offers a point, which a stranger must not get in."""
    with zmq.Context() as context, context.socket(SOCKETS[name]) as socket:
        socket.linger = 0
        if secret_file:
            secure_client(socket, daemon.keys[0], secret_file)
        with socket.get_monitor_socket(REFUSED | zmq.EVENT_HANDSHAKE_SUCCEEDED) as monitor:
            socket.connect(daemon.settings[name])
            if name != "publish":
                point = {"stream": "knock", "value": 1}
                socket.send(msgpack.packb(point if name == "ingest" else {"op": "ingest", "events": [point]}))
            return recv_monitor_message(monitor)["event"] == zmq.EVENT_HANDSHAKE_SUCCEEDED


def test_a_listed_key_works_on_all_three_sockets(daemon):
    listener = daemon.subscribe("confirmed/")
    daemon.push({"stream": "a", "values": steps(0, 9)})
    assert listener.next()["index"] == 400 and daemon.points("a") == 800


@pytest.mark.parametrize("name", SOCKETS)
@pytest.mark.parametrize("key", ["none", "unlisted"])
def test_a_stranger_is_turned_away(daemon, tmp_path, name, key):
    secret = generate(tmp_path / "stranger")[1] if key == "unlisted" else None
    before = daemon.points("knock")
    assert not is_let_in(daemon, name, secret)
    daemon.flush()
    assert daemon.points("knock") == before
    if secret:
        wait_for(lambda: key_pair(secret)[0].decode() in daemon.log)


def test_a_reload_adds_and_removes_keys(daemon):
    public, secret = generate(daemon.folder / "clients/newcomer")
    assert not is_let_in(daemon, "publish", secret)
    assert daemon.reload() and is_let_in(daemon, "publish", secret)
    public.unlink()
    assert daemon.reload() and not is_let_in(daemon, "publish", secret)


def test_secrets_are_in_neither_the_log_nor_the_status(daemon):
    secret_file = daemon.folder / "server.key_secret"
    shown = daemon.log + repr(daemon.status())
    assert TOKEN not in shown and key_pair(secret_file)[1].decode() not in shown
    assert secret_file.stat().st_mode & 0o077 == 0
