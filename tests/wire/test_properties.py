"""Whatever arrives is either refused by name or taken, and every way of taking it gives the same buffers."""

import json
from contextlib import suppress

from hypothesis import example, given, settings
from hypothesis import strategies as st
from msgpack import ExtType, Timestamp

from segd import wire
from segd.config.streams import Limits, StreamRule
from segd.engine import Engine
from segd.model.errors import Refused

NOW = 1.7e9
TIGHT = Limits(streams=3, fields=2, categories=3, name_bytes=8)

numbers = st.floats() | st.integers(-(2**63), 2**64 - 1)
cells = numbers | st.none() | st.booleans() | st.sampled_from("uvwxyz")
keys = st.sampled_from(["stream", "t", "value", "values", "v"]) | st.text(max_size=3)
anything = st.recursive(
    cells
    | st.text(max_size=12)
    | st.binary(max_size=17)
    | st.just(ExtType(3, b"x"))
    | st.just(Timestamp(2**40)),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(keys, inner, max_size=4),
    max_leaves=12,
)
names, times = st.sampled_from(["a", "b", "c", "d", "", "much too long"]), {"t": st.floats(0, 100) | numbers}
fields = st.sampled_from(["value", "p", "q"])
columns = st.lists(numbers, max_size=3) | st.lists(st.sampled_from("uvwxyz"), max_size=3)
items = st.one_of(
    st.fixed_dictionaries({"stream": names, "value": numbers}, optional=times),
    st.fixed_dictionaries({"stream": names, "value": cells | st.dictionaries(fields, cells)}, optional=times),
    st.fixed_dictionaries({"stream": names, "values": columns | st.dictionaries(fields, columns)}),
    st.fixed_dictionaries({"stream": names}, optional=dict.fromkeys(["t", "value", "values"], anything)),
)
messages = items | st.lists(items, max_size=4)


def new_engine():
    return Engine([StreamRule()], TIGHT, "test")


def state(engine):
    return {name: wire.pack(engine.snapshot(name)) for name in engine.names()}


def take(engine, frame):
    load = wire.as_load(wire.unpack(frame))
    engine.add_all(load.points, load.batches, NOW)
    return load


@st.composite
def damaged(draw):
    frame = bytearray(wire.pack(draw(messages)))
    frame[draw(st.integers(0, len(frame) - 1))] = draw(st.integers(0, 255))
    return bytes(frame[: draw(st.just(len(frame)) | st.integers(0, len(frame)))])


@settings(max_examples=400)
@given(
    st.binary()
    | damaged()
    | anything.map(wire.pack)
    | (anything | messages).map(lambda message: json.dumps(message, default=repr).encode())
)
def test_any_frame_is_taken_or_refused_in_one_line(frame):
    engine = new_engine()
    try:
        load = take(engine, frame)
    except Refused as refusal:
        assert refusal.reason.isidentifier() and refusal.detail.encode() and not len(engine)
    else:
        assert sum(engine.describe(name, NOW)["points"] for name in engine.names()) == len(load)


@settings(max_examples=150)
@given(st.lists(messages, max_size=6))
@example([{"stream": "a", "value": 0.0}, {"stream": "a", "values": ["u"]}])
def test_a_message_is_taken_whole_or_not_at_all_and_its_journal_entry_does_the_same(sequence):
    engine, by_batches, from_journal = new_engine(), new_engine(), new_engine()
    for frame in map(wire.pack, sequence):
        with suppress(Refused):
            load = take(engine, frame)
            take(from_journal, load.encode())
            for batch in wire.decode(frame):
                by_batches.add(batch, NOW)
        assert state(engine) == state(from_journal) == state(by_batches)


def test_categories_that_overflow_only_together_refuse_the_whole_message():
    engine = new_engine()
    with suppress(Refused):
        take(engine, wire.pack([{"stream": "a", "values": list(part)} for part in ("uv", "wx")]))
    assert not len(engine)
