"""Remote write. The recipes' tests and those of backfill have a real Prometheus."""

import struct
import time

import httpx
import numpy as np
import pytest

import segd
from segd_plugins.sources.prometheus import classic as assembly
from tests.harness import free_ports, wait_for
from tests.peers import program, running
from tests.plugins.sources.rig import (
    T,
    classic,
    decoded,
    described,
    points,
    remote_write,
    series,
    snappy,
    submitted,
)

(STALE,) = struct.unpack("<d", struct.pack("<Q", 0x7FF0000000000002))
VERSION_2 = {"content-type": "application/x-protobuf;proto=io.prometheus.write.v2.Request"}
BOUNDS = ("0.1", "0.5", "1", "+Inf")


def write(http, *timeseries, **types):
    reply = http.post("/api/v1/write", content=remote_write(*timeseries, **types))
    assert reply.status_code == 204, reply.text


def figures(source, *timeseries):
    events = submitted(source, segd.Post("", {}, {}, remote_write(*timeseries)))
    return [(event["t"] - T, event["value"]) for event in events if "value" in event]


@pytest.fixture
def source(registry):
    return registry.build("source", "prometheus")


def test_a_counter_is_a_rate_with_gaps_for_resets_and_stale_markers(http):
    first = [(0, 100), (10, 150)]
    for samples in (first, first, [(20, 250), (30, 5), (40, 35), (50, STALE), (60, 900), (70, 910)]):
        write(http, series("hits_total", samples, job='a"b'))
    assert points(http, stream := r'hits_total{job="a\"b"}') == {
        "rate": [(T + 10, 5), (T + 20, 10), (T + 40, 3), (T + 70, 1)]
    }
    assert described(http, stream)["labels"] == {"job": 'a"b'}


@pytest.mark.parametrize(
    ("options", "metric", "counter"),
    [
        ({}, "depth", [None]),
        ({}, "wait_seconds_sum", ["likely"]),
        ({}, "node_netstat_TcpExt_TCPTimeouts", ["likely"]),
        ({}, "node_netstat_Tcp_CurrEstab", [None]),
        ({"counters": "dep*"}, "depth", [True]),
        ({"gauges": "thread_count"}, "thread_count", [False]),
        ({"include": '*job="b"*'}, "depth", []),
        ({"include": "depth", "exclude": '*job="a"*'}, "depth", []),
    ],
)
def test_picking_series(registry, options, metric, counter):
    body = remote_write(series(metric, [(0, 4), (1, 6)], job="a"))
    events = decoded(registry, {"name": "prometheus", **options}, "", body)
    assert [event.get("counter") for event in events] == counter


def test_metadata_that_comes_after_the_samples_puts_them_right(http):
    write(http, series("faults", [(0, 10), (1, 12)]), series("worker_count", [(0, 4), (1, 6)]))
    write(http, faults="counter", worker_count="gauge")
    write(http, series("faults", [(2, 15)]), series("worker_count", [(2, 5)]))
    assert points(http, "faults")["rate"][-2:] == [(T + 1, 2), (T + 2, 3)]
    assert points(http, "worker_count") == {"value": [(T, 4), (T + 1, 6), (T + 2, 5)]}


def test_a_sample_two_hours_ahead_costs_only_itself_and_is_counted(http):
    now = time.time() - T
    for second in (-30, -20, 7200, -10, 0):
        write(http, series("strayed", [(now + second, 1 + second)]))
    assert [value for _, value in points(http, "strayed")["value"]] == [-29, -19, -9, 1]
    assert described(http, "strayed")["dropped"]["bad_time"] == 1


def test_long_labels_are_kept_and_the_name_is_shortened(http):
    labels = {f"k8s_attribute_{number}": "x" * 30 for number in range(12)}
    write(http, *(series("resourceful", [(0, 1)], **labels, zone=zone) for zone in "ab"))
    found = http.get("/api/v1/streams?q=resourceful").json()["streams"]
    assert sorted(each["labels"]["zone"] for each in found if each["labels"].items() > labels.items()) == [
        "a",
        "b",
    ]


