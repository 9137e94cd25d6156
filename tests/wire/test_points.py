import json
import math

import numpy as np
import pytest
from msgpack import ExtType, Timestamp

from segd import wire
from segd.model.errors import Refused


def plain(batch):
    columns = {name: list(column) for name, column in batch.columns.items()}
    return batch.stream, None if batch.t is None else list(batch.t), columns


def binary(*numbers):
    return np.array(numbers, "<f8").tobytes()


@pytest.mark.parametrize(
    "pack", [wire.pack, lambda message: json.dumps(message).encode()], ids=["msgpack", "json"]
)
@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ({"stream": "a", "t": 5, "value": 4.2}, [("a", [5], {"value": [4.2]})]),
        ({"stream": "a", "t": None, "value": True}, [("a", None, {"value": [1]})]),
        ({"stream": "é", "value": {"rpm": 9, "mode": "idle"}}, [("é", None, {"rpm": [9], "mode": ["idle"]})]),
        ({"stream": "a", "t": [1, 1], "values": ["x", None]}, [("a", [1, 1], {"value": ["x", None]})]),
        ({"stream": "a", "values": {"p": [1, 2]}, "v": 1, "unit": "bar"}, [("a", None, {"p": [1, 2]})]),
        (
            [{"stream": "a", "value": 1}, {"stream": "b", "value": 2}, {"stream": "a", "value": 3}],
            [("a", None, {"value": [1, 3]}), ("b", None, {"value": [2]})],
        ),
        (
            [{"stream": "a", "value": 1}, {"stream": "a", "values": [2]}, {"stream": "a", "value": 3}],
            [("a", None, {"value": [n]}) for n in (1, 2, 3)],
        ),
        ({"stream": "a", "values": []}, []),
        ([], []),
    ],
)
def test_each_form_gives_its_points(pack, message, expected):
    assert list(map(plain, wire.decode(pack(message)))) == expected


def test_binary_columns_and_timestamps():
    message = {"stream": "a", "t": binary(1, 2), "values": {"x": binary(3, 4), "mode": ["u", "v"]}}
    assert plain(*wire.decode(wire.pack(message))) == ("a", [1, 2], {"x": [3, 4], "mode": ["u", "v"]})
    (batch,) = wire.decode(wire.pack({"stream": "a", "t": Timestamp(7, 500_000_000), "value": None}))
    assert batch.t[0] == 7.5 and math.isnan(batch.columns["value"][0])


@pytest.mark.parametrize("lead", [b"\xef\xbb\xbf", b" \r\n"])
def test_json_may_start_with_a_byte_order_mark_or_space(lead):
    assert plain(*wire.decode(lead + b'{"stream": "a", "value": 1}\n')) == ("a", None, {"value": [1]})


@pytest.mark.parametrize(
    ("message", "reason", "words"),
    [
        (b"", "encoding", "not msgpack or JSON"),
        (b"\xc1", "encoding", "not msgpack or JSON"),
        (b"\xdd\xff\xff\xff\xff", "encoding", "not msgpack or JSON"),
        (b"\x91" * 5000, "encoding", "not msgpack or JSON"),
        (b"[" * 100_000, "encoding", "not valid JSON"),
        (b'{"stream": "\\ud800", "value": 1}', "encoding", "not valid JSON"),
        (b'{"stream": "a", "value": 1' + b"0" * 400 + b"}", "value", "beyond float64"),
        ("hello", "format", "not text"),
        ({"value": 1}, "format", "`stream` is required"),
        ({"stream": "a"}, "format", "either `value` or `values`"),
        ({"stream": "a", "value": 1, "v": 2}, "format", "version 1"),
        ({"stream": "a", "value": {}}, "format", "at least one"),
        ({"stream": "a", "t": [1], "values": [1, 2]}, "format", "differ in length"),
        ({"stream": "a", "values": b"123"}, "format", "whole float64s"),
        ({"stream": "a", "t": "noon", "value": 1}, "time", "not text"),
        ({"stream": "a", "t": math.nan, "value": 1}, "time", "finite"),
        ({"stream": "a", "values": [1, "x"] * 3000}, "value", "not both"),
        ({"stream": "a", "value": [1, 2]}, "value", "not a list"),
        ({"stream": "a", "value": ExtType(5, b"")}, "value", "extension"),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_a_malformed_message_is_refused_with_its_cause(message, reason, words):
    with pytest.raises(Refused, match=words) as refusal:
        wire.as_load(wire.unpack(message if isinstance(message, bytes) else wire.pack(message)))
    assert refusal.value.reason == reason


def test_a_topic_tells_a_stream_from_its_prefix():
    (topic, _) = wire.encode_event({"type": "confirmed", "stream": "pump-10"})
    assert topic == b"confirmed/pump-10\0"
    assert topic.startswith(wire.topic("confirmed")) and not topic.startswith(
        wire.topic("confirmed", "pump-1")
    )
