"""What segmenters, sinks and sources have in common: a name and validated options."""

from collections.abc import Mapping
from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict, model_validator

from segd.model.errors import ConfigError
from segd.model.words import respelt

Spec = str | Mapping[str, Any]
"""A plugin as a user writes it: `"dp"` or `{"name": "dp", "cost": "l1"}`."""


class Plugin(BaseModel):
    """A subclass sets `name`, and declares its options as pydantic fields."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, hide_input_in_errors=True)

    name: ClassVar[str]

    @model_validator(mode="before")
    @classmethod
    def _words_in_any_case(cls, given: Any) -> Any:
        return respelt(given, cls.model_fields)


class OptionError(ConfigError):
    """A plugin's option is wrong. `path` leads to it from the plugin's spec."""

    def __init__(self, message: str, path: tuple[str | int, ...] = ()) -> None:
        super().__init__(message)
        self.path = path


def split_spec(spec: Spec) -> tuple[str, dict[str, Any]]:
    """A spec's name and options."""
    if isinstance(spec, str):
        return spec, {}
    if not isinstance(spec, Mapping) or not isinstance(spec.get("name"), str):
        raise OptionError("a plugin is given as its name, or as a map with `name` and its options")
    return spec["name"], {key: value for key, value in spec.items() if key != "name"}