def test_a_classic_histogram_gives_four_figures_however_its_series_are_dealt_out(source):
    rng, found = np.random.default_rng(0), []
    figures(source, *classic("wait", 0, [0, 0, 0, 0], 0, BOUNDS))
    for scrape in (1, 2, 3):
        parts = classic("wait", 10 * scrape, scrape * np.array([40, 90, 100, 100]), 25 * scrape, BOUNDS)
        for part in rng.permutation(len(parts)):
            found += figures(source, parts[part])
    right = pytest.approx({"rate": 10, "mean": 0.25, "median": 0.18, "p99": 0.95})
    assert found == [(10, right), (20, right), (30, right)]


def test_a_reset_a_stale_marker_and_new_bounds_each_cost_one_point(source):
    scrapes = [
        ([5, 5], 1),
        ([7, 7], 2),
        ([1, 1], 1),
        ([2, 2], 2),
        ([STALE] * 2, STALE),
        ([8, 8], 3),
        ([9, 9], 4),
    ]
    found = [
        point for t, scrape in enumerate(scrapes) for point in figures(source, *classic("a", t, *scrape))
    ]
    found += figures(source, *classic("a", 7, [STALE, 3, 3], 1, ("1", "2", "+Inf")))
    found += figures(source, *classic("a", 8, [7, 7], 5, ("2", "+Inf")))
    assert [(t, point["rate"]) for t, point in found] == [(1, 2), (3, 1), (6, 1), (8, 4)]


def test_a_part_that_never_comes_is_given_up(source, monkeypatch):
    for second in (0, 1):
        assert figures(source, *classic("a", second, [second] * 2, 0)[:2]) == []
    monkeypatch.setattr(assembly, "PATIENCE", 0.0)
    assert [t for t, _ in figures(source, *classic("a", 2, [2, 2], 0)[:2])] == [1, 2]


def test_a_slower_service_is_one_cut_in_the_histogram_s_own_stream(daemon, http):
    rng = np.random.default_rng(0)
    waits = [
        rng.lognormal(np.log(0.1 if scrape < 150 else 0.3), 0.5, rng.poisson(200)) for scrape in range(220)
    ]
    counts = np.cumsum([[(each <= float(bound)).sum() for bound in BOUNDS] for each in waits], axis=0)
    sums = np.cumsum([each.sum() for each in waits])
    write(
        http, *(part for i in range(220) for part in classic("shop_wait", 15 * i, counts[i], sums[i], BOUNDS))
    )
    daemon.flush()
    [cut] = [cut for cut in daemon.events(type="confirmed") if cut["stream"].startswith("shop_wait")]
    assert (cut["stream"], cut["t"], cut["direction"]) == ("shop_wait", T + 15 * 150, "up")
    assert cut["after"]["mean"]["mean"] == pytest.approx(0.34, abs=0.02)
    assert described(http, 'shop_wait_bucket{le="0.1"}')["status"] == "unexamined"


def test_buckets_that_are_asked_for_without_their_histogram_are_examined(registry):
    body = remote_write(*classic("a", 0, [1, 1], 1))
    events = decoded(registry, {"name": "prometheus", "include": "*_bucket"}, "", body)
    assert [event["examine"] for event in events] == [True, True]


def native(second, deltas, total, schema=0, offset=1, **more):
    spans = [{"offset": offset, "length": len(deltas)}]
    common = {"timestamp": (T + second) * 1000, "sum": total, "schema": schema, "positive_spans": spans}
    return series("native", histograms=[common | {"positive_deltas": deltas} | more])


def test_a_native_histogram_gives_the_same_figures_also_when_its_buckets_merge(source):
    figures(source, native(0, [5, 0], 10, schema=1))  # Five each up to 1.41 and 2.
    [(t, point)] = figures(source, native(10, [10, 90], 310))  # Ten up to 2, and a hundred up to 4.
    assert (t, point) == (10, pytest.approx({"rate": 10, "mean": 3, "median": 2**1.5, "p99": 2**1.99}))


