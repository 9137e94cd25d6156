"""Line protocol, as Telegraf and InfluxDB's own clients send it."""

import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st

import segd
from segd_plugins.sources.influx.lines import parse_lines
from tests.harness import steps
from tests.plugins.sources.rig import T, decoded, points


def test_line_protocol_as_telegraf_sends_it(daemon, http):
    assert http.post("/query", data={"q": 'CREATE DATABASE "telegraf"'}).json()["results"]
    lines = "".join(
        f"system,host=a,dc=west load1={load},n_cpus=2i {(T + second) * 10**9}\n"
        f'system,dc=west,host=a uptime_format="0:{second}" {(T + second) * 10**9}\n'
        f"system,dc=west,host=a busy=true {(T + second) * 10**9}\n"
        for second, load in enumerate(steps(1, 9, length=150))
    )
    body = gzip.compress(lines.encode())
    chunked = iter([body[:100], body[100:]])
    assert (
        http.post("/write?db=telegraf", content=chunked, headers={"content-encoding": "gzip"}).status_code
        == 204
    )
    daemon.flush()
    (cut,) = daemon.events(type="confirmed", stream="system,dc=west,host=a")
    assert (cut["t"], cut["index"], cut["fields"]) == (T + 150, 150, ["load1"])
    assert cut["labels"] == {"dc": "west", "host": "a"}
    assert cut["after"].keys() == {"load1", "n_cpus", "busy"}


@pytest.mark.parametrize(
    ("precision", "time"),
    [
        ("s", 7200),
        ("second", 7200),
        ("nanosecond", 7200e9),
        ("auto", 7200),
        ("ms", 7200e3),
        ("u", 7200e6),
        ("h", 2),
    ],
)
def test_line_protocol_precision(registry, precision, time):
    (event,) = decoded(registry, "influx", "/write", f"m x=1 {time:.0f}".encode(), precision=precision)
    assert event["t"] == 7200


def test_line_protocol_can_give_each_field_a_stream(registry):
    events = decoded(registry, {"name": "influx", "per_field": True}, "/write", rb'm,a=b\,c x=1,y="on"')
    assert {event["stream"]: event["value"] for event in events} == {
        r"m.x,a=b\,c": {"x": 1},
        r"m.y,a=b\,c": {"y": "on"},
    }


def test_line_protocol_from_a_file_saved_on_windows(registry):
    events = decoded(registry, "influx", "/write", "m x=1 1\r\n\r\nm x=2 2\r\n".encode("utf-8-sig"))
    assert [(event["stream"], event["value"]) for event in events] == [("m", {"x": 1}), ("m", {"x": 2})]


def test_a_long_name_repeated_for_each_field_cannot_outgrow_the_size_limit(registry):
    line = "m" * 10_000 + " " + ",".join(f"f{number}=1" for number in range(1000))
    with pytest.raises(segd.Refused, match="message_bytes"):
        decoded(registry, {"name": "influx", "per_field": True}, "/write", line.encode())


def test_a_bad_line_or_name_costs_only_itself(http):
    reply = http.post("/api/v2/write?precision=s", content=f"partly x=1 {T}\nnonsense\npartly x=2 {T + 1}")
    assert (reply.status_code, "line 2" in reply.json()["error"]) == (400, True)
    reply = http.post("/write?precision=s", content=f"{'long' * 100} x=1\npartly x=3 {T + 2}")
    assert (reply.status_code, "name_bytes" in reply.json()["error"]) == (400, True)
    assert points(http, "partly") == {"x": [(T, 1), (T + 1, 2), (T + 2, 3)]}


def test_a_newline_in_a_string_stays_in_its_point(registry):
    body = b'log,app=a text="first\nsecond x=1 2\n\n# \\"third\\"",n=1i 5\ncpu x=2 6\n'
    assert [(each["stream"], each["value"]) for each in decoded(registry, "influx", "/write", body)] == [
        ("log,app=a", {"n": 1, "text": 'first\nsecond x=1 2\n\n# "third"'}),
        ("cpu", {"x": 2}),
    ]


@given(st.lists(st.text('a\n\r "\\=,#é'), min_size=1, max_size=4))
def test_any_string_comes_through_as_telegraf_escapes_it(texts):
    escaped = (text.replace("\\", "\\\\").replace('"', '\\"') for text in texts)
    found, fault = parse_lines("".join(f'm,k=v\\ w s="{text}",x=1 7\n' for text in escaped).encode())
    assert ([point["fields"]["s"] for point in found], fault) == (texts, "")


def test_a_quote_that_is_never_closed_costs_only_its_line():
    found, fault = parse_lines(b'a s="open 1\nb x=1 2\nc s="shut" 3\n')
    assert ([point["measurement"] for point in found], fault[:7]) == (["b", "c"], "line 1:")


def test_long_strings_and_long_series_are_shortened_and_stay_distinct(http):
    lines = [f'wordy x={i},text="{"é" * 150}{i % 2}" {T + i}' for i in range(3)]
    lines += [f"tagged,path={'p' * 300}{i},site=long x=1" for i in range(2)]
    assert http.post("/write?precision=s", content="\n".join(lines)).status_code == 204
    assert http.get("/api/v1/stream?name=wordy").json()["points"] == 3
    found = http.get("/api/v1/streams?q=tagged").json()["streams"]
    assert [(len(each["stream"]), each["labels"]["site"]) for each in found] == [(256, "long")] * 2


def test_version_3_may_ask_for_all_or_nothing(http):
    body = f"third x=1 {T}\nnonsense"
    assert http.post("/api/v3/write_lp?db=a&accept_partial=false", content=body).status_code == 400
    assert http.get("/api/v1/stream?name=third").status_code == 404
    assert http.post("/api/v3/write_lp?db=a&precision=second", content=f"third x=2 {T}").status_code == 204
    assert http.get("/api/v1/stream?name=third").json()["last_t"] == T


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_influxdb_s_own_clients_find_it_and_write_with_a_token(daemon, http):
    import influxdb
    import influxdb_client

    assert daemon.reload(http_token="sésame")
    first = influxdb.InfluxDBClient(*daemon.settings["http"].split(":"), database="any")
    assert first.ping().startswith("segd")
    assert [
        http.post(f"/write?u=a&p={p}", content=f"keyed x=1 {T}").status_code for p in ("no", "sésame")
    ] == [401, 204]
    assert http.get("/api/v1/streams?p=sésame").status_code == 401

    assert daemon.reload(http_token="sesame")
    first.switch_user("any", "sesame")
    first.write_points([{"measurement": "keyed", "time": T + 1, "fields": {"x": 2}}], time_precision="s")
    with influxdb_client.InfluxDBClient(daemon.url, "sesame", org="any") as second:
        assert (second.ping(), second.health().status) == (True, "pass")
        point = influxdb_client.Point("keyed").field("x", 3).field("note", "two\nlines").time((T + 2) * 10**9)
        second.write_api(influxdb_client.client.write_api.SYNCHRONOUS).write("any", record=point)
    http.headers["authorization"] = "Bearer sesame"
    assert http.get("/api/v1/stream?name=keyed").json()["points"] == 3
