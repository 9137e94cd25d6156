"""Finds plugins, in entry points and drop-in folders, and builds them from their specs."""

import importlib.util
import os
import sys
from collections.abc import Callable, Iterable
from difflib import get_close_matches
from functools import cache, partial
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Literal, NoReturn, cast, get_args

import pluggy
from pydantic import ValidationError

from segd.model.errors import ConfigError, PluginError, suggest
from segd.model.series import Series
from segd.plugin import hooks
from segd.plugin.base import OptionError, Plugin, Spec, split_spec
from segd.plugin.monitor import Monitor
from segd.plugin.segmenter import Segmenter
from segd.plugin.transform import Transform

Role = Literal["segmenter", "sink", "source", "transform"]
ROLES: tuple[Role, ...] = ("segmenter", "sink", "source", "transform")
_BASES: dict[Role, type[Plugin]] = {"segmenter": Segmenter, "transform": Transform}
_Offers = dict[Role, list[list[type[Plugin]]]]


class Registry:
    """Drop-in files load at once. An entry point loads when it is first needed.

    A module that fails to load is noted in `broken` and costs nothing but its own plugins.
    """

    def __init__(self, plugin_dirs: Iterable[Path | str] = ()) -> None:
        self.monitor = Monitor()
        self.broken: dict[str, str] = {}
        self._classes: dict[Role, dict[str, type[Plugin]]] = {role: {} for role in ROLES}
        self._configured: dict[str, Segmenter] = {}
        self._waiting = {entry.name: entry for entry in _installed()}
        for folder in map(Path, plugin_dirs):
            if not folder.is_dir():
                raise ConfigError(f"plugin folder {str(folder)!r} does not exist")
            for file in sorted(folder.glob("[!_.]*.py")):
                self._load(file.stem, partial(_offers_of_file, file))

    def classes(self, role: Role) -> dict[str, type[Plugin]]:
        """Every plugin of one role, by name."""
        for name in list(self._waiting):
            self._load_entry_point(name)
        return dict(sorted(self._classes[role].items()))

    def build(self, role: Role, spec: Spec | Plugin) -> Plugin:
        """Raises OptionError for a wrong name or option, and PluginError if the plugin did not load."""
        if isinstance(spec, Plugin):
            if not isinstance(spec, _BASES.get(role, Plugin)):
                raise OptionError(f"{type(spec).__name__} is not a segd.{role.title()}")
            return spec
        name, options = split_spec(spec)
        cls = self._find(role, name)
        try:
            return cls.model_validate(options, context={"registry": self})
        except ValidationError as error:
            raise _explain(cls, error) from None

    def segmenter(self, spec: Spec | Plugin) -> Segmenter:
        """Like `build`, but a plugin that did not load fails when it is run, so a consensus can go on."""
        try:
            built = cast(Segmenter, self.build("segmenter", spec))
        except PluginError as error:
            built = _unavailable(error)
        built._monitor = self.monitor
        return built

    def configured(self, spec: Spec | Plugin) -> Segmenter:
        """Like `segmenter`, but built only once."""
        if (key := str(id(spec)) if isinstance(spec, Plugin) else repr(spec)) not in self._configured:
            self._configured[key] = self.segmenter(spec)
        return self._configured[key]

    def transform(self, spec: Spec | Plugin) -> Transform:
        return cast(Transform, self.build("transform", spec))

    def anchor(self, role: Role, spec: object, folder: Path) -> None:
        """Rewrite the relative paths among a spec's options, and its members', to start from `folder`."""
        if not (isinstance(spec, dict) and isinstance(spec.get("name"), str)):
            return
        try:
            fields = self._find(role, spec["name"]).model_fields
        except (OptionError, PluginError):
            return  # Building it will say so.
        for key in spec.keys() & fields.keys():
            values = spec[key] if isinstance(spec[key], list) else [spec[key]]
            if _takes_paths(fields[key].annotation):
                values = [str(folder / os.path.expanduser(x)) if isinstance(x, str) else x for x in values]
                spec[key] = values if isinstance(spec[key], list) else values[0]
            for member in values:
                self.anchor("segmenter", member, folder)

    def _find(self, role: Role, name: str) -> type[Plugin]:
        if name not in self._classes[role]:
            self._load_entry_point(name)
        known = self._classes[role] if name in self._classes[role] else self.classes(role)
        if name in known:
            return known[name]
        if alike := [cls for other, cls in known.items() if other.casefold() == name.casefold()]:
            return alike[0]
        if name in self.broken:
            raise PluginError(name, self.broken[name])
        # The plugin may be in a file that failed to import. Say so, unless the name looks like a typo.
        if self.broken and not get_close_matches(name, known, cutoff=0.8):
            causes = "; ".join(f"{module} {why}" for module, why in self.broken.items())
            raise PluginError(name, f"is not available: {causes}")
        raise OptionError(f"unknown {role} {name!r}; {suggest(name, known)}")

    def _load_entry_point(self, name: str) -> None:
        if entry := self._waiting.pop(name, None):
            self._load(name, lambda: _offers_of_installed(entry.load()))

    def _load(self, label: str, ask: Callable[[], _Offers]) -> None:
        # Hooks are called on one module at a time, so that an exception loses only that module's plugins.
        try:
            offers = ask()
            for role, answers in offers.items():
                for cls in (cls for answer in answers for cls in answer):
                    self._add(role, cls)
        except (Exception, SystemExit) as error:
            self.broken[label] = " ".join(f"failed to import: {type(error).__name__}: {error}".split())

    def _add(self, role: Role, cls: type[Plugin]) -> None:
        base = _BASES.get(role, Plugin)
        if not (isinstance(cls, type) and issubclass(cls, base) and hasattr(cls, "name")):
            raise TypeError(f"{cls!r} is not a subclass of segd.{role.title()} with a `name`")
        if missing := sorted(cls.__abstractmethods__):
            raise TypeError(f"{cls.__name__} has no method {missing[0]!r}")
        # The first stays, so a drop-in file can stand in for an installed plugin.
        self._classes[role].setdefault(cls.name, cls)


