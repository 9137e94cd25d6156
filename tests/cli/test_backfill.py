"""`segd backfill` against a real Prometheus, which also writes to the same daemon."""

import subprocess
import time

import pytest

from tests.harness import Daemon, free_ports, wait_for
from tests.peers import program, running, serving

SAMPLES = 720  # Three hours.


def exposition(t, age):
    """The samples of one scrape, by family. The load doubled an hour ago."""
    seconds = t - 1.7e9
    return {
        "load gauge": [("load", 2 if age < 3600 else 1)],
        "orders counter": [("orders_total", 40 * seconds)],
        "private gauge": [("private", 1)],
        "wait histogram": [
            *(
                (f'wait_bucket{{le="{le}"}}', rate * seconds)
                for le, rate in (("1.0", 5), ("2.0", 10), ("+Inf", 10))
            ),
            ("wait_count", 10 * seconds),
            ("wait_sum", 9 * seconds),
        ],
    }


def write_past(folder, now, instance):
    labels, families = f'instance="{instance}",job="shop"', {}
    for age in range(15 * SAMPLES, 0, -15):
        for family, samples in exposition(t := round(now - age), age).items():
            for name, value in samples:
                name = name.replace("{", f"{{{labels},") if "{" in name else f"{name}{{{labels}}}"
                families.setdefault(family, []).append(f"{name} {value} {t}")
    lines = [line for family, samples in families.items() for line in (f"# TYPE {family}", *samples)]
    (folder / "past.txt").write_text("\n".join([*lines, "# EOF\n"]))
    command = [program("promtool"), "tsdb", "create-blocks-from", "openmetrics", "past.txt", "tsdb"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


def exporter(*_):
    samples = (sample for family in exposition(time.time(), 0).values() for sample in family)
    return 200, "".join(f"{name} {value}\n" for name, value in samples).encode()


@pytest.mark.slow
def test_the_past_joins_the_live_streams_once_and_pages_nobody(tmp_path, receiver):
    (port,), now = free_ports(1), time.time()
    rules = [
        {"send": send, "sink": {"name": "webhook", "url": receiver.url}} for send in ("cuts", "incidents")
    ]
    sources = [{"name": "prometheus", "include": ["load", "orders*", "wait*"]}]
    with serving(exporter) as shop, Daemon(tmp_path / "daemon", alerts=rules, sources=sources) as daemon:
        write_past(tmp_path, now, f"127.0.0.1:{shop}")
        (tmp_path / "prometheus.yml").write_text(
            "global: {scrape_interval: 1s, external_labels: {site: west}}\n"
            f"scrape_configs: [{{job_name: shop, static_configs: [{{targets: ['127.0.0.1:{shop}']}}]}}]\n"
            f"remote_write: [{{url: '{daemon.url}/api/v1/write',"
            " queue_config: {batch_send_deadline: 100ms}}]\n"
        )
        flags = (
            "--config.file=prometheus.yml",
            "--storage.tsdb.path=tsdb",
            f"--web.listen-address=127.0.0.1:{port}",
        )
        with running([program("prometheus"), *flags], tmp_path, port):
            wait_for(lambda: daemon.points("wait{*") >= 2, timeout=60)
            streams = daemon.status()["streams"]
            first, again = (daemon.run("backfill", f"127.0.0.1:{port}", "--from", "2d") for _ in range(2))
            wrong = daemon.run("backfill", f"127.0.0.1:{port}", "--match", "rate(load[1m])")
        assert (first.returncode, first.stdout.endswith(f"of {streams} streams\n")) == (0, True), first
        assert (again.stdout, daemon.status()["streams"]) == (
            "added 0 points to the past of 0 streams\n",
            streams,
        )
        assert (wrong.returncode, "parse error" in wrong.stderr) == (2, True)
        daemon.kill()
        daemon.start().flush()

        def past(metric, field):
            stream = f'{metric}{{instance="127.0.0.1:{shop}",job="shop",site="west"}}'
            found = daemon.request("history", stream=stream, to=now - 120)
            assert found["t"][0] == pytest.approx(now - 15 * SAMPLES, abs=70)
            return found["fields"][field]["mean"]

        load = past("load", "value")
        assert (load[:118], load[-55:], len(load)) == ([1] * 118, [2] * 55, pytest.approx(178, abs=1))
        for metric, field, right in (
            ("orders_total", "rate", 40),
            ("wait", "mean", 0.9),
            ("wait", "p99", 1.98),
        ):
            means = past(metric, field)  # The first sample gives none, which may empty its minute.
            assert (len(load) - len(means) in (0, 1), means) == (
                True,
                pytest.approx([right] * len(means), rel=1e-3),
            )
        assert (daemon.events(), receiver.requests) == ([], [])


@pytest.mark.slow
def test_what_is_no_prometheus_is_named_without_its_password(daemon):
    with serving(lambda *_: (401, b"")) as port:
        refused = daemon.run("backfill", f"http://ann:hunter2@127.0.0.1:{port}")
    assert (refused.returncode, "wants a token" in refused.stderr, "hunter2" in refused.stderr) == (
        1,
        True,
        False,
    )
