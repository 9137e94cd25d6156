"""Any file gives a config or one printable line."""

from pathlib import Path

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from segd.config import Config, load_config
from segd.config.alerts import AlertRule
from segd.config.model import Curve, Log, Workers
from segd.config.streams import Every, Limits, StreamRule
from segd.model.errors import ConfigError

SHIPPED = (Path(__file__).parents[2] / "config.yaml").read_bytes()
SYNTAX = [
    "!!binary ",
    "!!set ",
    "!!int ",
    "&a ",
    "*a",
    "<<: ",
    "? ",
    "${",
    "}",
    "[",
    ": ",
    "- ",
    "\t",
    "\n",
    "%",
    "---",
]

words = st.sampled_from(
    ["6h", "1MiB", "1e999GB", "tcp://*:1", "[::1]:80", "ipc://x", "~x", "5%", "${", "²", "9" * 400]
)
scalars = st.one_of(
    words, st.none(), st.booleans(), st.integers(), st.just(10**400), st.floats(), st.text(), st.dates()
)
anything = st.recursive(
    scalars, lambda inner: st.lists(inner) | st.dictionaries(scalars, inner), max_leaves=4
)


def section(model, **inner):
    """One key at a time, since loading stops at the first fault."""
    return st.one_of(
        st.fixed_dictionaries({key: scalars | inner.get(key, anything)}) for key in model.model_fields
    )


configs = st.one_of(
    section(Config, curve=section(Curve), log=section(Log)),
    section(StreamRule, every=section(Every)).map(lambda rule: {"streams": [rule]}),
    section(AlertRule).map(lambda rule: {"alerts": [{"sink": "x"} | rule]}),
    st.fixed_dictionaries({"limits": section(Limits)}),
    st.fixed_dictionaries({"workers": section(Workers)}),
)


@st.composite
def edited(draw):
    at = draw(st.integers(0, len(SHIPPED)))
    return SHIPPED[:at] + draw(st.sampled_from(SYNTAX)).encode() + SHIPPED[at + draw(st.integers(0, 9)) :]


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("config") / "config.yaml"


@settings(max_examples=500)
@given(
    st.binary()
    | edited()
    | st.lists(st.sampled_from(SYNTAX) | words).map(lambda parts: "".join(parts).encode())
    | configs.map(lambda settings: yaml.safe_dump(settings, sort_keys=False).encode())
)
def test_any_file_loads_or_is_refused_in_one_line(file, content):
    file.write_bytes(content)
    try:
        config = load_config(file)
    except ConfigError as error:
        assert str(error).startswith(str(file)) and str(error).isprintable()
    else:
        assert config.rules[-1].every.step(2048) > 0
