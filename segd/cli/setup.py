"""`segd plugins`, `segd check` and `segd keygen`: what comes before a daemon runs."""

import json
from pathlib import Path
from types import UnionType
from typing import TYPE_CHECKING, Annotated, Any, Literal, Union, get_args, get_origin

from typer import Argument, Option

from segd.cli.flags import AsJson, ConfigFile, config_path, load
from segd.cli.output import note, say, say_json, say_table
from segd.model.errors import ConfigError, SegdError, suggest

if TYPE_CHECKING:
    from segd.plugin.base import Plugin


def plugins(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="Show this plugin's options.")] = None,
    config: ConfigFile = None,
    as_json: AsJson = False,
) -> None:
    """List the segmenters, transforms, sinks and sources, or one's options."""
    from segd.plugin.registry import ROLES, Registry

    registry = Registry(load(config).plugin_dirs)
    found = [_describe(role, plugin) for role in ROLES for plugin in registry.classes(role).values()]
    for module, why in registry.broken.items():
        note(f"{module} {why}")
    chosen = [each for each in found if name in (None, each["name"])]
    if name and not chosen:
        raise ConfigError(f"unknown plugin {name!r}; {suggest(name, (each['name'] for each in found))}")
    if as_json:
        say_json({"plugins": chosen, "broken": registry.broken})
    elif name is None:
        say_table(["NAME", "ROLE", "SUMMARY"], ((p["name"], p["role"], p["summary"]) for p in chosen))
    else:
        for each in chosen:
            say(f"{name} ({each['role']}): {each['summary']}")
            say_table(["OPTION", "TAKES", "DEFAULT"], map(_option_row, each["options"].items()))


def _option_row(option: tuple[str, dict[str, Any]]) -> tuple[str, str, str]:
    name, spec = option
    default = spec["default"]
    shown = default if isinstance(default, str) else json.dumps(default, default=str)
    return name, spec["takes"], "(required)" if spec["required"] else shown


def _describe(role: str, plugin: "type[Plugin]") -> dict[str, Any]:
    options = {
        option: {
            "required": field.is_required(),
            "default": None if field.is_required() else _shown(field.get_default(call_default_factory=True)),
            "takes": _type_name(field.annotation),
        }
        for option, field in plugin.model_fields.items()
    }
    summary = (plugin.__doc__ or "").strip().partition("\n")[0]
    return {"name": plugin.name, "role": role, "summary": summary, "options": options}


def _shown(default: object) -> object:
    if isinstance(default, list | tuple):
        return [_shown(each) for each in default]
    return getattr(default, "name", default)


def _type_name(annotation: Any) -> str:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _type_name(arguments[0])
    if origin is Literal:
        return " | ".join(map(str, arguments))
    inner = [_type_name(each) for each in arguments if each not in (type(None), ...)]
    if origin in (Union, UnionType):
        return " | ".join(inner)
    name = getattr(origin or annotation, "__name__", "any").replace("tuple", "list")
    return f"{name}[{', '.join(inner)}]" if inner else name


def check(
    config: ConfigFile = None,
    send_test: Annotated[bool, Option("--send-test", help="Also send a test alert to each sink.")] = False,
) -> None:
    """Validate a config, with its plugins and keys."""
    from segd.config import check_plugins
    from segd.daemon.inputs.security import check_keys

    settings = load(config)
    registry = check_plugins(settings)
    check_keys(settings)
    if registry.broken:
        raise ConfigError("; ".join(f"plugin {module} {why}" for module, why in registry.broken.items()))
    path = config_path(config)
    say(f"{path} is valid" if path else "there is no config.yaml here, so the defaults apply")
    if send_test:
        from segd.daemon.alerts.trial import send_tests

        if not settings.alerts:
            raise ConfigError("there are no `alerts` to test")
        failed = []
        for rule, error in send_tests(settings, registry):
            say(f"{rule}: {error or 'test alert delivered'}")
            failed += [rule] if error else []
        if failed:
            raise SegdError(f"the test alert did not reach {', '.join(failed)}")


def keygen(
    name: Annotated[Path, Argument(metavar="[NAME]", help="Writes NAME.key and NAME.key_secret.")] = Path(
        "segd"
    ),
) -> None:
    """Make a CURVE key pair, for a daemon or a client."""
    from segd.wire.keys import generate

    public, secret = generate(name)
    say(f"{public}  public: give it to the other side")
    say(f"{secret}  secret: keep it here")
