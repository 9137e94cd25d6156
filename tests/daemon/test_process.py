"""The daemon as a process: early signals, systemd, its threads and its descriptors."""

import os
import resource
import signal
import socket
import sys
import threading
import tomllib
from contextlib import ExitStack, closing
from pathlib import Path

import httpx
import pytest
import zmq.auth
from packaging.requirements import Requirement

from segd.daemon.threads import watching_threads
from segd.daemon.web import connections
from segd.daemon.web.server import Server
from segd.model.errors import ConfigError
from segd.wire.keys import key_pair
from tests.harness import COLD_START, Daemon, free_ports, wait_for

DP = [{"segmenter": "dp"}]


def launch_until_it_reads_its_config(daemon, **popen):
    """The config is a pipe, which holds the daemon at the very start. Returns the end to write to."""
    daemon.config_file.unlink()
    os.mkfifo(daemon.config_file)
    daemon.launch(**popen)
    pipe = daemon.config_file.open("w")
    daemon.config_file.unlink()
    daemon.configure()
    return pipe


@pytest.mark.slow
def test_an_early_sighup_is_a_reload_and_systemd_hears_of_each_stage(tmp_path):
    with (
        closing(Daemon(tmp_path, http=None, streams=DP)) as daemon,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
    ):
        systemd.bind(str(tmp_path / "notify"))
        systemd.settimeout(COLD_START)
        environment = os.environ | {"NOTIFY_SOCKET": str(tmp_path / "notify"), "WATCHDOG_USEC": "2000000"}
        with launch_until_it_reads_its_config(daemon, env=environment) as pipe:
            daemon.process.send_signal(signal.SIGHUP)
            pipe.write(daemon.config_file.read_text())
        while b"READY=1" not in (said := systemd.recv(4096)):
            assert b"EXTEND_TIMEOUT_USEC=" in said
        status = daemon.status()
        assert (status["ready"], status["reloads"], status["config_error"]) == (True, 1, None)
        assert systemd.recv(4096) == b"STATUS=ready\nWATCHDOG=1"
        assert "NOTIFY_SOCKET" not in daemon.workers[0].environ()
        daemon.process.terminate()
        wait_for(lambda: systemd.recv(4096) == b"STOPPING=1")
        assert daemon.process.wait(60) == 0


def test_an_early_sigterm_is_a_clean_stop(tmp_path):
    with closing(Daemon(tmp_path)) as daemon, launch_until_it_reads_its_config(daemon):
        assert daemon.stop() == 0


def test_a_thread_s_death_is_logged_and_is_a_problem_if_it_is_ours(caplog):
    with watching_threads() as deaths:
        for name in "segd-http", "a library's":
            (thread := threading.Thread(target=sys.exit, name=name)).start()
            thread.join()
    assert deaths == ["the thread segd-http died of SystemExit"] and "a library's died" in caplog.text


def test_a_key_that_may_not_be_read_says_what_to_do(monkeypatch):
    def refuse(_):  # Permissions do not stop root.
        raise PermissionError

    monkeypatch.setattr(zmq.auth, "load_certificate", refuse)
    with pytest.raises(ConfigError, match="LoadCredential="):
        key_pair("segd.key_secret")


def test_the_pyyaml_that_does_not_build_is_ruled_out():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    (pyyaml,) = (each for each in map(Requirement, project["dependencies"]) if each.name == "pyyaml")
    assert "6.0" not in pyyaml.specifier


@pytest.mark.parametrize("said", [b"", b"GET / HT"])
def test_a_connection_that_makes_no_request_is_closed(monkeypatch, said):
    monkeypatch.setattr(connections, "FIRST_REQUEST", 0.1)
    (port,) = free_ports(1)

    async def app(scope, receive, send):
        raise AssertionError

    server = Server(f"127.0.0.1:{port}", app)
    with socket.create_connection(("127.0.0.1", port), timeout=30) as client:
        client.sendall(said)
        assert client.recv(1) == b""
    server.stop()


def test_more_idle_connections_than_descriptors_block_nothing(daemon):
    pid, log, (host, port) = daemon.process.pid, daemon.log, daemon.settings["http"].split(":")
    usual = resource.prlimit(pid, resource.RLIMIT_NOFILE)
    with ExitStack() as stack:
        resource.prlimit(pid, resource.RLIMIT_NOFILE, (512, usual[1]))
        stack.callback(resource.prlimit, pid, resource.RLIMIT_NOFILE, usual)
        for _ in range(600):
            stack.enter_context(socket.create_connection((host, port)))
        assert httpx.get(f"{daemon.url}/healthz", timeout=8).status_code == 200
        assert daemon.request("events")["ok"]
    assert "Too many open files" not in daemon.log.removeprefix(log)