def _takes_paths(annotation: object) -> bool:
    return annotation is Path or any(map(_takes_paths, get_args(annotation)))


@cache
def _installed() -> tuple[EntryPoint, ...]:
    return tuple(entry_points(group="segd"))


def _offers_of(module: object) -> _Offers:
    manager = pluggy.PluginManager("segd")
    manager.add_hookspecs(hooks)
    manager.register(module)
    manager.check_pending()
    offers = {role: [list(each) for each in getattr(manager.hook, f"segd_{role}s")()] for role in ROLES}
    if not any(offers.values()):
        raise TypeError("it has no function marked @segd.hookimpl, such as segd_segmenters")
    return offers


def _offers_of_installed(plugin: object) -> _Offers:
    """Asking takes longer than most segmentations, and a bundled module always answers alike."""
    is_bundled = getattr(plugin, "__name__", "").startswith("segd_plugins.")
    return _remembered_offers(plugin) if is_bundled else _offers_of(plugin)


_remembered_offers = cache(_offers_of)


def _offers_of_file(file: Path) -> _Offers:
    name = f"segd_dropin_{file.stem}"
    spec = importlib.util.spec_from_file_location(name, file)
    assert spec and spec.loader
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return _offers_of(module)


def _unavailable(error: PluginError) -> Segmenter:
    class Unavailable(Segmenter):
        name = error.plugin
        takes = "both"

        def segment(self, series: Series) -> NoReturn:
            raise PluginError(error.plugin, error.reason)

    return Unavailable()


def _explain(cls: type[Plugin], error: ValidationError) -> OptionError:
    # A misspelt option also shows up as a missing one, and the misspelling is the more useful to hear.
    first = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    path, cause = first["loc"], first.get("ctx", {}).get("error")
    if isinstance(cause, OptionError):
        return OptionError(f"{cls.name}: {cause}", (*path, *cause.path))
    if first["type"] == "extra_forbidden" and len(path) == 1:
        hint = suggest(str(path[0]), cls.model_fields)
        return OptionError(f"{cls.name} has no option {path[0]!r}; {hint}", path)
    where = f"{cls.name} option {path[0]!r}" if path else cls.name
    return OptionError(f"{where}: {cause or first['msg']}", path)
