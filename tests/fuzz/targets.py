"""Each parser as a function of bytes. It may refuse them with its own error; anything else is a fault."""

import io
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import cramjam

import segd
from segd import wire
from segd.config import as_config, load_config
from segd.daemon.actions import forms
from segd.daemon.history import parse_query
from segd.daemon.inputs.fitting import fitted
from segd.engine import Engine
from segd.files import Options
from segd.files.source import parse
from segd.model.labels import Selector, parse_labels
from segd.plugin.registry import Registry
from segd_plugins.sources.mqtt.filters import check_filter
from segd_plugins.sources.mqtt.payload import read_payload

NOW = 1.8e9

_registry = cache(Registry)
_config = cache(lambda: as_config({"limits": {"memory_bytes": "64MiB"}}))
_folder = cache(lambda: tempfile.TemporaryDirectory(prefix="segd-fuzz-"))


class _Inlet:
    """Holds a source's events to the wire format, as the daemon does."""

    max_bytes = 2**20

    def submit(self, events):
        for event in events:
            with suppress(segd.Refused):
                wire.encode(fitted(batch, 256) for batch in wire.decode(wire.pack(event)))

    def reject(self, why):
        pass


def _post(name, body, content_type, **query):
    source = _registry().build("source", name)
    with suppress(segd.InputError):
        source.receive(segd.Post(source.paths[0], query, {"content-type": content_type}, body), _Inlet())


def wire_format(data):
    """What is accepted must also get through the engine, the journal and a snapshot."""
    engine = Engine(_config().rules, _config().limits, "fuzz")
    try:
        load = wire.as_load(wire.unpack(data))
        engine.add_all(load.points, load.batches, NOW)
    except segd.Refused as refusal:
        wire.pack(str(refusal))
        return
    assert len(wire.as_load(wire.unpack(load.encode()))) == len(load)
    for name in engine.names():
        wire.pack([name, engine.snapshot(name), engine.describe(name, NOW)])


def files(data):
    with suppress(segd.InputError):
        wire.encode(parse(io.BytesIO(data), "fuzz", Options(), lambda _: None))


def line_protocol(data):
    _post("influx", data, "text/plain")


def remote_write(data):
    """The first byte picks the version. Random bytes are seldom valid snappy, so they are compressed here."""
    version = ";proto=io.prometheus.write.v2.Request" if data[:1] == b"2" else ""
    body = data[1:] if data[:1] == b"!" else bytes(cramjam.snappy.compress_raw(data[1:]))
    _post("prometheus", body, f"application/x-protobuf{version}")


def otlp(data):
    _post("otlp", data, "application/json" if data[:1] == b"{" else "application/x-protobuf")


def mqtt_payloads(data):
    for time_field in (None, "at.time"):
        with suppress(segd.InputError):
            for reading in read_payload(data, time_field, segd.Patterns("*.Today")):
                assert all(type(value) in (float, str) for value in reading.fields.values())


def config(data):
    """It is only read: no plugin is built, and no address is used."""
    (file := Path(_folder().name, "config.yaml")).write_bytes(data)
    with suppress(segd.ConfigError):
        assert load_config(file).rules


def selectors(data):
    """Lines of a name, a pattern, a label, a label's pattern and a moment, as a URL or a flag gives them."""
    name, pattern, label, picked, moment, *_ = [*data.decode(errors="replace").split("\n"), *[""] * 4]
    assert Selector((name,)).selects(name, {})
    with suppress(segd.ConfigError):
        Selector((pattern,), parse_labels([picked])).selects(name, parse_labels([label]))
    segd.Patterns(pattern).match(name)
    with suppress(ValueError):
        check_filter(pattern)
    with suppress(segd.Refused):
        parse_query({"from": moment, "points": label}, NOW)
    with suppress(segd.Refused):
        forms.filled(forms.MuteForm, {"by": "fuzz", "match": pattern, "end": moment})


TARGETS = {
    target.__name__: target
    for target in (wire_format, files, line_protocol, remote_write, otlp, mqtt_payloads, config, selectors)
}
