"""Turns a file or a map into a Config. The first fault becomes one line that names its place."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from pydantic import BaseModel, ValidationError

from segd.config.addresses import is_local
from segd.config.document import Place, Source, read_document
from segd.config.model import Config
from segd.config.streams import StreamSettings
from segd.model.errors import ConfigError, PluginError, suggest

if TYPE_CHECKING:
    from segd.plugin.registry import Registry, Role

_SOCKETS = ("ingest", "publish", "control")
_PLAIN_WORDS = {
    "model_type": "expected a map of settings",
    "dict_type": "expected a map",
    "list_type": "expected a list",
    "path_type": "expected a path",
    "missing": "is required",
}


def load_config(path: Path | str | None = None) -> Config:
    """A file's settings, or the defaults. Plugins and their options are left to `check_plugins`."""
    if path is None:
        return Config()
    settings, source = read_document(Path(path))
    return _validate({} if settings is None else settings, source)


def as_config(given: Config | Mapping[str, Any] | os.PathLike[str] | str | None) -> Config:
    if isinstance(given, Config):
        return given
    if isinstance(given, Mapping):
        return _validate(dict(given), Source())
    if given is None or isinstance(given, str | os.PathLike):
        return load_config(None if given is None else Path(given))
    raise ConfigError(f"config must be a path or a map of settings, not {type(given).__name__}")


def check_plugins(config: Config) -> "Registry":
    """Build every plugin that the config names, which imports them, and return the registry used.

    Only a plugin knows which of its options are paths, so here those are made to start from the config
    file's folder. A segmenter that fails to import is not an error, since the daemon runs without it: see
    `Registry.broken`.
    """
    from segd.plugin.registry import Registry

    with blame(config, "plugin_dirs"):
        registry = Registry(config.plugin_dirs)
    for place, role, spec in _plugins(config):
        if config._source.file:
            registry.anchor(role, spec, config._source.file.parent.absolute())
        with blame(config, *place):
            if role == "segmenter":
                registry.segmenter(spec)
            else:
                registry.build(role, spec)
    return registry


def _plugins(config: Config) -> Iterator[tuple[Place, "Role", Any]]:
    for place, rule in _stream_settings(config):
        yield (*place, "segmenter"), "segmenter", rule.segmenter
        if rule.transform is not None:
            yield (*place, "transform"), "transform", rule.transform
    for position, alert in enumerate(config.alerts):
        yield ("alerts", position, "sink"), "sink", alert.sink
    for position, spec in enumerate(config.sources):
        yield ("sources", position), "source", spec


@contextmanager
def blame(config: Config, *place: str | int) -> Iterator[None]:
    """Report what goes wrong inside as a fault in one setting."""
    try:
        yield
    except (ConfigError, PluginError) as error:
        raise config._source.error((*place, *getattr(error, "path", ())), str(error)) from None


def _validate(settings: Any, source: Source) -> Config:
    folder = source.file.parent if source.file else Path()
    try:
        config = Config.model_validate(settings, context={"folder": folder})
    except ValidationError as error:
        raise source.error(*_explain(error)) from None
    config._source = source
    for place, message in _conflicts(config):
        raise source.error(place, message)
    return config


def _conflicts(config: Config) -> Iterator[tuple[Place, str]]:
    """Faults that lie between settings rather than in one."""
    owners: dict[str, str] = {}
    for key in (*_SOCKETS, "http"):
        if (address := getattr(config, key)) is None:
            continue
        guard = "curve" if key in _SOCKETS else "http_token"
        if not (is_local(address) or getattr(config, guard) or config.insecure):
            yield (key,), f"{address} is open to other machines; set `{guard}`, or else `insecure: true`"
        owner = owners.setdefault(address.removeprefix("tcp://"), key)
        if owner != key:
            written, other = (key, owner) if key in config.model_fields_set else (owner, key)
            yield (written,), f"{address} is also the address of `{other}`"
    if config.http_send_token and config.http_token in (None, config.http_send_token):
        yield ("http_send_token",), "needs an `http_token` that differs from it, to guard all else"
    most = config.limits.window_points
    for place, rule in _stream_settings(config):
        if (rule.window.points or 0) > most:
            yield (*place, "window"), f"is over limits.window_points ({most:,})"


def _stream_settings(config: Config) -> Iterator[tuple[Place, StreamSettings]]:
    if config.defaults.model_fields_set:
        yield ("defaults",), config.defaults
    for position, rule in enumerate(config.streams):
        yield ("streams", position), rule.inheriting(config.defaults)


def _explain(error: ValidationError) -> tuple[Place, str]:
    # A misspelt key also shows up as a missing one, and the misspelling is the more useful to hear.
    first = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    place = first["loc"]
    if first["type"] == "extra_forbidden":
        return place, f"unknown key; {suggest(str(place[-1]), _keys_at(place[:-1]))}"
    if place[-1:] == ("str",):  # pydantic's name for the first branch of a plugin's spec
        return place[:-1], "expected a plugin's name, or a map with `name` and its options"
    message = _PLAIN_WORDS.get(first["type"]) or str(first.get("ctx", {}).get("error") or first["msg"])
    return place, message.replace("Input should", "should")


def _keys_at(place: Place) -> list[str]:
    section: type[BaseModel] = Config
    for step in place:
        if isinstance(step, str) and step in section.model_fields:
            section = next(_sections_in(section.model_fields[step].annotation), section)
    return list(section.model_fields)


def _sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if arguments := get_args(annotation):
        for argument in arguments:
            yield from _sections_in(argument)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