def test_one_with_bounds_of_its_own_is_read_as_a_classic_one(source):
    own = {"schema": -53, "offset": 0, "custom_values": [0.1, 0.5, 1]}
    figures(source, native(0, [0], 0, **own))
    [(_, point)] = figures(source, native(10, [40, 10, -40], 25, **own))
    assert point == pytest.approx({"rate": 10, "mean": 0.25, "median": 0.18, "p99": 0.95})


def field(number, content):
    """A length-delimited protobuf field, spelt by hand so that the source's schema is not its own judge."""
    return bytes([number << 3 | 2, len(content)]) + content


def sample(second, value):
    millis = (T + second) * 1000
    varint = bytes(millis >> shift & 127 | 128 * (shift < 35) for shift in range(0, 42, 7))
    return field(2, b"\x09" + struct.pack("<d", value) + b"\x10" + varint)


def test_version_2_brings_its_types_along_and_is_told_what_was_written(http):
    symbols = b"".join(field(4, word) for word in (b"", b"__name__", b"second", b"job", b"web"))
    counter = (
        field(1, bytes([1, 2, 3, 4])) + sample(0, 5) + sample(10, 25) + sample(20, 55) + field(5, b"\x08\x01")
    )
    reply = http.post("/api/v1/write", content=snappy(symbols + field(5, counter)), headers=VERSION_2)
    assert (reply.status_code, reply.headers["X-Prometheus-Remote-Write-Samples-Written"]) == (204, "3")
    assert points(http, 'second{job="web"}') == {"rate": [(T + 10, 2), (T + 20, 3)]}

    reply = http.post("/api/v1/write", content=snappy(field(5, counter)), headers=VERSION_2)
    assert (reply.status_code, "labels_refs" in reply.text) == (400, True)


@pytest.mark.slow
def test_prometheus_itself_reads_our_native_histograms_alike_and_gives_them_back(daemon, http, tmp_path):
    """It takes them by remote write, and passes them on by remote write and by its query API."""
    (port,), now = free_ports(1), round(time.time()) - T
    (tmp_path / "prometheus.yml").write_text(
        f"remote_write: [{{url: '{daemon.url}/api/v1/write', send_native_histograms: true,"
        " queue_config: {batch_send_deadline: 100ms}}]"
    )
    flags = "--config.file=prometheus.yml", "--storage.tsdb.path=tsdb"
    flags += "--web.enable-remote-write-receiver", "--enable-feature=native-histograms"
    with (
        running([program("prometheus"), f"--web.listen-address=127.0.0.1:{port}", *flags], tmp_path, port),
        httpx.Client(base_url=f"http://127.0.0.1:{port}") as prometheus,
    ):
        wait_for(lambda: prometheus.get("/-/ready").is_success)
        for step in range(1, 41):  # Only the samples dated after its start are passed on.
            counts = {"count_int": 100 * step, "zero_count_int": 10 * step, "zero_threshold": 0.001}
            sample = native(now - 1800 + 60 * step, [20 * step, 50 * step], 70 * step, 3, -4, **counts)
            assert prometheus.post("/api/v1/write", content=remote_write(sample)).status_code == 204
        wait_for(lambda: described(http, "native").get("points", 0) >= 9)
        assert daemon.run("backfill", str(prometheus.base_url), "--match", "native").returncode == 0

        def asked(query):
            [found] = prometheus.get("/api/v1/query", params={"query": query}).json()["data"]["result"]
            return float(found["value"][1])

        right = {"rate": 100 / 60, "mean": asked("histogram_sum(native) / histogram_count(native)")}
        right |= {
            name: asked(f"histogram_quantile({q}, native)") for name, q in (("median", 0.5), ("p99", 0.99))
        }
    found = daemon.request("history", stream="native")
    assert len(found["t"]) >= 37
    for name, figure in right.items():
        assert found["fields"][name]["mean"] == pytest.approx([figure] * len(found["t"]), rel=0.005)
