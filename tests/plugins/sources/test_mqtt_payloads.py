"""What sensors and gateways put in MQTT messages."""

import json
import math
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import segd
from segd_plugins.sources.mqtt import Mqtt
from segd_plugins.sources.mqtt.payload import read_payload
from tests.engine.history.rig import Feed
from tests.plugins.sources.rig import T

ISO = "2023-11-14T22:13:20.0000000Z"


def readings(payload, **options):
    payload = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    source = Mqtt(topics="#", **options)
    return read_payload(payload, source.time_field, source.ignore_fields)


def read(payload, **options):
    [reading] = readings(payload, **options)
    return reading.t, reading.fields


@pytest.mark.parametrize(
    ("payload", "t", "fields"),
    [
        (b" 21.5\r\n", None, {"value": 21.5}),
        (b"true", None, {"value": 1}),
        (b"ON", None, {"value": "ON"}),
        (b'"idle"', None, {"value": "idle"}),
        ("-3.5 °C".encode(), None, {"value": -3.5}),
        ({"load": "45%", "firmware": "1.2.3"}, None, {"load": 45, "firmware": "1.2.3"}),
        (b"200 OK", None, {"value": "200 OK"}),
        (b"unavailable", None, {}),
        (b"", None, {}),
        ({"t": 21.5, "h": "40"}, None, {"t": 21.5, "h": 40}),
        ({"t": 5, "value": 1}, 5, {"value": 1}),
        ({"t": T, "value": {"rpm": 9}}, T, {"rpm": 9}),
        ({"ts": T * 1000, "a": {"b": 1, "c": [2, None]}}, T * 1000, {"a.b": 1, "a.c.0": 2}),
        ({"timestamp": "2023-11-14T22:13:20Z", "a": 1}, T, {"a": 1}),
        ({"Time": "2023-11-14T22:13:20", "a": 1}, None, {"a": 1}),
        ({"ts": 81234, "a": 1}, None, {"a": 1}),
    ],
)
def test_mqtt_payloads(payload, t, fields):
    assert read(payload) == (t, fields)


@pytest.mark.parametrize("payload", [b"21,5", b"1.2 kW", b"21.5,40", b"1,234.5", b'{"power": "0.5W"}'])
def test_nearly_a_number_is_not_taken_for_a_category(payload):
    [reading] = readings(payload)
    assert (reading.fields, "not a plain number" in reading.faults[0]) == ({}, True)


def test_it_costs_only_its_own_field():
    assert read({"power": "0.5W", "volts": 230})[1] == {"volts": 230}


def test_a_named_time_field_is_required():
    assert read(b'{"at": 5, "ts": 1}', time_field="at") == (5, {"ts": 1})
    with pytest.raises(segd.InputError, match="'at' holds neither"):
        read(b'{"x": 1}', time_field="at")


SCALARS = (
    st.none() | st.floats() | st.text("1.,e %N\ud800é") | st.integers() | st.just(10**400) | st.just(math.inf)
)
KEYS = st.sampled_from(["t", "value", "Time", "x", "StatusCode", "SourceTimestamp"])
DOCUMENTS = st.recursive(SCALARS, lambda inner: st.lists(inner) | st.dictionaries(KEYS, inner), max_leaves=6)


@given(st.binary() | DOCUMENTS.map(lambda document: json.dumps(document).encode()))
def test_any_payload_is_read_or_refused(payload):
    with suppress(segd.InputError):
        for reading in readings(payload):
            assert all(isinstance(value, float | str) for value in reading.fields.values())


def test_a_tasmota_light_keeps_its_colours_as_text_and_leaves_out_its_clocks():
    state = {"Time": "2020-01-26T12:14:15", "Uptime": "0T00:00:19", "Dimmer": 100, "HSBColor": "0,0,100"}
    for colour in ("000000", "112233", "1E0000", "FF0000"):
        assert read(state | {"Color": colour})[1] == {"Dimmer": 100, "HSBColor": "0,0,100", "Color": colour}
    assert [read(word)[1]["value"] for word in (b"000000", b"1E0000", b"0021")] == ["000000", "1E0000", 21]


def test_fields_can_be_left_out_and_a_plug_s_daily_totals_are():
    energy = {"TotalStartTime": "2022-03-20T15:20:48", "Yesterday": [1.5, 0.1], "Today": 0.5, "Power": 56}
    assert read({"ENERGY": energy})[1] == {"ENERGY.Power": 56}
    assert read({"Wifi": {"RSSI": 9}, "x": 1, "x_id": 2}, ignore_fields=["Wifi", "*_id"])[1] == {"x": 1}


@pytest.mark.parametrize(
    "status", [0, 0x4000_0000, "Good", "UncertainLastUsableValue", {"Code": 0, "Symbol": "Good"}, None]
)
def test_an_opc_ua_value_has_its_source_s_time_and_no_other_field(status):
    value = {
        "Value": 21.5,
        "StatusCode": status,
        "SourceTimestamp": ISO,
        "ServerTimestamp": "2024-01-01T00:00:00Z",
    }
    assert read(value) == read(value, time_field="SourceTimestamp") == (T, {"Value": 21.5})


@pytest.mark.parametrize(
    "status",
    [
        0x8005_0000,
        -2147155968,
        "0x80050000",
        "BadCommunicationError",
        {"Code": 2147811328},
        {"Symbol": "Bad"},
    ],
)
def test_one_with_a_bad_status_is_no_reading_and_costs_only_itself(status):
    bad = {"Value": 0, "StatusCode": status, "SourceTimestamp": ISO}
    assert read(bad)[1] == {}
    [reading] = readings({"flow": bad, "heat": {"Value": 80, "SourceTimestamp": ISO}})
    assert (reading.fields, reading.faults) == ({"heat.Value": 80}, ["flow has a bad OPC UA status"])


def test_a_pubsub_message_gives_a_point_for_each_data_set():
    messages = [{"SequenceNumber": i, "Timestamp": T + i, "Payload": {"heat": 80 + i}} for i in range(2)]
    found = readings({"MessageId": "66D65CA4", "MessageType": "ua-data", "Messages": messages})
    assert [(each.t, each.fields) for each in found] == [(T, {"heat": 80}), (T + 1, {"heat": 81})]
    assert readings({"MessageType": "ua-metadata", "MetaData": {"Fields": [{"Name": "heat"}]}}) == []


def test_a_web_server_s_status_code_is_a_reading():
    assert read({"statusCode": 500, "ms": 12})[1] == {"statusCode": 500, "ms": 12}


@pytest.mark.slow
@pytest.mark.parametrize("watts", [2, 56])
def test_a_steady_tasmota_plug_is_quiet_for_days(watts):
    feed, rng, total, at_midnight = Feed(), np.random.default_rng(0), 514.153, [513.0, 514.153]
    for step in range(4 * 288):
        power, before = watts * rng.normal(1, 0.03), total
        total += power / 12_000
        if step % 288 == 200:
            at_midnight.append(total)
        energy = {"Total": round(total, 3), "Yesterday": round(at_midnight[-1] - at_midnight[-2], 3)}
        energy |= {"Today": round(total - at_midnight[-1], 3), "Period": round(1000 * (total - before))}
        energy |= {"Power": round(power), "Voltage": round(rng.normal(230, 1))}
        feed.send(value=read({"ENERGY": energy})[1], t=T + 300 * step, now=T + 300 * step)
    assert feed.places() == []
