import re
from pathlib import Path

import pytest

from segd.config import Config, as_config, check_plugins, load_config
from segd.config.model import Curve, Log, Retention, Workers
from segd.config.streams import Limits, StreamRule
from segd.model.errors import ConfigError

ROOT = Path(__file__).parents[2]
MAIN_PLUGINS = ("dp", "dns", "loglinear", "dassa", "scalespace", "consensus")


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "config.yaml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "config.yaml")

    return load


@pytest.mark.parametrize("text", ["", "# nothing\n", "---\n", "streams:\n  # - match: a\nlog:\n"])
def test_every_key_is_optional(load, text):
    assert load(text).model_dump() == Config().model_dump()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("state: x\ninjest: a", ":2: injest: unknown key; did you mean 'ingest'?"),
        (
            "streams:\n- match: a\n  every: {point: 3}",
            ":3: streams[0].every.point: unknown key; did you mean 'points'?",
        ),
        ("streams:\n- window: 3", ":2: streams[0].window: expected a number of points"),
        ("streams:\n- window: 2000000", ":2: streams[0].window: is over limits.window_points"),
        ("streams:\n- expire: soon", ":2: streams[0].expire: expected seconds, or a duration"),
        ("streams:\n- match: *", "put a pattern that starts with * in quotes"),
        ("streams: {match: a}", ":1: streams: expected a list"),
        ("log: {level: loud}", ":1: log.level: should be 'debug'"),
        ("http: 1\nhttp: 2", ":2: http: is given twice"),
        ("ingest: 5555", ":1: ingest: should be a valid string"),
        ("ingest: tcp://127.0.0.1:70000", ":1: ingest: expected host:port"),
        ("ingest: tcp://127.0.0.1:5556", ":1: ingest: tcp://127.0.0.1:5556 is also the address of `publish`"),
        ("state: ${SEGD_NOT_SET}", ":1: state: the environment variable SEGD_NOT_SET is not set"),
        ("state: !!python/object/apply:os.getcwd []", ":1: state: expected a path"),
        ("a: [\n", ":2: not valid YAML"),
        ("log:\n\tlevel: info", "indent with spaces"),
        ("insecure: true\nhttp:\u00a0null\nstate: x", "line 2 holds a no-break space"),
        ("insecure: true\n# \x95", ":2: holds a control character; save the file as UTF-8"),
        ("- 1", ":1: expected a map of settings"),
        ("a: &a [*a]", "nested too deeply"),
        ("streams:\n- segmenter: dq", ":2: streams[0].segmenter: unknown segmenter 'dq'"),
        (
            "streams:\n- segmenter:\n    name: dp\n    cots: l1",
            ":4: streams[0].segmenter.cots: dp has no option 'cots'",
        ),
        ("\nplugin_dirs: [nowhere]", ":2: plugin_dirs: plugin folder"),
    ],
)
def test_a_fault_is_one_line_with_the_file_the_line_and_the_key(load, text, expected):
    with pytest.raises(ConfigError) as error:
        check_plugins(load(text))
    assert (
        expected in str(error.value) and "config.yaml:" in str(error.value) and "\n" not in str(error.value)
    )


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ConfigError, match=r"absent\.yaml: cannot be read: No such file"):
        load_config(tmp_path / "absent.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_any_usual_encoding_reads_the_same(load, encoding):
    assert load("streams:\r\n  - match: température/*\r\n", encoding).streams[0].match == "température/*"


def test_a_code_page_is_passed_over_in_a_comment_and_refused_in_a_value(load):
    assert load("# réglages\ninsecure: true", "cp1252").insecure
    with pytest.raises(ConfigError, match=r":2: streams\[0\].match: .* save the file as UTF-8"):
        load("streams:\n- match: température", "cp1252")


def test_variables_fill_values_and_cannot_change_the_structure(load, monkeypatch):
    monkeypatch.setenv("TOKEN", "a: b\ninsecure: true")
    monkeypatch.setenv("SIZE", "64")
    config = load("http_token: ${TOKEN}\nstreams:\n- window: ${SIZE}\n  match: ${UNSET:-x}$${KEPT}")
    assert config.http_token.get_secret_value() == "a: b\ninsecure: true" and not config.insecure
    assert (config.streams[0].window.points, config.streams[0].match) == (64, "x${KEPT}")


def test_units_anchors_and_paths(load, tmp_path):
    config = load(
        "state: here\nhttp: off\nlimits: {message_bytes: 1MiB}\n"
        "streams:\n- &slow {match: a, window: 6h}\n- {<<: *slow, match: b, lateness: 500ms}"
    )
    assert (config.state, config.http, config.limits.message_bytes) == (tmp_path / "here", None, 2**20)
    assert (config.streams[1].window.seconds, config.streams[1].lateness) == (21_600, 0.5)


@pytest.mark.parametrize(
    ("key", "address", "guard"),
    [
        ("ingest", "tcp://*:7000", "curve"),
        ("publish", "tcp://0.0.0.0:7000", "curve"),
        ("control", "tcp://[::]:7000", "curve"),
        ("control", "tcp://eth0:7000", "curve"),
        ("http", "0.0.0.0:7000", "http_token"),
    ],
)
def test_an_open_address_needs_its_own_guard_or_insecure(key, address, guard):
    guards = {"curve": {"key": "a", "clients": "b"}, "http_token": "secret"}
    with pytest.raises(ConfigError, match=f"open to other machines; set `{guard}`, or else `insecure: true`"):
        as_config({key: address} | {name: value for name, value in guards.items() if name != guard})
    assert as_config({key: address, guard: guards[guard]}) and as_config({key: address, "insecure": True})


@pytest.mark.parametrize(
    "text",
    [
        "http_token: [hunter2]",
        'http_token: "hunter2',
        "http_token: hunter2: x",
        "http_token: *hunter2",
        "http_token: !hunter2 x",
        "alerts: [{sink: {name: webhook, url: 'hunter2'}}]",
    ],
)
def test_an_error_does_not_quote_a_secret(load, text):
    with pytest.raises(ConfigError) as error:
        check_plugins(load(text))
    assert "hunter2" not in str(error.value)


def test_the_shipped_config_shows_the_main_plugins_and_leaves_other_streams_on_defaults():
    config = load_config(ROOT / "config.yaml")

    def rule(stream):
        return next(rule for rule in config.rules if rule.matches(stream))

    assert [rule(f"demo/{name}/x").segmenter for name in MAIN_PLUGINS] == list(MAIN_PLUGINS)
    assert rule("pump-1") == StreamRule()


def test_the_shipped_config_is_valid_with_its_comments_switched_on(load, monkeypatch):
    monkeypatch.setenv("SEGD_SEND_TOKEN", "for points")
    monkeypatch.setenv("SEGD_TOKEN", "secret")
    text = re.sub(r"(?m)^( *)# (?=[a-z_]+:|  )", r"\1", (ROOT / "config.yaml").read_text())
    config = load(text)
    check_plugins(config)
    assert config.alerts and config.curve
    assert config.streams[-1].model_copy(update={"season": None}) == StreamRule()


@pytest.mark.parametrize("section", [Config, StreamRule, Limits, Workers, Retention, Log, Curve])
def test_every_key_is_documented(section):
    page = (ROOT / "docs/configuration.md").read_text()
    assert [key for key in section.model_fields if not re.search(rf"[`.]{key}[`.]", page)] == []
